//! Gives every node a place in memory, reusing scratch, and finds what can run in parallel.

use std::ops::Range;

use super::lanes::{Draft, node};
use super::regions::{Extent, InputRegions};
use super::schedule::Schedule;
use super::square::is_square;
use crate::error::Result;
use crate::kernel::{Finish, Form, Operand, Source, lanes_side_by_side};
use crate::memory::{self, Grow};
use crate::program::{Node, Program};

pub(super) fn place(
    program: &Program,
    draft: Draft,
    inputs: InputRegions,
    region_of: &[u32],
) -> Result<Schedule> {
    let mut placer = Placer::new(program, &draft, inputs.all.len(), region_of)?;
    let Draft { mut operations, mut sources, weights, mut finishes, .. } = draft;
    let (mut tasks, mut task_start, mut widest_lane) = (Vec::new(), 0, 0);
    for (operation, end) in operations.iter_mut().zip(1..) {
        let reads = |node: Node| placer.homes[node as usize - program.input_count()].reads_left;
        let own_finishes = &finishes[operation.finish_range()];
        operation.has_addends = own_finishes.iter().any(|finish| finish.addend_factor != 0);
        if is_square(program, operation, own_finishes, reads) {
            operation.form = Form::Square;
        } else if usize::from(operation.lanes) >= lanes_side_by_side(operation.rows.into()) {
            operation.form = Form::SideBySide;
        }
        let sources = &mut sources[operation.source_range()];
        let mut width = 2 * usize::from(operation.rows);
        for source in sources {
            let (own, has_partner) = (placer.read(source.own)?, source.has_partner());
            source.partner = if has_partner { placer.read(source.partner)? } else { own };
            source.own = own;
            width += source.operands().count();
        }
        widest_lane = widest_lane.max(width);
        for lane in finishes[operation.finish_range()].chunks_mut(operation.rows.into()) {
            lane.iter_mut().try_for_each(|finish| placer.place_finish(finish))?;
            // Only now, so that no target shares a slot with what its lane reads.
            placer.free_slots.try_extend(placer.spent_slots.drain(..))?;
        }
        if let Some(stage) = placer.close_task()? {
            tasks.try_push((stage, task_start..end))?;
            task_start = end;
        }
    }
    assert_eq!(task_start as usize, operations.len(), "the program was not pruned");

    tasks.sort_unstable_by_key(|(stage, task)| (*stage, task.start));
    let shards_read = (0..program.shards).filter(|&shard| !inputs.of_shard(shard).is_empty());
    Ok(Schedule {
        has_lanes: operations.iter().any(|operation| operation.lanes > 1),
        operations: memory::trimmed(operations),
        sources: memory::trimmed(sources),
        weights: memory::trimmed(weights.all),
        finishes: memory::trimmed(finishes),
        buffers: shards_read.count() + placer.outputs.iter().flatten().count(),
        touched: inputs.sub_chunks + placer.written,
        inputs,
        written: memory::collected(
            (0..=u8::MAX).zip(&placer.outputs).filter_map(|(shard, extent)| extent.map(|_| shard)),
        )?,
        sub_chunks: program.sub_chunks,
        outputs: placer.outputs,
        scratch_regions: placer.first_scratch
            ..placer.first_scratch + placer.scratch_slots.div_ceil(Schedule::SLOTS_PER_REGION),
        scratch_slots: placer.scratch_slots,
        widest_lane,
        reads_outputs: placer.reads_outputs,
        stages: stage_ranges(&tasks)?,
        tasks: memory::collected(tasks.into_iter().map(|(_, task)| task))?,
    })
}

fn stage_ranges(sorted_tasks: &[(u32, Range<u32>)]) -> Result<Vec<Range<usize>>> {
    let mut end = 0;
    memory::collected(sorted_tasks.chunk_by(|a, b| a.0 == b.0).map(|stage| {
        end += stage.len();
        end - stage.len()..end
    }))
}

/// Where a computed node lives.
#[derive(Clone, Copy, Default)]
struct Home {
    operand: Operand,
    reads_left: u32,
    task: u32,
}

struct Placer<'a> {
    program: &'a Program,
    /// By stored node.
    region_of: &'a [u32],
    first_output: usize,
    first_scratch: usize,
    /// By row.
    homes: Vec<Home>,
    /// The most recently freed slot is reused first, while it is still in the cache.
    free_slots: Vec<Operand>,
    /// Those that the present lane is the last to read.
    spent_slots: Vec<Operand>,
    scratch_slots: usize,
    /// By shard.
    outputs: Vec<Option<Extent>>,
    written: usize,
    reads_outputs: bool,
    /// The stage of each closed task.
    task_stages: Vec<u32>,
    /// The earliest stage in which the open task can run.
    stage: u32,
}

impl<'a> Placer<'a> {
    fn new(
        program: &'a Program,
        draft: &Draft,
        first_output: usize,
        region_of: &'a [u32],
    ) -> Result<Self> {
        let mut homes = memory::filled(Home::default(), program.rows.len())?;
        let addends = draft.finishes.iter().filter(|finish| finish.addend_factor != 0);
        let reads = draft.sources.iter().flat_map(Source::operands);
        reads
            .chain(addends.map(|finish| finish.addend))
            .filter_map(|read| program.row_index(node(read)))
            .for_each(|row| homes[row].reads_left += 1);
        Ok(Self {
            program,
            region_of,
            first_output,
            first_scratch: first_output + program.shards,
            homes,
            free_slots: Vec::new(),
            spent_slots: Vec::new(),
            scratch_slots: 0,
            outputs: memory::filled(None, program.shards)?,
            written: 0,
            reads_outputs: false,
            task_stages: Vec::new(),
            stage: 0,
        })
    }

    fn place_finish(&mut self, finish: &mut Finish) -> Result<()> {
        if finish.addend_factor != 0 {
            finish.addend = self.read(finish.addend)?;
        }
        finish.target = self.write(node(finish.target));
        if let Some(twin) = &mut finish.twin {
            twin.target = self.write(node(twin.target));
        }
        Ok(())
    }

    #[inline]
    fn read(&mut self, drafted: Operand) -> Result<Operand> {
        let node = node(drafted);
        let Some(row) = self.program.row_index(node) else {
            let index = self.program.input_slot(node).sub_chunk;
            return Ok(Operand { region: self.region_of[node as usize], index });
        };
        let home = &mut self.homes[row];
        if let Some(&writer_stage) = self.task_stages.get(home.task as usize) {
            self.stage = self.stage.max(writer_stage + 1);
        }
        home.reads_left -= 1;
        if (home.operand.region as usize) < self.first_scratch {
            self.reads_outputs = true;
        } else if home.reads_left == 0 {
            self.spent_slots.try_push(home.operand)?;
        }
        Ok(home.operand)
    }

    fn write(&mut self, node: Node) -> Operand {
        let row = node as usize - self.program.input_count();
        let operand = match self.program.rows[row].output {
            Some(slot) => self.output(slot.shard.into(), slot.sub_chunk),
            None => self.free_slots.pop().unwrap_or_else(|| self.new_slot()),
        };
        self.homes[row].operand = operand;
        self.homes[row].task = self.task_stages.len() as u32;
        operand
    }

    fn output(&mut self, shard: usize, index: u16) -> Operand {
        let extent = self.outputs[shard].get_or_insert(Extent { first: index, last: index });
        *extent = Extent { first: extent.first.min(index), last: extent.last.max(index) };
        self.written += 1;
        Operand { region: (self.first_output + shard) as u32, index }
    }

    fn new_slot(&mut self) -> Operand {
        let slot = self.scratch_slots;
        self.scratch_slots += 1;
        Operand {
            region: (self.first_scratch + slot / Schedule::SLOTS_PER_REGION) as u32,
            index: (slot % Schedule::SLOTS_PER_REGION) as u16,
        }
    }

    /// Ends the open task and gives its stage, if nothing is left in scratch.
    fn close_task(&mut self) -> Result<Option<u32>> {
        if self.free_slots.len() < self.scratch_slots {
            return Ok(None);
        }
        self.task_stages.try_push(self.stage)?;
        Ok(Some(std::mem::take(&mut self.stage)))
    }
}
