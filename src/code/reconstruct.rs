//! Rebuilding shards in place, within one list.

use super::Code;
use crate::error::{Error, Result};
use crate::executor::Pool;
use crate::memory;
use crate::shards::{self, Outputs, PerShard, ShardSet, per_shard};

impl Code {
    /// Overwrites the `lost` shards with what the others say they were, on the calling thread.
    /// A shard that is `None`, and not listed, is absent.
    ///
    /// It needs mutable access even to the shards that it only reads. Where those are shared, use
    /// [`decode`](Self::decode).
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=2")?;
    /// let mut shards = [Some([0xff; 2]), Some([4, 8]), Some([5, 10]), None];
    /// code.reconstruct(&mut shards, &[0])?;
    /// assert_eq!(shards[0], Some([1, 2]));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn reconstruct(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        lost: &[usize],
    ) -> Result<()> {
        per_shard!(let stripe = "shards", shards::optional_outputs(shards), self.shards());
        self.reconstruct_shards(&mut stripe, lost, None)
    }

    /// [`reconstruct`](Self::reconstruct) with the help of a pool.
    pub fn par_reconstruct(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        lost: &[usize],
        pool: &Pool,
    ) -> Result<()> {
        per_shard!(let stripe = "shards", shards::optional_outputs(shards), self.shards());
        self.reconstruct_shards(&mut stripe, lost, Some(pool))
    }

    /// Allocates and rebuilds every shard that is `None`, on the calling thread. If it fails,
    /// they all stay `None`.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=1")?;
    /// let mut shards = [None, Some(vec![4, 8]), Some(vec![5, 10])];
    /// code.reconstruct_missing(&mut shards)?;
    /// assert_eq!(shards[0], Some(vec![1, 2]));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn reconstruct_missing(&self, shards: &mut [Option<Vec<u8>>]) -> Result<()> {
        self.fill_missing(shards, None)
    }

    /// [`reconstruct_missing`](Self::reconstruct_missing) with the help of a pool.
    pub fn par_reconstruct_missing(
        &self,
        shards: &mut [Option<Vec<u8>>],
        pool: &Pool,
    ) -> Result<()> {
        self.fill_missing(shards, Some(pool))
    }

    /// It leaves only the lost shards in `stripe`.
    pub(crate) fn reconstruct_shards(
        &self,
        stripe: &mut Outputs,
        lost: &[usize],
        pool: Option<&Pool>,
    ) -> Result<()> {
        let listed = ShardSet::checked(lost, "lost", self.shards())?;
        if let Some(&shard) = lost.iter().find(|&&shard| stripe[shard].is_none()) {
            return Err(Error::MissingBuffer { shard, array: "the stripe" });
        }
        let mut have = PerShard::new();
        for (shard, bytes) in stripe.iter_mut().enumerate() {
            have.push(bytes.take_if(|_| !listed.contains(shard)).map(|bytes| &*bytes));
        }
        self.decode_shards(&have, stripe, pool)
    }

    fn fill_missing(&self, shards: &mut [Option<Vec<u8>>], pool: Option<&Pool>) -> Result<()> {
        shards::check_count("shards", shards.len(), self.shards())?;
        let sub_chunk_len =
            shards::whole_sub_chunk_len(shards::lengths(shards), self.sub_chunks())?;
        let lost = PerShard::from_iter((0..shards.len()).filter(|&shard| shards[shard].is_none()));
        // A hopeless request is refused before any shard is allocated.
        self.decoder(ShardSet::of(shards), lost.iter().copied().collect())?;
        let mut attempt = || {
            for &shard in &lost {
                shards[shard] = Some(memory::filled(0, sub_chunk_len * self.sub_chunks())?);
            }
            per_shard!(let stripe = "shards", shards::optional_outputs(shards), self.shards());
            self.reconstruct_shards(&mut stripe, &lost, pool)
        };
        attempt().inspect_err(|_| lost.iter().for_each(|&shard| shards[shard] = None))
    }
}
