//! A program indexed by output, so that a few outputs cost only the steps that they need.

use std::slice;

use super::wanted::Span;
use crate::compile::{Schedule, compile, compile_scattered};
use crate::error::Result;
use crate::gf;
use crate::memory;
use crate::program::{Fetch, Node, NodeSet, Program, Slot, Value};

/// One way to rebuild some shards whole.
pub(crate) struct Equations {
    pub(super) program: Program,
    /// In rising order.
    lost: Vec<usize>,
    /// The node of each sub-chunk of each lost shard.
    outputs: Vec<Node>,
}

/// The schedule for some of the outputs. Its sub-chunks are numbered afresh from 0 in each shard,
/// with no gaps, so nothing in it is as large as the code.
pub(crate) struct Narrowed {
    /// What it reads, sorted, and by the code's own numbers.
    pub(super) inputs: Vec<Slot>,
    pub(super) schedule: Schedule,
    /// It is for all the outputs after all. Then it keeps the code's numbers and its lanes, which is
    /// much faster with short sub-chunks, and `inputs` has only the first of each run.
    pub(super) is_whole: bool,
}

impl Narrowed {
    pub(crate) fn size_in_bytes(&self) -> usize {
        self.inputs.capacity() * size_of::<Slot>() + self.schedule.size_in_bytes()
    }
}

impl Equations {
    /// `program` outputs all of the `lost` shards, which are in rising order.
    pub(crate) fn new(program: Program, lost: &[usize]) -> Result<Self> {
        let mut outputs = memory::filled(0, lost.len() * program.sub_chunks)?;
        for (node, Slot { shard, sub_chunk }) in program.outputs() {
            let index = lost.binary_search(&shard.into()).expect("only lost shards are output");
            outputs[index * program.sub_chunks + usize::from(sub_chunk)] = node;
        }
        Ok(Self { lost: memory::collected(lost.iter().copied())?, outputs, program })
    }

    pub(crate) fn size_in_bytes(&self) -> usize {
        self.program.size_in_bytes() + size_of_val(&self.outputs[..]) + size_of_val(&self.lost[..])
    }

    pub(super) fn rebuilds(&self, shard: usize) -> bool {
        self.lost.binary_search(&shard).is_ok()
    }

    /// The outputs of some lost spans, and every node that they depend on.
    pub(super) fn needs(&self, wanted: impl Iterator<Item = Span>) -> Result<NodeSet> {
        self.program.needs(wanted.flat_map(|span| self.outputs_of(&span)).copied())
    }

    /// Compiles the steps that some lost spans need. The spans' shards rise.
    pub(crate) fn narrowed(&self, wanted: &[Span]) -> Result<Narrowed> {
        let needed = self.needs(wanted.iter().cloned())?;
        let mut nodes = memory::with_room(needed.len())?;
        nodes.extend(NodeSet::union(slice::from_ref(&needed)));
        let stored = nodes.partition_point(|&node| self.program.row_index(node).is_none());
        let inputs =
            memory::collected(nodes[..stored].iter().map(|&node| self.program.input_slot(node)))?;

        let by_shard = inputs.chunk_by(|a, b| a.shard == b.shard);
        let counts = wanted.iter().map(|span| span.sub_chunks.len());
        let sub_chunks = by_shard.clone().map(<[Slot]>::len).chain(counts).max().unwrap_or(1);
        let mut copy = Program::new(self.program.shards, sub_chunks);
        // What each of the nodes is in the copy.
        let mut values = memory::with_room(nodes.len())?;
        for held in by_shard {
            values.extend((0..held.len()).map(|index| copy.input(held[0].shard.into(), index)));
        }

        if let [span] = wanted
            && let &[output] = self.outputs_of(span)
        {
            // A lone output shares no step with another, so it is best taken straight from the inputs.
            let factors = self.factors(output, &nodes)?;
            let sum = copy.sum(values.iter().zip(factors).map(|(input, by)| input.times(by)));
            copy.output(span.shard, 0, sum);
        } else {
            values.resize(nodes.len(), Value::ZERO);
            let (rows, place) =
                (nodes[stored..].iter().copied(), |node| nodes.binary_search(&node).ok());
            self.program.replay(rows, &mut copy, &mut values, place, |copy, slot, value| {
                if let Some((shard, index)) = renumbered(wanted, slot) {
                    copy.output(shard, index, value);
                }
            })?;
        }
        Ok(Narrowed { inputs, schedule: compile_scattered(&copy.pruned()?)?, is_whole: false })
    }

    /// Compiles all the steps.
    pub(crate) fn whole(&self) -> Result<Narrowed> {
        let fetches = self.program.fetches()?;
        let inputs = memory::collected(fetches.iter().flat_map(|Fetch { shard, runs }| {
            runs.iter().map(|run| Slot { shard: *shard as u16, sub_chunk: run.start as u16 })
        }))?;
        Ok(Narrowed { inputs, schedule: compile(&self.program)?, is_whole: true })
    }

    fn outputs_of(&self, span: &Span) -> &[Node] {
        let index = self.lost.binary_search(&span.shard).expect("only lost shards are output");
        &self.outputs[index * self.program.sub_chunks..][span.sub_chunks.clone()]
    }

    /// How much of each of the sorted `nodes` that an output needs goes into it. Going backwards,
    /// each row hands its factor on to its terms.
    fn factors(&self, output: Node, nodes: &[Node]) -> Result<Vec<u8>> {
        let place = |node| nodes.binary_search(&node).expect("what a needed row sums is needed");
        let mut factors = memory::filled(0, nodes.len())?;
        factors[place(output)] = 1;
        for (at, &row) in nodes.iter().enumerate().rev() {
            let Some(step) = self.program.step_of(row) else { break };
            for term in self.program.terms(step, row).filter(|term| !term.is_zero()) {
                factors[place(term.node)] ^= gf::mul(factors[at], term.scale);
            }
        }
        Ok(factors)
    }
}

/// An output's shard, and its place in that shard's span, if it is wanted.
fn renumbered(wanted: &[Span], slot: Slot) -> Option<(usize, usize)> {
    let (shard, sub_chunk) = (usize::from(slot.shard), usize::from(slot.sub_chunk));
    let span = &wanted[wanted.binary_search_by_key(&shard, |span| span.shard).ok()?].sub_chunks;
    span.contains(&sub_chunk).then(|| (shard, sub_chunk - span.start))
}
