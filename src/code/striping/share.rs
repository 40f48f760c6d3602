//! Writing some consecutive tiles of an object, and their checksums.

use std::ops::Range;

use super::tiles::{Tile, Tiles};
use crate::code::Code;
use crate::crc32c;
use crate::error::Result;
use crate::executor::{Layout, Pool, Run, Sink};
use crate::plan::ZEROS;
use crate::shards::PerShard;

/// The outputs for some bytes of every stored shard. They begin with a tile, and with a block.
pub(super) struct Share<'a> {
    pub bytes: Range<usize>,
    /// Zero for no checksums.
    pub block_len: usize,
    pub shards: PerShard<Portion<'a>>,
}

/// One shard's part of a share, which is shorter than the others if the shard ends first.
pub(super) struct Portion<'a> {
    pub len: usize,
    /// `None` if the shard is skipped.
    pub stored: Option<&'a mut [u8]>,
    pub checksums: &'a mut [u32],
}

impl<'a> Share<'a> {
    pub(super) fn empty(block_len: usize) -> Self {
        Self { bytes: 0..0, block_len, shards: PerShard::new() }
    }

    /// Becomes what `rest` has before `end`, which is where a block or the object ends.
    pub(super) fn take_from(&mut self, rest: &mut Self, end: usize) {
        self.bytes = rest.bytes.start..end;
        rest.bytes.start = end;
        self.shards.clear();
        for Portion { len: left, stored, checksums } in &mut rest.shards {
            let len = self.bytes.len().min(*left);
            *left -= len;
            let blocks = if self.block_len == 0 { 0 } else { len.div_ceil(self.block_len) };
            self.shards.push(Portion {
                len,
                stored: stored.as_mut().and_then(|stored| stored.split_off_mut(..len)),
                checksums: checksums.split_off_mut(..blocks).expect("the checksums were counted"),
            });
        }
    }

    /// How much of a tile has to be put together elsewhere, because its shard is skipped.
    pub(super) fn spare_len(&self, code: &Code, mut tile: Tile) -> usize {
        let lengths = self.shards.iter().enumerate().map(|(shard, portion)| {
            let data = tile.take_data(code.data_sub_chunks(shard));
            let (data_len, parity_len) = spare_lens(code, shard, &tile, data, self.block_len);
            if portion.stored.is_some() { 0 } else { data_len + parity_len }
        });
        lengths.sum()
    }

    /// `spare` has room for any tile.
    pub(super) fn write(
        &mut self,
        code: &Code,
        tiles: &Tiles,
        spare: &mut [u8],
        pool: Option<&Pool>,
    ) -> Result<()> {
        for tile in tiles.within(self.bytes.clone()) {
            self.encode(code, tile.clone(), spare, pool)?;
            if self.block_len > 0 {
                self.checksum(code, tile, spare);
            }
        }
        Ok(())
    }

    #[inline]
    fn encode(
        &mut self,
        code: &Code,
        mut tile: Tile,
        mut spare: &mut [u8],
        pool: Option<&Pool>,
    ) -> Result<()> {
        let (start, layout) = (tile.bytes.start - self.bytes.start, Layout::whole(tile.columns));
        let mut run = Run::new(tile.encoder, tile.columns, Sink::Overwrite)?;
        for (shard, portion) in self.shards.iter_mut().enumerate() {
            let data = tile.take_data(code.data_sub_chunks(shard));
            let data_len = code.data_sub_chunks(shard) * tile.columns;
            let (copy, parity) = match &mut portion.stored {
                Some(stored) => {
                    let stored = &mut stored[clipped(start, tile.bytes.len(), portion.len)];
                    stored.split_at_mut(data_len.min(stored.len()))
                }
                None => {
                    let (data_len, parity_len) =
                        spare_lens(code, shard, &tile, data, self.block_len);
                    let room = spare.split_off_mut(..data_len + parity_len);
                    room.expect("there is room for any tile").split_at_mut(data_len)
                }
            };
            if !copy.is_empty() {
                let (filled, padding) = copy.split_at_mut(data.len());
                filled.copy_from_slice(data);
                padding.fill(0);
            }
            if !data.is_empty() {
                run.input(shard, if data.len() == data_len { data } else { copy }, layout);
            }
            if !parity.is_empty() {
                run.output(shard, parity, layout.starting_at(data_len));
            }
        }
        run.finish(pool).map(drop)
    }

    /// `spare` is as `encode` left it.
    fn checksum(&mut self, code: &Code, mut tile: Tile, mut spare: &[u8]) {
        let (start, block_len) = (tile.bytes.start - self.bytes.start, self.block_len);
        for (shard, Portion { len, stored, checksums }) in self.shards.iter_mut().enumerate() {
            let data = tile.take_data(code.data_sub_chunks(shard));
            let bytes = clipped(start, tile.bytes.len(), *len);
            let data_len = (code.data_sub_chunks(shard) * tile.columns).min(bytes.len());
            let parity = match stored {
                Some(stored) => &stored[bytes][data_len..],
                None => {
                    let (data_len, parity_len) = spare_lens(code, shard, &tile, data, block_len);
                    &spare.split_off(..data_len + parity_len).expect("it was filled")[data_len..]
                }
            };
            let padding = (data.len()..data_len).step_by(ZEROS.len());
            let padding = padding.map(|offset| &ZEROS[..ZEROS.len().min(data_len - offset)]);
            let mut offset = start;
            for bytes in [data].into_iter().chain(padding).chain([parity]) {
                add_to_blocks(checksums, block_len, offset, bytes);
                offset += bytes.len();
            }
        }
    }
}

/// The room that a skipped shard takes for its data part and for its parity. The first is needed
/// only where the object ends within the part, and the second only for checksums.
#[inline]
fn spare_lens(
    code: &Code,
    shard: usize,
    tile: &Tile,
    data: &[u8],
    block_len: usize,
) -> (usize, usize) {
    let data_len = code.data_sub_chunks(shard) * tile.columns;
    (
        if data.is_empty() || data.len() == data_len { 0 } else { data_len },
        if block_len == 0 { 0 } else { tile.bytes.len() - data_len },
    )
}

/// As much of `len` bytes at `start` as lies before `end`.
#[inline]
fn clipped(start: usize, len: usize, end: usize) -> Range<usize> {
    start.min(end)..(start + len).min(end)
}

/// Continues the checksums of the blocks that have bytes from `offset` on.
fn add_to_blocks(checksums: &mut [u32], block_len: usize, offset: usize, mut bytes: &[u8]) {
    let (mut block, mut done) = (offset / block_len, offset % block_len);
    while !bytes.is_empty() {
        let (part, rest) = bytes.split_at(bytes.len().min(block_len - done));
        checksums[block] = crc32c(if done == 0 { 0 } else { checksums[block] }, part);
        (block, done, bytes) = (block + 1, 0, rest);
    }
}
