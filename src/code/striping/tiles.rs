//! The steps in which an object is encoded.
//!
//! A *tile* is the same bytes of every stored shard, and is copied, encoded and checksummed before
//! the next. With sub-chunks it is a whole stripe. Without them, any columns are a stripe by
//! themselves, so a tile can be small enough for the cache, and can end where the padding begins.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::{Cut, Stripe};
use crate::code::{Code, Request};
use crate::compile::{Schedule, compile};
use crate::error::Result;
use crate::executor::Repeat;
use crate::shards::ShardSet;

/// A tile that is gone over more than once has about so many bytes, in all its shards.
const CACHED_BYTES: usize = 256 << 10;

/// Tiles are cut at multiples of this, where blocks are likely to end too.
const PAGE: usize = 4096;

pub(super) struct Tiles<'a> {
    cut: Cut<'a>,
    object: &'a [u8],
    most_columns: usize,
    /// Of a full stripe, and of the last.
    sides: [ArrayVec<Side<'a>, 2>; 2],
}

/// Columns in which the same data parts are all padding.
struct Side<'a> {
    end: usize,
    encoder: Encoder<'a>,
}

enum Encoder<'a> {
    Complete(&'a Schedule),
    Partial(Arc<Schedule>),
}

#[derive(Clone)]
pub(super) struct Tile<'a> {
    /// In each stored shard that is long enough.
    pub bytes: Range<usize>,
    /// How many bytes of each sub-chunk.
    pub columns: usize,
    /// It reads no data part that is all padding.
    pub encoder: &'a Schedule,
    /// The stripe's bytes of the object, from the tile's first.
    object: &'a [u8],
    sub_chunk_len: usize,
}

impl<'a> Tiles<'a> {
    /// For computing some parity `parts`, by their place in the list.
    pub(super) fn new(
        cut: Cut<'a>,
        object: &'a [u8],
        parts: ShardSet,
        revisited: bool,
    ) -> Result<Self> {
        let code = &cut.striping.code;
        let sides = |stripe: Stripe| -> Result<ArrayVec<_, 2>> {
            let side = |columns: Range<usize>| {
                let encoder = code.encoder_of_first(stripe.filled(columns.start), parts)?;
                Ok(Side { end: columns.end, encoder })
            };
            match code.sub_chunks() {
                _ if stripe.len == 0 => Ok(ArrayVec::new()),
                1 => stripe.sides().map(side).collect(),
                _ => [side(0..stripe.sub_chunk_len)].into_iter().collect(),
            }
        };
        let full = if cut.full_stripes > 0 { sides(cut.striping.full)? } else { ArrayVec::new() };
        let most_columns = match revisited && code.sub_chunks() == 1 {
            true => (CACHED_BYTES / code.shards()).next_multiple_of(PAGE),
            false => usize::MAX,
        };
        Ok(Self { cut, object, most_columns, sides: [full, sides(cut.last)?] })
    }

    /// The length of the longest stored shard.
    pub(super) fn end(&self) -> usize {
        self.cut.stored_len(0)
    }

    /// Those of these stored bytes, which begin and end between tiles.
    pub(super) fn within(&self, bytes: Range<usize>) -> impl Iterator<Item = Tile<'_>> {
        let (striping, mut start) = (self.cut.striping, bytes.start);
        let (mut index, mut column) = (start / striping.cell_len(), start % striping.cell_len());
        std::iter::from_fn(move || {
            if start == bytes.end {
                return None;
            }
            let Stripe { len, sub_chunk_len } = self.cut.stripe(index);
            let sides = &self.sides[usize::from(index == self.cut.full_stripes)];
            let side = &sides[usize::from(column >= sides[0].end)];
            let columns = match side.end - column {
                rest if side.end <= self.most_columns => rest,
                rest => rest.min(self.most_columns - column % self.most_columns),
            };
            let columns = columns.min(bytes.end - start);
            let tile = Tile {
                bytes: start..start + columns * striping.code.sub_chunks(),
                columns,
                encoder: match &side.encoder {
                    Encoder::Complete(schedule) => schedule,
                    Encoder::Partial(schedule) => schedule,
                },
                object: &self.object[index * striping.full.len..][column.min(len)..len],
                sub_chunk_len,
            };
            (start, column) = (tile.bytes.end, column + columns);
            if column == sub_chunk_len {
                (index, column) = (index + 1, 0);
            }
            Some(tile)
        })
    }

    /// Where the full stripes end in each stored shard.
    pub(super) fn end_of_full(&self) -> usize {
        self.cut.full_stripes * self.cut.striping.cell_len()
    }

    /// Those of the first full stripe, if there is one. The other full stripes have the like.
    pub(super) fn of_first(&self) -> impl Iterator<Item = Tile<'_>> {
        self.within(0..self.cut.striping.cell_len().min(self.end_of_full()))
    }

    /// From those of the first full stripe to the others'.
    pub(super) fn repeat(&self) -> Repeat {
        let Cut { striping, full_stripes: count, .. } = self.cut;
        Repeat { count, input_step: striping.full.len, output_step: striping.cell_len() }
    }

    /// From the tile's next data part to the end of the object.
    pub(super) fn object_from(&self, tile: &Tile) -> &'a [u8] {
        &self.object[tile.object.as_ptr().addr() - self.object.as_ptr().addr()..]
    }

    /// One of every kind.
    pub(super) fn samples(&self) -> impl Iterator<Item = Tile<'_>> {
        self.of_first().chain(self.within(self.end_of_full()..self.end()))
    }
}

impl<'a> Tile<'a> {
    /// Takes the object's bytes in the next data part, which has so many sub-chunks. Also gives
    /// the part's length in the tile, the rest of which is padding.
    #[inline]
    pub(super) fn take_data(&mut self, sub_chunks: usize) -> (&'a [u8], usize) {
        let (part, rest) =
            self.object.split_at(self.object.len().min(sub_chunks * self.sub_chunk_len));
        self.object = rest;
        let len = sub_chunks * self.columns;
        (&part[..part.len().min(len)], len)
    }
}

impl Code {
    /// Computes some parity `parts`, where only the first `filled` sub-chunks of the data are not
    /// zeros.
    fn encoder_of_first(&self, filled: usize, parts: ShardSet) -> Result<Encoder<'_>> {
        let starts = self
            .parts
            .data
            .iter()
            .scan(0, |next, part| Some(std::mem::replace(next, *next + part.sub_chunks.len())));
        let data = starts.take_while(|&start| start < filled).count();
        if (data, parts.len()) == self.part_counts() {
            return self.encoder().map(Encoder::Complete);
        }
        let build = || {
            let first_blank = self.parts.data.get(data).map_or(self.shards(), |part| part.shard);
            let wanted = parts.to_vec().into_iter().map(|part| self.parts.parity[part].shard);
            let wanted = ShardSet::from_iter(wanted);
            let program = self.encoding_program()?.with_inputs(|shard| shard < first_blank)?;
            compile(&program.with_outputs(|slot| wanted.contains(slot.shard.into()))?)
        };
        self.schedules
            .get_or_build(Request::EncodeFirst { data, parts }, build)
            .map(Encoder::Partial)
    }
}
