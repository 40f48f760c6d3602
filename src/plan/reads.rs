//! Byte ranges of shards, and what it costs to read them.

use crate::error::{Error, Result};
use crate::shards::{self, Inputs};

/// Consecutive bytes of a shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct ShardRange {
    /// The shard's index.
    pub shard: usize,
    /// The first byte.
    pub offset: usize,
    /// The number of bytes.
    pub len: usize,
}

impl ShardRange {
    /// The bytes, as an index into the shard.
    pub fn bytes(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.len
    }

    /// Which of some sorted ranges holds a byte, and how far into that range it lies.
    #[inline]
    pub(crate) fn locate(sorted: &[Self], shard: usize, offset: usize) -> (usize, usize) {
        let index = sorted.partition_point(|range| (range.shard, range.offset) <= (shard, offset));
        (index - 1, offset - sorted[index - 1].offset)
    }

    /// Checks that `pieces[index]`, which has `len` bytes, is as long as this range.
    #[inline]
    pub(crate) fn check_piece(self, index: usize, len: usize) -> Result<()> {
        if len == self.len { Ok(()) } else { Err(wrong_piece(index, len, self)) }
    }

    /// Sorts, and joins ranges that touch or overlap.
    pub(crate) fn merge(ranges: &mut Vec<Self>) {
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.shard == kept.shard && next.offset <= kept.bytes().end;
            if touches {
                kept.len = kept.len.max(next.bytes().end - kept.offset);
            }
            touches
        });
    }
}

/// What a plan reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Bytes, over all helpers.
    pub bytes: usize,
    /// Separate ranges.
    pub reads: usize,
    /// Shards.
    pub helpers: usize,
}

impl Cost {
    pub(super) fn of(sorted: &[ShardRange]) -> Self {
        Self {
            bytes: sorted.iter().fold(0, |sum, read| sum.saturating_add(read.len)),
            reads: sorted.len(),
            helpers: sorted.chunk_by(|a, b| a.shard == b.shard).count(),
        }
    }
}

/// Checks that there is a piece for each of `count` reads, and that it is as long.
#[inline]
pub(super) fn check_pieces(
    reads: impl Iterator<Item = ShardRange>,
    count: usize,
    pieces: &[impl AsRef<[u8]>],
) -> Result<()> {
    shards::check_count("pieces", pieces.len(), count)?;
    reads
        .enumerate()
        .try_for_each(|(index, read)| read.check_piece(index, pieces[index].as_ref().len()))
}

#[cold]
fn wrong_piece(
    index: usize,
    actual: usize,
    ShardRange { shard, offset, len }: ShardRange,
) -> Error {
    let expected = format!("{len} in pieces[{index}], its range at offset {offset}");
    Error::WrongLength { shard, actual, expected }
}

/// The two forms in which a helper may arrive.
pub(super) enum Helping<'a> {
    Whole(&'a [u8]),
    Joined(&'a [u8]),
}

impl<'a> Helping<'a> {
    #[inline(always)]
    pub(super) fn from(
        helpers: &Inputs<'a>,
        shard: usize,
        shard_len: usize,
        joined_len: usize,
    ) -> Result<Self> {
        match helpers[shard] {
            Some(bytes) if bytes.len() == shard_len => Ok(Self::Whole(bytes)),
            Some(bytes) if bytes.len() == joined_len => Ok(Self::Joined(bytes)),
            None if joined_len == 0 => Ok(Self::Joined(&[])),
            None => Err(Error::MissingBuffer { shard, array: "helpers" }),
            Some(bytes) => Err(wrong_length(shard, bytes.len(), shard_len, joined_len)),
        }
    }
}

#[cold]
fn wrong_length(shard: usize, actual: usize, shard_len: usize, joined_len: usize) -> Error {
    let expected = format!("{joined_len} (its planned ranges) or {shard_len} (the whole shard)");
    Error::WrongLength { shard, actual, expected }
}
