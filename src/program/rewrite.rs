//! Passes that turn a program into a smaller one. Each finds the nodes that it needs, and then
//! writes those again.

#![forbid(unsafe_code)]

use super::{Node, NodeSet, Program, Slot, Value};
use crate::error::Result;
use crate::memory::{self, Grow};

impl Program {
    /// Drops the rows and sources that no output needs. What remains reads exactly the
    /// sub-chunks that must be fetched.
    pub(crate) fn pruned(self) -> Result<Self> {
        let program = self.complete()?;
        let needed = program.needs(program.outputs().map(|(node, _)| node))?;
        let is_needed = |node| needed.contains(node);
        if program.row_nodes().all(is_needed)
            && program.all_sources().iter().copied().all(is_needed)
        {
            return Ok(program);
        }
        program.keeping(is_needed, Self::forward_output)
    }

    /// The pruned program for only some of the outputs.
    pub(crate) fn with_outputs(&self, wanted: impl Fn(Slot) -> bool) -> Result<Self> {
        let outputs = self.outputs().filter_map(|(node, slot)| wanted(slot).then_some(node));
        let needed = self.needs(outputs)?;
        self.keeping(
            |node| needed.contains(node),
            |program, slot, value| {
                if wanted(slot) {
                    program.forward_output(slot, value);
                }
            },
        )
    }

    /// The pruned program for when all shards but `kept` are zero: their share of each output.
    pub(crate) fn with_inputs(&self, kept: impl Fn(usize) -> bool) -> Result<Self> {
        let keep =
            |node| self.row_index(node).is_some() || kept(self.input_slot(node).shard.into());
        self.keeping(keep, Self::forward_output)?.pruned()
    }

    /// The same program, but never reading an output back, so that outputs can be added to
    /// whatever their buffers hold.
    pub(crate) fn with_write_only_outputs(&self) -> Result<Self> {
        self.keeping(
            |_| true,
            |program, slot, value| {
                program.output_copy(slot, value);
            },
        )
    }

    fn forward_output(&mut self, slot: Slot, value: Value) {
        self.output(slot.shard.into(), slot.sub_chunk.into(), value);
    }

    /// The program with zero in place of each node that is not kept.
    fn keeping(
        &self,
        keep: impl Fn(Node) -> bool,
        output: impl Fn(&mut Self, Slot, Value),
    ) -> Result<Self> {
        let mut copy = Self::new(self.shards, self.sub_chunks);
        let mut values = memory::filled(Value::ZERO, self.node_count())?;
        for input in (0..self.input_count() as Node).filter(|&input| keep(input)) {
            values[input as usize] = Value::of(input);
        }
        let rows = self.row_nodes().filter(|&row| keep(row));
        self.replay(rows, &mut copy, &mut values, |node| Some(node as usize), output)?;
        copy.complete()
    }

    /// These nodes, and all that they depend on. It visits no other step, so a few outputs of a
    /// large program cost little.
    pub(crate) fn needs(&self, outputs: impl Iterator<Item = Node>) -> Result<NodeSet> {
        let mut needed = NodeSet::below(self.node_count())?;
        outputs.for_each(|node| needed.insert(node));
        // A row's terms come before it, so one pass backwards finds them all.
        let mut limit = self.node_count() as Node - 1;
        while let Some(row) = needed.last_up_to(limit)
            && let Some(step) = self.step_of(row)
        {
            let terms = self.terms(step, row).filter(|term| !term.is_zero());
            terms.for_each(|term| needed.insert(term.node));
            limit = row - 1;
        }
        Ok(needed)
    }

    /// Writes some `rows`, which rise, into a `copy`. At a node's `place`, `values` has what it is
    /// in the copy: the caller gives the inputs, and this adds the rows. Any other node is zero.
    pub(crate) fn replay(
        &self,
        rows: impl Iterator<Item = Node>,
        copy: &mut Self,
        values: &mut [Value],
        place: impl Fn(Node) -> Option<usize>,
        output: impl Fn(&mut Self, Slot, Value),
    ) -> Result<()> {
        let mut rows = rows.peekable();
        let (mut kept, mut entries) = (Vec::new(), Vec::new());
        let (mut sources, mut results) = (Vec::new(), Vec::new());
        while let Some(step) = rows.peek().and_then(|&row| self.step_of(row)) {
            entries.clear();
            while let Some(row) = rows.next_if(|&row| row < step.row_nodes().end) {
                entries.make_room(step.columns as usize)?;
                entries.extend_from_slice(self.coefficients(step, row));
                kept.try_push(row)?;
                results.try_push(Value::ZERO)?;
            }
            let value_of = |&node: &Node| place(node).map_or(Value::ZERO, |at| values[at]);
            sources.clear();
            sources.try_extend(self.sources(step).iter().map(value_of))?;
            copy.apply_entries(&entries, &sources, &mut results);
            for (&row, &value) in kept.iter().zip(&results) {
                values[place(row).expect("each of the rows has a place")] = value;
                if let Some(slot) = self.output_of(row) {
                    output(copy, slot, value);
                }
            }
            kept.clear();
            results.clear();
        }
        Ok(())
    }
}
