//! The one bound on all searches in damaged stripes.
//!
//! It counts work and not time, so that every command on every machine reaches the same verdict. A
//! unit is the library's, roughly a nanosecond. Each search may draw on a reserve, and only those
//! that fail use it up. So any number of stripes can be mended, and a hopeless object costs the
//! reserve once, and then time in step with its length.

use std::cell::Cell;

use reknit::Code;

const RESERVE: u64 = 4_000_000_000;
/// What a search has when the reserve is gone, in passes over its stripe.
const LEAST_PASSES: u64 = 8;
const PLANNING_PER_SUB_CHUNK: u64 = 400;

pub struct Budget {
    reserve: u64,
    granted: u64,
    left: Cell<u64>,
    /// What it costs to make one plan, and to run one over the stripe.
    planning: u64,
    running: u64,
}

impl Budget {
    pub fn new(code: &Code) -> Self {
        let planning = PLANNING_PER_SUB_CHUNK * (code.shards() * code.sub_chunks()) as u64;
        Self { reserve: RESERVE, granted: 0, left: Cell::new(0), planning, running: 0 }
    }

    pub fn start_search(&mut self, stripe_len: usize) {
        self.running = stripe_len as u64 / 3;
        self.granted = self.reserve / 2 + LEAST_PASSES * self.running + self.planning;
        self.left.set(self.granted);
    }

    pub fn give_up_search(&mut self) {
        self.reserve = self.reserve.saturating_sub(self.granted - self.left.get());
    }

    /// Pays for one pass over the stripe, with so many plans. False if it cannot.
    pub fn affords_pass(&self, plans: usize) -> bool {
        self.affords(self.running + self.planning * plans as u64)
    }

    pub fn affords_checksum(&self, len: usize) -> bool {
        self.affords(Self::checksum(len))
    }

    /// How many checksums one blind search may try, leaving most for others.
    pub fn checksums_to_spare(&self, len: usize) -> usize {
        (self.left.get() / 32 / Self::checksum(len)).try_into().unwrap_or(usize::MAX)
    }

    /// Lends half of what is left to a search of the library's, which would take all there is.
    pub fn lend<T>(&self, search: impl FnOnce(&mut u64) -> T) -> T {
        let (mut lent, kept) = (self.left.get() / 2, self.left.get().div_ceil(2));
        let outcome = search(&mut lent);
        self.left.set(kept + lent);
        outcome
    }

    fn checksum(len: usize) -> u64 {
        len as u64 / 8 + 16
    }

    fn affords(&self, work: u64) -> bool {
        self.left.get().checked_sub(work).map(|left| self.left.set(left)).is_some()
    }
}
