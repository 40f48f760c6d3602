//! Where user data and parity lie in the shards of a stripe.

use std::ops::Range;

use crate::error::Result;
use crate::executor::Layout;
use crate::family::Construction;
use crate::memory;
use crate::plan::ShardRange;
use crate::shards::Measured;

pub(super) struct Parts {
    /// By shard: how many leading sub-chunks are user data.
    pub data_sub_chunks: Vec<usize>,
    /// The data part of each shard that has one.
    pub data: Vec<Part>,
    /// The rest of each shard that has a rest.
    pub parity: Vec<Part>,
    /// Whether the first shards are all data, and the others all parity.
    pub are_whole_shards: bool,
}

impl Parts {
    pub(super) fn of(construction: &dyn Construction) -> Result<Self> {
        let shape = construction.shape();
        let data_sub_chunks =
            memory::collected((0..shape.shards).map(|shard| construction.data_sub_chunks(shard)))?;
        let parts = |range: &dyn Fn(usize) -> Range<usize>| {
            let parts = data_sub_chunks.iter().enumerate();
            let parts = parts.map(|(shard, &data)| Part { shard, sub_chunks: range(data) });
            memory::collected(parts.filter(|part| !part.sub_chunks.is_empty()))
        };
        let mut later = data_sub_chunks.iter().skip_while(|&&data| data == shape.sub_chunks);
        Ok(Self {
            are_whole_shards: later.all(|&data| data == 0),
            data: parts(&|data| 0..data)?,
            parity: parts(&|data| data..shape.sub_chunks)?,
            data_sub_chunks,
        })
    }
}

/// Consecutive sub-chunks of a shard, which callers pass as one buffer.
pub(super) struct Part {
    pub shard: usize,
    pub sub_chunks: Range<usize>,
}

impl Part {
    pub(super) fn measured(&self, len: usize) -> Measured {
        Measured { shard: self.shard, len, sub_chunks: self.sub_chunks.len() }
    }

    /// Where some columns of the part's sub-chunk `index` lie in the whole shard.
    pub(super) fn range(
        &self,
        index: usize,
        columns: &Range<usize>,
        sub_chunk_len: usize,
    ) -> ShardRange {
        let offset = (self.sub_chunks.start + index) * sub_chunk_len + columns.start;
        ShardRange { shard: self.shard, offset, len: columns.len() }
    }

    pub(super) fn layout(&self, sub_chunk_len: usize) -> Layout {
        Layout::whole(sub_chunk_len).starting_at(self.sub_chunks.start * sub_chunk_len)
    }
}
