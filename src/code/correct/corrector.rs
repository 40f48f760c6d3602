//! One call of `correct`: the order in which the ways of explaining a column are tried.
//!
//! Nothing may be written until every column is explained, and remembering all the corrections
//! could take as much memory as the shards. So heavy damage is gone over twice. The first pass
//! searches, and lists the trials that explained something. The second only repeats those, needs
//! no new memory, and writes.

use std::sync::Arc;

use super::budget::Budget;
use super::cover::{cover, filled_up};
use super::guess::Guesser;
use super::locator::Locator;
use super::patches::{Notes, Patch, Stripe};
use crate::code::scrub::{Check, Mend, Scrub, Window};
use crate::error::{Error, Result};
use crate::executor::Pool;
use crate::memory::Grow;
use crate::shards::{Outputs, PerShard, ShardSet};

/// Without a budget, a search plans trials of at most so many terms in all.
const SEARCH_TERMS: usize = 1 << 28;

/// What planning even the smallest trial costs, in terms.
const TRIAL_OVERHEAD_TERMS: usize = 2048;

/// However large the code, a search may try this many: any two culprits among 32 shards.
const LEAST_TRIALS: usize = 128;

/// Running a term takes one step of a budget for so many columns.
const COLUMNS_IN_A_STEP: usize = 32;

/// Planning a trial costs about as much as decoding so many columns one by one.
const TRIAL_IN_COLUMNS: usize = 64;

/// How many columns are decoded to choose the suspects of such a trial.
const SAMPLES: usize = 8;

/// What to do with a column that no few enough shards explain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PastTheBound {
    Fail,
    Guess,
}

/// A set of suspects that has explained a column.
struct Proven {
    suspects: ShardSet,
    /// Held only from its second use on. Most are never needed again, and they can be large.
    trial: Option<Arc<Check>>,
}

pub(super) struct Corrector<'a, 'b> {
    scrub: &'a Scrub<'a>,
    present: Vec<usize>,
    /// The most culprits that a column may have.
    most: usize,
    past_the_bound: PastTheBound,
    budget: Budget<'b>,
    /// About how many terms a trial has.
    trial_terms: usize,
    window: Window<'a>,
    locator: Option<Locator>,
    /// The latest to explain a column comes first.
    proven: Vec<Proven>,
    guesser: Option<Guesser>,
    guesses: Vec<Patch>,
}

impl<'a, 'b> Corrector<'a, 'b> {
    pub(super) fn new(
        scrub: &'a Scrub<'a>,
        past_the_bound: PastTheBound,
        budget: Budget<'b>,
    ) -> Result<Self> {
        Ok(Self {
            scrub,
            present: scrub.present.to_vec(),
            most: scrub.spare() / 2,
            past_the_bound,
            budget,
            trial_terms: scrub.code.needed_shards() * scrub.spare() * scrub.code.sub_chunks(),
            window: Window::new(scrub)?,
            locator: Locator::of(scrub)?,
            proven: Vec::new(),
            guesser: None,
            guesses: Vec::new(),
        })
    }

    pub(super) fn correct(mut self, shards: &mut Outputs, pool: Option<&Pool>) -> Result<ShardSet> {
        let sub_chunk_len = self.scrub.sub_chunk_len;
        let shard_len = sub_chunk_len * self.scrub.code.sub_chunks();
        let mut notes = Notes::new(shard_len.saturating_mul(self.present.len()))?;
        let mut damaged = Vec::new();
        for start in self.window.starts() {
            self.window.load(shards, start, pool)?;
            if self.window.first_wrong().is_some() {
                damaged.try_push(start)?;
                self.mend_as_before(&mut notes, Err)?;
                self.mend_the_rest(&mut notes)?;
            }
        }

        let mut stripe = Stripe { shards, sub_chunk_len, changed: ShardSet::default() };
        if let Some(patches) = notes.0 {
            patches.into_iter().for_each(|patch| patch.apply(&mut stripe));
        } else {
            self.window.reserve(&self.scrub.check)?;
            for index in 0..self.proven.len() {
                let trial = self.proven_trial(index)?;
                self.window.reserve(&trial)?;
            }
            // Nothing may fail from here on.
            self.budget = Budget(None);
            for start in damaged {
                self.window.load(stripe.shards, start, pool)?;
                self.mend_as_before(&mut stripe, |_| Ok(()))?;
            }
        }
        self.guesses.into_iter().for_each(|patch| patch.apply(&mut stripe));
        Ok(stripe.changed)
    }

    /// Explains the columns that need no search. A shortcut may run out of memory, and nothing
    /// depends on it, so `on_shortage` says whether to go on without it.
    fn mend_as_before(
        &mut self,
        mender: &mut impl Mend,
        on_shortage: fn(Error) -> Result<()>,
    ) -> Result<()> {
        self.window.close_up();
        if self.locator.is_some() {
            self.mend_common_culprits(mender).or_else(on_shortage)?;
            self.mend_one_by_one(mender);
        }
        for index in 0..self.proven.len() {
            if self.window.places().is_empty() {
                break;
            }
            let trial = self.proven_trial(index)?;
            self.pay_for_a_run()?;
            if self.attempt(self.proven[index].suspects, &trial, mender)? > 0 {
                self.proven[..=index].rotate_right(1);
            }
        }
        Ok(())
    }

    fn proven_trial(&mut self, index: usize) -> Result<Arc<Check>> {
        let trial = match self.proven[index].trial.take() {
            Some(trial) => trial,
            None => self.paid_trial(self.proven[index].suspects)?,
        };
        Ok(Arc::clone(self.proven[index].trial.insert(trial)))
    }

    /// The price is the same if the cache has it, so that earlier calls change no outcome.
    fn paid_trial(&mut self, suspects: ShardSet) -> Result<Arc<Check>> {
        self.budget.spend_on_planning(self.trial_terms + TRIAL_OVERHEAD_TERMS)?;
        self.scrub.trial(suspects)
    }

    fn pay_for_a_run(&mut self) -> Result<()> {
        let steps_of_a_term = self.window.places().len().div_ceil(COLUMNS_IN_A_STEP);
        self.budget.spend(steps_of_a_term as u64 * self.trial_terms as u64)
    }

    /// A shortcut: columns tend to share their culprits, and a trial takes many at a time.
    fn mend_common_culprits(&mut self, mender: &mut impl Mend) -> Result<()> {
        loop {
            let left = self.window.places().len();
            let Some(locator) = self.locator.as_ref().filter(|_| left >= 2 * TRIAL_IN_COLUMNS)
            else {
                return Ok(());
            };
            let samples = self.window.places().step_by(left / SAMPLES);
            let culprits = samples.flat_map(|place| {
                let mut errors = PerShard::new();
                locator.decode(|shard| self.window.residue_at(shard, place), &mut errors);
                errors.into_iter().map(|(shard, _)| shard)
            });
            let suspects = filled_up(culprits, &self.present, self.scrub.spare());
            let explained = self.attempt(suspects, &*self.scrub.trial(suspects)?, mender)?;
            // Each trial also goes over every column that it leaves.
            if explained < TRIAL_IN_COLUMNS + left / 32 {
                return Ok(());
            }
        }
    }

    fn mend_one_by_one(&mut self, mender: &mut impl Mend) {
        let Some(locator) = &self.locator else { return };
        let mut errors = PerShard::new();
        for place in self.window.places() {
            if locator.decode(|shard| self.window.residue_at(shard, place), &mut errors) {
                let column = self.window.column(place);
                for &(shard, error) in &errors {
                    Patch { shard, sub_chunk: 0, column, error }.apply(mender);
                }
                self.window.settle(place);
            } else if locator.is_complete() && self.past_the_bound == PastTheBound::Fail {
                break;
            }
        }
        self.window.close_up();
    }

    /// Explains the columns that are left by searching, or by guessing, or fails.
    fn mend_the_rest(&mut self, notes: &mut Notes) -> Result<()> {
        let searched_all =
            self.locator.as_ref().is_some_and(Locator::is_complete) || self.search(notes)?;
        let mut unexplained = self.window.first_wrong();
        if unexplained.is_some() && self.past_the_bound == PastTheBound::Guess {
            let guesser = match &mut self.guesser {
                Some(guesser) => guesser,
                none => none.insert(Guesser::new(self.scrub, &mut self.budget)?),
            };
            unexplained = guesser.explain(
                self.scrub,
                &mut self.window,
                &mut self.guesses,
                &mut self.budget,
            )?;
        }
        let Some(place) = unexplained else { return Ok(()) };
        let (column, most, spare) = (self.window.column(place), self.most, self.scrub.spare());
        Err(Error::cannot_correct(if searched_all {
            format!(
                "more than {most} of them are wrong in byte column {column}, which is the most \
                 that {spare} spare can correct"
            )
        } else {
            format!("the search for the culprits of byte column {column} reached its limit")
        }))
    }

    /// Tries sets of suspects until no column is left. False if it was cut short.
    fn search(&mut self, notes: &mut Notes) -> Result<bool> {
        let limit = LEAST_TRIALS.max(SEARCH_TERMS / (self.trial_terms + TRIAL_OVERHEAD_TERMS));
        let present = self.present.clone();
        for (tried, suspects) in cover(&present, self.scrub.spare()).enumerate() {
            if self.window.places().is_empty() {
                break;
            }
            if tried == limit && !self.budget.is_counted() {
                return Ok(false);
            }
            let trial = self.paid_trial(suspects)?;
            self.pay_for_a_run()?;
            if self.attempt(suspects, &trial, notes)? > 0 {
                self.proven.make_room(1)?;
                self.proven.insert(0, Proven { suspects, trial: None });
            }
        }
        Ok(true)
    }

    /// Returns how many columns the trial explained.
    fn attempt(
        &mut self,
        suspects: ShardSet,
        trial: &Check,
        mender: &mut impl Mend,
    ) -> Result<usize> {
        let before = self.window.places().len();
        self.window.try_suspects(suspects, trial, self.most, mender)?;
        Ok(before - self.window.places().len())
    }
}
