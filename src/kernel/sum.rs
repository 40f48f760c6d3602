//! The innermost loop: all rows stay in registers while it walks the sources, so that each source
//! is loaded once.

use std::ops::Range;

use super::block::{Block, each_row};
use super::multiplier::Multiplier;
use super::vector::Vector;

/// The terms of some sums: a block of each source, and its coefficient in each row.
///
/// # Safety
///
/// Each unsafe method needs the multiplier's CPU features, and a source and a row that exist.
pub(crate) trait Terms<M: Multiplier, const WIDTH: usize> {
    /// Sources are numbered in steps of this.
    const STEP: usize;

    unsafe fn load(&self, source: usize) -> Block<M, WIDTH>;
    unsafe fn factor(&self, source: usize, row: usize) -> M::Factor;

    /// Whether the coefficient in the first row is 1, and so needs no product. Such sources
    /// come before the others.
    unsafe fn leads_with_one(&self, source: usize) -> bool;

    #[inline(always)]
    fn after(source: usize, count: usize) -> usize {
        source + count * Self::STEP
    }
}

/// Where some sources end, by the numbers that their `Terms` give them.
#[derive(Clone, Copy, Default)]
pub(crate) struct ClassEnd {
    /// Without the last, if their count is odd.
    pub even: u32,
    pub all: u32,
}

impl ClassEnd {
    #[inline(always)]
    pub(crate) fn of(sources: Range<usize>, step: usize) -> Self {
        let number = |source| u32::try_from(source * step).expect("no sum has so many terms");
        Self { even: number(sources.end - sources.len() % 2), all: number(sources.end) }
    }
}

/// Adds the sources from `next` on.
///
/// # Safety
///
/// They exist, `end` was made for just them, and the terms have `ROWS` rows.
#[inline(always)]
pub(crate) unsafe fn add_terms<M: Multiplier, const ROWS: usize, const WIDTH: usize, T>(
    rows: &mut [Block<M, WIDTH>; ROWS],
    terms: &T,
    mut next: usize,
    end: &ClassEnd,
) where
    T: Terms<M, WIDTH>,
{
    // SAFETY: the rows prove the CPU. `next` steps onto each end, as `ClassEnd::of` counted them.
    unsafe {
        if const { M::Vector::HAS_TRIPLE_XOR && M::IS_CHEAP && WIDTH <= 4 } {
            while next != end.even as usize {
                add_two_sources(rows, terms, [next, next + T::STEP]);
                next = T::after(next, 2);
            }
            if next as u32 != end.all {
                add_source(rows, terms, next);
            }
        } else {
            while next != end.all as usize {
                add_source(rows, terms, next);
                next = T::after(next, 1);
            }
        }
    }
}

#[inline(always)]
unsafe fn add_source<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
    rows: &mut [Block<M, WIDTH>; ROWS],
    terms: &impl Terms<M, WIDTH>,
    source: usize,
) {
    // SAFETY: the rows prove the CPU, and the caller names a source that exists.
    unsafe {
        let block = terms.load(source);
        let prepared = block.prepared();
        rows[0] = match terms.leads_with_one(source) {
            true => rows[0].plus(block),
            false => prepared.add_to(rows[0], terms.factor(source, 0)),
        };
        each_row!(row in ROWS, if row > 0 {
            rows[row] = prepared.add_to(rows[row], terms.factor(source, row));
        });
    }
}

/// Adds both products in one instruction.
#[inline(always)]
unsafe fn add_two_sources<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
    rows: &mut [Block<M, WIDTH>; ROWS],
    terms: &impl Terms<M, WIDTH>,
    [first, second]: [usize; 2],
) {
    // SAFETY: the rows prove the CPU, and the caller names two sources that exist.
    unsafe {
        let (a, b) = (terms.load(first), terms.load(second));
        each_row!(row in ROWS, {
            rows[row] = match row == 0 && terms.leads_with_one(second) {
                true => rows[0].plus_both(a, b),
                false => rows[row].plus_both(
                    a.prepared().times(terms.factor(first, row)),
                    b.prepared().times(terms.factor(second, row)),
                ),
            };
        });
    }
}
