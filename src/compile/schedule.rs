//! A compiled program: a flat list of operations, which suits every shard length.

use std::ops::Range;

use super::regions::{Extent, InputRegions};
use crate::kernel::{Finish, Operation, Source, Weights};
use crate::memory::held_by;

/// Immutable, and so shared freely between threads.
///
/// Its regions are those of `inputs`, then one for the output of each shard, then scratch.
pub(crate) struct Schedule {
    pub operations: Vec<Operation>,
    pub sources: Vec<Source>,
    pub weights: Vec<Weights>,
    pub finishes: Vec<Finish>,
    pub inputs: InputRegions,
    /// By shard: the sub-chunks that are written, if any.
    pub outputs: Vec<Option<Extent>>,
    /// The shards that have such an entry.
    pub written: Vec<u8>,
    /// Of a whole shard.
    pub sub_chunks: usize,
    /// How many shards are read, plus how many are written.
    pub buffers: usize,
    pub scratch_regions: Range<usize>,
    pub scratch_slots: usize,
    /// The most sub-chunks that one lane reads and writes.
    pub widest_lane: usize,
    /// How many stored sub-chunks are read or written.
    pub touched: usize,
    /// Whether some operation has several, which needs all inputs to have one stride.
    pub has_lanes: bool,
    pub(super) reads_outputs: bool,
    /// Runs of operations that share no scratch with each other, stage by stage.
    pub tasks: Vec<Range<u32>>,
    /// Ranges of `tasks`. A task reads only outputs of its own or of earlier stages.
    pub stages: Vec<Range<usize>>,
}

impl Schedule {
    /// An operand's index counts so many; further slots lie in further regions.
    pub(crate) const SLOTS_PER_REGION: usize = 1 << u16::BITS;

    #[inline(always)]
    pub(crate) fn output_region(&self, shard: usize) -> usize {
        self.inputs.all.len() + shard
    }

    /// The shard that an input or an output region lies in; `None` for scratch.
    pub(super) fn shard_of(&self, region: u32) -> Option<usize> {
        match (region as usize).checked_sub(self.output_region(0)) {
            Some(shard) => (shard < self.outputs.len()).then_some(shard),
            None => Some(self.inputs.all[region as usize].shard.into()),
        }
    }

    pub(crate) fn reads_outputs(&self) -> bool {
        self.reads_outputs
    }

    pub(crate) fn size_in_bytes(&self) -> usize {
        size_of::<Self>()
            + held_by(&self.operations)
            + held_by(&self.sources)
            + held_by(&self.weights)
            + held_by(&self.finishes)
            + self.inputs.size_in_bytes()
            + held_by(&self.outputs)
            + held_by(&self.written)
            + held_by(&self.tasks)
            + held_by(&self.stages)
    }
}
