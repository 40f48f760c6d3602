//! The equations that the outer checks give for symbols that are not read.
//!
//! A codeword with `w` surviving symbols gives its others by itself. In one with fewer, lost
//! symbols fill up the basis as *unknowns*. Take every unknown as zero, compute the inner data from
//! the bases, and see by how much each check fails: that is its *syndrome*. All is linear, so
//!
//! ```text
//! syndrome[check] = sum over the unknowns of  unknown * weights[unknown][check]
//! ```
//!
//! and the unknowns are determined exactly when the rows of `weights` are independent.

use super::code::{OuterCode, Scope};
use crate::error::Result;
use crate::family::layered::basis::{Basis, stand_ins};
use crate::family::layered::codewords::Codewords;
use crate::family::layered::roster::Roster;
use crate::matrix::{Echelon, Matrix};
use crate::memory::{self, Grow};

/// A symbol of a basis that is solved for, rather than read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Unknown {
    pub codeword: usize,
    pub position: usize,
}

/// What some helpers leave unknown in a scope.
pub(crate) struct System<'a> {
    codewords: &'a Codewords,
    outer: &'a OuterCode,
    pub scope: Scope,
    pub helpers: Roster,
    /// In rising order.
    pub unknowns: Vec<Unknown>,
}

/// A matrix that acts on the syndromes of the checks in `pivots`.
pub(crate) struct OnSyndromes {
    pub pivots: Vec<usize>,
    pub matrix: Matrix,
}

impl<'a> System<'a> {
    pub(crate) fn new(
        codewords: &'a Codewords,
        outer: &'a OuterCode,
        scope: Scope,
        helpers: &[usize],
    ) -> Result<Self> {
        let (helpers, mut unknowns) = (Roster::new(helpers), Vec::new());
        for codeword in codewords.of_groups(outer.groups(scope)) {
            for position in stand_ins(codewords, codeword, &helpers) {
                unknowns.try_push(Unknown { codeword, position })?;
            }
        }
        Ok(Self { codewords, outer, scope, helpers, unknowns })
    }

    pub(crate) fn basis(&self, codeword: usize) -> Basis {
        Basis::preferring(self.codewords, codeword, &self.helpers)
    }

    pub(super) fn is_determined(&self) -> Result<bool> {
        let weights = self.weights()?;
        Ok(weights.rows() == weights.rank()?)
    }

    /// Gives the sub-chunks of the unknowns, if they are determined.
    pub(crate) fn solution(&self) -> Result<Option<OnSyndromes>> {
        let weights = self.weights()?;
        let (unknowns, checks) = (weights.rows(), weights.columns());
        // Reducing turns the pivots' columns into the identity, and the identity into their inverse.
        let mut reduced = weights.beside(&Matrix::identity(unknowns)?)?;
        let pivots = reduced.reduce()?;
        if pivots.last().is_some_and(|&pivot| pivot >= checks) {
            return Ok(None);
        }
        let matrix = reduced.select_columns(checks..checks + unknowns)?.transposed()?;
        Ok(Some(OnSyndromes { pivots, matrix }))
    }

    /// The checks that solving leaves over, and what their syndromes are in a sound stripe.
    pub(crate) fn surplus(&self) -> Result<(Vec<usize>, OnSyndromes)> {
        let mut reduced = self.weights()?;
        let pivots = reduced.reduce()?;
        let is_left_over = |check: &usize| pivots.binary_search(check).is_err();
        let left_over = memory::collected((0..reduced.columns()).filter(is_left_over))?;
        let matrix = Matrix::from_fn(left_over.len(), pivots.len(), |check, pivot| {
            reduced[(pivot, left_over[check])]
        })?;
        Ok((left_over, OnSyndromes { pivots, matrix }))
    }

    /// Spends each check that is left over on one more unknown, which then need not be read. The
    /// symbols of the last `helpers` go first. What remains is exactly as much as the user data.
    pub(crate) fn read_least(&mut self, helpers: &[usize]) -> Result<()> {
        let (regions, checks) = (self.outer.regions, self.outer.check_count(self.scope));
        if self.unknowns.len() * regions >= checks {
            return Ok(());
        }
        let (mut span, weights) = (Echelon::new(checks, checks)?, self.weights()?);
        if !(0..weights.rows()).all(|row| span.add(|sum| sum.copy_from_slice(weights.row(row)))) {
            return Ok(());
        }
        for &shard in helpers.iter().rev() {
            let (group, only) = (self.codewords.group_of(shard), Roster::new(&[shard]));
            for codeword in self.codewords.meeting(group..group + 1, &only).rev() {
                if span.rank() == checks {
                    break;
                }
                let basis = self.basis(codeword);
                let mut held = self.codewords.positions_on(codeword, &only);
                // The regions of a symbol are one element of a larger field: all are new, or none.
                if let Some(position) = held.find(|&position| basis.index_of(position).is_some())
                    && (0..regions)
                        .all(|region| span.add(|sum| self.weigh(&basis, position, region, sum)))
                {
                    self.unknowns.try_push(Unknown { codeword, position })?;
                }
            }
        }
        self.unknowns.sort_unstable();
        Ok(())
    }

    /// A row for each sub-chunk of each unknown, with its weight in each check.
    fn weights(&self) -> Result<Matrix> {
        let (regions, checks) = (self.outer.regions, self.outer.check_count(self.scope));
        let mut weights = Matrix::zero(self.unknowns.len() * regions, checks)?;
        let mut row = 0;
        for unknowns in self.unknowns.chunk_by(|a, b| a.codeword == b.codeword) {
            let basis = self.basis(unknowns[0].codeword);
            for unknown in unknowns {
                for region in 0..regions {
                    self.weigh(&basis, unknown.position, region, weights.row_mut(row));
                    row += 1;
                }
            }
        }
        Ok(weights)
    }

    /// A symbol of a basis reaches the checks by itself if it is data, and through each data
    /// symbol that is computed from it.
    fn weigh(&self, basis: &Basis, source: usize, region: usize, sum: &mut [u8]) {
        for data in 0..self.codewords.w {
            let factor = match basis.index_of(data) {
                Some(_) if data == source => 1,
                Some(_) => continue,
                None => basis.coefficient(data, source),
            };
            let symbol = self.codewords.inner_index(basis.codeword, data);
            self.outer.add_weights(sum, factor, symbol * self.outer.regions + region, self.scope);
        }
    }
}
