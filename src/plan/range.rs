//! The recovery of one byte range of a lost shard.

use std::fmt;
use std::sync::Arc;

use super::narrow::Recovery;
use super::reads::{Cost, Helping, ShardRange};
use crate::error::{Error, Result};
use crate::memory;
use crate::shards::{self, Inputs, per_shard};

/// How to recover one byte range of a lost shard of a given length, for a degraded read. Like a
/// [`Plan`](crate::Plan) it is immutable and cheap to clone, and may be shared and
/// outlive its code.
///
/// ```
/// let code = reknit::Code::new("rs:k=2,m=1")?;
/// let mut shards = [*b"erasure ", *b"coding! ", [0; 8]];
/// code.encode_shards(&mut shards)?;
///
/// let plan = code.plan_range(0, 3, 4, 8, &[1, 2])?;
/// assert_eq!(plan.cost().bytes, 8);
/// let mut word = [0; 4];
/// plan.recover(&[None, Some(&shards[1][3..7]), Some(&shards[2][3..7])], &mut word)?;
/// assert_eq!(&word, b"sure");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone)]
pub struct RangePlan(Arc<Shared>);

struct Shared {
    shards: usize,
    shard_len: usize,
    lost: ShardRange,
    recovery: Recovery,
    /// Where each read ends, once those of its helper are joined.
    joined_ends: Vec<usize>,
}

impl RangePlan {
    pub(crate) fn new(
        shards: usize,
        shard_len: usize,
        lost: ShardRange,
        recovery: Recovery,
    ) -> Result<Self> {
        let mut joined_ends = memory::with_room(recovery.reads.len())?;
        for helper in recovery.reads.chunk_by(|a, b| a.shard == b.shard) {
            joined_ends.extend(helper.iter().scan(0, |end, read| {
                *end += read.len;
                Some(*end)
            }));
        }
        Ok(Self(Arc::new(Shared { shards, shard_len, lost, recovery, joined_ends })))
    }

    /// The byte ranges to fetch, sorted and merged.
    pub fn reads(&self) -> &[ShardRange] {
        &self.0.recovery.reads
    }

    /// The totals of [`reads`](Self::reads).
    pub fn cost(&self) -> Cost {
        Cost::of(self.reads())
    }

    /// Fills `range` with the lost bytes. `helpers` is as in [`Plan::repair`](crate::Plan::repair).
    pub fn recover(&self, helpers: &[Option<impl AsRef<[u8]>>], range: &mut [u8]) -> Result<()> {
        per_shard!(let helpers = "helpers", shards::optional_inputs(helpers), self.shards());
        self.run(&helpers, range)
    }

    pub(crate) fn shards(&self) -> usize {
        self.0.shards
    }

    pub(crate) fn run(&self, helpers: &Inputs, range: &mut [u8]) -> Result<()> {
        let Shared { shard_len, lost, ref recovery, ref joined_ends, .. } = *self.0;
        if range.len() != lost.len {
            return Err(Error::WrongLength {
                shard: lost.shard,
                actual: range.len(),
                expected: format!("{} for the planned range", lost.len),
            });
        }
        for reads in recovery.reads.chunk_by(|a, b| a.shard == b.shard) {
            let joined_len = reads.iter().map(|read| read.len).sum();
            Helping::from(helpers, reads[0].shard, shard_len, joined_len)?;
        }
        let fetched = |shard, offset| {
            let (index, skipped) = ShardRange::locate(&recovery.reads, shard, offset);
            let read = recovery.reads[index];
            let piece = match helpers[shard].unwrap_or_default() {
                whole if whole.len() == shard_len => &whole[read.bytes()],
                joined => &joined[joined_ends[index] - read.len..joined_ends[index]],
            };
            &piece[skipped..]
        };
        recovery.reserve()?;
        recovery.run(&fetched, range)
    }
}

impl fmt::Debug for RangePlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangePlan")
            .field("lost", &self.0.lost.shard)
            .field("bytes", &self.0.lost.bytes())
            .finish_non_exhaustive()
    }
}
