//! LESS codes, after Cheng, Li, Li, Hu and Lee, "LESS is More for I/O-Efficient Repairs in
//! Erasure-Coded Storage".
//!
//! A shard is `alpha` symbols, and the shards form `alpha + 1` groups. Each group has a
//! *sub-stripe*: a Reed-Solomon codeword with `m` checks, made of the group's shards whole and of
//! one symbol from every other shard. So each symbol lies in two sub-stripes. At 4+2:
//!
//! ```text
//! shard       0     1     2     3     4     5
//! group       0     0     1     1     2     2
//! symbol 0    0,2   0,2   1,0   1,0   2,0   2,0     the sub-stripes that it lies in
//! symbol 1    0,1   0,1   1,2   1,2   2,1   2,1
//! ```
//!
//! Sub-stripe 0 has both symbols of shard 0, so its other six symbols rebuild that shard: three
//! shards' worth, in one read from each helper.

mod locators;
mod repair;
mod solver;
mod sub_stripes;

use std::fmt;
use std::sync::Arc;

use locators::Locators;
use repair::Repair;
use solver::Solver;
use sub_stripes::SubStripes;

use super::{Construction, Family, Figures, Parameters, Shape, equal_runs};
use crate::error::Result;
use crate::program::Program;

pub(super) const FAMILY: Family = Family {
    example: "less:k=10,m=4",
    samples: &["less:k=4,m=2", "less:k=10,m=4", "less:k=7,m=5,alpha=2", "less:k=5,m=3,field=16"],
    keys: &["k", "m", "alpha", "field"],
    parse: |fields| {
        let mut code = Less::new(fields.required("k")?, fields.required("m")?);
        code.alpha = fields.number("alpha")?.unwrap_or(code.alpha);
        code.field = fields.number("field")?.unwrap_or(code.field);
        Ok(Arc::new(code))
    },
    near: |k, m| {
        let kind =
            |alpha| ["", ",field=16"].map(|field| format!("k={k},m={m}{alpha}{field}")).into();
        if m > 2 { vec![kind(""), kind(",alpha=2")] } else { vec![kind("")] }
    },
};

/// The profile `less`.
///
/// ```
/// use reknit::{Code, Less};
///
/// let code = Code::from_profile(Less::new(10, 4))?;
/// assert_eq!(code.profile(), "less:k=10,m=4,alpha=4,field=8");
///
/// let cost = code.plan_repair(&[0], &Vec::from_iter(1..14))?.cost(4096)?;
/// assert_eq!((cost.bytes, cost.reads), (19 * 1024, 13));
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Less {
    k: usize,
    m: usize,
    alpha: usize,
    field: usize,
}

impl Less {
    /// `k` data shards and `m` parity shards.
    pub fn new(k: usize, m: usize) -> Self {
        Self { k, m, alpha: m.min(4), field: 8 }
    }

    /// Sets `alpha=`, the symbols of a shard: from 2 to the default, `min(m, 4)`. With fewer, a
    /// repair reads more bytes from fewer helpers.
    pub fn alpha(self, alpha: usize) -> Self {
        Self { alpha, ..self }
    }

    /// Sets `field=`, in bits: 8, or 16 for wider stripes at twice the sub-chunks and the work.
    pub fn field(self, field: usize) -> Self {
        Self { field, ..self }
    }

    fn shape(&self) -> Shape {
        Shape { shards: self.k + self.m, sub_chunks: self.alpha * self.field / 8, needed: self.k }
    }
}

impl Parameters for Less {
    fn figures(&self) -> Result<Figures> {
        Locators::of(self)?;
        let Self { k, m, alpha, .. } = *self;
        // A shard of a group of `k` or more is cheaper to decode.
        let sizes = equal_runs(0..k + m, alpha + 1).flat_map(|run| vec![run.len(); run.len()]);
        let symbols_read = Vec::from_iter(sizes.map(|size| k + (alpha - 1) * size.min(k)));
        let mean = |read: &[usize]| read.iter().sum::<usize>() as f64 / (alpha * read.len()) as f64;
        Ok(Figures {
            repair_helpers: if symbols_read[0] < k * alpha { k + alpha - 1 } else { k },
            repair_traffic: mean(&symbols_read[..k]),
            parity_repair_traffic: mean(&symbols_read[k..]),
            ..Figures::minimum_storage(k, m, k, self.shape().sub_chunks as f64)
        })
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        let sub_stripes = SubStripes::new(self, Locators::of(self)?)?;
        Ok(Box::new(LessCode { sub_stripes }))
    }
}

/// The profile, with every default spelled out.
impl fmt::Display for Less {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k, m, alpha, field } = *self;
        write!(f, "less:k={k},m={m},alpha={alpha},field={field}")
    }
}

struct LessCode {
    sub_stripes: SubStripes,
}

impl Construction for LessCode {
    fn shape(&self) -> Shape {
        self.sub_stripes.shape
    }

    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        let known = self.shape().decode_from(available)?;
        Solver::new(&self.sub_stripes, program, wanted, known)?.decode(known)
    }

    fn repair(&self, program: &mut Program, lost: &[usize], available: &[usize]) -> Result<bool> {
        let Some(repair) = Repair::cheapest(&self.sub_stripes, lost, available)? else {
            return Ok(false);
        };
        Solver::new(&self.sub_stripes, program, lost, available)?.repair(&repair)?;
        Ok(true)
    }

    /// A decode, and then a repair with each sub-stripe. Part of a shard can be cheapest by one
    /// that is not the best for the whole.
    fn fallbacks(&self) -> usize {
        1 + self.sub_stripes.count()
    }

    fn fallback(
        &self,
        way: usize,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
    ) -> Result<()> {
        let Some(extra) = way.checked_sub(1) else {
            return self.decode(program, lost, available);
        };
        match Repair::with(&self.sub_stripes, extra, lost, available)? {
            Some(repair) => {
                Solver::new(&self.sub_stripes, program, lost, available)?.repair(&repair)
            }
            None => Err(self.shape().too_few(available.len())),
        }
    }
}
