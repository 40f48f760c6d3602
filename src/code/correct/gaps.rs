//! Rebuilding byte ranges that are known to be bad.
//!
//! The byte columns are cut into *bands*, within which the same sub-chunks are lost. Each band gets
//! a schedule of its own, and the results wait in a buffer until every band has been solved.

use std::iter::zip;
use std::ops::Range;

use super::budget::Budget;
use super::elimination::{Equation, solve};
use super::syndromes::upsets;
use crate::code::Code;
use crate::compile::compile;
use crate::error::{Error, Result};
use crate::executor::{Layout, Run, Sink};
use crate::memory::{self, Grow};
use crate::plan::ShardRange;
use crate::program::{Program, Slot, Spread, Value};
use crate::shards::{self, Outputs, ShardSet, per_shard};

/// A call may take so many steps, which is a few seconds.
const MOST_STEPS: u64 = 1 << 31;

impl Code {
    /// Rebuilds `(shard, bytes)` ranges of present shards in place, from all their other bytes.
    ///
    /// The gaps may overlap and come in any order. What counts is whether the other bytes determine
    /// them, and not how many shards have one: `clay:k=10,m=4` can lose a different sub-chunk in
    /// each of its 14 shards. The other bytes are trusted, and not checked.
    ///
    /// Fails with [`Error::TooFewShards`] if some gap is not determined, and with
    /// [`Error::LimitExceeded`] after a few seconds of solving. It has then written nothing. To
    /// that end it takes as much memory as the gaps have bytes.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=1")?;
    /// let mut shards = [*b"knit", *b"purl", [0; 4]];
    /// code.encode_shards(&mut shards)?;
    ///
    /// let mut damaged = [*b"??it", *b"pur?", shards[2]].map(Some);
    /// code.fill_gaps(&mut damaged, &[(0, 0..2), (1, 3..4)])?;
    /// assert_eq!(damaged, shards.map(Some));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn fill_gaps(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        gaps: &[(usize, Range<usize>)],
    ) -> Result<()> {
        per_shard!(let shards = "shards", shards::optional_outputs(shards), self.shards());
        self.fill_shards(&mut shards, gaps)
    }

    fn fill_shards(&self, shards: &mut Outputs, gaps: &[(usize, Range<usize>)]) -> Result<()> {
        let sub_chunk_len =
            shards::whole_sub_chunk_len(shards::lengths(shards), self.sub_chunks())?;
        let holes = holes(&checked_and_merged(gaps, shards)?, sub_chunk_len)?;
        let mut steps_left = MOST_STEPS;
        let mut solver = Solver {
            code: self,
            present: ShardSet::of(shards),
            check: None,
            budget: Budget(Some(&mut steps_left)),
        };
        let mut rebuilt = memory::filled(0, holes.iter().map(|hole| hole.columns.len()).sum())?;
        let mut places = Vec::new();
        let mut unused = &mut rebuilt[..];
        for_each_band(&holes, |columns, lost| {
            let (width, schedule) = (columns.len(), compile(&solver.program(lost, &columns)?)?);
            let results = unused.split_off_mut(..lost.len() * width).expect("bands fill the holes");
            let mut run = Run::new(&schedule, width, Sink::Overwrite)?;
            for (shard, bytes) in shards::present_mut(shards) {
                run.input(shard, bytes, Layout::whole(sub_chunk_len).skipping(columns.start));
            }
            for (buffer, results) in results.chunks_mut(self.sub_chunks() * width).enumerate() {
                run.output(buffer, results, Layout::whole(width));
            }
            run.finish(None)?;
            places.try_extend(lost.iter().map(|&slot| Hole { slot, columns: columns.clone() }))
        })?;

        let mut results = &rebuilt[..];
        for Hole { slot, columns } in places {
            let shard = shards[usize::from(slot.shard)].as_deref_mut().expect("it was checked");
            let result = results.split_off(..columns.len()).expect("each place has its result");
            shard[usize::from(slot.sub_chunk) * sub_chunk_len..][columns].copy_from_slice(result);
        }
        Ok(())
    }
}

/// The part of a gap that lies in one sub-chunk.
struct Hole {
    slot: Slot,
    columns: Range<usize>,
}

fn checked_and_merged(gaps: &[(usize, Range<usize>)], shards: &Outputs) -> Result<Vec<ShardRange>> {
    for &(shard, Range { start, end }) in gaps {
        shards::check_index(shard, shards.len())?;
        let bytes =
            shards[shard].as_ref().ok_or(Error::MissingBuffer { shard, array: "shards" })?;
        if end < start {
            return Err(Error::shard(shard, format!("has a gap from {start} back to {end}")));
        }
        shards::check_range(start, end - start, bytes.len(), "a shard")?;
    }
    let range = |(shard, bytes): &(usize, Range<usize>)| ShardRange {
        shard: *shard,
        offset: bytes.start,
        len: bytes.len(),
    };
    let mut gaps = memory::collected(gaps.iter().map(range))?;
    ShardRange::merge(&mut gaps);
    Ok(gaps)
}

/// In order of their first column.
fn holes(gaps: &[ShardRange], sub_chunk_len: usize) -> Result<Vec<Hole>> {
    let mut holes = memory::collected(gaps.iter().flat_map(|gap| {
        Spread::pieces(gap.bytes(), sub_chunk_len).map(|(sub_chunk, columns)| Hole {
            slot: Slot { shard: gap.shard as u16, sub_chunk: sub_chunk as u16 },
            columns,
        })
    }))?;
    holes.sort_unstable_by_key(|hole| hole.columns.start);
    Ok(holes)
}

/// Visits the columns of each band, with its lost sub-chunks in order.
fn for_each_band(
    mut waiting: &[Hole],
    mut visit: impl FnMut(Range<usize>, &[Slot]) -> Result<()>,
) -> Result<()> {
    let (mut open, mut lost, mut start) = (Vec::new(), Vec::new(), 0);
    loop {
        let (opening, later) =
            waiting.split_at(waiting.partition_point(|hole| hole.columns.start <= start));
        waiting = later;
        open.retain(|hole: &&Hole| hole.columns.end > start);
        open.try_extend(opening)?;
        let ends = open.iter().map(|hole| hole.columns.end);
        let Some(end) = ends.chain(waiting.first().map(|hole| hole.columns.start)).min() else {
            return Ok(());
        };
        if !open.is_empty() {
            lost.clear();
            lost.try_extend(open.iter().map(|hole| hole.slot))?;
            lost.sort_unstable();
            visit(start..end, &lost)?;
        }
        start = end;
    }
}

struct Solver<'a> {
    code: &'a Code,
    present: ShardSet,
    /// The check of the present shards, once a band has needed it.
    check: Option<Program>,
    budget: Budget<'a>,
}

impl Solver<'_> {
    /// Outputs the lost sub-chunks end to end, as if they filled shards 0, 1 and so on.
    fn program(&mut self, lost: &[Slot], columns: &Range<usize>) -> Result<Program> {
        let sub_chunks = self.code.sub_chunks();
        let damaged = ShardSet::from_iter(lost.iter().map(|slot| slot.shard.into()));
        // A decode is planned in linear time, but for a few sub-chunks elimination is quicker.
        let decodes = self.present.len() - damaged.len() >= self.code.needed_shards();
        let solved = match decodes && lost.len() >= sub_chunks {
            true => self.by_decoding(lost, damaged),
            false => self.by_elimination(lost, columns),
        };
        let (mut program, values) = solved.map_err(|error| match error {
            Error::BudgetSpent { .. } => Error::limit(format!(
                "solving for these gaps takes more than {MOST_STEPS} steps; fill fewer byte \
                 columns at a time, or give up a shard that has many gaps"
            )),
            other => other,
        })?;
        for (index, value) in values.into_iter().enumerate() {
            program.output(index / sub_chunks, index % sub_chunks, value);
        }
        program.pruned()
    }

    fn by_decoding(&mut self, lost: &[Slot], damaged: ShardSet) -> Result<(Program, Vec<Value>)> {
        let mut sound = self.present.to_vec();
        sound.retain(|&shard| !damaged.contains(shard));
        let mut program = self.code.program(|construction, program| {
            construction.decode(program, &damaged.to_vec(), &sound)
        })?;
        self.budget.spend_on_planning(program.all_sources().len())?;
        let outputs = take_outputs(&mut program)?;
        let values = memory::collected(lost.iter().map(|&slot| value_of(&outputs, slot)))?;
        Ok((program, values))
    }

    /// The unknowns are by how much the bytes now in the gaps are wrong. Each syndrome that they
    /// upset is an equation for them.
    fn by_elimination(
        &mut self,
        lost: &[Slot],
        columns: &Range<usize>,
    ) -> Result<(Program, Vec<Value>)> {
        let check = match &mut self.check {
            Some(check) => check,
            none => none.insert(self.code.checking_program(self.present)?),
        };
        self.budget.spend_on_planning(check.all_sources().len())?;
        let mut entries = Vec::new();
        for (upsets, unknown) in zip(upsets(check, lost)?, 0u32..) {
            entries.try_extend(upsets.iter().map(|&(upset, factor)| (upset, unknown, factor)))?;
        }
        entries.sort_unstable();

        let is_upset = |slot| entries.binary_search_by_key(&slot, |entry| entry.0).is_ok();
        let mut program = check.with_outputs(is_upset)?;
        let outputs = take_outputs(&mut program)?;
        let mut equations = Vec::new();
        for terms in entries.chunk_by(|a, b| a.0 == b.0) {
            let slot = terms[0].0;
            equations.try_push(Equation {
                terms: memory::collected(terms.iter().map(|&(_, unknown, by)| (unknown, by)))?,
                total: plus_stored(&mut program, value_of(&outputs, slot), slot),
            })?;
        }
        match solve(equations, lost.len(), &mut program, &mut self.budget)? {
            Ok(mut values) => {
                for (value, &slot) in zip(&mut values, lost) {
                    *value = plus_stored(&mut program, *value, slot);
                }
                Ok((program, values))
            }
            Err(open) => Err(self.undetermined(lost, lost[open], columns)),
        }
    }

    fn undetermined(&self, lost: &[Slot], open: Slot, columns: &Range<usize>) -> Error {
        let damaged = lost.chunk_by(|a, b| a.shard == b.shard).count();
        Error::TooFewShards {
            available: self.present.len() - damaged,
            needed: self.code.needed_shards(),
            detail: format!(
                "; {damaged} more have gaps in byte columns {} to {}, and nothing determines the \
                 one in sub-chunk {} of shard {}",
                columns.start,
                columns.end - 1,
                open.sub_chunk,
                open.shard
            ),
        }
    }
}

/// Turns a program's outputs into values that later steps can use, and lists them in order.
fn take_outputs(program: &mut Program) -> Result<Vec<(Slot, Value)>> {
    let nodes = program.input_count() as u32..;
    let rows = zip(&mut program.rows, nodes);
    let taken = rows.filter_map(|(row, node)| Some((row.output.take()?, Value::of(node))));
    let mut outputs = memory::collected(taken)?;
    outputs.sort_unstable_by_key(|&(slot, _)| slot);
    Ok(outputs)
}

fn value_of(outputs: &[(Slot, Value)], slot: Slot) -> Value {
    outputs[outputs.binary_search_by_key(&slot, |&(slot, _)| slot).expect("it was an output")].1
}

fn plus_stored(program: &mut Program, value: Value, slot: Slot) -> Value {
    let stored = program.input(slot.shard.into(), slot.sub_chunk.into());
    program.sum([value, stored])
}
