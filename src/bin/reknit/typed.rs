//! Sizes, times and lists as people type them.

use itertools::Itertools;

use crate::text;

/// The sum over 256 shards still fits a `usize`.
const MAX_SHARD_SIZE: u64 = (usize::MAX as u64 >> 14) + 1;

/// No code has so many shards, and a list of them all is still short.
type Index = u16;

/// As in coreutils, `4K` and `4KiB` are 4096, and `4KB` is 4000.
pub fn size(typed: &str) -> Result<u64, String> {
    let (text, units) = (plain(typed), parse_size::Config::new());
    let units = if text.ends_with(['b', 'B']) { units } else { units.with_binary() };
    units.parse_size(text).map_err(|_| "write a size such as 4096, 64K, 1.5MiB or 10MB".into())
}

pub fn shard_size(typed: &str) -> Result<usize, String> {
    let size = Some(size(typed)?).filter(|size| (1..=MAX_SHARD_SIZE).contains(size));
    Ok(size.ok_or_else(|| format!("give 1 B to {}", text::size(MAX_SHARD_SIZE)))? as usize)
}

/// The data and parity shards of `10+4`, or of `RS(10,4)`.
pub fn shape(typed: &str) -> Option<(usize, usize)> {
    let text = plain(typed);
    let numbers = text.trim_start_matches(char::is_alphabetic).trim_matches([' ', '(', ')']);
    let (data, parity) = numbers.split_once(['+', ','])?;
    Some((data.trim().parse().ok()?, parity.trim().parse().ok()?))
}

/// Bytes a second.
pub fn bandwidth(typed: &str) -> Result<u64, String> {
    let bytes = size(plain(typed).trim_end_matches("/s")).ok().filter(|&bytes| bytes > 0);
    bytes.ok_or_else(|| "write the bytes for each second, such as 200MB or 1.5GB/s".into())
}

pub fn seconds(typed: &str) -> Result<f64, String> {
    let text = plain(typed);
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let seconds = number.trim().parse().ok().and_then(|number: f64| match unit {
        "s" => Some(number),
        "ms" => Some(number / 1e3),
        "us" | "µs" | "μs" => Some(number / 1e6),
        _ => (unit.is_empty() && number == 0.0).then_some(0.0),
    });
    let seconds = seconds.filter(|seconds| (0.0..=3600.0).contains(seconds));
    seconds.ok_or_else(|| "write a time of up to an hour, such as 100us, 8ms or 0.5s".into())
}

#[derive(Clone)]
pub struct Indices(pub Vec<usize>);

/// `3`, `3, 4`, `3 4` or `0,3-5`.
pub fn indices(typed: &str) -> Result<Indices, String> {
    let mistake = || "write shards by their numbers, such as 3, 3,4 or 3-5".to_owned();
    let text = plain(typed).split(['-', '–']).map(str::trim).join("-");
    let mut indices = Vec::new();
    for part in text.split([',', ';', ' ']).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        match (first.parse::<Index>(), last.parse::<Index>()) {
            (Ok(first), Ok(last)) if first <= last && indices.len() <= Index::MAX.into() => {
                indices.extend(usize::from(first)..=last.into());
            }
            _ => return Err(mistake()),
        }
    }
    if indices.is_empty() { Err(mistake()) } else { Ok(Indices(indices)) }
}

/// Text that was pasted brings all kinds of spaces with it.
fn plain(typed: &str) -> String {
    let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    typed.replace(is_space, " ").trim().into()
}
