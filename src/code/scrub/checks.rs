//! The schedules that test a set of shards, and what is kept of them between calls.
//!
//! Adding a valid stripe to a damaged one leaves the damage as it is. So a search for the damage
//! first takes away the stripe that the leading shards encode to. What is left, the *residue*, is
//! zero in all but the redundant shards, and a schedule that knows this is a fraction of the size.
//! For example, `rs:k=2,m=1` turns the shards `(1, 4, 7)` into the residue `(0, 0, 2)`.

use std::ops::Range;
use std::sync::Arc;

use crate::code::cache::Weighed;
use crate::code::{Code, Request};
use crate::compile::{Schedule, compile};
use crate::error::{Error, Result};
use crate::executor::{Layout, Pool, Run, Sink};
use crate::memory;
use crate::program::{Program, Slot};
use crate::shards::{self, ShardSet};

/// Shards that are too few to verify may still be seen to disagree. That is looked for only in a
/// code with at most so many terms, which is planned in milliseconds.
const QUICK_PLAN_TERMS: usize = 1 << 19;

/// A schedule that works out what some sub-chunks should hold, from the others.
pub(in crate::code) struct Check {
    pub schedule: Schedule,
    /// The shards that have such sub-chunks.
    pub writes: ShardSet,
    /// Whether it writes those shards whole and reads none of them.
    pub is_systematic: bool,
    /// For the check of all present shards, if it is not systematic: each sub-chunk that it
    /// writes, and the shards that could make that one differ.
    pub feeders: Vec<(Slot, ShardSet)>,
    /// Why a stripe that passes may be damaged all the same.
    blind_spot: Option<Error>,
}

impl Check {
    fn of(program: &Program) -> Result<Self> {
        let outputs = program.rows.iter().filter_map(|row| row.output);
        let writes = ShardSet::from_iter(outputs.clone().map(|slot| slot.shard.into()));
        let mut inputs =
            program.all_sources().iter().filter(|&&node| program.row_index(node).is_none());
        let is_systematic = outputs.count() == writes.len() * program.sub_chunks
            && inputs.all(|&node| !writes.contains(program.input_slot(node).shard.into()));
        let schedule = compile(program)?;
        Ok(Self { schedule, writes, is_systematic, feeders: Vec::new(), blind_spot: None })
    }

    /// The members of `writes`, in rising order.
    pub fn written(&self) -> impl Iterator<Item = usize> {
        (0..).filter(|&shard| self.writes.contains(shard)).take(self.writes.len())
    }
}

impl Weighed for Check {
    fn size_in_bytes(&self) -> usize {
        size_of::<Self>() + self.schedule.size_in_bytes() + size_of_val(&self.feeders[..])
    }
}

/// The shards of one call, and the check of them all.
pub(in crate::code) struct Scrub<'a> {
    pub code: &'a Code,
    pub present: ShardSet,
    pub sub_chunk_len: usize,
    pub check: Arc<Check>,
}

impl<'a> Scrub<'a> {
    pub fn new(code: &'a Code, have: &[Option<impl AsRef<[u8]>>]) -> Result<Self> {
        let sub_chunk_len = shards::whole_sub_chunk_len(shards::lengths(have), code.sub_chunks())?;
        let present = ShardSet::of(have);
        let check = code.schedules.get_or_build(Request::Check { present }, || {
            let footprint = code.construction.footprint();
            let is_quick = footprint.sources + footprint.coefficients <= QUICK_PLAN_TERMS;
            let blind_spot = match code.construction.check_protected(&present.to_vec()) {
                Ok(()) => None,
                Err(error @ Error::TooFewShards { .. }) if is_quick => Some(error),
                Err(error) => return Err(error),
            };
            let program = code.checking_program(present)?;
            let check = Check::of(&program)?;
            let feeders = if check.is_systematic { Vec::new() } else { feeders(&program)? };
            Ok(Check { feeders, blind_spot, ..check })
        })?;
        Ok(Self { code, present, sub_chunk_len, check })
    }

    /// How many of the present shards a decode could do without, whichever they are.
    pub fn spare(&self) -> usize {
        self.present.len().saturating_sub(self.code.needed_shards())
    }

    /// The shards in which a residue is not zero. Where a check is not systematic, as in layered
    /// codes, the stripe stands as its own residue.
    pub fn carriers(&self) -> ShardSet {
        if self.check.is_systematic { self.check.writes } else { self.present }
    }

    /// Whether the shards agree. Fails rather than say so of shards that could hide a change.
    pub fn agrees(&self, have: &[Option<impl AsRef<[u8]>>], pool: Option<&Pool>) -> Result<bool> {
        match self.passes(&self.check, have, 0..self.sub_chunk_len, pool)? {
            true => self.check.blind_spot.clone().map_or(Ok(true), Err),
            false => Ok(false),
        }
    }

    /// Whether some columns of the stripe pass a check.
    pub fn passes(
        &self,
        check: &Check,
        have: &[Option<impl AsRef<[u8]>>],
        columns: Range<usize>,
        pool: Option<&Pool>,
    ) -> Result<bool> {
        let layout = Layout::whole(self.sub_chunk_len).skipping(columns.start);
        let mut run = Run::new(&check.schedule, columns.len(), Sink::Compare)?;
        for (shard, bytes) in have.iter().enumerate() {
            if let Some(bytes) = bytes {
                run.input(shard, bytes.as_ref(), layout);
                run.expected(shard, bytes.as_ref(), layout);
            }
        }
        run.finish(pool)
    }

    /// For a residue: the check of all shards but one.
    pub fn check_without(&self, suspect: usize) -> Result<Arc<Check>> {
        let request = Request::CheckWithout { present: self.present, suspect };
        self.code.trials.get_or_build(request, || {
            let mut others = self.present;
            others.toggle(suspect);
            self.for_residues(self.code.checking_program(others)?)
        })
    }

    /// For a residue: rebuilds up to `spare` suspects from the other shards, and checks those.
    pub fn trial(&self, suspects: ShardSet) -> Result<Arc<Check>> {
        let request = Request::Trial { present: self.present, suspects };
        self.code.trials.get_or_build(request, || {
            let mut others = self.present.to_vec();
            others.retain(|&shard| !suspects.contains(shard));
            self.for_residues(self.code.program(|construction, program| {
                construction.decode(program, &suspects.to_vec(), &others)?;
                construction.check(program, &others)
            })?)
        })
    }

    fn for_residues(&self, program: Program) -> Result<Check> {
        match self.carriers() {
            carriers if carriers == self.present => Check::of(&program),
            carriers => Check::of(&program.with_inputs(|shard| carriers.contains(shard))?),
        }
    }
}

/// Each output, and the shards that it is stored in or that its step depends on.
fn feeders(program: &Program) -> Result<Vec<(Slot, ShardSet)>> {
    let only = |slot: Slot| ShardSet::from_iter([slot.shard.into()]);
    let mut by_step: Vec<ShardSet> = memory::with_room(program.steps.len())?;
    for step in &program.steps {
        let mut shards = ShardSet::default();
        for &node in program.sources(step) {
            shards.unite(match program.row_index(node) {
                Some(row) => by_step[program.rows[row].step as usize],
                None => only(program.input_slot(node)),
            });
        }
        by_step.push(shards);
    }
    memory::collected(program.rows.iter().filter_map(|row| {
        let mut shards = only(row.output?);
        shards.unite(by_step[row.step as usize]);
        Some((row.output?, shards))
    }))
}

impl Code {
    pub(in crate::code) fn checking_program(&self, present: ShardSet) -> Result<Program> {
        self.program(|construction, program| construction.check(program, &present.to_vec()))
    }
}
