//! Where everything lies in a shard file.

use std::ops::Range;

use reknit::Code;

use super::{HEADER_LEN, Object, Row};

const PAGE: usize = 4096;

/// The geometry of an object's shard files, which is the same for all of them.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    shards: usize,
    sub_chunks: usize,
    data_sub_chunks: usize,
    /// In every stripe but a short last one.
    full_block_len: u64,
    full_data_len: u64,
    blocks_offset: u64,
    object_len: u64,
}

impl Layout {
    /// The object has passed [`Object::check`], and `code` is that of its profile.
    pub fn of(object: &Object, code: &Code) -> Self {
        let (sub_chunks, data_sub_chunks) = (code.sub_chunks(), Self::data_sub_chunks(code));
        Self {
            shards: code.shards(),
            sub_chunks,
            data_sub_chunks,
            full_block_len: u64::from(object.sub_chunk_len) * sub_chunks as u64,
            full_data_len: u64::from(object.sub_chunk_len) * data_sub_chunks as u64,
            blocks_offset: object.blocks_offset.into(),
            object_len: object.len,
        }
    }

    /// The sub-chunks of a stripe that hold the object's bytes.
    pub fn data_sub_chunks(code: &Code) -> usize {
        (0..code.shards()).map(|shard| code.data_sub_chunks(shard)).sum()
    }

    /// The sub-chunk length for a new object: a page, so that a repair can skip whole pages. It
    /// is less where a stripe would take too much memory, and more where blocks would be too
    /// short to write quickly or to outweigh their checksum rows 256 times.
    pub fn choose_sub_chunk_len(code: &Code) -> usize {
        let fits_memory = (64 << 20) / (code.shards() * code.sub_chunks());
        let least_block = (code.shards() * 2048).max(256 << 10);
        let fills_block = least_block.div_ceil(code.sub_chunks()).next_power_of_two();
        fills_block.max(1 << fits_memory.clamp(1, PAGE).ilog2())
    }

    /// Blocks start on a page wherever the padding is too small a share to matter.
    pub fn choose_blocks_offset(first_block_len: usize) -> usize {
        if first_block_len >= 256 * PAGE { PAGE } else { HEADER_LEN }
    }

    pub fn stripes(&self) -> u64 {
        self.object_len.div_ceil(self.full_data_len)
    }

    /// The bytes of the object that a stripe holds.
    pub fn data(&self, stripe: u64) -> Range<u64> {
        let start = stripe * self.full_data_len;
        start..self.object_len.min(start + self.full_data_len)
    }

    pub fn data_len(&self, stripe: u64) -> usize {
        (self.data(stripe).end - self.data(stripe).start) as usize
    }

    pub fn block_len(&self, stripe: u64) -> usize {
        self.data_len(stripe).div_ceil(self.data_sub_chunks) * self.sub_chunks
    }

    /// By shard: the bytes of its block that are zeros, because they would hold data and the object
    /// has ended. What comes before them is the object's.
    pub fn padding(&self, code: &Code, stripe: u64) -> Vec<Range<usize>> {
        let (width, mut left) = (self.block_len(stripe) / self.sub_chunks, self.data_len(stripe));
        let padding = (0..self.shards).map(|shard| {
            let room = code.data_sub_chunks(shard) * width;
            let filled = left.min(room);
            left -= filled;
            filled..room
        });
        padding.collect()
    }

    pub fn block_offset(&self, stripe: u64) -> u64 {
        self.blocks_offset + stripe * self.full_block_len
    }

    /// How many stripes have a block that starts within the first `file_len` bytes.
    pub fn stripes_within(&self, file_len: u64) -> u64 {
        let begun = file_len.saturating_sub(self.blocks_offset).div_ceil(self.full_block_len);
        begun.min(self.stripes())
    }

    /// The seal is as long as one more checksum.
    pub fn row_len(&self) -> usize {
        Row::len(self.shards + 1)
    }

    pub fn row_offset(&self, stripe: u64) -> u64 {
        let sub_chunk_lens = self.object_len.div_ceil(self.data_sub_chunks as u64);
        let rows_offset = self.blocks_offset + sub_chunk_lens * self.sub_chunks as u64;
        rows_offset + stripe * self.row_len() as u64
    }

    pub fn second_header_offset(&self) -> u64 {
        self.row_offset(self.stripes())
    }

    pub fn file_len(&self) -> u64 {
        self.second_header_offset() + HEADER_LEN as u64
    }
}
