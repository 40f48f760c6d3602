//! The residue of some byte columns of a stripe, copied out so that checks can be tried on it.
//!
//! The columns are held side by side, each at a *place*. As they are explained they drop out and
//! the rest close up, so later trials run only on what is left.

use std::iter::zip;
use std::ops::Range;

use super::{Check, Scrub};
use crate::error::Result;
use crate::executor::{Layout, Pool, Run, Sink};
use crate::kernel::CACHE_LINE;
use crate::memory;
use crate::shards::{PerShard, ShardSet};

/// A residue of about this size stays in the cache between the passes over it.
const RESIDUE_BYTES: usize = 512 << 10;

/// The narrowest and widest window, in cache lines. It is an odd number of them, so that its rows
/// spread over all cache sets.
const LINES: (usize, usize) = (3, 255);

/// Takes what is wrong with one sub-chunk.
pub(in crate::code) trait Mend {
    /// The byte in `columns[i]` is off by `errors[i]`. The columns rise, and not all errors are 0.
    fn mend(&mut self, shard: usize, sub_chunk: usize, columns: &[usize], errors: &[u8]);
}

pub(in crate::code) struct Window<'a> {
    scrub: &'a Scrub<'a>,
    /// The most columns that it holds, and the distance between two sub-chunks.
    stride: usize,
    /// The bytes that it holds of one shard.
    block_len: usize,
    /// A block for each carrier, then one of zeros that stands for every other shard.
    residue: Vec<u8>,
    /// By shard: which block is its own.
    blocks: PerShard<usize>,
    /// A block for each shard that the last check wrote.
    differences: Vec<u8>,
    /// By place: the column of the stripe.
    columns: Vec<usize>,
    /// By place: not zero while the column is still unexplained.
    wrong: Vec<u8>,
    /// Whether the last columns that it took in had a wrong one.
    saw_damage: bool,
    /// Scratch, by place.
    marks: Vec<u8>,
    kept: Vec<usize>,
}

impl<'a> Window<'a> {
    pub fn new(scrub: &'a Scrub<'a>) -> Result<Self> {
        let (carriers, sub_chunks) = (scrub.carriers(), scrub.code.sub_chunks());
        let lines = RESIDUE_BYTES / (carriers.len() * sub_chunks * CACHE_LINE);
        let stride = scrub.sub_chunk_len.min((lines.clamp(LINES.0, LINES.1) | 1) * CACHE_LINE);
        let mut blocks = PerShard::from_iter((0..scrub.code.shards()).map(|_| carriers.len()));
        zip(carriers.to_vec(), 0..).for_each(|(shard, block)| blocks[shard] = block);
        Ok(Self {
            scrub,
            stride,
            block_len: sub_chunks * stride,
            residue: memory::filled(0, (carriers.len() + 1) * sub_chunks * stride)?,
            blocks,
            differences: Vec::new(),
            columns: memory::with_room(stride)?,
            wrong: memory::with_room(stride)?,
            saw_damage: false,
            marks: memory::filled(0, stride)?,
            kept: memory::with_room(stride)?,
        })
    }

    /// The first column of each window of the stripe.
    pub fn starts(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.scrub.sub_chunk_len).step_by(self.stride)
    }

    pub fn places(&self) -> Range<usize> {
        0..self.columns.len()
    }

    pub fn column(&self, place: usize) -> usize {
        self.columns[place]
    }

    pub fn first_wrong(&self) -> Option<usize> {
        self.wrong.iter().position(|&wrong| wrong != 0)
    }

    /// The first sub-chunk of a shard's residue at a place.
    pub fn residue_at(&self, shard: usize, place: usize) -> u8 {
        self.block(shard)[place]
    }

    /// Takes in the columns from `start` on, and finds which of them are wrong.
    pub fn load(
        &mut self,
        have: &[Option<impl AsRef<[u8]>>],
        start: usize,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let Scrub { check, sub_chunk_len, .. } = self.scrub;
        let (stride, width) = (self.stride, self.stride.min(sub_chunk_len - start));
        self.columns.clear();
        self.wrong.clear();
        // Comparing is quicker than working out a residue, but is wasted where damage goes on.
        if !self.saw_damage && self.scrub.passes(check, have, start..start + width, pool)? {
            return Ok(());
        }
        self.columns.extend(start..start + width);
        self.wrong.resize(width, 0);

        let present = have.iter().enumerate();
        let present = present.filter_map(|(shard, bytes)| Some((shard, bytes.as_ref()?.as_ref())));
        if check.is_systematic {
            let mut run = Run::new(&check.schedule, width, Sink::Overwrite)?;
            for (shard, bytes) in present.clone() {
                run.input(shard, bytes, Layout::whole(*sub_chunk_len).skipping(start));
            }
            for (shard, block) in zip(check.written(), self.residue.chunks_mut(self.block_len)) {
                run.output(shard, block, Layout::whole(stride));
            }
            run.finish(pool)?;
        }
        let carriers = self.scrub.carriers();
        let carried = present.filter(|&(shard, _)| carriers.contains(shard));
        for ((_, bytes), block) in zip(carried, self.residue.chunks_mut(self.block_len)) {
            for (stored, row) in zip(bytes.chunks(*sub_chunk_len), block.chunks_mut(stride)) {
                let (stored, row) = (&stored[start..][..width], &mut row[..width]);
                if check.is_systematic {
                    add(row, stored);
                    mark(&mut self.wrong, row);
                } else {
                    row.copy_from_slice(stored);
                }
            }
        }
        if !check.is_systematic {
            self.compare(check)?;
            let rows = self.differences.chunks(stride);
            let rows = rows.take(check.writes.len() * self.scrub.code.sub_chunks());
            rows.for_each(|row| mark(&mut self.wrong, row));
        }
        self.saw_damage = self.first_wrong().is_some();
        Ok(())
    }

    /// Whether the residue passes a check at these places.
    pub fn passes(&self, check: &Check, places: Range<usize>) -> Result<bool> {
        let layout = Layout::whole(self.stride).skipping(places.start);
        let mut run = Run::new(&check.schedule, places.len(), Sink::Compare)?;
        for shard in 0..self.blocks.len() {
            run.input(shard, self.block(shard), layout);
            run.expected(shard, self.block(shard), layout);
        }
        run.finish(None)
    }

    /// Finds by how much each sub-chunk that a check writes differs from the residue.
    pub fn compare(&mut self, check: &Check) -> Result<()> {
        let (stride, width, block_len) = (self.stride, self.columns.len(), self.block_len);
        if self.differences.len() < check.writes.len() * block_len {
            self.differences = memory::filled(0, check.writes.len() * block_len)?;
        }
        let block = |shard: usize| &self.residue[self.blocks[shard] * block_len..][..block_len];
        let mut run = Run::new(&check.schedule, width, Sink::Overwrite)?;
        for shard in 0..self.blocks.len() {
            run.input(shard, block(shard), Layout::whole(stride));
        }
        for (shard, written) in zip(check.written(), self.differences.chunks_mut(block_len)) {
            if !check.is_systematic {
                // What the check leaves unwritten then differs by nothing.
                written.copy_from_slice(block(shard));
            }
            run.output(shard, written, Layout::whole(stride));
        }
        run.finish(None)?;
        for (shard, written) in zip(check.written(), self.differences.chunks_mut(block_len)) {
            for (row, held) in zip(written.chunks_mut(stride), block(shard).chunks(stride)) {
                add(&mut row[..width], held);
            }
        }
        Ok(())
    }

    /// What the last [`compare`](Self::compare) found at a place: by shard that it wrote, and then
    /// by sub-chunk.
    pub fn differences_at(&self, place: usize) -> impl Iterator<Item = u8> {
        self.differences[place..].iter().copied().step_by(self.stride)
    }

    /// Just after a [`load`](Self::load): the shards that are not cleared at once of being the only
    /// culprit at a place. That culprit has to feed every sub-chunk that differs.
    pub fn lone_suspects(&self, place: usize) -> Vec<usize> {
        let (check, mut suspects) = (&self.scrub.check, self.scrub.present.to_vec());
        let written = check.writes.to_vec();
        for (slot, feeders) in &check.feeders {
            let block = written.partition_point(|&shard| shard < slot.shard.into());
            let row = block * self.block_len + usize::from(slot.sub_chunk) * self.stride;
            if self.differences[row + place] != 0 {
                suspects.retain(|&shard| feeders.contains(shard));
            }
        }
        suspects
    }

    /// Gets the memory with which comparing by this check, which has run before, cannot fail.
    pub fn reserve(&self, check: &Check) -> Result<()> {
        // Fewer columns may be cut up differently, and so take more scratch.
        let mut widths = (1..self.stride).step_by(CACHE_LINE).chain([self.stride]);
        widths.try_for_each(|width| Run::reserve(&check.schedule, width))
    }

    /// Mends and drops each column that a trial puts down to at most `most` of its suspects.
    pub fn try_suspects(
        &mut self,
        suspects: ShardSet,
        trial: &Check,
        most: usize,
        mender: &mut impl Mend,
    ) -> Result<()> {
        self.compare(trial)?;
        let (stride, width) = (self.stride, self.columns.len());
        self.wrong.fill(0);
        for (shard, block) in zip(trial.written(), self.differences.chunks(self.block_len)) {
            let differs = &mut self.marks[..width];
            differs.fill(0);
            block.chunks(stride).for_each(|row| mark(differs, row));
            // One other shard that differs is already too many.
            let weight = if suspects.contains(shard) { 1 } else { u8::MAX };
            for (culprits, &differs) in zip(&mut self.wrong, &*differs) {
                *culprits = culprits.saturating_add(if differs == 0 { 0 } else { weight });
            }
        }
        for culprits in &mut self.wrong {
            *culprits = if usize::from(*culprits) > most { u8::MAX } else { 0 };
        }
        if self.wrong.contains(&0) {
            for (shard, block) in zip(trial.written(), self.differences.chunks_mut(self.block_len))
            {
                for (sub_chunk, row) in block.chunks_mut(stride).enumerate() {
                    let errors = &mut row[..width];
                    zip(&mut *errors, &self.wrong).for_each(|(error, wrong)| *error &= !wrong);
                    if errors.iter().fold(0, |any, error| any | error) != 0 {
                        mender.mend(shard, sub_chunk, &self.columns, errors);
                    }
                }
            }
            self.close_up();
        }
        Ok(())
    }

    /// Marks a column as explained, for the next [`close_up`](Self::close_up).
    pub fn settle(&mut self, place: usize) {
        self.wrong[place] = 0;
    }

    /// Drops the columns that are not wrong.
    pub fn close_up(&mut self) {
        self.kept.clear();
        self.kept.extend((0..self.wrong.len()).filter(|&place| self.wrong[place] != 0));
        if self.kept.len() == self.columns.len() {
            return;
        }
        let zeros = self.residue.len() - self.block_len;
        for row in self.residue[..zeros].chunks_mut(self.stride) {
            gather(row, &self.kept);
        }
        gather(&mut self.columns, &self.kept);
        self.columns.truncate(self.kept.len());
        self.wrong.truncate(self.kept.len());
        self.wrong.fill(u8::MAX);
    }

    fn block(&self, shard: usize) -> &[u8] {
        &self.residue[self.blocks[shard] * self.block_len..][..self.block_len]
    }
}

fn add(sum: &mut [u8], terms: &[u8]) {
    zip(sum, terms).for_each(|(total, term)| *total ^= term);
}

/// Leaves a mark zero only where the row is zero too.
fn mark(marks: &mut [u8], row: &[u8]) {
    zip(marks, row).for_each(|(mark, byte)| *mark |= byte);
}

/// Moves the items at these rising places to the front.
fn gather<T: Copy>(items: &mut [T], places: &[usize]) {
    places.iter().enumerate().for_each(|(to, &from)| items[to] = items[from]);
}
