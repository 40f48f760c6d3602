//! Encoding an object where it lies: the checks, and sharing the work between threads.

use std::sync::Mutex;

use super::share::{Portion, Share};
use super::tiles::Tiles;
use super::{Cut, Striping};
use crate::error::{Error, Result};
use crate::executor::{Pool, Run};
use crate::memory;
use crate::shards::{self, Outputs, ShardSet, per_shard};

/// A thread takes at least so many bytes at a time, over all shards.
const SHARE_BYTES: usize = 1 << 20;

impl Striping {
    /// Writes the stored shards of an object, on the calling thread. Each is exactly as long as
    /// [`shard_len`](Self::shard_len) says. `None` skips one, so a caller that sends the data
    /// straight from `object` can ask for only the parity. See [`Striping`] for an example.
    ///
    /// Unless `block_len` is 0, `checksums` gets the CRC-32C of every `block_len` bytes of every
    /// stored shard, skipped or not. It has exactly one entry for each block, shard after shard. A
    /// shard's last block may be shorter than the others, and an empty shard has none.
    ///
    /// A long object may come in several calls, all but the last of whole stripes. Each call starts
    /// a new block; [`crc32c_combine`](crate::crc32c_combine) joins the parts of one.
    ///
    /// A warm call allocates only for skipped shards: at most a cell for each.
    pub fn encode_object(
        &self,
        object: &[u8],
        stored: &mut [Option<impl AsMut<[u8]>>],
        block_len: usize,
        checksums: &mut [u32],
    ) -> Result<()> {
        per_shard!(let stored = "stored", shards::optional_outputs(stored), self.code.shards());
        self.encode(object, &mut stored, block_len, checksums, None)
    }

    /// [`encode_object`](Self::encode_object) with the help of a pool.
    pub fn par_encode_object(
        &self,
        object: &[u8],
        stored: &mut [Option<impl AsMut<[u8]>>],
        block_len: usize,
        checksums: &mut [u32],
        pool: &Pool,
    ) -> Result<()> {
        per_shard!(let stored = "stored", shards::optional_outputs(stored), self.code.shards());
        self.encode(object, &mut stored, block_len, checksums, Some(pool))
    }

    pub(crate) fn checksum_count(&self, object_len: usize, block_len: usize) -> Result<usize> {
        Ok(self.cut(object_len)?.checksum_count(block_len))
    }

    pub(crate) fn encode(
        &self,
        object: &[u8],
        stored: &mut Outputs,
        block_len: usize,
        checksums: &mut [u32],
        pool: Option<&Pool>,
    ) -> Result<()> {
        let (code, cut) = (&self.code, self.cut(object.len())?);
        let is_computed =
            |&part: &usize| block_len > 0 || stored[code.parts.parity[part].shard].is_some();
        let parts = ShardSet::from_iter((0..code.parts.parity.len()).filter(is_computed));
        let revisits =
            block_len > 0 || code.parts.data.iter().any(|part| stored[part.shard].is_some());
        let mut all = Share::empty(block_len);
        cut.lend(stored, checksums, &mut all)?;
        let tiles = Tiles::new(cut, object, parts, revisits)?;

        // Whatever can fail does so before a thread writes its first byte.
        let spare_len = tiles.samples().map(|tile| all.spare_len(code, tile)).max().unwrap_or(0);
        let prepare = || {
            tiles.samples().try_for_each(|tile| Run::reserve(tile.encoder, tile.columns))?;
            memory::filled(0, spare_len)
        };
        let mut spare = prepare()?;
        if !revisits && tiles.of_first().all(|tile| all.spare_len(code, tile) == 0) {
            all.write_full_stripes(code, &tiles, pool)?;
        }
        let least = SHARE_BYTES / code.shards();
        let Some(pool) = pool.filter(|pool| pool.threads() > 1 && all.bytes.len() >= 2 * least)
        else {
            return all.write(code, &tiles, &mut spare, None);
        };

        let rest = Mutex::new(&mut all);
        let work = |spare: &mut [u8], pool: Option<&Pool>| {
            let mut share = Share::empty(block_len);
            while let Ok(mut rest) = rest.lock()
                && !rest.bytes.is_empty()
            {
                let start = rest.bytes.start;
                let mut ends = tiles.within(rest.bytes.clone()).map(|tile| tile.bytes.end);
                let end =
                    ends.find(|end| end - start >= least && end.is_multiple_of(block_len.max(1)));
                share.take_from(&mut rest, end.unwrap_or(tiles.end()));
                drop(rest);
                share.write(code, &tiles, spare, pool).expect("the thread was prepared");
            }
        };
        // Threads that find no share left can still help the caller's with a large tile. One that
        // cannot get memory leaves the work to the others.
        pool.together(
            || work(&mut spare, Some(pool)),
            || prepare().iter_mut().for_each(|spare| work(spare, None)),
        );
        Ok(())
    }
}

impl Cut<'_> {
    fn blocks(&self, shard: usize, block_len: usize) -> usize {
        if block_len == 0 { 0 } else { self.shard_len(shard).div_ceil(block_len) }
    }

    fn checksum_count(&self, block_len: usize) -> usize {
        let shards = 0..self.striping.code.shards();
        shards.fold(0, |count, shard| count.saturating_add(self.blocks(shard, block_len)))
    }

    /// Checks a caller's outputs, and makes an empty share the whole of them.
    fn lend<'a>(
        &self,
        stored: &'a mut Outputs,
        mut checksums: &'a mut [u32],
        all: &mut Share<'a>,
    ) -> Result<()> {
        shards::check_count("checksums", checksums.len(), self.checksum_count(all.block_len))?;
        for (shard, stored) in stored.iter_mut().map(Option::as_deref_mut).enumerate() {
            let len = self.shard_len(shard);
            if let Some(actual) = stored.as_deref().map(<[u8]>::len).filter(|&actual| actual != len)
            {
                let object_len = self.full_stripes * self.striping.full.len + self.last.len;
                let expected = format!("{len} for an object of {object_len} bytes");
                return Err(Error::WrongLength { shard, actual, expected });
            }
            let checksums = checksums.split_off_mut(..self.blocks(shard, all.block_len));
            all.shards.push(Portion {
                len,
                stored,
                checksums: checksums.expect("they were counted"),
            });
        }
        all.bytes = 0..self.stored_len(0);
        Ok(())
    }
}
