//! Updating parity in place after a small write.

use std::borrow::Cow;
use std::sync::Arc;

use super::cache::Weighed;
use super::{Code, Request};
use crate::error::{Error, Result};
use crate::executor::add_multiple;
use crate::memory::Grow;
use crate::plan::ShardRange;
use crate::program::Spread;
use crate::shards::{self, Outputs, per_shard};

/// The spreads of a code may take so much outside its cache, where finding them needs no lock.
const KEPT_SPREAD_BYTES: usize = 1 << 20;

impl Code {
    /// Updates parity in place, at a cost that follows the size of the delta.
    ///
    /// `delta` is the old bytes XOR the new ones, at `offset` in the data part of `shard`.
    /// `parity` is as in [`encode`](Self::encode), and `None` skips one.
    ///
    /// ```
    /// let code = reknit::Code::new("clay:k=4,m=2")?;
    /// let mut data = vec![vec![0u8; 800]; 4];
    /// let mut parity = vec![Some(vec![0u8; 800]); 2];
    ///
    /// data[2][150..155].copy_from_slice(b"hello");
    /// code.update(2, 150, b"hello", &mut parity)?; // the old bytes were zero
    ///
    /// let stripe: Vec<_> = data.into_iter().map(Some).chain(parity).collect();
    /// code.verify(&stripe)?;
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn update(
        &self,
        shard: usize,
        offset: usize,
        delta: &[u8],
        parity: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        per_shard!(let parity = "parity", shards::optional_outputs(parity), self.parts.parity.len());
        self.update_parts(shard, offset, delta, &mut parity)
    }

    /// The ranges that an [`update`](Self::update) of `len` bytes reads and rewrites, sorted and
    /// merged. Offsets count from the start of each whole shard. No other byte is touched, so
    /// the rest of the parity buffers need not be loaded.
    pub fn update_ranges(
        &self,
        shard: usize,
        offset: usize,
        len: usize,
        shard_len: usize,
    ) -> Result<Vec<ShardRange>> {
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.sub_chunks())?;
        self.check_holds_data(shard)?;
        shards::check_range(
            offset,
            len,
            self.data_sub_chunks(shard) * sub_chunk_len,
            "the shard's data",
        )?;
        let spread = self.spread(shard)?;
        let (mut ranges, mut merged_len) = (Vec::new(), 0);
        for (sub_chunk, columns) in Spread::pieces(offset..offset + len, sub_chunk_len) {
            ranges.try_extend(spread.effects(sub_chunk).iter().map(|effect| {
                let part = &self.parts.parity[usize::from(effect.buffer)];
                part.range(effect.sub_chunk.into(), &columns, sub_chunk_len)
            }))?;
            // Many sub-chunks may change the same parity, and the list should follow the answer.
            if ranges.len() > 2 * merged_len {
                ShardRange::merge(&mut ranges);
                merged_len = ranges.len();
            }
        }
        ShardRange::merge(&mut ranges);
        Ok(ranges)
    }

    /// [`update`](Self::update) on only the bytes that it changes. `pieces` has a buffer for each
    /// of the [`update_ranges`](Self::update_ranges), in that order and exactly as long. `None`
    /// skips one, so each node can update just its own.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=1")?;
    /// let ranges = code.update_ranges(1, 700, 2, 4096)?;
    /// assert_eq!((ranges[0].shard, ranges[0].bytes()), (2, 700..702));
    ///
    /// let mut pieces = [Some([1, 2])];
    /// code.update_pieces(1, 700, &[4, 8], 4096, &mut pieces)?;
    /// assert_eq!(pieces, [Some([5, 10])]);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn update_pieces(
        &self,
        shard: usize,
        offset: usize,
        delta: &[u8],
        shard_len: usize,
        pieces: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        let ranges = self.update_ranges(shard, offset, delta.len(), shard_len)?;
        self.update_listed(shard, offset, delta, shard_len, &ranges, pieces)
    }

    /// `ranges` is what `update_ranges` gave for this delta.
    pub(crate) fn update_listed(
        &self,
        shard: usize,
        offset: usize,
        delta: &[u8],
        shard_len: usize,
        ranges: &[ShardRange],
        pieces: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        shards::check_count("pieces", pieces.len(), ranges.len())?;
        for (index, (piece, range)) in shards::optional_outputs(pieces).zip(ranges).enumerate() {
            piece.map_or(Ok(()), |piece| range.check_piece(index, piece.len()))?;
        }
        let (spread, sub_chunk_len) = (self.spread(shard)?, shard_len / self.sub_chunks());
        let mut rest = delta;
        for (sub_chunk, columns) in Spread::pieces(offset..offset + delta.len(), sub_chunk_len) {
            let source = rest.split_off(..columns.len()).expect("the columns make up the delta");
            for effect in spread.effects(sub_chunk) {
                let part = &self.parts.parity[usize::from(effect.buffer)];
                let changed = part.range(effect.sub_chunk.into(), &columns, sub_chunk_len);
                let (index, skipped) = ShardRange::locate(ranges, changed.shard, changed.offset);
                if let Some(piece) = &mut pieces[index] {
                    add_multiple(
                        &mut piece.as_mut()[skipped..][..changed.len],
                        effect.factor,
                        source,
                    );
                }
            }
        }
        Ok(())
    }

    pub(crate) fn update_parts(
        &self,
        shard: usize,
        offset: usize,
        delta: &[u8],
        parity: &mut Outputs,
    ) -> Result<()> {
        self.check_holds_data(shard)?;
        if parity.iter().all(Option::is_none) {
            return Ok(());
        }
        let sub_chunk_len = shards::common_sub_chunk_len(
            shards::lengths(parity).map(|(part, len)| self.parts.parity[part].measured(len)),
        )?;
        shards::check_range(
            offset,
            delta.len(),
            self.data_sub_chunks(shard).saturating_mul(sub_chunk_len),
            "the shard's data",
        )?;
        self.spread(shard)?.update(delta, offset, sub_chunk_len, parity);
        Ok(())
    }

    #[inline]
    fn check_holds_data(&self, shard: usize) -> Result<()> {
        shards::check_index(shard, self.shards())?;
        match self.data_sub_chunks(shard) {
            0 => Err(Error::shard(shard, "holds no user data")),
            _ => Ok(()),
        }
    }

    #[inline]
    fn spread(&self, shard: usize) -> Result<Cow<'_, Arc<Spread>>> {
        let kept = self.kept.spreads[shard].get_or_build(|| {
            let spread = self.cached_spread(shard)?;
            Ok((spread.size_in_bytes() <= KEPT_SPREAD_BYTES / self.shards()).then_some(spread))
        })?;
        match kept {
            Some(spread) => Ok(Cow::Borrowed(spread)),
            None => self.cached_spread(shard).map(Cow::Owned),
        }
    }

    fn cached_spread(&self, shard: usize) -> Result<Arc<Spread>> {
        self.schedules.get_or_build(Request::Spread { shard }, || {
            Spread::of(&self.encoding_program()?, shard, |slot| {
                let part = self.parts.parity.partition_point(|part| part.shard < slot.shard.into());
                (part, usize::from(slot.sub_chunk) - self.parts.parity[part].sub_chunks.start)
            })
        })
    }
}

impl Weighed for Spread {
    fn size_in_bytes(&self) -> usize {
        Spread::size_in_bytes(self)
    }
}
