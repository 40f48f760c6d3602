//! The verbs that work on a stripe without a plan.

use std::ops::Range;

use super::abi::*;
use super::caller::{Caller, soiled};

pub fn set_cache_limit(caller: &mut Caller) -> Option<()> {
    let bytes = caller.up_to(1 << 16);
    call!(caller, reknit_code_set_cache_limit(caller.code(), bytes));
    // SAFETY: the code is live.
    assert_eq!(unsafe { reknit_code_cache_limit(caller.code()) }, bytes);
    Some(())
}

/// The data parts that are not empty, or the parity parts.
fn parts(caller: &Caller, of_data: bool) -> Vec<(usize, Range<usize>)> {
    let part = |shard| match caller.stripe.data_len(shard) {
        cut if of_data => (shard, 0..cut),
        cut => (shard, cut..caller.stripe.shard_len),
    };
    caller.stripe.all().into_iter().map(part).filter(|(_, bytes)| !bytes.is_empty()).collect()
}

fn lend_parts(caller: &mut Caller, of_data: bool) -> Vec<Bytes> {
    parts(caller, of_data).into_iter().map(|(shard, bytes)| caller.lend(shard, bytes)).collect()
}

fn soil_parts(caller: &mut Caller, of_data: bool) {
    for (shard, bytes) in parts(caller, of_data) {
        caller.buffers[shard][bytes].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

pub fn encode(caller: &mut Caller) -> Option<()> {
    soil_parts(caller, false);
    let (data, parity) = (lend_parts(caller, true), lend_parts(caller, false));
    let (k, m) = (caller.count(&data), caller.count(&parity));
    call!(caller, reknit_encode(caller.code(), data.as_ptr(), k, parity.as_ptr(), m, NO_POOL));
    caller.assert_stripe_is_sound()
}

pub fn encode_shards(caller: &mut Caller) -> Option<()> {
    soil_parts(caller, false);
    let stripe = caller.lend_shards(&caller.stripe.all());
    let shards = caller.count(&stripe);
    call!(caller, reknit_encode_shards(caller.code(), stripe.as_ptr(), shards, NO_POOL));
    caller.assert_stripe_is_sound()
}

pub fn encode_checksummed(caller: &mut Caller) -> Option<()> {
    let crc32c = |block: &[u8]| {
        let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0x82f6_3b78);
        !block.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
    };
    let block_len = 1 + caller.up_to(caller.stripe.shard_len);
    let blocks = caller.stripe.shards.iter().flat_map(|shard| shard.chunks(block_len));
    let right = Vec::from_iter(blocks.map(crc32c));
    let mut checksums = Vec::from_iter(right.iter().map(|checksum| !checksum));

    soil_parts(caller, false);
    let (code, stripe) = (caller.code(), caller.lend_shards(&caller.stripe.all()));
    let (shards, block_len) = (caller.count(&stripe), caller.number(block_len));
    let (sums, count) = (checksums.as_mut_ptr(), caller.count(&right));
    call!(
        caller,
        reknit_encode_checksummed(code, stripe.as_ptr(), shards, block_len, sums, count, NO_POOL)
    );
    caller.assert_stripe_is_sound().map(|()| assert_eq!(checksums, right))
}

pub fn decode(caller: &mut Caller) -> Option<()> {
    let (lost, rest) = caller.loss(0);
    caller.soil(&lost);
    let (have, want) = (caller.lend_shards(&rest), caller.lend_shards(&lost));
    let shards = caller.count(&have);
    call!(caller, reknit_decode(caller.code(), have.as_ptr(), want.as_ptr(), shards, NO_POOL));
    caller.assert_stripe_is_sound()
}

pub fn reconstruct(caller: &mut Caller) -> Option<()> {
    let (mut lost, rest) = caller.loss(0);
    // The others stay absent.
    lost.truncate(1 + caller.up_to(lost.len()));
    caller.soil(&lost);
    let (code, stripe) = (caller.code(), caller.lend_shards(&[&lost[..], &rest].concat()));
    let (shards, lost) = (caller.count(&stripe), caller.numbers(&lost));
    call!(
        caller,
        reknit_reconstruct(code, stripe.as_ptr(), shards, lost.as_ptr(), lost.len(), NO_POOL)
    );
    caller.assert_stripe_is_sound()
}

pub fn split(caller: &mut Caller) -> Option<()> {
    soil_parts(caller, true);
    let stripe = caller.lend_shards(&caller.stripe.all());
    let (object, shards) = (caller.lend_new(caller.stripe.object.clone()), caller.count(&stripe));
    call!(caller, reknit_split(caller.code(), object, stripe.as_ptr(), shards));
    caller.assert_stripe_is_sound()
}

pub fn join(caller: &mut Caller) -> Option<()> {
    let len = caller.up_to(caller.stripe.object.len());
    let have = caller.lend_shards(&caller.stripe.all());
    let (object, shards) =
        (caller.lend_new(soiled(&caller.stripe.object[..len])), caller.count(&have));
    call!(caller, reknit_join(caller.code(), have.as_ptr(), shards, object));
    caller.assert_stripe_is_sound()?;
    assert!(caller.buffers.last().unwrap()[..] == caller.stripe.object[..len]);
    Some(())
}

/// Lends a stripe with so many shards to spare, and names the one that it may have corrupted.
fn lend_for_scrubbing(caller: &mut Caller, spare: usize) -> (Vec<Bytes>, Option<usize>) {
    let (_, present) = caller.loss(spare);
    let corrupt = present.get(caller.up_to(present.len() * 3 / 2)).copied();
    if let Some(shard) = corrupt {
        let offset = caller.up_to(caller.stripe.shard_len - 1);
        caller.buffers[shard][offset] ^= caller.byte().max(1);
    }
    (caller.lend_shards(&present), corrupt)
}

pub fn verify(caller: &mut Caller) -> Option<()> {
    let (have, corrupt) = lend_for_scrubbing(caller, 1);
    let (shards, verdict) = (caller.count(&have), corrupt.map_or(OK, |_| ERROR_MISMATCH));
    call!(caller, reknit_verify(caller.code(), have.as_ptr(), shards, NO_POOL) => verdict);
    caller.is_blameless()
}

pub fn locate(caller: &mut Caller) -> Option<()> {
    let (have, corrupt) = lend_for_scrubbing(caller, 2);
    let (shards, verdict) = (caller.count(&have), corrupt.map_or(ERROR_NO_MISMATCH, |_| OK));
    let mut found = usize::MAX;
    call!(caller, reknit_locate(caller.code(), have.as_ptr(), shards, &mut found) => verdict);
    caller.is_blameless().map(|()| assert_eq!(found, corrupt.unwrap_or(usize::MAX)))
}

pub fn correct(caller: &mut Caller) -> Option<()> {
    let (stripe, corrupt) = lend_for_scrubbing(caller, 2);
    let right = Vec::from_iter((0..stripe.len()).map(|shard| u8::from(Some(shard) == corrupt)));
    caller.buffers.push(soiled(&right));
    let (changed, shards) = (caller.buffers.last_mut()?.as_mut_ptr(), caller.count(&stripe));
    call!(caller, reknit_correct(caller.code(), stripe.as_ptr(), shards, changed, NO_POOL));
    caller.assert_stripe_is_sound().map(|()| assert_eq!(caller.buffers.last(), Some(&right)))
}

/// Changes some bytes of a data shard. Returns where, the delta, and the stripe with new parity.
fn write_some_data(caller: &mut Caller) -> (usize, Range<usize>, Vec<u8>, Vec<Vec<u8>>) {
    let data = parts(caller, true);
    let (shard, part) = data[caller.up_to(data.len() - 1)].clone();
    let (bytes, seed) = (caller.range_within(part.end), caller.byte());
    let delta = Vec::from_iter(bytes.clone().map(|offset| (offset as u8 ^ seed).max(1)));
    caller.buffers[shard][bytes.clone()].iter_mut().zip(&delta).for_each(|(byte, by)| *byte ^= by);
    let mut fresh = caller.buffers.clone();
    caller.stripe.code.encode_shards(&mut fresh).unwrap();
    (shard, bytes, delta, fresh)
}

pub fn update_pieces(caller: &mut Caller) -> Option<()> {
    let (shard, bytes, delta, fresh) = write_some_data(caller);
    let (code, shard_len) = (caller.code(), caller.stripe.shard_len);
    let ranges = list!(
        caller,
        reknit_update_ranges(code, shard, bytes.start, bytes.len(), shard_len),
        [0; 3]
    );
    let pieces =
        Vec::from_iter(ranges.iter().map(|&[shard, at, len]| caller.lend(shard, at..at + len)));
    let [shard, offset, shard_len] =
        [shard, bytes.start, shard_len].map(|right| caller.number(right));
    let (delta, count) = (caller.lend_new(delta), caller.count(&pieces));
    call!(
        caller,
        reknit_update_pieces(code, shard, offset, delta, shard_len, pieces.as_ptr(), count)
    );
    caller.assert_stripe_is(&fresh)
}

pub fn fill_gaps(caller: &mut Caller) -> Option<()> {
    let gaps = Vec::from_iter(caller.loss(0).0.into_iter().map(|shard| {
        let bytes = caller.range_within(caller.stripe.shard_len);
        caller.buffers[shard][bytes.clone()].iter_mut().for_each(|byte| *byte = !*byte);
        [shard, bytes.start, bytes.len()].map(|right| caller.number(right))
    }));
    let stripe = caller.lend_shards(&caller.stripe.all());
    let (shards, count) = (caller.count(&stripe), caller.count(&gaps));
    call!(caller, reknit_fill_gaps(caller.code(), stripe.as_ptr(), shards, gaps.as_ptr(), count));
    caller.assert_stripe_is_sound()
}

/// The parity becomes that of the new data, and changes only within the stated ranges.
pub fn update(caller: &mut Caller) -> Option<()> {
    let (shard, bytes, delta, fresh) = write_some_data(caller);
    let mut stale = caller.buffers.clone();
    let (code, parity, delta) = (caller.code(), lend_parts(caller, false), caller.lend_new(delta));
    let (shard, offset, m) =
        (caller.number(shard), caller.number(bytes.start), caller.count(&parity));
    let (len, shard_len) = (caller.number(bytes.len()), caller.number(caller.stripe.shard_len));
    call!(caller, reknit_update(code, shard, offset, delta, parity.as_ptr(), m));
    let ranges = list!(caller, reknit_update_ranges(code, shard, offset, len, shard_len), [0; 3]);
    caller.assert_stripe_is(&fresh)?;
    for [shard, offset, len] in ranges {
        stale[shard][offset..][..len].copy_from_slice(&fresh[shard][offset..][..len]);
    }
    caller.assert_stripe_is(&stale)
}
