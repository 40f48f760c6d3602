//! A code's equations, as a list of steps `rows = matrix x sources` over sub-chunks.
//!
//! Each sub-chunk is assigned once. Zeros, copies and scalings never become steps: they live in
//! the [`Value`] and fold into the coefficients of whichever step uses it.

#![forbid(unsafe_code)]

mod fetch;
mod footprint;
mod nodes;
mod rewrite;
mod spread;

use std::ops::Range;

pub(crate) use fetch::Fetch;
pub(crate) use footprint::Footprint;
pub(crate) use nodes::NodeSet;
pub(crate) use spread::Spread;

use crate::error::{Error, Result};
use crate::gf;
use crate::matrix::Matrix;
use crate::memory::{self, Grow};

/// A stored sub-chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot {
    pub shard: u16,
    pub sub_chunk: u16,
}

/// A sub-chunk that a program can read. The stored ones come first, shard by shard, then the
/// rows of each step in turn.
pub(crate) type Node = u32;

/// A multiple of a sub-chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) node: Node,
    pub(crate) scale: u8,
}

impl Value {
    pub(crate) const ZERO: Self = Self { node: 0, scale: 0 };

    pub(crate) fn of(node: Node) -> Self {
        Self { node, scale: 1 }
    }

    #[inline]
    pub(crate) fn times(self, factor: u8) -> Self {
        Self { scale: gf::mul(self.scale, factor), ..self }
    }

    pub(crate) fn is_zero(self) -> bool {
        self.scale == 0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    first_row: Node,
    first_source: u32,
    first_coefficient: u32,
    pub rows: u32,
    pub columns: u32,
}

impl Step {
    pub(crate) fn row_nodes(&self) -> Range<Node> {
        self.first_row..self.first_row + self.rows
    }
}

/// What is known of a node that a step computes.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub step: u32,
    pub output: Option<Slot>,
}

/// Steps run in the order in which they were written, so a family that finishes each small
/// group of equations before it starts the next gets small scratch and good locality.
///
/// Writing cannot fail. A program that runs out of memory stops growing and gives zeros from then
/// on, and [`pruned`](Self::pruned), which every program goes through, reports the shortage.
pub(crate) struct Program {
    pub(crate) shards: usize,
    pub(crate) sub_chunks: usize,
    pub(crate) steps: Vec<Step>,
    pub(crate) rows: Vec<Row>,
    sources: Vec<Node>,
    coefficients: Vec<u8>,
    shortage: Option<Error>,
}

impl Program {
    pub(crate) fn new(shards: usize, sub_chunks: usize) -> Self {
        Self {
            shards,
            sub_chunks,
            steps: Vec::new(),
            rows: Vec::new(),
            sources: Vec::new(),
            coefficients: Vec::new(),
            shortage: None,
        }
    }

    /// A stored sub-chunk. It is read only if some output depends on it.
    #[inline]
    pub(crate) fn input(&self, shard: usize, sub_chunk: usize) -> Value {
        assert!(shard < self.shards && sub_chunk < self.sub_chunks);
        Value::of((shard * self.sub_chunks + sub_chunk) as Node)
    }

    /// The sum of the terms.
    #[inline]
    pub(crate) fn sum(&mut self, terms: impl IntoIterator<Item = Value>) -> Value {
        let mut terms = terms.into_iter().filter(|term| !term.is_zero());
        match (terms.next(), terms.next()) {
            (Some(first), Some(second)) => self.push_sum([first, second].into_iter().chain(terms)),
            (only, _) => only.unwrap_or(Value::ZERO),
        }
    }

    /// `results = matrix x sources`. A dense matrix becomes one step, which reads each source
    /// once for all rows. A sparse or binary one becomes a sum for each row, so that zeros cost
    /// nothing and ones no multiplication.
    pub(crate) fn apply(&mut self, matrix: &Matrix, sources: &[Value], results: &mut [Value]) {
        assert_eq!((matrix.rows(), matrix.columns()), (results.len(), sources.len()));
        self.apply_entries(matrix.entries(), sources, results);
    }

    /// [`apply`](Self::apply), into a new list.
    pub(crate) fn product(&mut self, matrix: &Matrix, sources: &[Value]) -> Result<Vec<Value>> {
        let mut results = memory::filled(Value::ZERO, matrix.rows())?;
        self.apply(matrix, sources, &mut results);
        Ok(results)
    }

    /// Declares that `value` is to be written to a sub-chunk. Call it once for each, as soon as
    /// the value exists. Returns the value as written, which later steps can read for free.
    pub(crate) fn output(&mut self, shard: usize, sub_chunk: usize, value: Value) -> Value {
        assert!(shard < self.shards && sub_chunk < self.sub_chunks);
        let slot = Slot { shard: shard as u16, sub_chunk: sub_chunk as u16 };
        match self.row_index(value.node) {
            Some(row) if value.scale == 1 && self.rows[row].output.is_none() => {
                self.rows[row].output = Some(slot);
                value
            }
            _ => self.output_copy(slot, value),
        }
    }

    /// Writes an output through a step of its own.
    pub(crate) fn output_copy(&mut self, slot: Slot, value: Value) -> Value {
        let copy = self.push_sum((!value.is_zero()).then_some(value).into_iter());
        if let Some(row) = self.row_index(copy.node) {
            self.rows[row].output = Some(slot);
        }
        copy
    }

    fn apply_entries(&mut self, entries: &[u8], sources: &[Value], results: &mut [Value]) {
        let columns = sources.iter().filter(|source| !source.is_zero()).count();
        if columns == 0 || results.is_empty() {
            return results.fill(Value::ZERO);
        }
        let rows = entries.chunks_exact(sources.len());
        let binary = entries.iter().all(|&entry| entry <= 1);
        let sparse = 2 * entries.iter().filter(|&&entry| entry != 0).count() <= entries.len();
        if binary || sparse || columns == 1 || results.len() == 1 {
            for (result, row) in results.iter_mut().zip(rows) {
                *result =
                    self.sum(sources.iter().zip(row).map(|(source, &entry)| source.times(entry)));
            }
            return;
        }
        if !self.has_room(results.len(), columns) {
            return results.fill(Value::ZERO);
        }
        self.sources
            .extend(sources.iter().filter(|source| !source.is_zero()).map(|source| source.node));
        for row in rows {
            let terms = sources.iter().zip(row).filter(|(source, _)| !source.is_zero());
            self.coefficients.extend(terms.map(|(source, &entry)| gf::mul(source.scale, entry)));
        }
        let nodes = self.close_step(results.len(), columns);
        for (result, node) in results.iter_mut().zip(nodes) {
            *result = Value::of(node);
        }
    }

    #[inline]
    fn push_sum(&mut self, terms: impl Iterator<Item = Value>) -> Value {
        let before = self.sources.len();
        terms.for_each(|term| {
            if self.has_room(1, 1) {
                self.sources.push(term.node);
                self.coefficients.push(term.scale);
            }
        });
        match self.has_room(1, 0) {
            true => Value::of(self.close_step(1, self.sources.len() - before).start),
            false => Value::ZERO,
        }
    }

    /// Makes room for a step of this size, or records the shortage.
    #[inline]
    fn has_room(&mut self, rows: usize, columns: usize) -> bool {
        if self.shortage.is_none()
            && let Err(shortage) = self.make_room(rows, columns)
        {
            self.shortage = Some(shortage);
        }
        self.shortage.is_none()
    }

    #[inline]
    fn make_room(&mut self, rows: usize, columns: usize) -> Result<()> {
        self.steps.make_room(1)?;
        self.rows.make_room(rows)?;
        self.sources.make_room(columns)?;
        self.coefficients.make_room(rows * columns)
    }

    fn complete(mut self) -> Result<Self> {
        self.shortage.take().map_or(Ok(self), Err)
    }

    /// Makes a step of the sources and coefficients that were pushed last.
    #[inline]
    fn close_step(&mut self, rows: usize, columns: usize) -> Range<Node> {
        let narrow =
            |count: usize| u32::try_from(count).expect("the planning budget bounds a program");
        let step = Step {
            first_row: narrow(self.node_count()),
            first_source: narrow(self.sources.len() - columns),
            first_coefficient: narrow(self.coefficients.len() - rows * columns),
            rows: narrow(rows),
            columns: narrow(columns),
        };
        let row = Row { step: narrow(self.steps.len()), output: None };
        self.rows.extend(std::iter::repeat_n(row, rows));
        self.steps.push(step);
        step.row_nodes()
    }

    pub(crate) fn size_in_bytes(&self) -> usize {
        size_of::<Self>()
            + memory::held_by(&self.steps)
            + memory::held_by(&self.rows)
            + memory::held_by(&self.sources)
            + memory::held_by(&self.coefficients)
    }

    pub(crate) fn input_count(&self) -> usize {
        self.shards * self.sub_chunks
    }

    pub(crate) fn node_count(&self) -> usize {
        self.input_count() + self.rows.len()
    }

    fn row_nodes(&self) -> Range<Node> {
        self.input_count() as Node..self.node_count() as Node
    }

    /// A computed node's place in `rows`; `None` for a stored one.
    pub(crate) fn row_index(&self, node: Node) -> Option<usize> {
        (node as usize).checked_sub(self.input_count())
    }

    pub(crate) fn input_slot(&self, node: Node) -> Slot {
        let sub_chunks = self.sub_chunks as Node;
        Slot { shard: (node / sub_chunks) as u16, sub_chunk: (node % sub_chunks) as u16 }
    }

    pub(crate) fn output_of(&self, node: Node) -> Option<Slot> {
        self.rows[self.row_index(node)?].output
    }

    /// Each node that is written, and where to.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = (Node, Slot)> {
        self.row_nodes().zip(&self.rows).filter_map(|(node, row)| Some((node, row.output?)))
    }

    /// The step that computes a node; `None` for a stored one.
    #[inline]
    pub(crate) fn step_of(&self, node: Node) -> Option<&Step> {
        Some(&self.steps[self.rows[self.row_index(node)?].step as usize])
    }

    pub(crate) fn all_sources(&self) -> &[Node] {
        &self.sources
    }

    pub(crate) fn sources(&self, step: &Step) -> &[Node] {
        &self.sources[step.first_source as usize..][..step.columns as usize]
    }

    /// The coefficients of one of the step's rows, in the order of its sources.
    pub(crate) fn coefficients(&self, step: &Step, row: Node) -> &[u8] {
        let first = step.first_coefficient + (row - step.first_row) * step.columns;
        &self.coefficients[first as usize..][..step.columns as usize]
    }

    /// The terms that one of the step's rows sums, zeros included.
    pub(crate) fn terms(&self, step: &Step, row: Node) -> impl Iterator<Item = Value> + Clone {
        let terms = self.sources(step).iter().zip(self.coefficients(step, row));
        terms.map(|(&node, &scale)| Value { node, scale })
    }
}
