//! The second half of running an operation: turning its rows into targets.
//!
//! The comments name the promises of [`Batch`] that they rest on.

use std::ptr;

use super::batch::Batch;
use super::block::{Block, Part, Write, each_row};
use super::multiplier::Multiplier;
use super::operation::{Finish, Operand, Operation, Twin};

/// What one lane does with its rows.
pub(super) struct Lane<'a, const ROWS: usize> {
    batch: &'a Batch<'a>,
    finishes: &'a [Finish; ROWS],
    targets: [*mut u8; ROWS],
    /// Whether each row is just stored.
    is_plain: bool,
}

impl<'a, const ROWS: usize> Lane<'a, ROWS> {
    /// # Safety
    ///
    /// The batch is well formed and bound. The operation has `ROWS` rows, and these are the
    /// finishes of one of its lanes.
    #[inline(always)]
    pub(super) unsafe fn of(
        batch: &'a Batch<'a>,
        operation: &Operation,
        finishes: *const [Finish; ROWS],
    ) -> Self {
        let is_plain =
            batch.write == Write::Store && !(const { ROWS > 1 } && operation.has_addends);
        let mut targets = [ptr::null_mut(); ROWS];
        // SAFETY: the lane's finishes lie within their list, and their regions are bound.
        unsafe {
            let finishes = &*finishes;
            each_row!(row in ROWS, targets[row] = batch.addresses.of(&finishes[row].target));
            Self { batch, finishes, targets, is_plain }
        }
    }

    /// Writes one block of each target, and with `PREFETCH` asks for a later one of whatever it
    /// reads.
    ///
    /// # Safety
    ///
    /// The batch's promises hold, and the block lies within the lent columns.
    #[inline(always)]
    pub(super) unsafe fn finish<M: Multiplier, const WIDTH: usize, const PREFETCH: bool>(
        &self,
        rows: [Block<M, WIDTH>; ROWS],
        column: usize,
        part: Part,
    ) {
        // SAFETY: the rows prove the CPU. Every operand is bound, and lent at this column.
        unsafe {
            if self.is_plain {
                each_row!(row in ROWS, rows[row].store(self.targets[row].wrapping_add(column), part));
                return;
            }
            let addresses = self.batch.addresses;
            each_row!(row in ROWS, {
                let (finish, mut block) = (&self.finishes[row], rows[row]);
                if const { ROWS > 1 } && finish.addend_factor != 0 {
                    let from = addresses.of(&finish.addend).wrapping_add(column);
                    let addend = Block::load(from, part);
                    block = block.plus(addend.times_any(finish.addend_factor));
                    if let Some(twin) = &finish.twin {
                        let second;
                        (block, second) = twin.split(block, addend);
                        let to = addresses.of(&twin.target).wrapping_add(column);
                        self.write::<M, WIDTH, PREFETCH>(second, &twin.target, to, part);
                    } else if PREFETCH {
                        let lead = self.batch.lead;
                        Block::<M, WIDTH>::prefetch(from.wrapping_add(lead.bytes()), lead);
                    }
                }
                let to = self.targets[row].wrapping_add(column);
                self.write::<M, WIDTH, PREFETCH>(block, &finish.target, to, part);
            });
        }
    }

    /// # Safety
    ///
    /// `to` is a lent block of the target.
    #[inline(always)]
    unsafe fn write<M: Multiplier, const WIDTH: usize, const PREFETCH: bool>(
        &self,
        block: Block<M, WIDTH>,
        target: &Operand,
        to: *mut u8,
        part: Part,
    ) {
        let batch = self.batch;
        // SAFETY: a lent target is writable unless it is compared, and then it is only read.
        unsafe {
            if batch.write == Write::Store || target.region >= batch.first_scratch {
                return block.store(to, part);
            }
            if PREFETCH && batch.write.reads_target() {
                Block::<M, WIDTH>::prefetch(to.wrapping_add(batch.lead.bytes()), batch.lead);
            }
            if !block.write(to, part, batch.write) {
                batch.differs.set(true);
            }
        }
    }
}

impl Twin {
    /// The target and the twin, from the sum of the row and its share of the addend.
    #[inline(always)]
    fn split<M: Multiplier, const WIDTH: usize>(
        &self,
        sum: Block<M, WIDTH>,
        addend: Block<M, WIDTH>,
    ) -> (Block<M, WIDTH>, Block<M, WIDTH>) {
        let target = sum.times(self.scale.get());
        if self.only_scales {
            return (target, target.plus(addend));
        }
        (target, target.times(self.of_target).plus(addend.times(self.of_addend)))
    }
}

/// The finishes of a square operation, which are done all at once, in registers.
pub(super) struct Square<'a, const SIZE: usize> {
    batch: &'a Batch<'a>,
    /// By row: the target in the first lane, and the bytes from one lane's to the next.
    targets: [(*mut u8, usize); SIZE],
    /// Any finish that has a twin, since their factors are the same.
    mixing: &'a Finish,
}

impl<'a, const SIZE: usize> Square<'a, SIZE> {
    /// # Safety
    ///
    /// The batch is well formed and bound, and the operation is a square of this size.
    #[inline(always)]
    pub(super) unsafe fn of(batch: &'a Batch<'a>, operation: &Operation) -> Self {
        let (lanes, mut targets) =
            (batch.finishes::<SIZE>(operation), [(ptr::null_mut(), 0); SIZE]);
        // SAFETY: a square has `SIZE` lanes of finishes, whose regions are bound. In each but the
        // first lane, the first finish has a twin.
        unsafe {
            each_row!(row in SIZE, {
                // The first lane's targets wait, so each row starts with the twin of a later one.
                let finish = &(*lanes.add(row))[0];
                let first = match row {
                    0 => &finish.target,
                    _ => &finish.twin.as_ref().unwrap_unchecked().target,
                };
                let spacing = usize::from(operation.lane_step) * batch.addresses.stride(first);
                targets[row] = (batch.addresses.of(first), spacing);
            });
            Self { batch, targets, mixing: &(*lanes.add(1))[0] }
        }
    }

    /// Takes the sums by row, then by lane.
    ///
    /// # Safety
    ///
    /// The batch's promises hold, and the block lies within the lent columns.
    #[inline(always)]
    pub(super) unsafe fn finish<M: Multiplier, const WIDTH: usize>(
        &self,
        mut cells: [[Block<M, WIDTH>; SIZE]; SIZE],
        column: usize,
        part: Part,
    ) {
        // SAFETY: `of` chose a finish with a twin, and the caller's promises are those of
        // `write_all`.
        unsafe {
            let twin = self.mixing.twin.as_ref().unwrap_unchecked();
            // One test, and not one for each cell.
            if twin.only_scales {
                each_row!(high in SIZE, each_row!(low in SIZE, if low < high {
                    let addend = cells[high][low];
                    let target = cells[low][high].plus(addend).times(twin.scale.get());
                    (cells[low][high], cells[high][low]) = (target, target.plus(addend));
                }));
            } else {
                each_row!(high in SIZE, each_row!(low in SIZE, if low < high {
                    let addend = cells[high][low];
                    let sum = cells[low][high].plus(addend.times(self.mixing.addend_factor));
                    (cells[low][high], cells[high][low]) = twin.split(sum, addend);
                }));
            }
            match self.batch.write {
                Write::Store => self.write_all(cells, column, part, Write::Store),
                write => self.write_all(cells, column, part, write),
            }
        }
    }

    /// # Safety
    ///
    /// As for `finish`, and `write` is the batch's.
    #[inline(always)]
    unsafe fn write_all<M: Multiplier, const WIDTH: usize>(
        &self,
        cells: [[Block<M, WIDTH>; SIZE]; SIZE],
        column: usize,
        part: Part,
        write: Write,
    ) {
        each_row!(row in SIZE, each_row!(lane in SIZE, {
            let (first, spacing) = self.targets[row];
            let to = first.wrapping_add(column).wrapping_add(lane * spacing);
            // SAFETY: a square's targets lie `spacing` apart in each row, and are lent.
            if !unsafe { cells[row][lane].write(to, part, write) } {
                self.batch.differs.set(true);
            }
        }));
    }
}

/// Cuts each row's sums into those of its lanes.
#[inline(always)]
pub(super) fn by_lane<M: Multiplier, const SIZE: usize, const ALL: usize, const WIDTH: usize>(
    sums: [Block<M, ALL>; SIZE],
) -> [[Block<M, WIDTH>; SIZE]; SIZE] {
    let mut cells = [[sums[0].lane(0); SIZE]; SIZE];
    each_row!(row in SIZE, each_row!(lane in SIZE, cells[row][lane] = sums[row].lane(lane)));
    cells
}
