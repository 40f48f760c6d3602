//! The checksums of one stripe.
//!
//! Every shard stores the checksums of all blocks of the stripe. So a repair knows the checksum of
//! the block that it rebuilds, and that one test covers exactly the ranges that it read, however
//! short they are.

use twox_hash::XxHash3_64;

const CHECKSUM_LEN: usize = 8;

/// A checksum for each shard's block, in order.
pub struct Row(pub Vec<u8>);

impl Row {
    pub fn of<'a>(blocks: impl Iterator<Item = &'a [u8]>) -> Self {
        Self(blocks.flat_map(checksum).collect())
    }

    pub fn len(shards: usize) -> usize {
        shards * CHECKSUM_LEN
    }

    pub fn matches(&self, shard: usize, block: &[u8]) -> bool {
        self.0[shard * CHECKSUM_LEN..][..CHECKSUM_LEN] == checksum(block)
    }

    /// The row as it is stored, with a seal that ties it to one stripe of one object.
    pub fn sealed(&self, seed: u64, stripe: u64) -> Vec<u8> {
        let seal = checksum(&[&seed.to_le_bytes()[..], &stripe.to_le_bytes(), &self.0].concat());
        [&self.0[..], &seal].concat()
    }

    pub fn unseal(stored: &[u8], seed: u64, stripe: u64) -> Option<Self> {
        let row = Self(stored.split_last_chunk::<CHECKSUM_LEN>()?.0.to_vec());
        (row.sealed(seed, stripe) == stored).then_some(row)
    }
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_LEN] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}
