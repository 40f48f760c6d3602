//! The bytes that a caller asks for, band by band.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::plan::reads::ShardRange;

pub(super) const MAX_BANDS: usize = 3;

/// Consecutive sub-chunks of a shard.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub shard: usize,
    pub sub_chunks: Range<usize>,
}

/// The bytes that some ranges have in some columns.
pub(crate) struct Wanted {
    /// They follow each other in the caller's buffer. None is empty, their shards rise, and only
    /// the start of the first and the end of the last may lie inside a sub-chunk.
    pub ranges: Vec<ShardRange>,
    pub sub_chunk_len: usize,
    pub columns: Range<usize>,
    /// The sub-chunks of the stripe that are known to be zeros in these columns. Their shards rise.
    pub padding: Vec<Span>,
}

impl Wanted {
    /// All of the ranges, in a stripe of which nothing is known.
    pub(crate) fn new(ranges: Vec<ShardRange>, sub_chunk_len: usize) -> Self {
        Self { ranges, sub_chunk_len, columns: 0..sub_chunk_len, padding: Vec::new() }
    }

    /// Of the caller's buffer.
    pub(crate) fn len(&self) -> usize {
        self.ranges.iter().map(|range| range.len).sum()
    }

    /// The shards that hold any of the bytes.
    pub(crate) fn shards(&self) -> impl Iterator<Item = usize> {
        let holding = self.ranges.iter().filter(|range| self.runs(range).next().is_some());
        holding.map(|range| range.shard)
    }

    /// The parts of a range that lie in the columns.
    pub(super) fn runs(&self, range: &ShardRange) -> impl Iterator<Item = Range<usize>> + use<> {
        let (bytes, Range { start, end }) = (range.bytes(), self.columns.clone());
        // With every column, the range is one run, as if in one endless sub-chunk.
        let (step, end) = match end - start == self.sub_chunk_len {
            true => (usize::MAX, usize::MAX),
            false => (self.sub_chunk_len, end),
        };
        (bytes.start / step..bytes.end.div_ceil(step))
            .map(move |index| {
                (index * step + start).max(bytes.start)..(index * step + end).min(bytes.end)
            })
            .filter(|run| !run.is_empty())
    }

    /// The sub-chunks of a shard that are known to be zeros.
    pub(super) fn padding_of(&self, shard: usize) -> Range<usize> {
        let found = self.padding.binary_search_by_key(&shard, |span| span.shard);
        found.map_or(0..0, |place| self.padding[place].sub_chunks.clone())
    }

    pub(crate) fn is_all_padding(&self) -> bool {
        let is_padding = |Span { shard, sub_chunks }| {
            let padding = self.padding_of(shard);
            padding.start <= sub_chunks.start && sub_chunks.end <= padding.end
        };
        !self.padding.is_empty()
            && self.bands().iter().all(|band| self.spans(band.start).all(is_padding))
    }

    /// The columns of each band that holds any of the bytes.
    pub(super) fn bands(&self) -> ArrayVec<Range<usize>, MAX_BANDS> {
        let (Some(first), Some(last)) = (self.ranges.first(), self.ranges.last()) else {
            return ArrayVec::new();
        };
        let [start, end] = [first.offset, last.bytes().end].map(|offset| {
            (offset % self.sub_chunk_len).clamp(self.columns.start, self.columns.end)
        });
        let (low, high) = (start.min(end), start.max(end));
        [self.columns.start..low, low..high, high..self.columns.end]
            .into_iter()
            .filter(|columns| !columns.is_empty() && self.spans(columns.start).next().is_some())
            .collect()
    }

    /// The wanted sub-chunks in one column.
    pub(super) fn spans(&self, column: usize) -> impl Iterator<Item = Span> + Clone {
        let spans = self.ranges.iter().map(move |range| self.span(range, column));
        spans.filter(|span| !span.sub_chunks.is_empty())
    }

    /// The sub-chunks whose byte in this column lies in the range.
    pub(super) fn span(&self, range: &ShardRange, column: usize) -> Span {
        let first_from = |offset: usize| offset.saturating_sub(column).div_ceil(self.sub_chunk_len);
        Span {
            shard: range.shard,
            sub_chunks: first_from(range.offset)..first_from(range.bytes().end),
        }
    }
}
