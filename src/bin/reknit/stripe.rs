//! One stripe in memory.

use std::slice::{Chunks, ChunksMut};

use reknit::Buffer;

use crate::{Result, memory};

/// A block for each shard, end to end.
pub struct Stripe {
    bytes: Buffer,
    shards: usize,
    /// It may shrink, which cuts the same memory into shorter blocks.
    pub block_len: usize,
}

/// Blocks by shard, as the library takes them for a decode or a repair.
pub type Sources<'a> = Vec<Option<&'a [u8]>>;
pub type Targets<'a> = Vec<Option<&'a mut [u8]>>;

impl Stripe {
    pub fn new(shards: usize, block_len: usize) -> Result<Self> {
        memory::ensure_room(shards * block_len)?;
        Ok(Self { bytes: Buffer::zeroed(shards * block_len), shards, block_len })
    }

    pub fn block(&self, shard: usize) -> &[u8] {
        &self.bytes[shard * self.block_len..][..self.block_len]
    }

    pub fn block_mut(&mut self, shard: usize) -> &mut [u8] {
        &mut self.bytes[shard * self.block_len..][..self.block_len]
    }

    pub fn blocks(&self) -> Chunks<'_, u8> {
        self.bytes[..self.shards * self.block_len].chunks(self.block_len)
    }

    pub fn blocks_mut(&mut self) -> ChunksMut<'_, u8> {
        self.pieces(self.block_len)
    }

    pub fn pieces(&mut self, len: usize) -> ChunksMut<'_, u8> {
        self.bytes[..self.shards * self.block_len].chunks_mut(len)
    }

    /// Lends some blocks for mending in place.
    pub fn lend_mut(&mut self, shards: &[usize]) -> Targets<'_> {
        self.lend(&[], shards).1
    }

    /// Lends the `lost` blocks for writing, and the `usable` ones for reading.
    pub fn lend(&mut self, usable: &[usize], lost: &[usize]) -> (Sources<'_>, Targets<'_>) {
        let all = self.blocks_mut().enumerate().map(|(shard, block)| match lost.contains(&shard) {
            true => (None, Some(block)),
            false => (usable.contains(&shard).then_some(&*block), None),
        });
        all.unzip()
    }
}
