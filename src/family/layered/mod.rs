//! Layered regenerating codes, after Sasidharan and Kumar, "High-Rate Regenerating Codes through
//! Layering".
//!
//! The *canonical* code lays one short MDS *codeword*, of `w` data and `gamma` parity symbols, over
//! every subset of `w + gamma` nodes. With `n=4,w=2,gamma=1` there are four:
//!
//! ```text
//! node 0    node 1    node 2    node 3
//!   a         d        a + d
//!   b         e                  b + e
//!   c                   g        c + g
//!             f         h        f + h
//! ```
//!
//! A repair reads `w` symbols for each lost one, spread evenly over the helpers. Node 0 takes two
//! symbols from each of the others: two shards' worth, where a decode takes nearly three.
//!
//! The letters are the *inner data*. An *outer code* makes some of them checks on the others, so
//! that fewer nodes suffice. Let `g` and `h` be two such checks on `a` to `f`, and lose nodes 0
//! and 1. The last two codewords still give `c` and `f`. In the first two, `d` and `e` would follow
//! from `a` and `b`. That leaves two unknowns, and the two checks solve for them. Checks of the
//! same kind tie several *groups* of `n` nodes into a code with locality.

mod balance;
mod basis;
mod binomials;
mod check;
mod codewords;
mod construction;
mod counts;
mod decode;
mod encode;
mod outer;
mod parameters;
mod roster;
mod writer;

use std::sync::Arc;

use codewords::Codewords;
use construction::LayeredCode;
use counts::Counts;
pub use parameters::{Layered, Outer};

use super::{Construction, Family, Figures, Parameters, Shape, check_sub_chunks};
use crate::error::Result;
use crate::program::Footprint;

pub(super) const FAMILY: Family = Family {
    example: "layered:n=8,w=4,gamma=2",
    samples: &[
        "layered:n=6,w=3,gamma=2",
        "layered:n=6,w=2,gamma=1,k=4",
        "layered:n=6,w=2,gamma=2,k=3,spare=1",
        "layered:n=5,w=2,gamma=1,k=3,outer=gabidulin",
        "layered:n=5,w=3,gamma=1,groups=2,k=7",
        "layered:n=5,w=2,gamma=1,groups=2,local=3,k=6",
        "layered:n=4,w=2,gamma=1,groups=2,local=2",
    ],
    keys: &["n", "w", "gamma", "k", "groups", "local", "outer", "seed", "spare"],
    parse: |fields| {
        Ok(Arc::new(Layered {
            n: fields.required("n")?,
            w: fields.required("w")?,
            gamma: fields.required("gamma")?,
            k: fields.number("k")?,
            groups: fields.number("groups")?.unwrap_or(1),
            local: fields.number("local")?,
            outer: fields.choice("outer", Outer::ALL)?.unwrap_or_default(),
            seed: fields.number("seed")?,
            spare: fields.number("spare")?.unwrap_or(0),
        }))
    },
    near,
};

fn near(k: usize, m: usize) -> Vec<Vec<String>> {
    let (n, half) = (k + m, (k + m) / 2);
    // Codewords must be narrower than the stripe to save any traffic.
    let widths = k.saturating_sub(2).max(1)..k;
    let mut kinds = vec![widths.map(|w| format!("n={n},w={w},gamma={m}")).collect()];
    // A code in groups is checked against every loss when it is built, which is slow if wide.
    if n.is_multiple_of(2) && (6..=16).contains(&n) {
        let in_groups = |w, more| vec![format!("n={half},w={w},gamma=1,groups=2,{more}")];
        kinds.push(in_groups(half - 2, format!("k={}", n - 3)));
        kinds.push(in_groups(half - 3, format!("local={}", half - 2)));
    }
    kinds
}

impl Parameters for Layered {
    fn figures(&self) -> Result<Figures> {
        let counts = Counts::new(self)?;
        let shards = self.groups * self.n;
        Ok(Figures {
            shards,
            tolerated_losses: shards - counts.needed,
            sub_chunks: counts.symbols * counts.regions,
            storage_overhead: shards as f64 * counts.symbols / counts.user,
            repair_helpers: self.helpers(),
            repair_traffic: self.w as f64,
            parity_repair_traffic: self.w as f64,
        })
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        let counts = Counts::new(self)?;
        let sub_chunks = check_sub_chunks(
            counts.symbols * counts.regions,
            "w + gamma nearer to 3 or to n gives fewer",
        )?;
        let shape = Shape { shards: self.groups * self.n, sub_chunks, needed: counts.needed };
        let footprint = footprint(self.gamma, &counts, shape);
        footprint.check_budget()?;
        let codewords = Codewords::new(self, &counts)?;
        let outer = outer::build(self, &counts, &codewords)?;
        let parameters = self.needed_shards(counts.needed).seed(outer.seed);
        Ok(Box::new(LayeredCode { parameters, shape, footprint, codewords, outer }))
    }
}

/// It decides which profiles are accepted, so it may never grow.
fn footprint(gamma: usize, counts: &Counts, shape: Shape) -> Footprint {
    let inputs = shape.shards * shape.sub_chunks;
    let (inner, checks) =
        ((counts.inner * counts.regions) as usize, (counts.checks() * counts.regions) as usize);
    // The outer matrix and its copies, and the effects of one shard on all that it feeds.
    let dense = checks.saturating_mul(3 * inner + 4 * (1 + gamma) * shape.sub_chunks);
    Footprint {
        inputs,
        rows: inputs + 3 * checks,
        sources: 4 * inner,
        coefficients: dense.saturating_add((3 * gamma).saturating_mul(inner)),
    }
}
