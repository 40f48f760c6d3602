//! The verbs of a striping, for which the caller's stripe is a whole object.

use super::abi::*;
use super::caller::Caller;
use super::planned::run_object_plan;

fn striping(caller: &mut Caller, stripe_len: usize) -> Option<Owned> {
    let (mut striping, align, tail) =
        (Owned::freed_by(reknit_striping_free), caller.number(1), caller.number(0));
    call!(
        caller,
        reknit_striping_new(caller.code(), stripe_len, align, tail as _, &mut striping.0)
    );
    Some(striping)
}

pub fn encode_object(caller: &mut Caller) -> Option<()> {
    let stripe_len = caller.number(caller.stripe.object.len());
    let (striping, (wanted, _)) = (striping(caller, stripe_len)?, caller.loss(0));
    let block_len = 1 + caller.up_to(caller.stripe.shard_len);
    let blocks = caller.stripe.shards.iter().flat_map(|shard| shard.chunks(block_len));
    let right = Vec::from_iter(blocks.map(|block| reknit::crc32c(0, block)));
    let mut checksums = Vec::from_iter(right.iter().map(|checksum| !checksum));

    caller.soil(&wanted);
    let (stored, object) =
        (caller.lend_shards(&wanted), caller.lend_new(caller.stripe.object.clone()));
    let (shards, block_len) = (caller.count(&stored), caller.number(block_len));
    let (stored, sums, count) = (stored.as_ptr(), checksums.as_mut_ptr(), caller.count(&right));
    call!(
        caller,
        reknit_encode_object(striping.0, object, stored, shards, block_len, sums, count, NO_POOL)
    );
    caller.assert_stripe_is_sound().map(|()| assert_eq!(checksums, right))
}

pub fn rebuild_shard(caller: &mut Caller) -> Option<()> {
    let (object_len, (lost, rest)) = (caller.stripe.object.len(), caller.loss(0));
    let (striping, &shard) = (striping(caller, object_len)?, lost.first()?);
    // A wrong striping that is accepted has longer shards than the caller's.
    caller.is_blameless()?;
    let (rest, bytes) = (caller.numbers(&rest), caller.range_within(caller.stripe.shard_len));
    let right = caller.stripe.shards[shard][bytes.clone()].to_vec();
    let [shard, offset, len] = [shard, bytes.start, bytes.len()].map(|right| caller.number(right));
    let (mut plan, available, count) =
        (Owned::freed_by(reknit_object_plan_free), rest.as_ptr(), rest.len());
    call!(
        caller,
        reknit_plan_striped_shard(
            striping.0,
            object_len,
            shard,
            offset,
            len,
            available,
            count,
            &mut plan.0
        )
    );
    run_object_plan(caller, &plan, &rest, right)
}
