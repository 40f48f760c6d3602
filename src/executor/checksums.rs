//! Checksums the blocks of a stripe while an encode has them in the cache.
//!
//! An encode visits a shard in pieces, in an order of its own, and perhaps on several threads. So
//! until a block is complete, its entry counts the bytes that are still to come. Whoever brings
//! that to zero replaces it with the checksum.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{ptr, slice};

use crate::compile::Touches;
use crate::kernel::Batch;

pub(crate) struct Checksums<'a> {
    touches: &'a Touches,
    pub(super) sub_chunk_len: usize,
    pub(super) shard_len: usize,
    block_len: usize,
    /// Shard after shard.
    entries: &'a [AtomicU32],
    per_shard: usize,
}

/// CRC-32C, as in iSCSI.
#[inline]
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    crate::crc32c(0, bytes)
}

impl<'a> Checksums<'a> {
    pub(crate) fn new(
        touches: &'a Touches,
        sub_chunk_len: usize,
        block_len: u32,
        entries: &'a mut [u32],
    ) -> Self {
        let shard_len = touches.sub_chunks * sub_chunk_len;
        let (block_len, per_shard) = (block_len as usize, shard_len.div_ceil(block_len as usize));
        for shard in entries.chunks_mut(per_shard) {
            shard.fill(block_len as u32);
            shard[per_shard - 1] = (shard_len - (per_shard - 1) * block_len) as u32;
        }
        const { assert!(align_of::<AtomicU32>() == align_of::<u32>()) };
        // SAFETY: the two types have the same layout, and the entries are lent exclusively.
        let entries = unsafe { &*(ptr::from_mut(entries) as *const [AtomicU32]) };
        Self { touches, sub_chunk_len, shard_len, block_len, entries, per_shard }
    }

    /// Runs the operations one by one, and after each checksums the blocks that it completes.
    ///
    /// # Safety
    ///
    /// The batch's promises hold, and it stores its results. `shards` points at each shard's first
    /// byte. Each operation is run once for each column.
    #[inline(never)]
    pub(super) unsafe fn follow(
        &self,
        batch: &Batch,
        operations: Range<usize>,
        columns: Range<usize>,
        shards: *const *mut u8,
    ) {
        for operation in operations {
            // SAFETY: the caller vouches for the batch, and the operation has run when it is noted.
            unsafe {
                batch.run(operation..operation + 1, columns.clone());
                self.after(operation, &columns, shards);
            }
        }
    }

    /// # Safety
    ///
    /// As for `follow`, and the operation has just run over the columns on this thread.
    unsafe fn after(&self, operation: usize, columns: &Range<usize>, shards: *const *mut u8) {
        for touch in self.touches.by(operation) {
            let (width, sub_chunks) = (self.sub_chunk_len, touch.sub_chunks.clone());
            // SAFETY: `shards` has every shard, and only this operation reports these bytes.
            unsafe {
                let shard = (touch.shard, shards.add(touch.shard).read().cast_const());
                if columns.len() == width {
                    self.complete(shard, sub_chunks.start * width..sub_chunks.end * width);
                    continue;
                }
                for start in sub_chunks.map(|sub_chunk| sub_chunk * width) {
                    self.complete(shard, start + columns.start..start + columns.end);
                }
            }
        }
    }

    /// # Safety
    ///
    /// These bytes of the shard at `origin` are final, and are reported only now.
    unsafe fn complete(&self, (shard, origin): (usize, *const u8), bytes: Range<usize>) {
        let (mut index, mut start) = (bytes.start / self.block_len, bytes.start);
        while start < bytes.end {
            let block_start = index * self.block_len;
            let block_len = self.block_len.min(self.shard_len - block_start);
            let end = bytes.end.min(block_start + block_len);
            let (entry, len) =
                (&self.entries[shard * self.per_shard + index], (end - start) as u32);
            if len as usize == block_len || entry.fetch_sub(len, Ordering::AcqRel) == len {
                // SAFETY: the block lies in the shard. All of it is final, and the count has
                // ordered what other threads wrote there before this.
                let block = unsafe { slice::from_raw_parts(origin.add(block_start), block_len) };
                entry.store(checksum(block), Ordering::Relaxed);
            }
            (index, start) = (index + 1, end);
        }
    }
}
