//! Planning reads of byte ranges while shards are away.
//!
//! A loss pattern's equations are written once and kept. After that, a plan costs about as much
//! as the sub-chunks that it reads, wherever in the shard they lie.

use std::sync::Arc;

use super::Code;
use super::cache::Weighed;
use super::request::{Pattern, Request};
use crate::error::{Error, Result};
use crate::memory::{self, Grow};
use crate::plan::{
    Demand, Equations, Narrowed, ObjectPlan, RangePlan, Recovery, ShardRange, Span, Stretch, Wanted,
};
use crate::shards::{self, PerShard, ShardSet};

impl Code {
    /// Plans the recovery of `len` bytes at `offset` of one lost shard, reading only what those
    /// bytes need. See [`RangePlan`] for an example.
    pub fn plan_range(
        &self,
        lost: usize,
        offset: usize,
        len: usize,
        shard_len: usize,
        available: &[usize],
    ) -> Result<RangePlan> {
        self.check_lists(&[lost], available)?;
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.sub_chunks())?;
        shards::check_range(offset, len, shard_len, "the shard")?;
        let range = ShardRange { shard: lost, offset, len };
        let wanted = Wanted::new(Vec::from_iter((len > 0).then_some(range)), sub_chunk_len);
        let choice = self.choose(&wanted, &[lost], available)?;
        RangePlan::new(self.shards(), shard_len, range, self.recovery(wanted, &choice)?)
    }

    /// Plans reading `len` bytes at `offset` of an object that [`split`](Self::split) laid out,
    /// from the `available` shards. See [`ObjectPlan`] for an example.
    ///
    /// Bytes in available shards are read directly, and double as helpers for the lost ones. The
    /// plan never reads more than the same byte columns of [`needed_shards`](Self::needed_shards)
    /// shards. It prefers helpers early in `available`; for a range that spans shards, it first
    /// prefers those that hold data. A range that avoids the lost shards needs no others.
    pub fn plan_object_range(
        &self,
        offset: usize,
        len: usize,
        shard_len: usize,
        available: &[usize],
    ) -> Result<ObjectPlan> {
        ShardSet::checked(available, "available", self.shards())?;
        let sub_chunk_len = shards::sub_chunk_len(shard_len, self.sub_chunks())?;
        let wanted = Wanted::new(self.object_ranges(offset, len, sub_chunk_len)?, sub_chunk_len);
        let recoveries = [self.cheapest_recovery(wanted, available)?].into_iter().collect();
        let stripe = Stretch { start: 0, cell_len: shard_len, stripes: 1, recoveries };
        ObjectPlan::new(offset, len, memory::collected([stripe])?)
    }

    /// `available` has been checked.
    pub(super) fn cheapest_recovery(
        &self,
        wanted: Wanted,
        available: &[usize],
    ) -> Result<Recovery> {
        if wanted.is_all_padding() {
            return Ok(Recovery::zeros(wanted));
        }
        let present = ShardSet::from_iter(available.iter().copied());
        if wanted.shards().all(|shard| present.contains(shard)) {
            return Recovery::direct(wanted);
        }
        // A shard that is all padding in these columns is the best of helpers, even if it is away.
        let blank = wanted.padding.iter().filter(|span| span.sub_chunks.len() == self.sub_chunks());
        let mut helpers = PerShard::from_iter(blank.map(|span| span.shard));
        let blank = ShardSet::from_iter(helpers.iter().copied());
        helpers.extend(available.iter().copied().filter(|&shard| !blank.contains(shard)));
        let choice = match wanted.ranges[..] {
            [only] => self.choose(&wanted, &[only.shard], &helpers),
            _ => self.choose_across_shards(&wanted, &helpers),
        };
        let choice = choice.map_err(|mut error| {
            if let (Error::TooFewShards { detail, .. }, 1..) = (&mut error, blank.len()) {
                *detail += &format!("; that counts {} with only padding there", blank.len());
            }
            error
        })?;
        self.recovery(wanted, &choice)
    }

    /// Where some bytes of an object lie.
    pub(super) fn object_ranges(
        &self,
        mut offset: usize,
        mut len: usize,
        sub_chunk_len: usize,
    ) -> Result<Vec<ShardRange>> {
        let size = self.stripe_data_sub_chunks().saturating_mul(sub_chunk_len);
        shards::check_range(offset, len, size, "the stripe's data")?;
        let mut ranges = Vec::new();
        for part in &self.parts.data {
            let part_len = part.sub_chunks.len() * sub_chunk_len;
            let inside = part_len.saturating_sub(offset).min(len);
            if inside > 0 {
                ranges.try_push(ShardRange { shard: part.shard, offset, len: inside })?;
            }
            (offset, len) = (offset.saturating_sub(part_len), len - inside);
        }
        Ok(ranges)
    }

    /// Shards with data are the first choice of helper, since the range may read them anyway.
    /// Taking all of those, not only the range's own, lets many ranges share one pattern.
    fn choose_across_shards(&self, wanted: &Wanted, available: &[usize]) -> Result<Choice> {
        let choose_from = |helpers: &[usize]| {
            let present = ShardSet::from_iter(helpers.iter().copied());
            let lost =
                PerShard::from_iter(wanted.shards().filter(|&shard| !present.contains(shard)));
            self.choose(wanted, &lost, helpers)
        };
        let holding = |data: bool| {
            available
                .iter()
                .copied()
                .filter(move |&shard| (self.data_sub_chunks(shard) > 0) == data)
        };
        let helpers = PerShard::from_iter(holding(true).chain(holding(false)));
        let choice = choose_from(&helpers)?;

        // In a layered code more shards hold data than a decode reads. It can then be cheaper to
        // leave some of them alone, and compute their bytes too.
        let columns = wanted.len().min(wanted.columns.len());
        let decode_bytes = self.stripe_data_sub_chunks() as u128 * columns as u128;
        if choice.bytes <= decode_bytes || helpers.len() <= self.needed_shards() {
            return Ok(choice);
        }
        let rival = choose_from(&helpers[..self.needed_shards()])?;
        Ok(if rival.bytes < choice.bytes { rival } else { choice })
    }

    /// The way that reads the fewest bytes. `lost` is in rising order.
    fn choose(&self, wanted: &Wanted, lost: &[usize], available: &[usize]) -> Result<Choice> {
        let pattern = Pattern::new(lost, available);
        let request = Request::Ways { pattern: pattern.clone() };
        let ways = self.schedules.get_or_build(request, || self.ways(lost, available))?;
        let mut best: Option<(u128, usize, Demand)> = None;
        for (way, equations) in ways.0.iter().enumerate() {
            let demand = Demand::new(wanted, equations)?;
            let bytes = demand.bytes();
            // A long range ties where it has nearly all the data. A decode then needs fewer reads.
            let wins = |least: u128| bytes < least || bytes == least && wanted.ranges.len() > 1;
            if best.as_ref().is_none_or(|&(least, ..)| wins(least)) {
                best = Some((bytes, way, demand));
            }
        }
        let (bytes, way, demand) = best.expect("there is a way, or an error");
        Ok(Choice { pattern, ways, way, demand, bytes })
    }

    /// Which way is cheapest depends on the range, so all are kept.
    fn ways(&self, lost: &[usize], available: &[usize]) -> Result<Ways> {
        let mut ways = Vec::new();
        self.for_each_way(lost, available, |program| {
            ways.try_push(Equations::new(program, lost)?)
        })?;
        Ok(Ways(ways))
    }

    fn recovery(&self, wanted: Wanted, choice: &Choice) -> Result<Recovery> {
        let equations = &choice.ways.0[choice.way];
        Recovery::new(wanted, equations, &choice.demand, |spans: &[Span]| {
            let ends =
                spans.first().zip(spans.last()).map(|(first, last)| [first.clone(), last.clone()]);
            let request =
                Request::Narrowed { pattern: choice.pattern.clone(), way: choice.way, ends };
            let build = || match spans {
                [] => equations.whole().map(Arc::new),
                _ => equations.narrowed(spans).map(Arc::new),
            };
            Ok(Arc::clone(&*self.schedules.get_or_build(request, build)?))
        })
    }
}

/// The low-traffic repair where it applies, and then the other ways that do.
struct Ways(Vec<Equations>);

struct Choice {
    pattern: Pattern,
    ways: Arc<Ways>,
    way: usize,
    demand: Demand,
    bytes: u128,
}

impl Weighed for Ways {
    fn size_in_bytes(&self) -> usize {
        self.0.iter().map(|equations| size_of::<Equations>() + equations.size_in_bytes()).sum()
    }
}

/// Plans hold the inner `Arc`, so that they do not keep their entries in the cache.
impl Weighed for Arc<Narrowed> {
    fn size_in_bytes(&self) -> usize {
        Narrowed::size_in_bytes(self)
    }
}
