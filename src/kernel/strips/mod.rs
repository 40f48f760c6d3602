//! Runs a batch. Byte columns are independent, so they are cut into strips, and all operations
//! run over one strip before the next. Each kind of strip has loops that suit it:
//!
//! | The strip | What fills the registers | Addresses are worked out |
//! |---|---|---|
//! | A block or more | Consecutive vectors of a lane | Once for the strip, into a list |
//! | Fewer whole vectors | Those, or one from each of several lanes | As they are used |
//! | Less than a vector | Lanes that lie end to end | As they are used |
//!
//! So with AVX-512, sub-chunks of 4 KiB have only the first kind, those of 64 bytes only the
//! second, and those of 16 bytes only the third.
//!
//! Every routine here needs the promises of [`Batch`], and a strip of its own kind. It takes
//! operations until it meets one that another routine suits better.

mod narrow;
mod wide;

use std::ops::Range;

use narrow::{Packed, SideBySide, Squares, Vectors};
use wide::{Blocks, SmallSquares};

use super::backend::Tuning;
use super::batch::{Batch, Stretch};
use super::block::Write;
use super::dispatch::Kernel;
use super::operation::{Form, Operation};
use super::prefetch::Lead;

/// From so many blocks on, one more costs less than a further strip, or than split cache lines.
const MANY_BLOCKS: usize = 8;

impl Batch<'_> {
    /// Returns false, and stops early, if a compared target differs.
    ///
    /// # Safety
    ///
    /// The type's promises, for these columns.
    #[inline(never)]
    pub(crate) unsafe fn run(&self, operations: Range<usize>, columns: Range<usize>) -> bool {
        // SAFETY: the caller vouches for the batch over these columns.
        unsafe { self.run_on(Kernel::active(), operations, columns) }
    }

    /// # Safety
    ///
    /// As for `run`.
    #[inline(always)]
    pub(super) unsafe fn run_on(
        &self,
        kernel: Kernel,
        operations: Range<usize>,
        Range { mut start, end }: Range<usize>,
    ) -> bool {
        let operations = &self.operations[operations];
        while start < end {
            let columns = start..start + self.strip_len(kernel, end - start);
            start = columns.end;
            let stretch = &mut Stretch { batch: self, operations: operations.iter(), columns };
            while let Some(next) = stretch.operations.as_slice().first() {
                // SAFETY: the strip lies within the caller's columns.
                unsafe { run_some(kernel, stretch, next) };
                if self.differs.get() {
                    return false;
                }
            }
        }
        true
    }

    /// Of the next strip, when so many columns are left.
    #[inline(always)]
    fn strip_len(&self, kernel: Kernel, left: usize) -> usize {
        let (block, vector) = (kernel.block_bytes(), kernel.vector_bytes());
        let rest = left & (block - 1);
        if rest == 0 {
            left
        } else if left >= block {
            let overlap_pays = rest > vector || left >= MANY_BLOCKS * block;
            if self.may_overlap() && overlap_pays { left } else { left - rest }
        } else if left >= 3 * vector && kernel.tuning().has(Tuning::Most) {
            3 * vector
        } else if left >= 2 * vector && kernel.tuning().has(Tuning::Pairs) {
            2 * vector
        } else {
            left.min(vector)
        }
    }

    /// Whether a column may be done twice, by blocks that overlap.
    #[inline(always)]
    fn may_overlap(&self) -> bool {
        self.write != Write::Add
    }
}

/// Runs at least the next operation.
///
/// # Safety
///
/// The batch's promises hold for the strip, which is as `strip_len` cuts them.
// Inlined, it would look up every routine before the loop, and be compiled into other crates.
#[inline(never)]
unsafe fn run_some(kernel: Kernel, stretch: &mut Stretch, next: &Operation) {
    let (rows, form) = (usize::from(next.rows), next.form);
    let (len, vector) = (stretch.columns.end - stretch.columns.start, kernel.vector_bytes());
    let has = |level| kernel.tuning().has(level);
    // SAFETY: each routine gets the strip, the form and the level of tuning that it asks for.
    unsafe {
        if len >= kernel.block_bytes() {
            if stretch.batch.lead != Lead::NONE && has(Tuning::Prefetch) {
                kernel.run(rows, Blocks::<true>(stretch));
            } else if (rows, form) == (2, Form::Square)
                && len <= MANY_BLOCKS * kernel.block_bytes()
                && has(Tuning::Pairs)
            {
                kernel.run(rows, SmallSquares(stretch));
            } else {
                kernel.run(rows, Blocks::<false>(stretch));
            }
        } else if len < vector || !has(Tuning::Prefetch) {
            kernel.run(rows, Packed(stretch));
        } else if len == 3 * vector {
            kernel.run(rows, Vectors::<3>(stretch));
        } else if form == Form::Square && has(Tuning::Lanes) {
            kernel.run(rows, Squares(stretch));
        } else if form == Form::SideBySide && has(Tuning::Lanes) {
            kernel.run(rows, SideBySide(stretch));
        } else if len == 2 * vector {
            kernel.run(rows, Vectors::<2>(stretch));
        } else {
            kernel.run(rows, Vectors::<1>(stretch));
        }
    }
}
