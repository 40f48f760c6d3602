//! Calls that rewrite listed ranges of shards.

use std::ffi::c_int;
use std::slice;

use super::arguments::{array, reknit_read};
use super::buffers::{
    Buffers, Descriptor, check_array_apart, reknit_input, reknit_output, with_slices,
};
use super::code::{self, reknit_code};
use super::status::{Outcome, REKNIT_ERROR_OVERLAP, failure, status_of};
use crate::memory::{self, Grow};
use crate::shards::{check_count, check_range};

/// reknit_update on only the bytes that it changes. `pieces` has a buffer for each range of
/// reknit_update_ranges, in that order and exactly as long. {NULL, 0} skips one, so each node can
/// update just its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_update_pieces(
    code: *const reknit_code,
    shard: usize,
    offset: usize,
    delta: reknit_input,
    shard_len: usize,
    pieces: *const reknit_output,
    piece_count: usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `delta` and `pieces` have their stated
    // lengths. The pieces are seen to overlap nothing.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        Buffers::single("delta", &delta)?;
        // The count says how far the array reaches, so it is checked first.
        let ranges = code.update_ranges(shard, offset, delta.len, shard_len)?;
        check_count("pieces", piece_count, ranges.len())?;
        let checked = Buffers::new("pieces", pieces, piece_count, piece_count)?;
        check_array_apart("delta", delta.ptr, delta.len, checked.without_failed_allocations()?)?;
        let pieces = array(pieces, piece_count, "pieces")?;
        check_all_apart(pieces)?;
        let mut pieces = memory::collected(pieces.iter().map(|piece| {
            (!piece.ptr.is_null()).then(|| slice::from_raw_parts_mut(piece.ptr, piece.len))
        }))?;
        let delta = array(delta.ptr, delta.len, "delta")?;
        Ok(code.update_listed(shard, offset, delta, shard_len, &ranges, &mut pieces)?)
    })
}

/// There may be thousands of pieces, so they are sorted rather than compared pair by pair.
fn check_all_apart(pieces: &[reknit_output]) -> Outcome {
    let span = |index: usize| pieces[index].span();
    let mut order = memory::collected((0..pieces.len()).filter(|&index| !span(index).is_empty()))?;
    order.sort_unstable_by_key(|&index| span(index).start);
    match order.windows(2).find(|pair| span(pair[0]).end > span(pair[1]).start) {
        Some(pair) => {
            let [first, second] =
                [pair[0], pair[1]].map(|index| format!("pieces[{index}] at {:#x?}", span(index)));
            Err(failure(REKNIT_ERROR_OVERLAP, format!("{first} overlaps {second}")))
        }
        None => Ok(()),
    }
}

/// Rebuilds the listed ranges of present shards in place, from all their other bytes, which it
/// trusts. A NULL entry of `stripe` is absent. The gaps may overlap and come in any order.
///
/// What counts is whether the other bytes determine the gaps, and not how many shards have one. If
/// they do not, it gives REKNIT_ERROR_TOO_FEW_SHARDS and writes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_fill_gaps(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    gaps: *const reknit_read,
    gap_count: usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `stripe` and `gaps` have their stated
    // lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?;
        check_array_apart("gaps", gaps, gap_count, Buffers::NONE)?;
        // A copy, in case the list lies in a shard.
        let mut listed = Vec::new();
        for &reknit_read { shard, offset, len } in array(gaps, gap_count, "gaps")? {
            check_range(offset, len, usize::MAX, "any shard")?;
            listed.try_push((shard, offset..offset + len))?;
        }
        with_slices(Buffers::NONE, stripe, |_, stripe| code.fill_gaps(stripe, &listed))
    })
}
