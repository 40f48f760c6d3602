//! Writing some consecutive tiles of an object, and their checksums.

use std::ops::Range;

use super::tiles::{Tile, Tiles};
use crate::code::Code;
use crate::code::parts::Part;
use crate::crc32c;
use crate::error::Result;
use crate::executor::{Layout, Pool, Run, Sink};
use crate::plan::ZEROS;
use crate::shards::PerShard;

/// Data is checksummed after every so many bytes that are copied, while those are near the core.
const PIECE_LEN: usize = 16 << 10;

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

    /// How much of a tile has to be put together elsewhere, because its shard is skipped: a data
    /// part within which the object ends, and parity that is wanted for its checksums.
    pub(super) fn spare_len(&self, code: &Code, mut tile: Tile) -> usize {
        let lengths = self.shards.iter().enumerate().map(|(shard, portion)| {
            let (data, data_len) = tile.take_data(code.data_sub_chunks(shard));
            let padded = if (1..data_len).contains(&data.len()) { data_len } else { 0 };
            let parity = if self.block_len > 0 { tile.bytes.len() - data_len } else { 0 };
            if portion.stored.is_some() { 0 } else { padded + parity }
        });
        lengths.sum()
    }

    /// Computes the parity of all full stripes, with one run for each tile of the first, and leaves
    /// the rest of the share. That suits only a whole object of which nothing else is wanted, and
    /// whose full stripes need no spare room.
    pub(super) fn write_full_stripes(
        &mut self,
        code: &Code,
        tiles: &Tiles,
        pool: Option<&Pool>,
    ) -> Result<()> {
        for mut tile in tiles.of_first() {
            let (start, layout) = (tile.bytes.start, Layout::whole(tile.columns));
            let mut run =
                Run::new(tile.encoder, tile.columns, Sink::Overwrite)?.repeated(tiles.repeat());
            for (shard, Portion { stored, .. }) in self.shards.iter_mut().enumerate() {
                let onward = tiles.object_from(&tile);
                if !tile.take_data(code.data_sub_chunks(shard)).0.is_empty() {
                    run.input(shard, onward, layout);
                }
                if let Some(parity) = stored {
                    run.output(shard, &mut parity[start..], layout);
                }
            }
            run.finish(pool)?;
        }
        Self::empty(0).take_from(self, tiles.end_of_full());
        Ok(())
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
                self.checksum_parity(code, &tile, spare);
            }
        }
        Ok(())
    }

    /// Copies and checksums the data, and computes the parity. That of skipped shards is left at
    /// the start of `spare`.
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
        for (shard, Portion { len, stored, checksums }) in self.shards.iter_mut().enumerate() {
            let (data, data_len) = tile.take_data(code.data_sub_chunks(shard));
            let is_padded = (1..data_len).contains(&data.len());
            let bytes = start.min(*len)..(start + tile.bytes.len()).min(*len);
            let stored_data_len = data_len.min(bytes.len());
            let (copy, parity) = match stored {
                Some(stored) => stored[bytes].split_at_mut(stored_data_len),
                None => {
                    let copy_at = spare.len() - if is_padded { data_len } else { 0 };
                    let parity_len =
                        if self.block_len > 0 { tile.bytes.len() - data_len } else { 0 };
                    let room =
                        spare.split_off_mut(copy_at..).zip(spare.split_off_mut(..parity_len));
                    room.expect("there is room for any tile")
                }
            };
            let mut done = 0;
            for piece in data.chunks(PIECE_LEN).chain(zeros(stored_data_len - data.len())) {
                if let Some(place) = copy.get_mut(done..done + piece.len()) {
                    place.copy_from_slice(piece);
                }
                add_to_blocks(checksums, self.block_len, start + done, piece);
                done += piece.len();
            }
            if !data.is_empty() {
                run.input(shard, if is_padded { copy } else { data }, layout);
            }
            if !parity.is_empty() {
                run.output(shard, parity, layout.starting_at(data_len));
            }
        }
        run.finish(pool).map(drop)
    }

    fn checksum_parity(&mut self, code: &Code, tile: &Tile, mut spare: &[u8]) {
        for Part { shard, sub_chunks } in &code.parts.parity {
            let Portion { stored, checksums, .. } = &mut self.shards[*shard];
            let start = tile.bytes.start - self.bytes.start + sub_chunks.start * tile.columns;
            let len = sub_chunks.len() * tile.columns;
            let parity = match stored {
                Some(stored) => &stored[start..][..len],
                None => spare.split_off(..len).expect("the parity was left there"),
            };
            add_to_blocks(checksums, self.block_len, start, parity);
        }
    }
}

fn zeros<'a>(len: usize) -> impl Iterator<Item = &'a [u8]> {
    (0..len).step_by(ZEROS.len()).map(move |done| &ZEROS[..ZEROS.len().min(len - done)])
}

/// Continues the checksums of the blocks that have bytes from `offset` on, if there are blocks.
fn add_to_blocks(checksums: &mut [u32], block_len: usize, offset: usize, mut bytes: &[u8]) {
    let Some(mut block) = offset.checked_div(block_len) else { return };
    let mut done = offset % block_len;
    while !bytes.is_empty() {
        let (part, rest) = bytes.split_at(bytes.len().min(block_len - done));
        checksums[block] = crc32c(if done == 0 { 0 } else { checksums[block] }, part);
        (block, done, bytes) = (block + 1, 0, rest);
    }
}
