//! One stripe in memory.

use std::slice::{Chunks, ChunksMut};

use crate::{Result, memory};

/// The kernels are fastest on whole cache lines.
const ALIGNMENT: usize = 64;

/// A block for each shard, end to end.
pub struct Stripe {
    bytes: Vec<u8>,
    start: usize,
    shards: usize,
    /// It may shrink, which cuts the same memory into shorter blocks.
    pub block_len: usize,
}

/// Blocks by shard, as the library takes them for a decode or a repair.
pub type Sources<'a> = Vec<Option<&'a [u8]>>;
pub type Targets<'a> = Vec<Option<&'a mut [u8]>>;

impl Stripe {
    pub fn new(shards: usize, block_len: usize) -> Result<Self> {
        let bytes = memory::zeroed(shards * block_len + ALIGNMENT)?;
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        Ok(Self { bytes, start, shards, block_len })
    }

    pub fn block(&self, shard: usize) -> &[u8] {
        &self.bytes[self.start + shard * self.block_len..][..self.block_len]
    }

    pub fn block_mut(&mut self, shard: usize) -> &mut [u8] {
        &mut self.bytes[self.start + shard * self.block_len..][..self.block_len]
    }

    pub fn blocks(&self) -> Chunks<'_, u8> {
        self.bytes[self.start..][..self.shards * self.block_len].chunks(self.block_len)
    }

    pub fn blocks_mut(&mut self) -> ChunksMut<'_, u8> {
        self.pieces(self.block_len)
    }

    pub fn pieces(&mut self, len: usize) -> ChunksMut<'_, u8> {
        self.bytes[self.start..][..self.shards * self.block_len].chunks_mut(len)
    }

    /// Lends some blocks for mending in place.
    pub fn lend_mut(&mut self, shards: &[usize]) -> Targets<'_> {
        self.lend(&[], shards).1
    }

    /// Lends the `lost` blocks for writing, and the `usable` ones for reading.
    pub fn lend(&mut self, usable: &[usize], lost: &[usize]) -> (Sources<'_>, Targets<'_>) {
        let lend = self.blocks_mut().enumerate().map(|(shard, block)| {
            if lost.contains(&shard) {
                (None, Some(block))
            } else {
                (usable.contains(&shard).then_some(&*block), None)
            }
        });
        lend.unzip()
    }
}
