//! The codes. A family describes its equations as a `Program`, and knows nothing of bytes,
//! pointers, threads or SIMD.

#![forbid(unsafe_code)]

mod clay;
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

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

pub use clay::{Clay, Coupling};
pub use description::Family;
pub use figures::Figures;
pub use layered::{Layered, Outer};
pub use less::Less;
pub use lrc::{Lrc, LrcLayout};
pub use parity_matrix::ParityMatrix;
pub use reed_solomon::{CustomMatrix, ReedSolomon};
pub use zigzag::{Zigzag, ZigzagRepair};

use crate::error::{Error, Result};
use crate::program::{Footprint, Program};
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

/// The parameters of a code, not yet checked. They display as their canonical profile.
pub(crate) trait Parameters:
    Debug + Display + Send + Sync + UnwindSafe + RefUnwindSafe
{
    /// Works from formulas, so also for codes that are too large to build.
    fn figures(&self) -> Result<Figures>;

    fn build(&self) -> Result<Box<dyn Construction>>;

    /// Fails where building a `Code` would.
    fn check(&self) -> Result<()> {
        self.build()?.footprint().check_budget()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub shards: usize,
    pub sub_chunks: usize,
    /// Any so many shards determine all the others.
    pub needed: usize,
}

impl Shape {
    pub(crate) fn too_few(&self, available: usize) -> Error {
        Error::too_few(available, self.needed)
    }

    /// Fails unless the others determine each of the `present` shards, whichever they are.
    fn check_surplus(&self, present: &[usize]) -> Result<()> {
        match present.len() > self.needed {
            true => Ok(()),
            false => Err(Error::too_few(present.len(), self.needed + 1)),
        }
    }

    /// The shards that a decode reads, of those available in order of preference.
    fn decode_from<'a>(&self, available: &'a [usize]) -> Result<&'a [usize]> {
        available.get(..self.needed).ok_or_else(|| self.too_few(available.len()))
    }
}

/// The equations of one code of a family.
///
/// The provided methods suit a systematic MDS code, whose first `needed` shards are the data.
/// Shard lists arrive checked: in range, without repeats, and disjoint. A method may write more
/// steps than its outputs need; they are pruned.
pub(crate) trait Construction: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn shape(&self) -> Shape;

    /// The canonical profile, if building settled something that the parameters left open.
    fn settled_profile(&self) -> Option<String> {
        None
    }

    /// By default, that of dense checks over the whole stripe: enough for a few sub-chunks.
    fn footprint(&self) -> Footprint {
        let Shape { shards, sub_chunks, .. } = self.shape();
        let inputs = shards * sub_chunks;
        let checks = inputs - (0..shards).map(|shard| self.data_sub_chunks(shard)).sum::<usize>();
        let entries = checks.saturating_mul(inputs);
        let coefficients = entries.saturating_mul(4);
        Footprint { inputs, rows: 8 * checks, sources: entries, coefficients }
    }

    /// How many leading sub-chunks of a shard are user data.
    fn data_sub_chunks(&self, shard: usize) -> usize {
        let shape = self.shape();
        if shard < shape.needed { shape.sub_chunks } else { 0 }
    }

    /// Outputs every sub-chunk that is not user data, from those that are.
    fn encode(&self, program: &mut Program) -> Result<()> {
        let shape = self.shape();
        self.check(program, &Vec::from_iter(0..shape.shards))
    }

    /// Outputs the `wanted` shards, preferring to read shards early in `available`.
    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()>;

    /// Like `decode`, but by the code's low-traffic repair. False where that does not apply.
    fn repair(
        &self,
        _program: &mut Program,
        _lost: &[usize],
        _available: &[usize],
    ) -> Result<bool> {
        Ok(false)
    }

    /// How many ways to rebuild shards a plan may choose from, besides `repair`.
    fn fallbacks(&self) -> usize {
        1
    }

    /// Like `decode`, by one of those ways. It fails with `TooFewShards` where it does not apply.
    ///
    /// A plan takes the cheapest of `repair` and these. So that more helpers never make a plan
    /// dearer, each of them must go on applying when more are offered, read as many sub-chunks
    /// whichever it takes, and keep to the same ones when the others come later in `available`.
    fn fallback(
        &self,
        _way: usize,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
    ) -> Result<()> {
        self.decode(program, lost, available)
    }

    /// Fails unless `check` would notice any change to any one of the `present` shards, which
    /// are in rising order.
    fn check_protected(&self, present: &[usize]) -> Result<()> {
        self.shape().check_surplus(present)
    }

    /// Outputs the redundant sub-chunks of the `present` shards, from their other sub-chunks.
    fn check(&self, program: &mut Program, present: &[usize]) -> Result<()> {
        match present.split_at_checked(self.shape().needed) {
            Some((basis, redundant)) if !redundant.is_empty() => {
                self.decode(program, redundant, basis)
            }
            _ => Ok(()),
        }
    }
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

/// `base^exponent`, exact for every count that a code may have.
fn count_power(base: usize, exponent: usize) -> f64 {
    std::iter::repeat_n(base as f64, exponent).product()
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
