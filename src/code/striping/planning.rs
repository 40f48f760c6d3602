//! Planning reads across stripes.
//!
//! A range has at most three stretches: the end of one stripe, any number of whole ones, and the
//! start of another. One stripe of each is planned, as if it were an object by itself.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::{Cut, Stripe, Striping};
use crate::error::Result;
use crate::memory::{self, Grow};
use crate::plan::{ObjectPlan, Recovery, ShardRange, Span, Stretch, Wanted};
use crate::shards::{self, ShardSet};

impl Striping {
    /// Plans reading `len` bytes at `offset` of an object, from the `available` stored shards. See
    /// [`Striping`] for an example.
    ///
    /// Each stripe is read as by [`Code::plan_object_range`](crate::Code::plan_object_range),
    /// except that padding is known to be zeros. It is never read, and a shard is not missed where
    /// it holds only padding. So a short object may survive more losses than its code promises.
    pub fn plan_range(
        &self,
        object_len: usize,
        offset: usize,
        len: usize,
        available: &[usize],
    ) -> Result<ObjectPlan> {
        ShardSet::checked(available, "available", self.code.shards())?;
        let cut = self.cut(object_len)?;
        shards::check_range(offset, len, object_len, "the object")?;
        cut.plan(offset..offset + len, self.full.len, available, |stripe, offset, len| {
            self.code.object_ranges(offset, len, stripe.sub_chunk_len)
        })
    }

    /// Plans rebuilding `len` bytes at `offset` of a stored shard that is lost, data or parity. It
    /// uses the code's low-traffic repair, and knows padding as [`plan_range`](Self::plan_range) does.
    pub fn plan_shard(
        &self,
        object_len: usize,
        shard: usize,
        offset: usize,
        len: usize,
        available: &[usize],
    ) -> Result<ObjectPlan> {
        self.code.check_lists(&[shard], available)?;
        let cut = self.cut(object_len)?;
        shards::check_range(offset, len, cut.shard_len(shard), "the stored shard")?;
        cut.plan(offset..offset + len, self.cell_len(), available, |_, offset, len| {
            memory::collected([ShardRange { shard, offset, len }])
        })
    }

    fn recoveries(
        &self,
        stripe: Stripe,
        ranges: Vec<ShardRange>,
        available: &[usize],
    ) -> Result<ArrayVec<Recovery, 2>> {
        let sub_chunk_len = stripe.sub_chunk_len;
        if ranges.iter().all(|range| available.contains(&range.shard)) {
            let direct = Recovery::direct(Wanted::new(ranges, sub_chunk_len));
            return [direct].into_iter().collect();
        }
        let sides = stripe.sides().map(|columns| {
            let padding = self.padding(stripe.filled(columns.start))?;
            let ranges = memory::collected(ranges.iter().copied())?;
            self.code
                .cheapest_recovery(Wanted { ranges, sub_chunk_len, columns, padding }, available)
        });
        sides.collect()
    }

    /// What is zeros in a column where only the first `filled` sub-chunks of the data are not.
    fn padding(&self, mut filled: usize) -> Result<Vec<Span>> {
        let code = &self.code;
        if filled == 0 {
            let whole = |shard| Span { shard, sub_chunks: 0..code.sub_chunks() };
            return memory::collected((0..code.shards()).map(whole));
        }
        let spans = code.parts.data.iter().map(|part| {
            let sub_chunks = filled..part.sub_chunks.end;
            filled = filled.saturating_sub(part.sub_chunks.end);
            Span { shard: part.shard, sub_chunks }
        });
        memory::collected(spans.filter(|span| !span.sub_chunks.is_empty()))
    }
}

impl Cut<'_> {
    /// Plans some bytes of the object or of a stored shard, of which a full stripe has `period`.
    /// `locate` says where so many bytes at an offset of a stripe's share lie in its cells.
    fn plan(
        &self,
        bytes: Range<usize>,
        period: usize,
        available: &[usize],
        locate: impl Fn(Stripe, usize, usize) -> Result<Vec<ShardRange>>,
    ) -> Result<ObjectPlan> {
        let (cell_len, mut stretches, mut next) =
            (self.striping.cell_len(), Vec::new(), bytes.start);
        while next < bytes.end {
            let (first, offset) = (next / period, next % period);
            let (stripe, len) = (self.stripe(first), (period - offset).min(bytes.end - next));
            let stripes = match len == period && first < self.full_stripes {
                true => (bytes.end / period).min(self.full_stripes) - first,
                false => 1,
            };
            let recoveries =
                self.striping.recoveries(stripe, locate(stripe, offset, len)?, available)?;
            stretches.try_push(Stretch {
                start: first * cell_len,
                cell_len,
                stripes,
                recoveries,
            })?;
            next += stripes * len;
        }
        ObjectPlan::new(bytes.start, bytes.len(), stretches)
    }
}
