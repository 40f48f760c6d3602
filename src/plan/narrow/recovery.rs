//! What to read for some wanted bytes, and how to make them from it.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::equations::{Equations, Narrowed};
use super::wanted::{MAX_BANDS, Span, Wanted};
use crate::error::Result;
use crate::executor::{Layout, Run, Sink};
use crate::memory::{self, Grow};
use crate::plan::reads::ShardRange;
use crate::program::{Node, NodeSet, Slot};
use crate::shards::ShardSet;

/// What one way of rebuilding would read. Nothing is compiled to find that out.
pub(crate) struct Demand {
    columns: ArrayVec<Range<usize>, MAX_BANDS>,
    /// For each band: the helpers' sub-chunks, and the wanted ones that are not lost.
    read: ArrayVec<NodeSet, MAX_BANDS>,
}

impl Demand {
    pub(crate) fn new(wanted: &Wanted, equations: &Equations) -> Result<Self> {
        let (columns, mut read) = (wanted.bands(), ArrayVec::new());
        for band in &columns {
            let spans = wanted.spans(band.start);
            let mut nodes =
                equations.needs(spans.clone().filter(|span| equations.rebuilds(span.shard)))?;
            nodes.truncate(equations.program.input_count());
            for Span { shard, sub_chunks } in spans.filter(|span| !equations.rebuilds(span.shard)) {
                for sub_chunk in sub_chunks {
                    nodes.insert(equations.program.input(shard, sub_chunk).node);
                }
            }
            read.push(nodes);
        }
        Ok(Self { columns, read })
    }

    pub(crate) fn bytes(&self) -> u128 {
        let bands = self.columns.iter().zip(&self.read);
        bands.map(|(columns, read)| columns.len() as u128 * read.len() as u128).sum()
    }

    /// Sorted and merged, because both the nodes and the bands come in order.
    fn reads(
        &self,
        sub_chunk_len: usize,
        slot_of: impl Fn(Node) -> Slot,
    ) -> Result<Vec<ShardRange>> {
        let mut reads: Vec<ShardRange> = Vec::new();
        for node in NodeSet::union(&self.read) {
            let Slot { shard, sub_chunk } = slot_of(node);
            let (shard, start) = (usize::from(shard), usize::from(sub_chunk) * sub_chunk_len);
            let bands = self.columns.iter().zip(&self.read);
            for (columns, _) in bands.filter(|(_, read)| read.contains(node)) {
                let (offset, len) = (start + columns.start, columns.len());
                match reads.last_mut() {
                    Some(last) if (last.shard, last.bytes().end) == (shard, offset) => {
                        last.len += len
                    }
                    _ => reads.try_push(ShardRange { shard, offset, len })?,
                }
            }
        }
        Ok(reads)
    }
}

/// The inside of a plan for a range, whether of a shard or of an object.
pub(crate) struct Recovery {
    pub(in crate::plan) wanted: Wanted,
    pub(in crate::plan) reads: Vec<ShardRange>,
    /// The wanted shards that are computed. The others are copied.
    lost: ShardSet,
    /// Those with a lost byte.
    bands: ArrayVec<Band, MAX_BANDS>,
}

struct Band {
    columns: Range<usize>,
    narrowed: Arc<Narrowed>,
}

impl Recovery {
    /// For when none of the bytes is lost.
    pub(crate) fn direct(wanted: Wanted) -> Result<Self> {
        let reads = memory::collected(wanted.ranges.iter().copied())?;
        Ok(Self { wanted, reads, lost: ShardSet::default(), bands: ArrayVec::new() })
    }

    /// `narrowed` gives what `Equations::narrowed` does, perhaps from a cache.
    pub(crate) fn new(
        wanted: Wanted,
        equations: &Equations,
        demand: &Demand,
        narrowed: impl Fn(&[Span]) -> Result<Arc<Narrowed>>,
    ) -> Result<Self> {
        let reads =
            demand.reads(wanted.sub_chunk_len, |node| equations.program.input_slot(node))?;
        let shards = wanted.ranges.iter().map(|range| range.shard);
        let lost = ShardSet::from_iter(shards.filter(|&shard| equations.rebuilds(shard)));
        let mut bands = ArrayVec::new();
        for columns in &demand.columns {
            let spans = wanted.spans(columns.start).filter(|span| lost.contains(span.shard));
            let spans = memory::collected(spans)?;
            if !spans.is_empty() {
                bands.push(Band { columns: columns.clone(), narrowed: narrowed(&spans)? });
            }
        }
        Ok(Self { wanted, reads, lost, bands })
    }

    /// Fills `output` with the wanted bytes. `piece` gives the bytes of a read, by its index.
    /// All lengths have been checked.
    pub(in crate::plan) fn run<'a>(
        &'a self,
        piece: impl Fn(usize) -> &'a [u8],
        mut output: &mut [u8],
    ) -> Result<()> {
        // Whatever can fail does so before the first band is written.
        for band in self.bands.iter().skip(1) {
            Run::reserve(&band.narrowed.schedule, band.columns.len())?;
        }
        for band in &self.bands {
            let (mut run, mut rest) = (self.with_inputs(band, &piece)?, &mut *output);
            let (column, sub_chunk_len) = (band.columns.start, self.wanted.sub_chunk_len);
            for range in &self.wanted.ranges {
                let bytes = rest.split_off_mut(..range.len).expect("the ranges fill the output");
                let Span { shard, sub_chunks } = self.wanted.span(range, column);
                if self.lost.contains(shard) && !sub_chunks.is_empty() {
                    let start = sub_chunks.start * sub_chunk_len + column - range.offset;
                    run.output(shard, &mut bytes[start..], Layout::whole(sub_chunk_len));
                }
            }
            run.finish(None)?;
        }
        for range in &self.wanted.ranges {
            let bytes = output.split_off_mut(..range.len).expect("the ranges fill the output");
            if !self.lost.contains(range.shard) {
                let read = self.read_holding(range.shard, range.offset);
                bytes.copy_from_slice(
                    &piece(read)[range.offset - self.reads[read].offset..][..range.len],
                );
            }
        }
        Ok(())
    }

    fn with_inputs<'a>(
        &'a self,
        band: &'a Band,
        piece: &impl Fn(usize) -> &'a [u8],
    ) -> Result<Run<'a>> {
        let Band { columns, narrowed } = band;
        let offset =
            |slot: &Slot| usize::from(slot.sub_chunk) * self.wanted.sub_chunk_len + columns.start;
        let mut run = Run::new(&narrowed.schedule, columns.len(), Sink::Overwrite)?;
        for held in narrowed.inputs.chunk_by(|a, b| a.shard == b.shard) {
            let shard = usize::from(held[0].shard);
            let mut read = self.read_holding(shard, offset(&held[0]));
            let sub_chunks = held.iter().map(offset).map(|offset| {
                while self.reads[read].bytes().end <= offset {
                    read += 1;
                }
                &piece(read)[offset - self.reads[read].offset..][..columns.len()]
            });
            run.input_pieces(shard, sub_chunks.enumerate());
        }
        Ok(run)
    }

    fn read_holding(&self, shard: usize, offset: usize) -> usize {
        self.reads.partition_point(|read| (read.shard, read.offset) <= (shard, offset)) - 1
    }
}
