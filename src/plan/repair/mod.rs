//! The repair of whole shards.

mod run;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::compile::{Schedule, compile};
use crate::error::{Error, Result};
use crate::executor::{Pool, Sink};
use crate::family::Shape;
use crate::memory;
use crate::plan::reads::{Cost, ShardRange};
use crate::program::{Fetch, Program};
use crate::shards::{self, ShardSet, per_shard};
use crate::sync::Lazy;

/// How to rebuild some lost shards. A plan is immutable and cheap to clone, suits every shard
/// length, may be shared between threads, and may outlive its code. It displays as its equations.
///
/// ```
/// let code = reknit::Code::new("clay:k=4,m=2")?;
/// let mut shards = vec![vec![0u8; 4096]; 6];
/// code.split(&[0xa7; 16000], &mut shards)?;
/// code.encode_shards(&mut shards)?;
///
/// let plan = code.plan_repair(&[1], &[0, 2, 3, 4, 5])?;
/// assert_eq!(plan.cost(4096)?.bytes, 10240); // 2.5 shards, where Reed-Solomon reads 4
///
/// let reads = plan.reads(4096)?;
/// let pieces: Vec<_> = reads.iter().map(|read| &shards[read.shard][read.bytes()]).collect();
/// let mut rebuilt = vec![None; 6];
/// rebuilt[1] = Some(vec![0u8; 4096]);
/// plan.repair_pieces(4096, &pieces, &mut rebuilt)?;
/// assert_eq!(rebuilt[1].as_ref(), Some(&shards[1]));
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan(Arc<Shared>);

struct Shared {
    shape: Shape,
    lost: Vec<usize>,
    helpers: Vec<Helper>,
    program: Program,
    schedule: Schedule,
    /// Whether each helper sends one run of sub-chunks, and the schedule reads all of it.
    has_single_runs: bool,
    /// For `accumulate`, where `schedule` reads its outputs back.
    write_only: Lazy<Schedule>,
}

struct Helper {
    fetch: Fetch,
    sub_chunks: usize,
}

impl Plan {
    pub(crate) fn new(
        shape: Shape,
        lost: &[usize],
        program: Program,
        fetches: Vec<Fetch>,
    ) -> Result<Self> {
        let helpers =
            fetches.into_iter().map(|fetch| Helper { sub_chunks: fetch.sub_chunks(), fetch });
        let (helpers, schedule): (Vec<_>, _) = (memory::collected(helpers)?, compile(&program)?);
        let sent = helpers.iter().map(|helper| helper.sub_chunks).sum::<usize>();
        Ok(Self(Arc::new(Shared {
            has_single_runs: (helpers.len(), sent)
                == (schedule.inputs.all.len(), schedule.inputs.sub_chunks)
                && schedule.buffers == helpers.len() + lost.len(),
            shape,
            lost: lost.to_vec(),
            helpers,
            schedule,
            program,
            write_only: Lazy::default(),
        })))
    }

    /// The shards that it rebuilds, in the order in which they were listed.
    pub fn lost(&self) -> &[usize] {
        &self.0.lost
    }

    /// The byte ranges to fetch, sorted and merged.
    pub fn reads(&self, shard_len: usize) -> Result<Vec<ShardRange>> {
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.0.shape.sub_chunks)?;
        let mut reads = memory::with_room(self.read_count(sub_chunk_len))?;
        reads.extend(self.each_read(sub_chunk_len));
        Ok(reads)
    }

    /// The totals of [`reads`](Self::reads).
    pub fn cost(&self, shard_len: usize) -> Result<Cost> {
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.0.shape.sub_chunks)?;
        let helpers = self.helpers(sub_chunk_len);
        let sub_chunks: usize = helpers.iter().map(|helper| helper.sub_chunks).sum();
        let bytes = sub_chunks.saturating_mul(sub_chunk_len);
        Ok(Cost { bytes, reads: self.read_count(sub_chunk_len), helpers: helpers.len() })
    }

    /// Rebuilds the lost shards from ranges that arrived separately, on the calling thread.
    ///
    /// `pieces` has a buffer for each of the [`reads`](Self::reads) for `shard_len`, in that
    /// order and exactly as long. They are used where they lie. `rebuilt` is indexed by shard, and
    /// has a buffer of `shard_len` bytes for exactly the lost shards.
    pub fn repair_pieces(
        &self,
        shard_len: usize,
        pieces: &[impl AsRef<[u8]>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        per_shard!(let rebuilt = "rebuilt", shards::optional_outputs(rebuilt), self.shards());
        self.run_pieces(shard_len, pieces, &mut rebuilt, None)
    }

    /// [`repair_pieces`](Self::repair_pieces) with the help of a pool.
    pub fn par_repair_pieces(
        &self,
        shard_len: usize,
        pieces: &[impl AsRef<[u8]>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
        pool: &Pool,
    ) -> Result<()> {
        per_shard!(let rebuilt = "rebuilt", shards::optional_outputs(rebuilt), self.shards());
        self.run_pieces(shard_len, pieces, &mut rebuilt, Some(pool))
    }

    /// Rebuilds the lost shards from one buffer for each helper, on the calling thread.
    ///
    /// Both lists are indexed by shard. A helper is its ranges joined end to end, or the whole
    /// shard; shards that the plan does not read are ignored. `rebuilt` has a buffer for exactly
    /// the lost shards.
    ///
    /// The shard length is taken from `rebuilt`. If that is too short by just the right factor,
    /// joined helpers pass for whole ones, and the bytes are meaningless.
    /// [`repair_pieces`](Self::repair_pieces) is told the length, and refuses.
    pub fn repair(
        &self,
        helpers: &[Option<impl AsRef<[u8]>>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        self.run_buffers(helpers, rebuilt, Sink::Overwrite, None)
    }

    /// [`repair`](Self::repair) with the help of a pool.
    pub fn par_repair(
        &self,
        helpers: &[Option<impl AsRef<[u8]>>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
        pool: &Pool,
    ) -> Result<()> {
        self.run_buffers(helpers, rebuilt, Sink::Overwrite, Some(pool))
    }

    /// The share of this plan that needs only the helpers in `group`, with the same reads.
    ///
    /// Cut the helpers into groups, and the groups' results XOR to the lost shards. So a rack
    /// can send one combined result, or helpers can be folded in as they arrive:
    ///
    /// ```
    /// # let code = reknit::Code::new("rs:k=3,m=2")?;
    /// # let mut shards = [[1u8, 2], [3, 4], [5, 6], [0, 0], [0, 0]];
    /// # code.encode_shards(&mut shards)?;
    /// let plan = code.plan_repair(&[0], &[1, 2, 4])?;
    /// let mut rebuilt = [Some([0u8; 2]), None, None, None, None];
    /// for shard in [4, 1, 2] {
    ///     let mut arrived = [None; 5];
    ///     arrived[shard] = Some(&shards[shard]);
    ///     plan.partial(&[shard])?.accumulate(&arrived, &mut rebuilt)?;
    /// }
    /// assert_eq!(rebuilt[0], Some(shards[0]));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn partial(&self, group: &[usize]) -> Result<Self> {
        let group = ShardSet::checked(group, "the group", self.0.shape.shards)?;
        if let Some(&shard) = self.0.lost.iter().find(|&&shard| group.contains(shard)) {
            return Err(Error::shard(shard, "is both lost and in the group"));
        }
        let mut fetches = memory::with_room(group.len())?;
        for Helper { fetch, .. } in &self.0.helpers {
            if group.contains(fetch.shard) {
                let runs = memory::collected(fetch.runs.iter().cloned())?;
                fetches.push(Fetch { shard: fetch.shard, runs });
            }
        }
        let program = self.0.program.with_inputs(|shard| group.contains(shard))?;
        Self::new(self.0.shape, &self.0.lost, program, fetches)
    }

    /// Like [`repair`](Self::repair), but XORs the result into `rebuilt`.
    pub fn accumulate(
        &self,
        helpers: &[Option<impl AsRef<[u8]>>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        self.run_buffers(helpers, rebuilt, Sink::Add, None)
    }

    /// [`accumulate`](Self::accumulate) with the help of a pool.
    pub fn par_accumulate(
        &self,
        helpers: &[Option<impl AsRef<[u8]>>],
        rebuilt: &mut [Option<impl AsMut<[u8]>>],
        pool: &Pool,
    ) -> Result<()> {
        self.run_buffers(helpers, rebuilt, Sink::Add, Some(pool))
    }

    pub(crate) fn shards(&self) -> usize {
        self.0.shape.shards
    }

    /// It counts the schedule for `accumulate` before that is built.
    pub(crate) fn size_in_bytes(&self) -> usize {
        let Shared { helpers, program, schedule, .. } = &*self.0;
        let runs = helpers.iter().map(|helper| helper.fetch.runs.capacity()).sum::<usize>();
        size_of_val(&helpers[..])
            + runs * size_of::<Range<usize>>()
            + program.size_in_bytes()
            + schedule.size_in_bytes() * (1 + usize::from(schedule.reads_outputs()))
    }

    /// Empty shards need none.
    fn helpers(&self, sub_chunk_len: usize) -> &[Helper] {
        if sub_chunk_len == 0 { &[] } else { &self.0.helpers }
    }

    fn read_count(&self, sub_chunk_len: usize) -> usize {
        self.helpers(sub_chunk_len).iter().map(|helper| helper.fetch.runs.len()).sum()
    }

    fn each_read(&self, sub_chunk_len: usize) -> impl Iterator<Item = ShardRange> {
        self.helpers(sub_chunk_len).iter().flat_map(move |Helper { fetch, .. }| {
            fetch.runs.iter().map(move |run| ShardRange {
                shard: fetch.shard,
                offset: run.start * sub_chunk_len,
                len: run.len() * sub_chunk_len,
            })
        })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.schedule.fmt(f)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let helpers: Vec<usize> = self.0.helpers.iter().map(|helper| helper.fetch.shard).collect();
        f.debug_struct("Plan")
            .field("lost", &self.0.lost)
            .field("helpers", &helpers)
            .finish_non_exhaustive()
    }
}
