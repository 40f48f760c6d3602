//! Reading an object's stripes. A block is trusted only once it matches its checksum, whether it
//! was read or rebuilt. A stripe that has lost its checksums is the exception: see
//! [`Reader::has_checksums`].

use std::time::Instant;

use itertools::Itertools;
use reknit::ShardRange;

use super::{Pace, Rung, ShardFile, ShardSet};
use crate::coder::unless_too_few;
use crate::format::Row;
use crate::mend::{Blocks, Ranges};
use crate::{Result, memory, system};

/// Shorter ranges share their pages with the gaps, so read-ahead may as well fetch it all.
const LEAST_PREFETCH: usize = 4096;

/// Works on one stripe at a time.
pub struct Reader<'a> {
    pub set: &'a ShardSet<'a>,
    pub number: u64,
    pub(super) blocks: Blocks<'a>,
    seed: u64,
    /// If not, the stripe's blocks rest on parity alone, until the object's hash confirms them.
    pub has_checksums: bool,
    /// By shard: whether its files have been read whole.
    is_read: Vec<bool>,
    /// Once the ladder has ended in a guess: by shard, the ranges of which nothing is known.
    pub(super) lost: Option<Vec<Ranges>>,
    /// The stripes before this one have been asked of the disk.
    prefetched: u64,
}

impl<'a> Reader<'a> {
    pub fn new(set: &'a ShardSet<'a>) -> Result<Self> {
        Ok(Self {
            set,
            number: 0,
            blocks: Blocks::new(set.coder, set.layout.block_len(0))?,
            seed: set.object.seed(),
            has_checksums: false,
            is_read: vec![false; set.coder.shards()],
            lost: None,
            prefetched: 0,
        })
    }

    /// Turns to a stripe, and takes its checksums from the first file that has them intact.
    pub fn turn_to(&mut self, number: u64) {
        self.number = number;
        let row = self.set.files.iter().chain(self.set.standbys()).find_map(|it| self.read_row(it));
        let row = row.or_else(|| Row::unseal(&self.row_by_vote(), self.seed, number));
        self.has_checksums = row.is_some();
        let ShardSet { coder, layout, .. } = self.set;
        self.blocks.reset(layout.block_len(number), row, layout.padding(coder, number));
        self.is_read = self.blocks.is_good.clone();
        self.lost = None;
    }

    /// Where the stripe's block lies in an intact file.
    pub(super) fn offset(&self) -> u64 {
        self.set.layout.block_offset(self.number)
    }

    pub fn sealed_row(&self) -> Option<Vec<u8>> {
        self.blocks.row.as_ref().map(|row| row.sealed(self.seed, self.number))
    }

    /// A block, if it is known.
    pub fn block(&self, shard: usize) -> Option<&[u8]> {
        self.blocks.is_good[shard].then(|| self.blocks.stripe.block(shard))
    }

    /// Whether it could get all of the stripe's bytes of the object.
    pub fn restore(&mut self) -> Result<bool> {
        let is_restored = self.climb(&self.blocks.filled(), Rung::Guess)?;
        if is_restored {
            self.follow_shifts()?;
        }
        Ok(is_restored)
    }

    /// After that: each shard's bytes of the object, or else the best guess at them.
    pub fn data(&self) -> impl Iterator<Item = &[u8]> {
        let blocks = self.blocks.stripe.blocks().zip(&self.blocks.padding);
        blocks.map(|(block, padding)| &block[..padding.start])
    }

    /// Reads and checks all that every file holds of the stripe.
    pub fn check_all(&mut self) -> Result<()> {
        if !self.has_checksums {
            // Restoring the stripe gives the checksums to hold the files against.
            self.climb(&self.set.coder.all_but(&[]), Rung::Guess)?;
        }
        let (set, mut spare) = (self.set, Vec::new());
        for file in &set.files {
            self.read_row(file);
            self.is_read[file.index] = true;
            if !self.blocks.is_good[file.index] {
                self.load_from(file);
            } else if let Some(row) = &self.blocks.row {
                if spare.is_empty() {
                    spare = memory::zeroed(self.blocks.stripe.block_len)?;
                }
                read_block(set, file, self.number, row, &mut spare);
            }
        }
        Ok(())
    }

    /// Gets the wanted blocks from their own files, or else from the ranges that a plan names. It
    /// leaves those that it cannot get that way to [`climb`](Self::climb). False if all were there.
    pub fn repair(&mut self, wanted: &[usize], pace: &mut Pace) -> Result<bool> {
        let (set, start, least_read) = (self.set, Instant::now(), pace.least_read());
        wanted.iter().for_each(|&shard| self.load(shard));
        let lost = self.blocks.not_good(wanted);
        if lost.is_empty() || !self.has_checksums {
            return Ok(!lost.is_empty());
        }
        let unread = set.entry.present().into_iter().filter(|&shard| !self.is_read[shard]);
        let available = Vec::from_iter(self.blocks.good().into_iter().chain(unread));
        let (coder, block_len) = (set.coder, set.layout.block_len(0));
        let plan = match least_read {
            0 => coder.plan_repair(&lost, &available),
            _ => coder.plan_repair_with_least_read(&lost, &available, block_len, least_read),
        };
        let Some(plan) = unless_too_few(plan)? else { return Ok(true) };
        let mut reads = plan.reads(self.blocks.stripe.block_len)?;
        reads.retain(|read| !self.is_read[read.shard]);
        self.prefetch(&reads, pace.decided.is_some());
        let fetched = reads.iter().all(|read| {
            let (file, offset) = self.place_of(self.number, read);
            file.read(offset, &mut self.blocks.stripe.block_mut(read.shard)[read.bytes()])
        });
        if fetched {
            let (helpers, mut rebuilt) = self.blocks.stripe.lend(&available, &lost);
            plan.repair(&helpers, &mut rebuilt)?;
            lost.iter().for_each(|&shard| _ = self.blocks.check(shard));
        }
        pace.record(reads.len(), reads.iter().map(|read| read.len).sum(), start.elapsed());
        Ok(true)
    }

    /// If `ahead`, it keeps the disk a stripe ahead, which most likely needs the same ranges.
    fn prefetch(&mut self, reads: &[ShardRange], ahead: bool) {
        let layout = &self.set.layout;
        let next_is_alike = self.number + 1 < layout.stripes()
            && layout.block_len(self.number + 1) == layout.block_len(self.number);
        let end = self.number + 1 + u64::from(ahead && next_is_alike);
        for number in self.prefetched.max(self.number)..end {
            for read in reads.iter().filter(|read| read.len >= LEAST_PREFETCH) {
                let (file, offset) = self.place_of(number, read);
                // If the file cannot be opened, the read that follows will say so.
                let _ = file.with_file(|file| system::prefetch(file, offset, read.len));
            }
        }
        self.prefetched = end;
    }

    fn place_of(&self, number: u64, read: &ShardRange) -> (&'a ShardFile, u64) {
        let file = self.set.copies(read.shard).next().expect("a helper has a file");
        (file, file.shifted(self.set.layout.block_offset(number)) + read.offset as u64)
    }

    /// A bad block in a file of the wrong length may be where bytes were inserted or deleted. Its
    /// right bytes then show where the file goes on.
    fn follow_shifts(&mut self) -> Result<()> {
        let (set, number, offset) = (self.set, self.number, self.offset());
        let goes_on = |it: &&ShardFile| it.len != it.whole_len && it.shifted(offset) < it.len;
        for file in set.files.iter().filter(goes_on).filter(|_| number + 1 < set.layout.stripes()) {
            self.load(file.index);
            if file.bad_blocks.get().last == Some(number) && self.blocks.decode(&[file.index])? {
                file.realign(offset, self.blocks.stripe.block(file.index))?;
            }
        }
        Ok(())
    }

    /// Reads a whole block from its first good copy, unless that has been tried.
    pub(super) fn load(&mut self, shard: usize) {
        if !self.blocks.is_good[shard] && !std::mem::replace(&mut self.is_read[shard], true) {
            self.set.copies(shard).any(|file| self.load_from(file));
        }
    }

    pub(super) fn load_from(&mut self, file: &ShardFile) -> bool {
        let Blocks { stripe, row: Some(row), is_good, .. } = &mut self.blocks else { return false };
        let block = stripe.block_mut(file.index);
        is_good[file.index] = read_block(self.set, file, self.number, row, block);
        is_good[file.index]
    }

    /// The row with each byte as most files have it. Its seal tells whether that is right.
    fn row_by_vote(&self) -> Vec<u8> {
        let ShardSet { files, layout, .. } = self.set;
        let rows = Vec::from_iter(files.iter().chain(self.set.standbys()).filter_map(|file| {
            let mut row = vec![0; layout.row_len()];
            file.read(file.shifted(layout.row_offset(self.number)), &mut row).then_some(row)
        }));
        let commonest = |at: usize| {
            let votes = rows.iter().map(|row| row[at]).sorted_unstable().dedup_with_count();
            votes.max().map_or(0, |(_, byte)| byte)
        };
        (0..layout.row_len()).map(commonest).collect()
    }

    fn read_row(&self, file: &ShardFile) -> Option<Row> {
        let unseal = |stored: &[u8]| Row::unseal(stored, self.seed, self.number);
        let mut stored = vec![0; self.set.layout.row_len()];
        let offset = self.set.layout.row_offset(self.number);
        if !file.find(offset, &mut stored, &|stored| unseal(stored).is_some()) {
            file.bad_rows.update(|tally| tally.with(self.number));
            return None;
        }
        unseal(&stored)
    }
}

fn read_block(set: &ShardSet, file: &ShardFile, stripe: u64, row: &Row, block: &mut [u8]) -> bool {
    let offset = set.layout.block_offset(stripe);
    let found = file.find(offset, block, &|block| row.matches(file.index, block));
    if !found {
        file.bad_blocks.update(|tally| tally.with(stripe));
    }
    found
}
