//! Names, sizes and lists as people read them.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};
use textwrap::{Options, WordSplitter};

use crate::format::Object;

/// The width that tables and explanations keep to.
pub const COLUMNS: usize = 80;

/// Replaces the characters that a terminal would act on, or that reorder the text around them.
pub fn escape_active(text: &str, escape: fn(char) -> String) -> String {
    let is_active =
        |c: &char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut safe = String::with_capacity(text.len() + 1);
    text.chars().for_each(|c| if is_active(&c) { safe += &escape(c) } else { safe.push(c) });
    safe
}

/// One line that a terminal only shows.
pub fn inert(line: &str) -> String {
    escape_active(line, |c| c.escape_default().to_string())
}

/// A path as Unicode, with `\xNN` for each byte that is not UTF-8.
pub fn unicode(path: impl AsRef<Path>) -> String {
    let chunks = path.as_ref().as_os_str().as_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

/// A path for a message.
pub fn name(path: impl AsRef<Path>) -> String {
    inert(&unicode(path))
}

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

/// What a repair reads, beside what it would without a regenerating code.
pub fn traffic(bytes: u64, of_what: &str, reed_solomon: u64) -> String {
    let (own, theirs) = (size(bytes), size(reed_solomon));
    let share = 100.0 * bytes as f64 / reed_solomon as f64;
    format!("{own}{of_what}, where Reed-Solomon reads {theirs} ({share:.1}%)")
}

/// "1 shard", "2 shards".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// "3", "0-2, 7".
pub fn indices(sorted: &[usize]) -> String {
    let mut runs = sorted.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        short => short.iter().join(", "),
    });
    runs.join(", ")
}

/// "shard 3", "shards 0-2, 7".
pub fn shards(sorted: &[usize]) -> String {
    format!("shard{} {}", if sorted.len() == 1 { "" } else { "s" }, indices(sorted))
}

pub fn object(object: &Object) -> String {
    format!("{}, BLAKE3 {}, {}", size(object.len), short_hash(object), object.profile)
}

pub fn short_hash(object: &Object) -> String {
    object.blake3_hex()[..12].into()
}

pub fn object_json(object: &Object) -> Value {
    json!({ "profile": object.profile, "bytes": object.len, "blake3": object.blake3_hex() })
}

/// `label`, then `text` in lines of at most [`COLUMNS`], each indented as far as the first. A word
/// that fits no line is cut.
pub fn wrap(label: &str, text: &str) -> Vec<String> {
    let margin = " ".repeat(label.len());
    let options = Options::new(COLUMNS).initial_indent(label).subsequent_indent(&margin);
    let lines = textwrap::wrap(text, options.word_splitter(WordSplitter::NoHyphenation));
    lines.into_iter().map(String::from).collect()
}

/// A row of a table: a profile in a column of `width`, or above the `cells` if it is too long.
pub fn profile_row(profile: &str, width: usize, cells: &str) -> Vec<String> {
    if profile.len() <= width {
        return vec![format!("{profile:width$}{cells}")];
    }
    [wrap("", profile), vec![format!("{:width$}{cells}", "")]].concat()
}
