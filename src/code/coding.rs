//! Encoding and decoding whole stripes.

use std::sync::Arc;

use super::{Code, Request};
use crate::compile::{Schedule, compile};
use crate::error::Result;
use crate::executor::{Layout, Pool, Run, Sink};
use crate::shards::{self, Inputs, Outputs, PerShard, ShardSet, per_shard};

impl Code {
    /// Computes the parity of a stripe, on the calling thread.
    ///
    /// `data` is the data part of each shard that has one, in order, and `parity` the rest of
    /// each shard that has a rest. For all but layered codes that is `k` and `m` whole shards.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=1")?;
    /// let mut parity = [[0u8; 2]];
    /// code.encode(&[[1, 2], [4, 8]], &mut parity)?;
    /// assert_eq!(parity, [[5, 10]]);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.encode_buffers(data, parity, None)
    }

    /// [`encode`](Self::encode) with the help of a pool.
    pub fn par_encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        pool: &Pool,
    ) -> Result<()> {
        self.encode_buffers(data, parity, Some(pool))
    }

    /// [`encode`](Self::encode) in place, given all shards whole: reads their data parts and
    /// fills in the rest. See [`split`](Self::split) for an example.
    pub fn encode_shards(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<()> {
        per_shard!(let whole = "shards", shards.iter_mut().map(|shard| Some(shard.as_mut())), self.shards());
        self.encode_whole(&mut whole, None)
    }

    /// [`encode_shards`](Self::encode_shards) with the help of a pool.
    pub fn par_encode_shards(&self, shards: &mut [impl AsMut<[u8]>], pool: &Pool) -> Result<()> {
        per_shard!(let whole = "shards", shards.iter_mut().map(|shard| Some(shard.as_mut())), self.shards());
        self.encode_whole(&mut whole, Some(pool))
    }

    /// Rebuilds exactly the wanted shards, data or parity, on the calling thread. Both lists
    /// are indexed by shard, and no shard may be in both.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=1")?;
    /// let mut want = [Some([0u8; 2]), None, None];
    /// code.decode(&[None, Some([4, 8]), Some([5, 10])], &mut want)?;
    /// assert_eq!(want[0], Some([1, 2]));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn decode(
        &self,
        have: &[Option<impl AsRef<[u8]>>],
        want: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        self.decode_buffers(have, want, None)
    }

    /// [`decode`](Self::decode) with the help of a pool.
    pub fn par_decode(
        &self,
        have: &[Option<impl AsRef<[u8]>>],
        want: &mut [Option<impl AsMut<[u8]>>],
        pool: &Pool,
    ) -> Result<()> {
        self.decode_buffers(have, want, Some(pool))
    }

    fn encode_buffers(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        pool: Option<&Pool>,
    ) -> Result<()> {
        per_shard!(let data = "data", data.iter().map(|part| Some(part.as_ref())), self.parts.data.len());
        per_shard!(let parity = "parity", parity.iter_mut().map(|part| Some(part.as_mut())), self.parts.parity.len());
        self.encode_parts(&data, &mut parity, pool)
    }

    fn decode_buffers(
        &self,
        have: &[Option<impl AsRef<[u8]>>],
        want: &mut [Option<impl AsMut<[u8]>>],
        pool: Option<&Pool>,
    ) -> Result<()> {
        per_shard!(let have = "have", shards::optional_inputs(have), self.shards());
        per_shard!(let want = "want", shards::optional_outputs(want), self.shards());
        self.decode_shards(&have, &mut want, pool)
    }

    /// All shards are present.
    pub(crate) fn encode_whole(&self, whole: &mut Outputs, pool: Option<&Pool>) -> Result<()> {
        let sub_chunk_len = shards::whole_sub_chunk_len(shards::lengths(whole), self.sub_chunks())?;
        let (mut data, mut parity) = (PerShard::new(), PerShard::new());
        for (shard, bytes) in shards::present_mut(whole) {
            let data_sub_chunks = self.data_sub_chunks(shard);
            let (head, rest) = bytes.split_at_mut(data_sub_chunks * sub_chunk_len);
            data.extend((data_sub_chunks > 0).then_some(Some(&*head)));
            parity.extend((data_sub_chunks < self.sub_chunks()).then_some(Some(rest)));
        }
        self.encode_parts(&data, &mut parity, pool)
    }

    /// All data is present. Parity that is absent is not computed.
    #[inline]
    pub(crate) fn encode_parts(
        &self,
        data: &Inputs,
        parity: &mut Outputs,
        pool: Option<&Pool>,
    ) -> Result<()> {
        // The usual call has k and m whole shards, and then one look at each length is enough.
        if let Some(encoder) = self.kept.encoder.get()
            && let [Some(first), ..] = data
            && self.parts.are_whole_shards
            && encoder.buffers == data.len() + parity.len()
            && Run::on_shards(
                encoder,
                first.len() / self.sub_chunks(),
                (data, false),
                (data.len(), parity),
                pool,
            )?
        {
            return Ok(());
        }
        self.encode_any_parts(data, parity, pool)
    }

    #[inline(never)]
    fn encode_any_parts(
        &self,
        data: &Inputs,
        parity: &mut Outputs,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let data_lengths =
            shards::lengths(data).map(|(part, len)| self.parts.data[part].measured(len));
        let parity_lengths =
            shards::lengths(parity).map(|(part, len)| self.parts.parity[part].measured(len));
        let sub_chunk_len = shards::common_sub_chunk_len(data_lengths.chain(parity_lengths))?;
        let partial_encoder;
        let schedule = if parity.iter().all(Option::is_some) {
            self.encoder()?
        } else {
            let parts = ShardSet::of(parity);
            partial_encoder = self
                .schedules
                .get_or_build(Request::Encode { parts }, || self.plan_partial_encoder(parts))?;
            &partial_encoder
        };
        let mut run = Run::new(schedule, sub_chunk_len, Sink::Overwrite)?;
        for (part, bytes) in shards::present(data) {
            run.input(self.parts.data[part].shard, bytes, Layout::whole(sub_chunk_len));
        }
        for (part, bytes) in shards::present_mut(parity) {
            let part = &self.parts.parity[part];
            run.output(part.shard, bytes, part.layout(sub_chunk_len));
        }
        run.finish(pool).map(drop)
    }

    pub(crate) fn decode_shards(
        &self,
        have: &Inputs,
        want: &mut Outputs,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let (have_set, want_set) = (ShardSet::of(have), ShardSet::of(want));
        have_set.check_disjoint(&want_set, "present and wanted")?;
        let sub_chunk_len = shards::whole_sub_chunk_len(
            shards::lengths(have).chain(shards::lengths(want)),
            self.sub_chunks(),
        )?;
        let fits = self.with_decoder([have_set, want_set], |schedule| {
            Run::on_shards(schedule, sub_chunk_len, (have, false), (0, want), pool)
        })?;
        assert!(fits, "the shards were seen to be whole");
        Ok(())
    }

    #[inline]
    pub(super) fn decoder(&self, have: ShardSet, want: ShardSet) -> Result<Arc<Schedule>> {
        self.schedules.get_or_build(Request::Decode { have, want }, || {
            compile(&self.least_work(&want.to_vec(), &have.to_vec())?)
        })
    }

    #[inline]
    pub(super) fn encoder(&self) -> Result<&Schedule> {
        self.kept.encoder.get_or_build(|| compile(&self.encoding_program()?))
    }

    fn plan_partial_encoder(&self, parts: ShardSet) -> Result<Schedule> {
        let wanted = parts.to_vec().into_iter().map(|part| self.parts.parity[part].shard);
        let wanted = ShardSet::from_iter(wanted);
        compile(&self.encoding_program()?.with_outputs(|slot| wanted.contains(slot.shard.into()))?)
    }
}
