//! Zigzag codes: each parity is a sum of the data shards, with their sub-chunks ("rows") permuted.
//!
//! With `k=2,m=2` a row number has two bits, one for each data shard. The first parity sums equal
//! rows. The second flips each shard's own bit, and multiplies `b` by 2 where the flip wraps:
//!
//! ```text
//! row   a     b     p0            p1
//! 00    a00   b00   a00 + b00     a10 + 2 b01
//! 01    a01   b01   a01 + b01     a11 +   b00
//! 10    a10   b10   a10 + b10     a00 + 2 b11
//! 11    a11   b11   a11 + b11     a01 +   b10
//! ```
//!
//! To repair `a`, read rows 00 and 01 of the others. There `p0` holds one half of `a` and `p1` the
//! other, while the same two rows of `b` serve for both. That is 1.5 shards' worth instead of 2.
//!
//! | Family | Profile | Repairs at low traffic | Source |
//! |---|---|---|---|
//! | A | the default | data, from all survivors | Wang, Tamo, Bruck, "On Codes for Optimal Rebuilding Access", Construction 1 |
//! | B | `repair=all` | every shard, from all survivors | the same, Construction 2 |
//! | C | a smaller `d` | data, from any `d` helpers | Goparaju, Fazeli, Vardy, "Minimum Storage Regenerating Codes for All Parameters", Construction 2 |
//! | D | `repair=compact` | every shard, from all survivors | Wang, Tamo, Bruck, section IV |
//!
//! The papers give the permutations. The coefficients are Reknit's own, and have been verified for
//! the shapes in `shapes` only.

mod block;
mod compact;
mod decode;
mod elimination;
mod encode;
mod equations;
mod operator;
mod parameters;
mod shapes;
mod space;

use std::sync::Arc;

use equations::Equations;
pub use parameters::{Zigzag, ZigzagRepair};
use shapes::Few;
use space::Space;

use super::{Construction, Family, Figures, Parameters, Shape};
use crate::error::Result;
use crate::program::{Footprint, Program};

pub(super) const FAMILY: Family = Family {
    example: "zigzag:k=4,m=2",
    samples: &[
        "zigzag:k=4,m=2",
        "zigzag:k=3,m=4",
        "zigzag:k=3,m=3,repair=all",
        "zigzag:k=3,m=3,d=4",
        "zigzag:k=4,m=2,repair=compact",
    ],
    keys: &["k", "m", "d", "repair"],
    parse: |fields| {
        let mut code = Zigzag::new(fields.required("k")?, fields.required("m")?);
        code.d = fields.number("d")?.unwrap_or(code.d);
        code.repair = fields.choice("repair", ZigzagRepair::ALL)?.unwrap_or(code.repair);
        Ok(Arc::new(code))
    },
    near: |k, m| {
        ["", ",repair=all", ",repair=compact"].map(|more| vec![format!("k={k},m={m}{more}")]).into()
    },
};

impl Parameters for Zigzag {
    fn figures(&self) -> Result<Figures> {
        let sub_chunks = ZigzagCode::new(*self)?.shape.sub_chunks;
        let mut figures = Figures::minimum_storage(self.k, self.m, self.d, sub_chunks as f64);
        if self.repair == ZigzagRepair::Data {
            figures.parity_repair_traffic = self.k as f64;
        }
        Ok(figures)
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        Ok(Box::new(ZigzagCode::new(*self)?))
    }
}

struct ZigzagCode {
    parameters: Zigzag,
    shape: Shape,
    space: Space,
}

impl ZigzagCode {
    fn new(parameters: Zigzag) -> Result<Self> {
        let (Zigzag { k, m, d, repair }, cover) = (parameters, shapes::cover(&parameters)?);
        let space = Space::new(k, m, d - k + 1, cover)?;
        let sub_chunks = equations::layers(repair, m) * space.rows();
        Ok(Self { parameters, shape: Shape { shards: k + m, sub_chunks, needed: k }, space })
    }

    fn equations<'a>(&'a self, program: &'a mut Program, wanted: &'a [usize]) -> Equations<'a> {
        Equations::new(&self.space, self.parameters.repair, program, wanted)
    }

    fn takes_any_helpers(&self) -> bool {
        self.space.radix < self.parameters.m
    }

    /// For family C: `d` helpers whose parities shift `digit` by every amount, if that takes others
    /// than the first `d`.
    fn other_helpers(&self, available: &[usize], digit: usize) -> Option<Few<usize>> {
        let (space, Zigzag { k, d, .. }) = (&self.space, self.parameters);
        let shift = |shard: usize| Some(space.digit(space.shifts[shard.checked_sub(k)?], digit));
        let first_with =
            |value| available.iter().copied().find(|&shard| shift(shard) == Some(value));
        let mut helpers = (0..space.radix).map(first_with).collect::<Option<Few<usize>>>()?;
        let first = available.get(..d)?;
        if helpers.iter().all(|shard| first.contains(shard)) {
            return None;
        }
        for &shard in first {
            if helpers.len() < d && !helpers.contains(&shard) {
                helpers.push(shard);
            }
        }
        Some(helpers)
    }
}

impl Construction for ZigzagCode {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn footprint(&self) -> Footprint {
        let Zigzag { k, m, .. } = self.parameters;
        let (rows, terms) = elimination::cost_per_row(&self.space, k, m);
        let sub_chunks = self.shape.sub_chunks;
        let terms = (terms + 2 * m * (k + 2)) * sub_chunks;
        Footprint {
            inputs: (k + m) * sub_chunks,
            rows: (rows + 4 * m) * sub_chunks,
            sources: terms,
            // Only an odd radix has dense operators, which `terms` counts by half.
            coefficients: terms * (1 + self.space.radix % 2),
        }
    }

    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        let known = self.shape.decode_from(available)?;
        let mut equations = self.equations(program, wanted);
        equations.decode_data(known)?;
        equations.encode_wanted_parity()
    }

    fn repair(&self, program: &mut Program, lost: &[usize], available: &[usize]) -> Result<bool> {
        let Zigzag { k, m, d, repair } = self.parameters;
        let all_help = lost.len() + available.len() == k + m && !self.takes_any_helpers();
        let mut equations = self.equations(program, lost);
        match (lost, repair) {
            (&[shard], _) if shard < k && self.takes_any_helpers() && available.len() >= d => {
                equations.repair_from(shard, &available[..d])?
            }
            (&[shard], ZigzagRepair::All) if shard >= k && all_help => {
                equations.repair_parity(shard - k)?
            }
            (&[shard], ZigzagRepair::Compact) if shard >= k && all_help => {
                equations.repair_compact_parity(shard - k)
            }
            _ if all_help && lost.len() < m && lost.iter().all(|&shard| shard < k) => {
                equations.repair_data(lost)?
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// A decode, and in family C a repair along each digit but the last. All repairs read as much,
    /// but an earlier digit has fewer and longer runs, which can be worth a later helper.
    fn fallbacks(&self) -> usize {
        self.space.digits
    }

    fn fallback(
        &self,
        way: usize,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
    ) -> Result<()> {
        let Some(digit) = way.checked_sub(1) else {
            return self.decode(program, lost, available);
        };
        match self.other_helpers(available, digit) {
            Some(helpers) if self.repair(program, lost, &helpers)? => Ok(()),
            _ => Err(self.shape.too_few(available.len())),
        }
    }
}
