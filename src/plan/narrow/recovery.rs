//! What to read for some wanted bytes, and how to make them from it.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::equations::{Equations, Narrowed};
use super::wanted::{MAX_BANDS, Span, Wanted};
use crate::error::Result;
use crate::executor::{Layout, Run, Sink};
use crate::memory::{self, Grow};
use crate::plan::ZEROS;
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
            for Span { shard, sub_chunks } in &wanted.padding {
                for sub_chunk in sub_chunks.clone() {
                    nodes.remove(equations.program.input(*shard, sub_chunk).node);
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

/// The inside of a plan for a range within one stripe, whether of a shard or of an object.
pub(crate) struct Recovery {
    pub(in crate::plan) wanted: Wanted,
    pub(in crate::plan) reads: Vec<ShardRange>,
    /// The wanted shards that are not copied from what is read.
    lost: ShardSet,
    /// Those with a lost byte that is not known to be zero.
    bands: ArrayVec<Band, MAX_BANDS>,
}

struct Band {
    columns: Range<usize>,
    narrowed: Arc<Narrowed>,
    /// The most columns of one run, which is few if it has to be lent zeros.
    window: usize,
}

impl Band {
    fn windows(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = self.columns.clone().step_by(self.window);
        starts.map(|start| start..start + self.window.min(self.columns.end - start))
    }
}

impl Recovery {
    /// For when none of the bytes is lost.
    pub(crate) fn direct(wanted: Wanted) -> Result<Self> {
        let reads = memory::collected(wanted.ranges.iter().flat_map(|range| {
            wanted.runs(range).map(|run| ShardRange { offset: run.start, len: run.len(), ..*range })
        }))?;
        Ok(Self { wanted, reads, lost: ShardSet::default(), bands: ArrayVec::new() })
    }

    /// For when all of the bytes are padding.
    pub(crate) fn zeros(wanted: Wanted) -> Self {
        let lost = ShardSet::from_iter(wanted.shards());
        Self { wanted, reads: Vec::new(), lost, bands: ArrayVec::new() }
    }

    /// `narrowed` gives what `Equations::narrowed` does, or for no spans `Equations::whole`.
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
        let is_padding =
            |slot: &Slot| wanted.padding_of(slot.shard.into()).contains(&slot.sub_chunk.into());
        let (mut bands, width) = (ArrayVec::new(), wanted.columns.len());
        let mut lost_ranges = wanted.ranges.iter().filter(|range| lost.contains(range.shard));
        if wanted.padding.is_empty()
            && width == wanted.sub_chunk_len
            && lost_ranges.all(|range| range.len == equations.program.sub_chunks * width)
            && lost.len() > 0
        {
            bands.push(Band { columns: 0..width, narrowed: narrowed(&[])?, window: width });
            return Ok(Self { wanted, reads, lost, bands });
        }
        for columns in &demand.columns {
            let spans = wanted.spans(columns.start).filter(|span| lost.contains(span.shard));
            let spans = memory::collected(spans)?;
            if !spans.is_empty() {
                let narrowed = narrowed(&spans)?;
                let takes_zeros =
                    !wanted.padding.is_empty() && narrowed.inputs.iter().any(is_padding);
                let window = if takes_zeros { ZEROS.len() } else { columns.len() };
                bands.push(Band { columns: columns.clone(), narrowed, window });
            }
        }
        Ok(Self { wanted, reads, lost, bands })
    }

    /// Gets this thread all that `run` needs, which then cannot fail.
    pub(in crate::plan) fn reserve(&self) -> Result<()> {
        self.bands.iter().try_for_each(|band| {
            band.windows()
                .try_for_each(|window| Run::reserve(&band.narrowed.schedule, window.len()))
        })
    }

    /// Writes the wanted bytes to their places in `output`, whose length has been checked.
    /// `fetched` gives the bytes of a shard from an offset on, at least to the end of that read.
    pub(in crate::plan) fn run<'a>(
        &'a self,
        fetched: &impl Fn(usize, usize) -> &'a [u8],
        mut output: &mut [u8],
    ) -> Result<()> {
        for band in &self.bands {
            for columns in band.windows() {
                self.compute(&band.narrowed, columns, fetched, output)?;
            }
        }
        for range in &self.wanted.ranges {
            let bytes = output.split_off_mut(..range.len).expect("the ranges fill the output");
            let is_lost = self.lost.contains(range.shard);
            if is_lost && !self.bands.is_empty() {
                continue;
            }
            for run in self.wanted.runs(range) {
                let place = &mut bytes[run.start - range.offset..][..run.len()];
                match is_lost {
                    true => place.fill(0),
                    false => place.copy_from_slice(&fetched(range.shard, run.start)[..run.len()]),
                }
            }
        }
        Ok(())
    }

    fn compute<'a>(
        &self,
        narrowed: &Narrowed,
        columns: Range<usize>,
        fetched: &impl Fn(usize, usize) -> &'a [u8],
        mut output: &mut [u8],
    ) -> Result<()> {
        let offset = |sub_chunk: usize| sub_chunk * self.wanted.sub_chunk_len + columns.start;
        let mut run = Run::new(&narrowed.schedule, columns.len(), Sink::Overwrite)?;
        for held in narrowed.inputs.chunk_by(|a, b| a.shard == b.shard) {
            let shard = usize::from(held[0].shard);
            let (padding, mut piece, mut start) = (self.wanted.padding_of(shard), &[][..], 0);
            let pieces = held.iter().enumerate().map(|(index, slot)| {
                let sub_chunk = usize::from(slot.sub_chunk);
                if padding.contains(&sub_chunk) {
                    return (index, &ZEROS[..columns.len()]);
                }
                if offset(sub_chunk) >= start + piece.len() {
                    (piece, start) = (fetched(shard, offset(sub_chunk)), offset(sub_chunk));
                }
                let rest = &piece[offset(sub_chunk) - start..];
                if narrowed.is_whole { (sub_chunk, rest) } else { (index, &rest[..columns.len()]) }
            });
            run.input_pieces(shard, pieces);
        }
        for range in &self.wanted.ranges {
            let bytes = output.split_off_mut(..range.len).expect("the ranges fill the output");
            let Span { shard, sub_chunks } = self.wanted.span(range, columns.start);
            if self.lost.contains(shard) && !sub_chunks.is_empty() {
                let bytes = &mut bytes[offset(sub_chunks.start) - range.offset..];
                run.output(shard, bytes, Layout::whole(self.wanted.sub_chunk_len));
            }
        }
        run.finish(None).map(drop)
    }
}
