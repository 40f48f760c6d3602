//! A systematic MDS code, given by its parity matrix: Reed-Solomon itself, or a Clay plane.

use super::solved::Solved;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::program::Program;

/// Positions `0..k` are data. Position `k + r` is row `r` of the matrix times the data.
pub(super) struct Systematic(pub Matrix);

impl Systematic {
    /// The matrix that gives the `wanted` positions from `k` `known` ones. Only their own checks
    /// are solved, so few losses are cheap in a wide code.
    pub(super) fn recovery(&self, known: &[usize], wanted: &[usize]) -> Result<Matrix> {
        let (k, m) = (self.0.columns(), self.0.rows());
        let parities = known.iter().chain(wanted).filter(|&&position| position >= k);
        let mut checks = Matrix::zero(parities.clone().count(), k + m)?;
        for (row, &parity) in parities.enumerate() {
            checks.row_mut(row)[..k].copy_from_slice(self.0.row(parity - k));
            checks[(row, parity)] = 1;
        }
        let solved = Solved::new(&checks, wanted, known)?;
        let are_free = known.iter().all(|&position| !solved.is_solved(position));
        assert!(known.len() == k && are_free, "the code is MDS");
        solved.matrix(wanted, known)
    }

    /// Outputs the `wanted` shards from `known` ones. The positions are the sub-chunks of the
    /// stripe, shard by shard.
    pub(super) fn decode(
        &self,
        program: &mut Program,
        wanted: &[usize],
        known: &[usize],
    ) -> Result<()> {
        let each = program.sub_chunks;
        let [wanted, known] = [wanted, known].map(|shards| {
            Vec::from_iter((0..shards.len() * each).map(|at| shards[at / each] * each + at % each))
        });
        let sources = Vec::from_iter(known.iter().map(|at| program.input(at / each, at % each)));
        let results = program.product(&self.recovery(&known, &wanted)?, &sources)?;
        for (at, value) in wanted.into_iter().zip(results) {
            program.output(at / each, at % each, value);
        }
        Ok(())
    }
}
