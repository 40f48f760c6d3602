//! Checking a repair's buffers, and lending them to the executor.

use super::{Helper, Plan, Shared};
use crate::compile::{Schedule, compile};
use crate::error::{Error, Result};
use crate::executor::{Layout, Pool, Run, Sink};
use crate::plan::reads::{self, Helping};
use crate::shards::{self, Inputs, Outputs, per_shard};

impl Plan {
    pub(super) fn run_buffers(
        &self,
        helpers: &[Option<impl AsRef<[u8]>>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
        sink: Sink,
        pool: Option<&Pool>,
    ) -> Result<()> {
        per_shard!(let helpers = "helpers", shards::optional_inputs(helpers), self.shards());
        per_shard!(let rebuilt = "rebuilt", shards::optional_outputs(rebuilt), self.shards());
        self.run(&helpers, &mut rebuilt, sink, pool)
    }

    pub(crate) fn run(
        &self,
        helpers: &Inputs,
        rebuilt: &mut Outputs,
        sink: Sink,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let Shared { lost, schedule, has_single_runs, .. } = &*self.0;
        if *has_single_runs
            && sink == Sink::Overwrite
            && rebuilt.iter().flatten().count() == lost.len()
            && let Some(columns) =
                rebuilt.iter().flatten().next().map(|first| first.len() / schedule.sub_chunks)
            && Run::on_shards(schedule, columns, (helpers, true), (0, rebuilt), pool)?
        {
            return Ok(());
        }
        self.run_checked(helpers, rebuilt, sink, pool)
    }

    /// For any plan, and any mistake in the buffers.
    #[inline(never)]
    fn run_checked(
        &self,
        helpers: &Inputs,
        rebuilt: &mut Outputs,
        sink: Sink,
        pool: Option<&Pool>,
    ) -> Result<()> {
        self.check_rebuilt(rebuilt)?;
        let all = self.0.shape.sub_chunks;
        let sub_chunk_len = shards::whole_sub_chunk_len(shards::lengths(rebuilt), all)?;
        let mut run = Run::new(self.schedule_for(sink)?, sub_chunk_len, sink)?;
        for Helper { fetch, sub_chunks } in &self.0.helpers {
            let (whole_len, joined_len) = (all * sub_chunk_len, sub_chunks * sub_chunk_len);
            match Helping::from(helpers, fetch.shard, whole_len, joined_len)? {
                Helping::Whole(bytes) => {
                    run.input(fetch.shard, bytes, Layout::whole(sub_chunk_len))
                }
                Helping::Joined(bytes) => run.input_joined(fetch.shard, &fetch.runs, bytes),
            }
        }
        finish(run, rebuilt, sub_chunk_len, pool)
    }

    pub(crate) fn run_pieces(
        &self,
        shard_len: usize,
        mut pieces: &[impl AsRef<[u8]>],
        rebuilt: &mut Outputs,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.0.shape.sub_chunks)?;
        reads::check_pieces(self.each_read(sub_chunk_len), self.read_count(sub_chunk_len), pieces)?;
        self.check_rebuilt(rebuilt)?;
        if let Some((shard, actual)) = shards::lengths(rebuilt).find(|&(_, len)| len != shard_len) {
            let expected = format!("{shard_len}, the stated shard length");
            return Err(Error::WrongLength { shard, actual, expected });
        }
        let mut run = Run::new(&self.0.schedule, sub_chunk_len, Sink::Overwrite)?;
        for Helper { fetch, .. } in self.helpers(sub_chunk_len) {
            let own = pieces.split_off(..fetch.runs.len()).expect("the pieces were counted");
            let firsts = fetch.runs.iter().map(|run| run.start);
            run.input_pieces(fetch.shard, firsts.zip(own.iter().map(AsRef::as_ref)));
        }
        finish(run, rebuilt, sub_chunk_len, pool)
    }

    #[inline]
    fn check_rebuilt(&self, rebuilt: &Outputs) -> Result<()> {
        if let Some(&shard) = self.lost().iter().find(|&&shard| rebuilt[shard].is_none()) {
            return Err(Error::MissingBuffer { shard, array: "rebuilt" });
        }
        match shards::lengths(rebuilt).find(|(shard, _)| !self.lost().contains(shard)) {
            Some((shard, _)) => Err(Error::shard(
                shard,
                "has a buffer in rebuilt, but this plan does not rebuild it",
            )),
            None => Ok(()),
        }
    }

    fn schedule_for(&self, sink: Sink) -> Result<&Schedule> {
        let Shared { program, schedule, write_only, .. } = &*self.0;
        if sink != Sink::Add || !schedule.reads_outputs() {
            return Ok(schedule);
        }
        write_only.get_or_build(|| compile(&program.with_write_only_outputs()?))
    }
}

#[inline(always)]
fn finish<'a>(
    mut run: Run<'a>,
    rebuilt: &'a mut Outputs,
    sub_chunk_len: usize,
    pool: Option<&Pool>,
) -> Result<()> {
    for (shard, bytes) in shards::present_mut(rebuilt) {
        run.output(shard, bytes, Layout::whole(sub_chunk_len));
    }
    run.finish(pool).map(drop)
}
