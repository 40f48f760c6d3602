//! The loops for whole blocks, which do nearly all the work where sub-chunks are long.

use std::ops::Range;
use std::ptr;

use super::MANY_BLOCKS;
use crate::kernel::backend::{Routine, Tuned, Tuning};
use crate::kernel::batch::{Batch, Stretch, next_like};
use crate::kernel::block::{Block, CACHE_LINE};
use crate::kernel::finish::{Lane, Square, by_lane};
use crate::kernel::operation::{Form, Operation};
use crate::kernel::sources::{Ahead, Place, Sources, Spread};

/// Steps through a strip of at least one block, and never leaves it. The second block overlaps the
/// first if that makes it start a cache line, and the last overlaps the one before if it must. So
/// 2,100 columns that start 16 bytes into a line have blocks of 256 at 0, 240, 496 ... 1776, 1844.
#[derive(Clone, Copy)]
struct Walk {
    column: usize,
    next: usize,
    last: usize,
}

impl Walk {
    #[inline(always)]
    fn new(batch: &Batch, Range { start, end }: Range<usize>, block: usize) -> Self {
        let aligns =
            block >= CACHE_LINE && end - start >= MANY_BLOCKS * block && batch.may_overlap();
        let skew = if aligns { (batch.skew + start) % CACHE_LINE } else { 0 };
        Self { column: start, next: start + block - skew, last: end - block }
    }

    /// Returns false after the last block.
    #[inline(always)]
    fn step(&mut self, block: usize) -> bool {
        if self.next > self.last {
            if self.column == self.last {
                return false;
            }
            self.next = self.last;
        }
        (self.column, self.next) = (self.next, self.next + block);
        true
    }
}

/// One lane after the other.
pub(super) struct Blocks<'a, 'b, const PREFETCH: bool>(pub &'a mut Stretch<'b>);

impl<const PREFETCH: bool> Routine for Blocks<'_, '_, PREFETCH> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        if const { !PREFETCH || M::TUNING.has(Tuning::Prefetch) } {
            // SAFETY: the batch's promises hold for the strip, which is at least a block.
            unsafe { self.run_blocks::<M, ROWS, WIDTH>() }
        } else {
            unreachable!("this backend does not prefetch")
        }
    }
}

impl<const PREFETCH: bool> Blocks<'_, '_, PREFETCH> {
    #[inline(always)]
    unsafe fn run_blocks<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        let Self(stretch) = self;
        let (batch, block) = (stretch.batch, Block::<M, WIDTH>::BYTES);
        let (len, [mut list, mut next_list]) =
            (stretch.columns.end - stretch.columns.start, batch.lists);
        let (first_block, lead) =
            (Walk::new(batch, stretch.columns.clone(), block), batch.lead.bytes().min(len));
        let (mut operations, turn) = (stretch.operations.clone(), stretch.columns.end - lead);
        let Some(first) = operations.as_slice().first() else { return };
        let form = const { ROWS == 2 && !PREFETCH }.then_some(first.form);
        if PREFETCH {
            // SAFETY: the operation is one of the batch's, which has room for the list.
            unsafe { Sources::of(batch, first).list(next_list) };
        }
        while let Some(operation) = next_like(&mut operations, ROWS, form) {
            let (sources, mut beyond) = (Sources::of(batch, operation), 0);
            // SAFETY: these operations are the batch's, which has room for both lists.
            unsafe {
                if PREFETCH {
                    (list, next_list) = (next_list, list);
                    let next;
                    (next, beyond) = batch.after(operation, len);
                    Sources::of(batch, next).list(next_list);
                } else {
                    sources.list(list);
                }
            }
            let (mut lanes_left, mut offset, mut finishes) =
                (operation.lanes, 0, batch.finishes(operation));
            loop {
                lanes_left -= 1;
                let (mut walk, mut ahead) =
                    (first_block, Ahead { list, offset: offset + lead, lead: batch.lead });
                // SAFETY: the operation has `ROWS` rows and this lane, its sources are listed, and
                // the walk stays within the strip. A block that is done twice gives the same
                // bytes, because a lane's targets are apart from all that it reads.
                unsafe {
                    let lane = Lane::<ROWS>::of(batch, operation, finishes);
                    loop {
                        let column = walk.column;
                        // Near the end of the strip, what lies ahead is the start of the next lane.
                        if PREFETCH && column >= turn {
                            let (list, offset) = match lanes_left {
                                0 => (next_list, beyond),
                                _ => (list, offset + batch.lane_spacing(operation)),
                            };
                            ahead = Ahead {
                                list,
                                offset: offset.wrapping_add(lead).wrapping_sub(len),
                                ..ahead
                            };
                        }
                        let later = Ahead { offset: ahead.offset.wrapping_add(column), ..ahead };
                        let rows = sources.sum::<M, ROWS, WIDTH>(Place {
                            list: Some(list),
                            ahead: if PREFETCH { Some(later) } else { None },
                            ..Place::new(offset + column, Spread::Columns(None))
                        });
                        lane.finish::<M, WIDTH, PREFETCH>(rows, column, None);
                        if !walk.step(block) {
                            break;
                        }
                    }
                }
                if lanes_left == 0 {
                    break;
                }
                (offset, finishes) =
                    (offset + batch.lane_spacing(operation), finishes.wrapping_add(1));
            }
        }
        stretch.operations = operations;
    }
}

impl<'a> Batch<'a> {
    /// The operation that follows one of the batch's, and how many columns further on it runs.
    /// After the last comes the first again, over the next strip.
    #[inline(always)]
    fn after(&self, operation: &Operation, strip_len: usize) -> (&'a Operation, usize) {
        let next =
            ptr::from_ref(operation).wrapping_add(1).addr() - self.operations.as_ptr().addr();
        match self.operations.get(next / size_of::<Operation>()) {
            Some(next) => (next, 0),
            None => (&self.operations[0], strip_len.wrapping_add(self.gap)),
        }
    }
}

/// Two rows by two lanes, for strips of a few blocks. Lane by lane there would be so few sums that
/// the loop's own instructions would outnumber them. Longer strips do better with fewer streams.
pub(super) struct SmallSquares<'a, 'b>(pub &'a mut Stretch<'b>);

impl Routine for SmallSquares<'_, '_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        // SAFETY: the batch's promises hold for the strip, and these widths divide that of a block.
        unsafe {
            if const { ROWS != 2 || !M::TUNING.has(Tuning::Pairs) } {
                unreachable!("this backend has no such loop")
            } else if const { M::TUNING.has(Tuning::Most) } {
                self.run_squares::<M, 4, 8>()
            } else if const { WIDTH == 4 } {
                self.run_squares::<M, 2, 4>()
            } else {
                self.run_squares::<M, 1, 2>()
            }
        }
    }
}

impl SmallSquares<'_, '_> {
    /// `BOTH` is twice `WIDTH`.
    #[inline(always)]
    unsafe fn run_squares<M: Tuned, const WIDTH: usize, const BOTH: usize>(self) {
        let Self(stretch) = self;
        let (batch, block) = (stretch.batch, Block::<M, WIDTH>::BYTES);
        let (list, first_block) =
            (batch.lists[0], Walk::new(batch, stretch.columns.clone(), block));
        while let Some(operation) = next_like(&mut stretch.operations, 2, Some(Form::Square)) {
            let spread = Spread::Lanes { spacing: batch.lane_spacing(operation), vectors: WIDTH };
            let (sources, mut walk) = (Sources::of(batch, operation), first_block);
            // SAFETY: the operation is a square of two, the batch has room for the list, and the
            // walk stays within the strip. A square reads none of its targets.
            unsafe {
                let square = Square::<2>::of(batch, operation);
                sources.list(list);
                loop {
                    let place = Place { list: Some(list), ..Place::new(walk.column, spread) };
                    let cells = by_lane(sources.sum::<M, 2, BOTH>(place));
                    square.finish::<M, WIDTH>(cells, walk.column, None);
                    if !walk.step(block) {
                        break;
                    }
                }
            }
        }
    }
}
