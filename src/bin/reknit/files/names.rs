//! The names of shard files: `STEM.07.shard`, or `STEM.07-1.shard` where that is taken. The stem
//! is the last part of the object's name. Which shard a file is, only its header says.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};

use super::is_taken;

/// Leaves room for a suffix within the usual 255 bytes.
const MAX_STEM_LEN: usize = 230;

/// The name of the object for a relative path.
pub fn name_for(path: &Path) -> PathBuf {
    let path = PathBuf::from_iter(path.components().filter(|part| *part != Component::CurDir));
    path.file_name().map_or(path.clone(), |last| path.with_file_name(stem_for(last)))
}

/// A name that is too long is cut, and a hash keeps it distinct.
fn stem_for(file_name: &OsStr) -> OsString {
    let bytes = file_name.as_bytes();
    if bytes.len() <= MAX_STEM_LEN {
        return file_name.into();
    }
    let hash = format!("~{}", &blake3::hash(bytes).to_hex()[..16]);
    let longest = MAX_STEM_LEN - hash.len();
    let starts_character = |&at: &usize| bytes[at] & 0xc0 != 0x80;
    let cut = (0..=longest).rev().find(starts_character).unwrap_or(longest);
    OsString::from_vec([&bytes[..cut], hash.as_bytes()].concat())
}

/// For a shard of the object whose folder and name make up `base`.
pub fn usual(base: &Path, index: usize, shards: usize) -> PathBuf {
    let suffix = format!(".{index:00$}.shard", if shards > 100 { 3 } else { 2 });
    OsString::from_iter([base.as_os_str(), suffix.as_ref()]).into()
}

/// The usual name in a code of up to 100 shards.
pub fn plain(stem: &OsStr, index: usize) -> PathBuf {
    usual(stem.as_ref(), index, 100)
}

/// The usual name if nothing has it, or else a spare one.
pub fn free(usual: &Path) -> PathBuf {
    if is_taken(usual) { spare(usual) } else { usual.into() }
}

/// The first spare name that is free.
pub fn spare(usual: &Path) -> PathBuf {
    let start = usual.with_extension("").into_os_string();
    let spare = |serial| OsString::from_iter([&start, OsStr::new(&format!("-{serial}.shard"))]);
    (1u64..).map(spare).find(|path| !is_taken(path.as_ref())).expect("they never end").into()
}

pub fn has_shard_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "shard")
}

/// The stem and the index in a usual or spare name. A stem that is no name for a file, such as
/// `..`, is none at all: so no object's name can lead out of a folder.
pub fn parse(path: &Path) -> Option<(&OsStr, usize)> {
    let name = path.file_name()?.as_bytes().strip_suffix(b".shard")?;
    let dot = name.iter().rposition(|&byte| byte == b'.')?;
    let suffix = str::from_utf8(&name[dot + 1..]).ok()?;
    let (index, serial) = suffix.split_once('-').unwrap_or((suffix, "0"));
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let is_ours = matches!(index.len(), 2 | 3) && is_number(index) && is_number(serial);
    let is_a_name = !matches!(&name[..dot], b"" | b"." | b"..");
    (is_ours && is_a_name).then_some((OsStr::from_bytes(&name[..dot]), index.parse().ok()?))
}
