//! A layered code once built, and which shards it turns to for each job.
//!
//! Lost shards can be rebuilt at three levels, each of which survives more than the one before:
//!
//! | Level | Needs | Reads |
//! |---|---|---|
//! | Codewords | `n - gamma` shards of the group | `w` symbols of each codeword that has a loss |
//! | Local checks | `local` shards of the group | as much as the group holds, less its local checks |
//! | Global checks | any `k` shards, and sometimes fewer | as much as the user data |
//!
//! The first takes the least arithmetic, but does not always read the least. With `n=8,w=6,gamma=1`
//! and `k=4`, it reads six shards' worth for one loss, and the last level reads four.

use super::codewords::Codewords;
use super::outer::{OuterCode, Scope, System};
use super::parameters::Layered;
use super::roster::Roster;
use super::writer::Writer;
use crate::error::Result;
use crate::family::{Construction, Shape};
use crate::program::{Footprint, Program};
use crate::shards::PerShard;

pub(super) struct LayeredCode {
    /// With the `k` and the seed that the code has.
    pub parameters: Layered,
    pub shape: Shape,
    pub footprint: Footprint,
    pub codewords: Codewords,
    pub outer: OuterCode,
}

/// How a group rebuilds its losses by itself.
#[derive(Clone, Copy)]
enum InGroup {
    /// By codewords, with an even load on the helpers.
    Evenly,
    /// From so many of its first helpers: by codewords if they are `n - gamma`, and otherwise by
    /// the local checks.
    FromFirst(usize),
}

impl LayeredCode {
    fn writer<'a>(&'a self, program: &'a mut Program) -> Writer<'a> {
        Writer { codewords: &self.codewords, outer: &self.outer, program }
    }

    fn system(&self, scope: Scope, helpers: &[usize]) -> Result<System<'_>> {
        System::new(&self.codewords, &self.outer, scope, helpers)
    }

    /// How many of `shards` each group has.
    fn count_by_group(&self, shards: &[usize]) -> PerShard<usize> {
        let mut counts: PerShard<usize> = (0..self.parameters.groups).map(|_| 0).collect();
        shards.iter().for_each(|&shard| counts[self.codewords.group_of(shard)] += 1);
        counts
    }

    /// How many independent sub-chunks some shards hold, at most. It takes only counting, so it
    /// can turn a hopeless request away before any matrix is made.
    fn rank_bound(&self, shards: &[usize]) -> usize {
        let local = self.parameters.needed_in_group();
        let rank = |&count: &usize| self.codewords.rank_of(count.min(local));
        self.count_by_group(shards).iter().map(rank).sum::<usize>() * self.outer.regions
    }

    /// Has each group with a loss rebuild itself. False, with nothing written, if one cannot.
    fn rebuild_in_groups(
        &self,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
        way: impl Fn(usize) -> InGroup,
    ) -> Result<bool> {
        let (losses, offered) = (self.count_by_group(lost), self.count_by_group(available));
        let damaged = (0..self.parameters.groups).filter(|&group| losses[group] > 0);
        let ways: PerShard<(usize, InGroup)> = damaged.map(|group| (group, way(group))).collect();
        let needed = |way| match way {
            InGroup::Evenly => self.parameters.helpers(),
            InGroup::FromFirst(count) => count,
        };
        if ways.iter().any(|&(group, way)| offered[group] < needed(way)) {
            return Ok(false);
        }
        let (mut writer, lost) = (self.writer(program), Roster::new(lost));
        for &(group, way) in &ways {
            let helpers = &self.codewords.in_group(group, available)[..needed(way)];
            match way {
                InGroup::Evenly => writer.repair(group, &lost, helpers)?,
                InGroup::FromFirst(_) => {
                    let solved =
                        writer.decode(&self.system(Scope::Group(group), helpers)?, &lost)?;
                    assert!(solved, "the seed was checked against every set of a group");
                }
            }
        }
        Ok(true)
    }

    /// Rebuilds by the global checks, from the first `k` shards. False if those do not suffice.
    fn rebuild_in_stripe(
        &self,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
        adjust: impl FnOnce(&mut System, &[usize]) -> Result<()>,
    ) -> Result<bool> {
        let helpers = &available[..available.len().min(self.shape.needed)];
        // At the default `k`, shards that have the rank leave every group enough of its own.
        if self.shape.needed == self.parameters.default_k()
            || self.rank_bound(helpers) < self.outer.user_len()
        {
            return Ok(false);
        }
        let mut system = self.system(Scope::Stripe, helpers)?;
        adjust(&mut system, helpers)?;
        self.writer(program).decode(&system, &Roster::new(lost))
    }

    fn or_too_few(&self, rebuilt: bool, available: &[usize]) -> Result<()> {
        if rebuilt { Ok(()) } else { Err(self.shape.too_few(available.len())) }
    }
}

impl Construction for LayeredCode {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn settled_profile(&self) -> Option<String> {
        Some(self.parameters.to_string())
    }

    fn footprint(&self) -> Footprint {
        self.footprint
    }

    fn data_sub_chunks(&self, shard: usize) -> usize {
        let held = self.codewords.inner_data(shard);
        let user_before = |symbol: usize| self.outer.user_before(symbol * self.outer.regions);
        user_before(held.end) - user_before(held.start)
    }

    fn encode(&self, program: &mut Program) -> Result<()> {
        self.writer(program).encode()
    }

    /// By the lowest level that will do, since each further unknown costs arithmetic.
    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        let (fewest, most) = (self.parameters.needed_in_group(), self.parameters.helpers());
        let offered = self.count_by_group(available);
        let way = |group: usize| InGroup::FromFirst(offered[group].clamp(fewest, most));
        let rebuilt = self.rebuild_in_groups(program, wanted, available, way)?
            || self.rebuild_in_stripe(program, wanted, available, |_, _| Ok(()))?;
        self.or_too_few(rebuilt, available)
    }

    /// In each group, by the one of the first two levels that reads less for its losses.
    fn repair(&self, program: &mut Program, lost: &[usize], available: &[usize]) -> Result<bool> {
        let (codewords, local) = (&self.codewords, self.parameters.needed_in_group());
        let (losses, roster) = (self.count_by_group(lost), Roster::new(lost));
        self.rebuild_in_groups(program, lost, available, |group| {
            let reads = || codewords.w * codewords.meeting(group..group + 1, &roster).count();
            if losses[group] <= codewords.gamma && reads() <= codewords.rank_of(local) {
                InGroup::Evenly
            } else {
                InGroup::FromFirst(local)
            }
        })
    }

    /// One for each level.
    fn fallbacks(&self) -> usize {
        3
    }

    fn fallback(
        &self,
        way: usize,
        program: &mut Program,
        lost: &[usize],
        available: &[usize],
    ) -> Result<()> {
        let parameters = &self.parameters;
        let mut from_first =
            |count| self.rebuild_in_groups(program, lost, available, |_| InGroup::FromFirst(count));
        let rebuilt = match way {
            0 => from_first(parameters.helpers())?,
            1 => parameters.has_local_checks() && from_first(parameters.needed_in_group())?,
            _ => self.rebuild_in_stripe(program, lost, available, |system, helpers| {
                system.read_least(helpers)
            })?,
        };
        self.or_too_few(rebuilt, available)
    }

    /// A change shows if the other shards are sure to determine the changed one, in the stripe or
    /// in its group.
    fn check_protected(&self, present: &[usize]) -> Result<()> {
        let local = self.parameters.needed_in_group();
        let in_groups =
            self.count_by_group(present).iter().all(|&count| count == 0 || count > local);
        if in_groups && !present.is_empty() { Ok(()) } else { self.shape.check_surplus(present) }
    }

    fn check(&self, program: &mut Program, present: &[usize]) -> Result<()> {
        let mut writer = self.writer(program);
        writer.check_codewords(&Roster::new(present))?;
        // Outer checks are left over only where the shards hold more than the data that they
        // cover. Elsewhere a long elimination would find nothing.
        if self.rank_bound(present) > self.outer.user_len() {
            return writer.check_outer(&self.system(Scope::Stripe, present)?);
        }
        for (group, &count) in self.count_by_group(present).iter().enumerate() {
            if self.parameters.has_local_checks() && count > self.parameters.needed_in_group() {
                writer.check_outer(&self.system(Scope::Group(group), present)?)?;
            }
        }
        Ok(())
    }
}
