//! What a family implements: the parameters of a code, and its equations once it is built.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Figures;
use crate::error::{Error, Result};
use crate::program::{Footprint, Program};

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
    pub(super) fn check_surplus(&self, present: &[usize]) -> Result<()> {
        match present.len() > self.needed {
            true => Ok(()),
            false => Err(Error::too_few(present.len(), self.needed + 1)),
        }
    }

    /// The shards that a decode reads, of those available in order of preference.
    pub(super) fn decode_from<'a>(&self, available: &'a [usize]) -> Result<&'a [usize]> {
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
