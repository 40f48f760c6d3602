//! Reading one byte range of an object, whichever shards are away.

use std::sync::Arc;
use std::{fmt, mem};

use arrayvec::ArrayVec;

use super::narrow::Recovery;
use super::reads::{self, Cost, ShardRange};
use crate::error::{Error, Result};
use crate::memory::{self, Grow};

/// How to read one byte range of an object that [`Code::split`](crate::Code::split) laid out,
/// or one of an object or a stored shard of a [`Striping`](crate::Striping). Like a
/// [`Plan`](crate::Plan) it is immutable and cheap to clone, and may be shared and outlive its code.
///
/// ```
/// let code = reknit::Code::new("rs:k=2,m=1")?;
/// let mut shards = [[0; 8]; 3];
/// code.split(b"erasure coding!", &mut shards)?;
/// code.encode_shards(&mut shards)?;
///
/// let plan = code.plan_object_range(3, 9, 8, &[1, 2])?; // shard 0 is away
/// let pieces: Vec<_> = plan.reads().iter().map(|read| &shards[read.shard][read.bytes()]).collect();
/// let mut range = [0; 9];
/// plan.read(&pieces, &mut range)?;
/// assert_eq!(&range, b"sure codi");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone)]
pub struct ObjectPlan(Arc<Shared>);

struct Shared {
    offset: usize,
    len: usize,
    reads: Vec<ShardRange>,
    /// Their bytes follow each other in the caller's buffer.
    stretches: Vec<Stretch>,
}

/// Consecutive stripes that are all read in the same way.
pub(crate) struct Stretch {
    /// Where the first begins in each stored shard.
    pub start: usize,
    pub cell_len: usize,
    pub stripes: usize,
    /// For the same ranges. A second has the columns in which the padding begins a sub-chunk sooner.
    pub recoveries: ArrayVec<Recovery, 2>,
}

impl Stretch {
    fn cell_starts(&self) -> impl Iterator<Item = usize> {
        (0..self.stripes).map(|stripe| self.start + stripe * self.cell_len)
    }

    /// The bytes that each stripe gives.
    fn yield_len(&self) -> usize {
        self.recoveries[0].wanted.len()
    }

    /// The reads of one stripe, which its recoveries do not need in order to run.
    fn take_reads(&mut self) -> Result<Vec<ShardRange>> {
        let mut reads = mem::take(&mut self.recoveries[0].reads);
        for other in &mut self.recoveries[1..] {
            reads.try_extend(mem::take(&mut other.reads))?;
            ShardRange::merge(&mut reads);
        }
        Ok(reads)
    }

    /// A shard's reads in one stripe become so many runs of reads, with each read so many times as
    /// long: whole cells join up into one.
    fn repeats(&self, in_one: &[ShardRange]) -> (usize, usize) {
        if in_one[0].len == self.cell_len { (1, self.stripes) } else { (self.stripes, 1) }
    }
}

/// The reads of all the stretches, sorted and merged.
fn all_reads(stretches: &mut [Stretch]) -> Result<Vec<ShardRange>> {
    if let [only @ Stretch { start: 0, stripes: 1, .. }] = stretches {
        return only.take_reads();
    }
    let mut in_one = memory::with_room(stretches.len())?;
    for stretch in &mut *stretches {
        in_one.push(stretch.take_reads()?);
    }
    // Taking them shard by shard leaves the long list nothing to sort.
    let mut by_shard =
        memory::collected(stretches.iter().zip(&in_one).flat_map(|(stretch, reads)| {
            reads.chunk_by(|a, b| a.shard == b.shard).map(move |reads| (stretch, reads))
        }))?;
    by_shard.sort_unstable_by_key(|(stretch, reads)| (reads[0].shard, stretch.start));
    let counts = by_shard
        .iter()
        .map(|(stretch, in_one)| stretch.repeats(in_one).0.saturating_mul(in_one.len()));
    let mut reads = memory::with_room(counts.fold(0, usize::saturating_add))?;
    for (stretch, in_one) in by_shard {
        let (runs, scale) = stretch.repeats(in_one);
        for start in stretch.cell_starts().take(runs) {
            reads.extend(in_one.iter().map(|&ShardRange { shard, offset, len }| ShardRange {
                shard,
                offset: start + offset,
                len: scale * len,
            }));
        }
    }
    ShardRange::merge(&mut reads);
    Ok(memory::trimmed(reads))
}

impl ObjectPlan {
    pub(crate) fn new(offset: usize, len: usize, mut stretches: Vec<Stretch>) -> Result<Self> {
        Ok(Self(Arc::new(Shared { offset, len, reads: all_reads(&mut stretches)?, stretches })))
    }

    /// The byte ranges to fetch, sorted and merged.
    pub fn reads(&self) -> &[ShardRange] {
        &self.0.reads
    }

    /// The totals of [`reads`](Self::reads).
    pub fn cost(&self) -> Cost {
        Cost::of(self.reads())
    }

    /// Fills `range` with the planned bytes. `pieces` has a buffer for each of the
    /// [`reads`](Self::reads), in that order and exactly as long.
    pub fn read(&self, pieces: &[impl AsRef<[u8]>], mut range: &mut [u8]) -> Result<()> {
        let Shared { len, ref reads, ref stretches, .. } = *self.0;
        reads::check_pieces(reads.iter().copied(), reads.len(), pieces)?;
        if range.len() != len {
            return Err(Error::WrongRangeLength { actual: range.len(), expected: len });
        }
        stretches.iter().flat_map(|stretch| &stretch.recoveries).try_for_each(Recovery::reserve)?;
        for stretch in stretches {
            let yield_len = stretch.yield_len();
            for start in stretch.cell_starts() {
                let output = range.split_off_mut(..yield_len).expect("the stripes fill the range");
                let fetched = |shard, offset| {
                    let (index, skipped) = ShardRange::locate(reads, shard, start + offset);
                    &pieces[index].as_ref()[skipped..]
                };
                stretch
                    .recoveries
                    .iter()
                    .try_for_each(|recovery| recovery.run(&fetched, output))?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for ObjectPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectPlan")
            .field("offset", &self.0.offset)
            .field("len", &self.0.len)
            .finish_non_exhaustive()
    }
}
