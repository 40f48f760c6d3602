//! Finding a file's blocks again after bytes were inserted into it or deleted from it.
//!
//! Every offset here is where something lies in an intact file. Its *shift* is how much further on
//! it lies in this one. A shift counts only once a checksum has borne it out.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::ShardFile;
use crate::failure::Result;
use crate::memory;
use crate::mend::{Edit, Ranges};

/// The checksum cannot be rolled along, so a blind search computes it anew for each shift.
const SEARCH_REACH: usize = 4096;

/// A block whose bytes are known is recognised by so many at its end, up to this far away.
const TAIL_LEN: usize = 32;
const TAIL_REACH: usize = 1 << 20;

#[derive(Default)]
pub struct Shifts {
    /// The shift from each offset on.
    known: RefCell<BTreeMap<u64, i64>>,
    confirmed: Cell<bool>,
}

impl Shifts {
    pub fn any(&self) -> bool {
        self.confirmed.get()
    }

    fn at(&self, offset: u64) -> i64 {
        self.known.borrow().range(..=offset).next_back().map_or(0, |(_, &shift)| shift)
    }

    fn expect(&self, offset: u64, shift: i64) {
        if self.at(offset) != shift {
            self.known.borrow_mut().insert(offset, shift);
        }
    }

    fn confirm(&self, offset: u64, shift: i64) {
        self.expect(offset, shift);
        self.confirmed.update(|any| any || shift != 0);
    }
}

impl ShardFile {
    /// Where the bytes of `offset` most likely lie.
    pub fn shifted(&self, offset: u64) -> u64 {
        offset.saturating_add_signed(self.shifts.at(offset))
    }

    /// Reads bytes that pass a test, from where they are expected or where one edit would put them.
    pub fn find(&self, offset: u64, bytes: &mut [u8], is_right: impl Fn(&[u8]) -> bool) -> bool {
        let shifts = [self.shifts.at(offset), 0, self.last_shift()];
        let mut distinct =
            (0..3).filter(|&at| !shifts[..at].contains(&shifts[at])).map(|at| shifts[at]);
        let found = distinct.find(|&shift| {
            offset
                .checked_add_signed(shift)
                .is_some_and(|at| self.read(at, bytes) && is_right(bytes))
        });
        found.inspect(|&shift| self.shifts.confirm(offset, shift)).is_some()
    }

    /// [`find`](Self::find) for a block between two edits: tries the nearest shifts.
    pub fn search(
        &self,
        offset: u64,
        bytes: &mut [u8],
        tries: usize,
        is_right: impl Fn(&[u8]) -> bool,
    ) -> Result<bool> {
        let len = bytes.len();
        let mut centres = vec![self.shifts.at(offset), self.last_shift()];
        centres.dedup();
        let reach = (tries / 2 / centres.len()).min(SEARCH_REACH);
        for centre in centres.into_iter().filter(|_| reach > 0) {
            let window = Window::around(self, offset, centre, len, reach)?;
            if let Some((shift, block)) = window.nearest(len, &is_right) {
                bytes.copy_from_slice(block);
                self.shifts.confirm(offset, shift);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Given the right bytes of a block that was bad here, learns where the next one starts.
    pub fn realign(&self, offset: u64, block: &[u8]) -> Result<()> {
        let Some(tail) = block.last_chunk::<TAIL_LEN>() else {
            return Ok(());
        };
        let end = offset + block.len() as u64;
        let (tail_offset, shift) = (end - TAIL_LEN as u64, self.shifts.at(offset));
        // Looking costs no more than a few times what reading the block did.
        for reach in [0, TAIL_REACH.min(4 * block.len().max(SEARCH_REACH))] {
            let window = Window::around(self, tail_offset, shift, TAIL_LEN, reach)?;
            if let Some((shift, _)) = window.nearest(TAIL_LEN, |bytes| bytes == tail) {
                self.shifts.expect(end, shift);
                break;
            }
        }
        Ok(())
    }

    /// What is there of a block, right or wrong. Returns the ranges that could not be read.
    pub fn read_as_is(&self, offset: u64, bytes: &mut [u8]) -> Ranges {
        self.read_around_errors(self.shifted(offset), bytes)
    }

    /// The other way to read a block, if the file's last edit is still to come.
    pub fn read_as_edited(&self, offset: u64, len: usize) -> Result<Option<Edit>> {
        let growth = self.last_shift() - self.shifts.at(offset);
        let deleted = usize::try_from(-growth.min(0)).unwrap_or(usize::MAX);
        if growth == 0 || deleted >= len {
            return Ok(None);
        }
        // What would lie before the start of the file is part of the deletion, or comes before it.
        let start = offset as i64 + self.last_shift();
        let mut aligned_to_end = memory::zeroed(len)?;
        let within = &mut aligned_to_end[len.min(-start.min(0) as usize)..];
        Ok(self.read(start.max(0) as u64, within).then_some(Edit { aligned_to_end, deleted }))
    }

    /// The shift of whatever follows the last edit, unless the end was cut off or added to.
    fn last_shift(&self) -> i64 {
        self.len as i64 - self.whole_len as i64
    }
}

/// The bytes of a file around the place where something is expected.
struct Window {
    bytes: Vec<u8>,
    /// The expected place, within `bytes`, and its shift.
    centre: usize,
    shift: i64,
}

impl Window {
    fn around(file: &ShardFile, offset: u64, shift: i64, len: usize, reach: usize) -> Result<Self> {
        let expected = offset.saturating_add_signed(shift);
        let start = expected.saturating_sub(reach as u64);
        let end = file.len.min(expected + (len + reach) as u64);
        let mut bytes = memory::zeroed(end.saturating_sub(start) as usize)?;
        if !file.read(start, &mut bytes) {
            bytes.clear();
        }
        Ok(Self {
            bytes,
            centre: (expected - start) as usize,
            shift: expected as i64 - offset as i64,
        })
    }

    /// The `len` bytes nearest to the centre that pass a test, and their shift.
    fn nearest(&self, len: usize, is_right: impl Fn(&[u8]) -> bool) -> Option<(i64, &[u8])> {
        let last = self.bytes.len().checked_sub(len)?;
        let reach = self.centre.max(last.saturating_sub(self.centre)) as isize;
        (0..=2 * reach).map(|step| if step % 2 == 0 { -step / 2 } else { step / 2 + 1 }).find_map(
            |by| {
                let candidate =
                    self.bytes.get(self.centre.checked_add_signed(by)?..)?.get(..len)?;
                is_right(candidate).then_some((self.shift + by as i64, candidate))
            },
        )
    }
}
