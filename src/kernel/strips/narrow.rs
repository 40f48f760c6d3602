//! The loops for strips that are narrower than a block.

use std::mem::MaybeUninit;

use crate::kernel::backend::{Routine, Tuned, Tuning};
use crate::kernel::batch::{Stretch, next_like};
use crate::kernel::block::{Block, Part, each_row};
use crate::kernel::finish::{Lane, Square, by_lane};
use crate::kernel::opaque::opaque;
use crate::kernel::operation::{Form, MAX_ROWS, lanes_side_by_side};
use crate::kernel::sources::{Place, Sources, Spread};

/// One lane after the other, over a strip of exactly so many vectors.
pub(super) struct Vectors<'a, 'b, const COUNT: usize>(pub &'a mut Stretch<'b>);

impl<const COUNT: usize> Routine for Vectors<'_, '_, COUNT> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        if const { M::TUNING.has([Tuning::Prefetch, Tuning::Pairs, Tuning::Most][COUNT - 1]) } {
            // SAFETY: the batch's promises hold for the strip, which is whole vectors.
            unsafe { self.run_lanes::<M, ROWS>() }
        } else {
            unreachable!("this backend has no such loop")
        }
    }
}

impl<const COUNT: usize> Vectors<'_, '_, COUNT> {
    #[inline(always)]
    unsafe fn run_lanes<M: Tuned, const ROWS: usize>(self) {
        let Self(stretch) = self;
        let (batch, column) = (stretch.batch, stretch.columns.start);
        let mut operations = stretch.operations.clone();
        // It leaves the other forms to the routines for them, if the backend has those.
        let form = const {
            if M::TUNING.has(Tuning::Lanes) && COUNT < 3 { Some(Form::InTurn) } else { None }
        };
        while let Some(operation) = next_like(&mut operations, ROWS, form) {
            let (sources, mut finishes) =
                (Sources::of(batch, operation), batch.finishes(operation));
            let (mut lanes_left, mut offset) = (operation.lanes, column);
            loop {
                // SAFETY: the block is the strip. The operation has `ROWS` rows and a first lane,
                // and the loop ends with its last.
                unsafe {
                    let rows = sources.sum(Place::new(offset, Spread::Columns(None)));
                    let lane = Lane::<ROWS>::of(batch, operation, finishes);
                    lane.finish::<M, COUNT, false>(rows, column, None);
                }
                lanes_left -= 1;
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

/// A whole square at a time, for each vector of the strip.
pub(super) struct Squares<'a, 'b>(pub &'a mut Stretch<'b>);

impl Routine for Squares<'_, '_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        if const { ROWS > 1 && M::TUNING.has(Tuning::Lanes) } {
            // SAFETY: the batch's promises hold for the strip, which is whole vectors.
            unsafe { self.run_squares::<M, ROWS>() }
        } else {
            unreachable!("this backend runs lanes one by one")
        }
    }
}

impl Squares<'_, '_> {
    #[inline(always)]
    unsafe fn run_squares<M: Tuned, const SIZE: usize>(self) {
        let Self(stretch) = self;
        let (batch, mut operations) = (stretch.batch, stretch.operations.clone());
        while let Some(operation) = next_like(&mut operations, SIZE, Some(Form::Square)) {
            let mut column = stretch.columns.start;
            loop {
                let spread = Spread::Lanes { spacing: batch.lane_spacing(operation), vectors: 1 };
                // SAFETY: the operation is a square of this size, and the strip is whole vectors.
                unsafe {
                    let rows = Sources::of(batch, operation)
                        .sum::<M, SIZE, SIZE>(Place::new(column, spread));
                    Square::of(batch, operation).finish::<M, 1>(by_lane(rows), column, None);
                }
                column += Block::<M, 1>::BYTES;
                if column == stretch.columns.end {
                    break;
                }
            }
        }
        stretch.operations = operations;
    }
}

/// A block of one vector from each of several lanes, for each vector of the strip.
pub(super) struct SideBySide<'a, 'b>(pub &'a mut Stretch<'b>);

impl Routine for SideBySide<'_, '_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        // SAFETY: the batch's promises hold for the strip, and the form means that many lanes exist.
        unsafe {
            if const { !M::TUNING.has(Tuning::Lanes) } {
                unreachable!("this backend runs lanes one by one")
            } else if const { lanes_side_by_side(ROWS) == ROWS } {
                self.run_lanes::<M, ROWS, ROWS>()
            } else {
                self.run_lanes::<M, ROWS, MAX_ROWS>()
            }
        }
    }
}

impl SideBySide<'_, '_> {
    #[inline(always)]
    unsafe fn run_lanes<M: Tuned, const ROWS: usize, const LANES: usize>(self) {
        let Self(stretch) = self;
        let (batch, mut operations) = (stretch.batch, stretch.operations.clone());
        let (mut sums, vector) = (Sums::<M, ROWS>::new(), Block::<M, 1>::BYTES);
        while let Some(operation) = next_like(&mut operations, ROWS, Some(Form::SideBySide)) {
            let (mut lane, mut column) = (0, stretch.columns.start);
            while column < stretch.columns.end {
                let (lanes, spacing) =
                    (usize::from(operation.lanes), batch.lane_spacing(operation));
                // A last block that would be short takes in some lanes that are done already.
                let first = lane.min(lanes - LANES);
                let place =
                    Place::new(first * spacing + column, Spread::Lanes { spacing, vectors: 1 });
                // SAFETY: the strip is whole vectors, and all `LANES` lanes from `first` on exist.
                // `sums` has room for them, and they are put there before they are finished.
                unsafe {
                    sums.put(Sources::of(batch, operation).sum::<M, ROWS, LANES>(place), 0);
                    while lane < first + LANES {
                        Lane::<ROWS>::of(batch, operation, batch.finishes(operation).add(lane))
                            .finish::<M, 1, false>(
                            sums.get((lane - first) * vector, None),
                            column,
                            None,
                        );
                        lane = opaque(lane + 1);
                    }
                }
                if lane == lanes {
                    (lane, column) = (0, column + vector);
                }
            }
        }
        stretch.operations = operations;
    }
}

/// For a strip of at most one vector. Where lanes lie end to end, it sums a few as if they were one
/// long sub-chunk, and cuts the rows apart again to finish them.
pub(super) struct Packed<'a, 'b>(pub &'a mut Stretch<'b>);

impl Routine for Packed<'_, '_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) {
        let Self(stretch) = self;
        let (batch, column, len) = (stretch.batch, stretch.columns.start, stretch.columns.len());
        let mut operations = stretch.operations.clone();
        let (mut sums, vector) = (Sums::<M, ROWS>::new(), Block::<M, 1>::BYTES);
        while let Some(operation) = next_like(&mut operations, ROWS, None) {
            let (lanes, spacing) = (usize::from(operation.lanes), batch.lane_spacing(operation));
            let (sources, mut first) = (Sources::of(batch, operation), 0);
            while first < lanes {
                let count = if spacing == len { MAX_ROWS.min(lanes - first) } else { 1 };
                // SAFETY: the strip of each of these lanes is lent, and that of the next starts
                // where it ends. Each is at most a vector, so `sums` has room for them all, and
                // they are put there before they are read.
                unsafe {
                    let mut done = 0;
                    let mut rows = loop {
                        let part = Spread::Columns(Some(vector.min(count * len - done)));
                        let rows = sources
                            .sum::<M, ROWS, 1>(Place::new(first * spacing + column + done, part));
                        // Reading a part back from the stack has to wait for the store.
                        if count == 1 {
                            break rows;
                        }
                        sums.put(rows, done);
                        done += vector;
                        if done >= count * len {
                            break sums.get(0, Some(len));
                        }
                    };
                    if const { ROWS > 1 && M::TUNING.has(Tuning::Most) }
                        && operation.form == Form::Square
                        && count == ROWS
                    {
                        let mut cells = [[Block::<M, 1>::zero(); ROWS]; ROWS];
                        each_row!(lane in ROWS, {
                            let rows = if lane == 0 { rows } else { sums.get(lane * len, Some(len)) };
                            each_row!(row in ROWS, cells[row][lane] = rows[row]);
                        });
                        Square::of(batch, operation).finish(cells, column, Some(len));
                        break;
                    }
                    for place in 1.. {
                        Lane::<ROWS>::of(
                            batch,
                            operation,
                            batch.finishes(operation).add(first + place - 1),
                        )
                        .finish::<M, 1, false>(rows, column, Some(len));
                        if place == count {
                            break;
                        }
                        rows = sums.get(place * len, Some(len));
                    }
                }
                first += count;
            }
        }
        stretch.operations = operations;
    }
}

/// Room on the stack for `MAX_ROWS` vectors of each row, so that one loop can finish any lane.
///
/// # Safety
///
/// The methods take a byte of a row. What they put or get there must lie within its room, and what
/// they get must have been put.
struct Sums<M: Tuned, const ROWS: usize>([MaybeUninit<Block<M, MAX_ROWS>>; ROWS]);

impl<M: Tuned, const ROWS: usize> Sums<M, ROWS> {
    #[inline(always)]
    fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; ROWS])
    }

    #[inline(always)]
    unsafe fn put<const WIDTH: usize>(&mut self, rows: [Block<M, WIDTH>; ROWS], at: usize) {
        // SAFETY: the caller keeps within the room.
        each_row!(row in ROWS, unsafe { rows[row].store(self.0[row].as_mut_ptr().cast::<u8>().add(at), None) });
    }

    #[inline(always)]
    unsafe fn get(&self, at: usize, part: Part) -> [Block<M, 1>; ROWS] {
        // SAFETY: blocks were put there, which also proves the CPU.
        unsafe {
            let mut rows = [Block::zero(); ROWS];
            each_row!(row in ROWS, rows[row] = Block::reload(self.0[row].as_ptr().cast::<u8>().add(at), part));
            rows
        }
    }
}
