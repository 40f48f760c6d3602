//! The verbs that make a plan and then run it.

use std::collections::BTreeSet;

use super::abi::*;
use super::caller::{Caller, soiled};

/// Leaves the plan with the caller, and the lost shards dirty. Returns those, and the reads.
fn plan_repair(caller: &mut Caller) -> Option<(Vec<usize>, Vec<Read>)> {
    let (lost, rest) = caller.loss(0);
    caller.soil(&lost);
    let (listed, rest) = (caller.numbers(&lost), caller.numbers(&rest));
    let (code, shard_len) = (caller.code(), caller.number(caller.stripe.shard_len));
    let (lost_ptr, rest_ptr) = (listed.as_ptr(), rest.as_ptr());
    let (lost_len, rest_len) = (listed.len(), rest.len());
    caller.plan = Owned::freed_by(reknit_plan_free);
    let plan = &raw mut caller.plan.0;
    match caller.up_to(400) {
        200.. => {
            call!(caller, reknit_plan_repair(code, lost_ptr, lost_len, rest_ptr, rest_len, plan))
        }
        least => call!(
            caller,
            reknit_plan_repair_with_least_read(
                code, lost_ptr, lost_len, rest_ptr, rest_len, shard_len, least, plan
            )
        ),
    }
    let (plan, mut cost) = (caller.plan.0, [usize::MAX; 3]);
    assert_eq!(list!(caller, reknit_plan_lost(plan), usize::MAX), listed);
    let reads = list!(caller, reknit_plan_reads(plan, shard_len), [0; 3]);
    call!(caller, reknit_plan_cost(plan, shard_len, &mut cost));
    assert_sums_up(cost, &reads, &rest);
    Some((lost, reads))
}

fn helpers_of(reads: &[Read]) -> Vec<usize> {
    Vec::from_iter(BTreeSet::from_iter(reads.iter().map(|&[shard, ..]| shard)))
}

#[track_caller]
fn assert_sums_up(cost: Cost, reads: &[Read], available: &[usize]) {
    let bytes = reads.iter().fold(0, |sum: usize, &[.., len]| sum.saturating_add(len));
    assert_eq!(cost, [bytes, reads.len(), helpers_of(reads).len()]);
    assert!(helpers_of(reads).iter().all(|shard| available.contains(shard)));
}

/// The stored bytes of a range, as far as they exist.
fn fetch(caller: &Caller, [shard, offset, len]: Read) -> Vec<u8> {
    caller.stripe.shards[shard].iter().copied().skip(offset).take(len).collect()
}

fn lend_pieces(caller: &mut Caller, reads: &[Read]) -> Vec<Bytes> {
    reads.iter().map(|&read| caller.lend_new(fetch(caller, read))).collect()
}

/// Each helper whole, or else its ranges joined.
fn lend_helpers(caller: &mut Caller, reads: &[Read]) -> Vec<Bytes> {
    let mut helpers = caller.lend_shards(&helpers_of(reads));
    if caller.byte() < 128 {
        for own in reads.chunk_by(|a, b| a[0] == b[0]) {
            let joined = own.iter().flat_map(|&read| fetch(caller, read)).collect();
            helpers[own[0][0]] = caller.lend_new(joined);
        }
    }
    helpers
}

pub fn repair(caller: &mut Caller) -> Option<()> {
    let (lost, reads) = plan_repair(caller)?;
    let (helpers, rebuilt) = (lend_helpers(caller, &reads), caller.lend_shards(&lost));
    let (plan, shards) = (caller.plan.0, caller.count(&rebuilt));
    call!(caller, reknit_repair(plan, helpers.as_ptr(), rebuilt.as_ptr(), shards, NO_POOL));
    caller.assert_stripe_is_sound()
}

pub fn repair_pieces(caller: &mut Caller) -> Option<()> {
    let (lost, reads) = plan_repair(caller)?;
    let (pieces, rebuilt) = (lend_pieces(caller, &reads), caller.lend_shards(&lost));
    let (count, shards) = (caller.count(&pieces), caller.count(&rebuilt));
    let (plan, len) = (caller.plan.0, caller.number(caller.stripe.shard_len));
    call!(
        caller,
        reknit_repair_pieces(plan, len, pieces.as_ptr(), count, rebuilt.as_ptr(), shards, NO_POOL)
    );
    caller.assert_stripe_is_sound()
}

/// The shares of two groups of helpers add the lost bytes to their complements.
pub fn accumulate(caller: &mut Caller) -> Option<()> {
    let (lost, reads) = plan_repair(caller)?;
    let (helpers, rebuilt) = (lend_helpers(caller, &reads), caller.lend_shards(&lost));
    let all = helpers_of(&reads);
    let (first, second) = all.split_at(caller.up_to(all.len()));
    for group in [first, second] {
        let (group, shards) = (caller.numbers(group), caller.count(&rebuilt));
        let mut partial = Owned::freed_by(reknit_plan_free);
        call!(
            caller,
            reknit_plan_partial(caller.plan.0, group.as_ptr(), group.len(), &mut partial.0)
        );
        call!(
            caller,
            reknit_accumulate(partial.0, helpers.as_ptr(), rebuilt.as_ptr(), shards, NO_POOL)
        );
    }
    let mut sums = caller.stripe.shards.clone();
    lost.iter().for_each(|&shard| sums[shard].fill(0xff));
    caller.assert_stripe_is(&sums)
}

/// The plan may be null, or for other shards of a code that has been freed. It must only do no harm.
pub fn use_an_earlier_plan(caller: &mut Caller) -> Option<()> {
    let (lost, rest) = caller.loss(0);
    let (helpers, rebuilt) = (caller.lend_shards(&rest), caller.lend_shards(&lost));
    let (plan, shards, before) = (caller.plan.0, rebuilt.len(), caller.buffers.clone());
    caller.has_erred = true;
    // SAFETY: the plan is null or live, and the buffers are the caller's.
    let status =
        unsafe { reknit_repair(plan, helpers.as_ptr(), rebuilt.as_ptr(), shards, NO_POOL) };
    caller.judge("reknit_repair", status, status, &before)
}

pub fn recover_range(caller: &mut Caller) -> Option<()> {
    let (lost, rest) = caller.loss(0);
    let (shard, bytes) = (*lost.first()?, caller.range_within(caller.stripe.shard_len));
    let right = caller.stripe.shards[shard][bytes.clone()].to_vec();
    let (shard, rest) = (caller.number(shard), caller.numbers(&rest));
    let (offset, len) = (caller.number(bytes.start), caller.number(bytes.len()));
    let (code, shard_len) = (caller.code(), caller.number(caller.stripe.shard_len));
    let (mut plan, mut cost) = (Owned::freed_by(reknit_range_plan_free), [usize::MAX; 3]);
    call!(
        caller,
        reknit_plan_range(
            code,
            shard,
            offset,
            len,
            shard_len,
            rest.as_ptr(),
            rest.len(),
            &mut plan.0
        )
    );
    let reads = list!(caller, reknit_range_plan_reads(plan.0), [0; 3]);
    call!(caller, reknit_range_plan_cost(plan.0, &mut cost));
    assert_sums_up(cost, &reads, &rest);

    let helpers = lend_helpers(caller, &reads);
    let (range, shards) = (caller.lend_new(soiled(&right)), caller.count(&helpers));
    call!(caller, reknit_recover_range(plan.0, helpers.as_ptr(), shards, range));
    caller.assert_stripe_is_sound().map(|()| assert!(caller.buffers.last() == Some(&right)))
}

pub fn read_object(caller: &mut Caller) -> Option<()> {
    let (_, rest) = caller.loss(0);
    let (rest, bytes) = (caller.numbers(&rest), caller.range_within(caller.stripe.object.len()));
    let right = caller.stripe.object[bytes.clone()].to_vec();
    let (offset, len) = (caller.number(bytes.start), caller.number(bytes.len()));
    let (code, shard_len) = (caller.code(), caller.number(caller.stripe.shard_len));
    let mut plan = Owned::freed_by(reknit_object_plan_free);
    call!(
        caller,
        reknit_plan_object_range(
            code,
            offset,
            len,
            shard_len,
            rest.as_ptr(),
            rest.len(),
            &mut plan.0
        )
    );
    run_object_plan(caller, &plan, &rest, right)
}

pub fn run_object_plan(
    caller: &mut Caller,
    plan: &Owned,
    available: &[usize],
    right: Vec<u8>,
) -> Option<()> {
    let (reads, mut cost) =
        (list!(caller, reknit_object_plan_reads(plan.0), [0; 3]), [usize::MAX; 3]);
    call!(caller, reknit_object_plan_cost(plan.0, &mut cost));
    assert_sums_up(cost, &reads, available);

    let pieces = lend_pieces(caller, &reads);
    let (range, count) = (caller.lend_new(soiled(&right)), caller.count(&pieces));
    call!(caller, reknit_read_object(plan.0, pieces.as_ptr(), count, range));
    caller.assert_stripe_is_sound().map(|()| assert!(caller.buffers.last() == Some(&right)))
}
