//! Adds multiples of one source to a few targets: a parity update.
//!
//! There is so little arithmetic that decoding an operation for each block would show. Here the
//! pointers and the tables stay in registers.

use super::backend::{Routine, Tuned};
use super::block::{Block, Part, each_row};
use super::multiplier::Multiplier;
use super::operation::MAX_ROWS;
use super::prefetch::Lead;

/// `target += factor * source` for each row.
///
/// # Safety
///
/// To run it, the source and a target for each row hold the bytes from `start` to `end`.
/// The targets are writable,
/// and overlap nothing, except that a single one may be exactly the source.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub source: *const u8,
    pub targets: [*mut u8; MAX_ROWS],
    pub factors: [u8; MAX_ROWS],
    pub start: usize,
    pub end: usize,
    pub lead: Lead,
}

impl Routine for Update {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        let mut column = self.start;
        // SAFETY: a routine runs on a CPU with the features, and the loops keep within the columns.
        unsafe {
            let mut factors = [M::factor(0); ROWS];
            each_row!(row in ROWS, factors[row] = M::factor(self.factors[row]));
            while self.end - column >= Block::<M, WIDTH>::BYTES {
                if self.lead != Lead::NONE {
                    let (prefetch, ahead) =
                        (Block::<M, WIDTH>::prefetch, column + self.lead.bytes());
                    prefetch(self.source.wrapping_add(ahead), self.lead);
                    each_row!(row in ROWS, prefetch(self.targets[row].wrapping_add(ahead), self.lead));
                }
                for _ in 0..WIDTH {
                    self.add_vector::<M, ROWS>(factors, column, None);
                    column += Block::<M, 1>::BYTES;
                }
            }
            while column < self.end {
                let part = Some(self.end - column).filter(|&len| len < Block::<M, 1>::BYTES);
                self.add_vector::<M, ROWS>(factors, column, part);
                column += Block::<M, 1>::BYTES;
            }
        }
    }
}

impl Update {
    /// All loads come before the stores. A load would wait on a store to the same offset of
    /// another page.
    #[inline(always)]
    unsafe fn add_vector<M: Multiplier, const ROWS: usize>(
        &self,
        factors: [M::Factor; ROWS],
        column: usize,
        part: Part,
    ) {
        // SAFETY: the source and the targets hold the columns, and the caller keeps within them.
        unsafe {
            let source = Block::<M, 1>::load(self.source.add(column), part);
            let mut sums = [source; ROWS];
            each_row!(row in ROWS, {
                if row > 0 || self.factors[0] != 1 {
                    sums[row] = source.prepared().times(factors[row]);
                }
                sums[row] = sums[row].plus(Block::load(self.targets[row].add(column), part));
            });
            each_row!(row in ROWS, sums[row].store(self.targets[row].add(column), part));
        }
    }
}
