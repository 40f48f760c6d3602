//! The codes. A family describes its equations as a `Program`, and knows nothing of bytes,
//! pointers, threads or SIMD.

#![forbid(unsafe_code)]

mod clay;
mod construction;
mod description;
pub(crate) mod fields;
mod figures;
mod layered;
mod less;
mod lrc;
mod parity_matrix;
#[cfg(test)]
mod piggyback;
mod reed_solomon;
mod solved;
mod systematic;
mod zigzag;

use std::ops::Range;

pub use clay::{Clay, Coupling};
pub(crate) use construction::{Construction, Parameters, Shape};
pub use description::Family;
pub use figures::Figures;
pub use layered::{Layered, Outer};
pub use less::Less;
pub use lrc::{Lrc, LrcLayout};
pub use parity_matrix::ParityMatrix;
pub use reed_solomon::{CustomMatrix, ReedSolomon};
pub use zigzag::{Zigzag, ZigzagRepair};

use crate::error::{Error, Result};
use crate::shards::MAX_SHARDS;

const MAX_SUB_CHUNKS: usize = 1 << 16;

impl Family {
    /// Every family. A new one comes last.
    pub const ALL: &[Self] = &[
        reed_solomon::FAMILY,
        clay::FAMILY,
        zigzag::FAMILY,
        layered::FAMILY,
        less::FAMILY,
        lrc::FAMILY,
        #[cfg(test)]
        piggyback::FAMILY,
    ];
}

/// Checks the `k` and `m` of an MDS code.
fn check_shard_counts(k: usize, m: usize, least_m: usize) -> Result<()> {
    if k == 0 {
        return Err(Error::profile(format!(
            "k=0, but k must be from 1 to {}",
            MAX_SHARDS - least_m
        )));
    }
    if m < least_m {
        return Err(Error::profile(format!(
            "m={m}, but m must be from {least_m} to {}",
            MAX_SHARDS - 1
        )));
    }
    if k.saturating_add(m) > MAX_SHARDS {
        return Err(Error::limit(format!(
            "k={k} and m={m}, but k + m must be at most {MAX_SHARDS}"
        )));
    }
    Ok(())
}

/// Cuts a range into `count` consecutive runs, as equal as possible, the longer ones first.
fn equal_runs(range: Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> {
    let (len, longer) = (range.len() / count, range.len() % count);
    let start = move |run: usize| range.start + run * len + run.min(longer);
    (0..count).map(move |run| start(run)..start(run + 1))
}

/// `shard 3`, or `shards 0, 1 and 3`.
fn name_shards(shards: impl IntoIterator<Item = usize>) -> String {
    let mut shards = Vec::from_iter(shards);
    shards.sort_unstable();
    let mut names = String::from(if shards.len() == 1 { "shard" } else { "shards" });
    for (place, shard) in shards.iter().enumerate() {
        names += match place {
            0 => " ",
            _ if place + 1 == shards.len() => " and ",
            _ => ", ",
        };
        names += &shard.to_string();
    }
    names
}

fn check_sub_chunks(sub_chunks: f64, advice: &str) -> Result<usize> {
    if sub_chunks > MAX_SUB_CHUNKS as f64 {
        let count =
            if sub_chunks < 1e15 { format!("{sub_chunks}") } else { format!("{sub_chunks:.1e}") };
        return Err(Error::limit(format!(
            "this code has {count} sub-chunks a shard, and the most is {MAX_SUB_CHUNKS}; {advice}"
        )));
    }
    Ok(sub_chunks as usize)
}

#[test]
fn the_guide_shows_the_very_family_that_is_tested() {
    let shown = format!("```rust\n{}```", include_str!("piggyback/mod.rs"));
    assert!(include_str!("../../docs/adding-a-family.md").contains(&shown));
}
