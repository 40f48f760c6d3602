//! Finding a file's blocks again after bytes were inserted into it or deleted from it.
//!
//! Every offset here is where something lies in an intact file. Its *shift* is how much further on
//! it lies in this one. A shift counts only once a checksum has borne it out.

use itertools::Itertools;

use super::ShardFile;
use crate::mend::Edit;
use crate::{Result, memory};

/// The checksum cannot be rolled along, so a blind search computes it anew for each shift.
const SEARCH_REACH: usize = 4096;

/// A block whose bytes are known is recognised by so many at its end, up to this far away.
const TAIL_LEN: usize = 32;
const TAIL_REACH: usize = 1 << 20;

/// Says whether some bytes are those that are sought.
type Test<'a> = &'a dyn Fn(&[u8]) -> bool;

impl ShardFile {
    /// Where the bytes of `offset` most likely lie.
    pub fn shifted(&self, offset: u64) -> u64 {
        offset.saturating_add_signed(self.shift(offset))
    }

    /// Reads bytes that pass a test, from where they are expected or where one edit would put them.
    pub fn find(&self, offset: u64, bytes: &mut [u8], is_right: Test) -> bool {
        let shifts = [self.shift(offset), 0, self.last_shift()];
        let found = shifts.into_iter().unique().find(|&shift| {
            let at = offset.checked_add_signed(shift);
            at.is_some_and(|at| self.read(at, bytes) && is_right(bytes))
        });
        found.inspect(|&shift| self.confirm(offset, shift)).is_some()
    }

    /// For a block between two edits: tries the nearest shifts, so that `find` will find it.
    pub fn search(&self, offset: u64, len: usize, tries: usize, is_right: Test) -> Result<bool> {
        let shifts = [self.shift(offset), self.last_shift()].into_iter().dedup();
        let centres = shifts.map(|shift| offset.saturating_add_signed(shift)).collect_vec();
        let reach = (tries / 2 / centres.len()).min(SEARCH_REACH);
        for centre in centres.into_iter().filter(|_| reach > 0) {
            if let Some(at) = self.near(centre, reach, len, is_right)? {
                self.confirm(offset, at as i64 - offset as i64);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Given the right bytes of a block that was bad here, learns where the next one starts.
    pub fn realign(&self, offset: u64, block: &[u8]) -> Result<()> {
        let Some(tail) = block.last_chunk::<TAIL_LEN>() else { return Ok(()) };
        let start = offset + (block.len() - TAIL_LEN) as u64;
        let expected = start.saturating_add_signed(self.shift(offset));
        // Looking costs no more than a few times what reading the block did.
        for reach in [0, TAIL_REACH.min(4 * block.len().max(SEARCH_REACH))] {
            if let Some(at) = self.near(expected, reach, TAIL_LEN, &|bytes| bytes == tail)? {
                self.expect(start + TAIL_LEN as u64, at as i64 - start as i64);
                break;
            }
        }
        Ok(())
    }

    /// The other way to read a block, if the file's last edit is still to come.
    pub fn read_as_edited(&self, offset: u64, len: usize) -> Result<Option<Edit>> {
        let growth = self.last_shift() - self.shift(offset);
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

    /// The place in the file, nearest to `centre`, of `len` bytes that pass a test.
    fn near(&self, centre: u64, reach: usize, len: usize, is_right: Test) -> Result<Option<u64>> {
        let start = centre.saturating_sub(reach as u64);
        let end = self.len.min(centre + (len + reach) as u64);
        let mut window = memory::zeroed(end.saturating_sub(start) as usize)?;
        let (is_read, centre) = (self.read(start, &mut window), (centre - start) as usize);
        let mut places = (0..=centre).rev().interleave(centre + 1..=centre + reach);
        let found = places.find(|&at| is_read && window.get(at..at + len).is_some_and(is_right));
        Ok(found.map(|at| start + at as u64))
    }

    fn shift(&self, offset: u64) -> i64 {
        self.shifts.borrow().range(..=offset).next_back().map_or(0, |(_, &shift)| shift)
    }

    /// The shift of whatever follows the last edit, unless the end was cut off or added to.
    fn last_shift(&self) -> i64 {
        self.len as i64 - self.whole_len as i64
    }

    fn expect(&self, offset: u64, shift: i64) {
        if self.shift(offset) != shift {
            self.shifts.borrow_mut().insert(offset, shift);
        }
    }

    fn confirm(&self, offset: u64, shift: i64) {
        self.expect(offset, shift);
        self.is_shifted.update(|any| any || shift != 0);
    }
}
