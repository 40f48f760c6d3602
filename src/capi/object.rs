//! Objects: laying one out over shards, and reading it back.

use std::ffi::c_int;

use super::arguments::{self, hand_over, handle, indices, reknit_read, take_back};
use super::buffers::{Buffers, reknit_input, reknit_output, with_pieces, with_slices};
use super::code::{self, reknit_code};
use super::plan::reknit_cost;
use super::status::status_of;
use crate::ObjectPlan;

/// How to read one byte range of an object, or to rebuild one of its stored shards.
pub struct reknit_object_plan(pub(super) ObjectPlan);

/// Copies an object into the data parts of whole shards, in order, and zeroes the padding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_split(
    code: *const reknit_code,
    object: reknit_input,
    stripe: *const reknit_output,
    shards: usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `object` and `stripe` have their stated
    // lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?.all_present(false)?;
        with_slices(Buffers::single("object", &object)?, stripe, |object, stripe| {
            code.split_into(object[0].unwrap_or_default(), stripe)
        })
    })
}

/// Fills `object` from the data parts of whole shards. Only the shards that hold its bytes need
/// be present.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_join(
    code: *const reknit_code,
    have: *const reknit_input,
    shards: usize,
    object: reknit_output,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `have` and `object` have their stated
    // lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let have = Buffers::new("have", have, shards, code.shards())?;
        with_slices(have, Buffers::single("object", &object)?, |have, object| {
            code.join_from(have, object[0].take().unwrap_or_default())
        })
    })
}

/// Plans reading `len` bytes at `offset` of the object that reknit_split laid out, whichever shards
/// are away. Bytes in available shards are read directly, and double as helpers for the lost ones.
/// The plan never reads more than the same byte columns of the needed number of shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_object_range(
    code: *const reknit_code,
    offset: usize,
    len: usize,
    shard_len: usize,
    available: *const usize,
    available_count: usize,
    plan: *mut *mut reknit_object_plan,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `available` has its stated length; `plan` is
    // writable.
    status_of(|| unsafe {
        let (code, available) =
            (code::checked(code)?, indices(available, available_count, "available")?);
        hand_over(plan, "plan", || {
            Ok(reknit_object_plan(code.plan_object_range(offset, len, shard_len, available)?))
        })
    })
}

/// The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_object_plan_reads(
    plan: *const reknit_object_plan,
    reads: *mut reknit_read,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `reads` has its stated length; `count` is
    // writable.
    status_of(|| unsafe {
        arguments::write_ranges(handle(plan, "plan")?.0.reads(), reads, capacity, count)
    })
}

/// The totals of reknit_object_plan_reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_object_plan_cost(
    plan: *const reknit_object_plan,
    cost: *mut reknit_cost,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `cost` is writable.
    status_of(|| unsafe {
        arguments::result(cost, "cost")?.write(handle(plan, "plan")?.0.cost().into());
        Ok(())
    })
}

/// Fills `range` with the planned bytes. `pieces` has a buffer for each of the plan's reads, in
/// that order and exactly as long.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_read_object(
    plan: *const reknit_object_plan,
    pieces: *const reknit_input,
    piece_count: usize,
    range: reknit_output,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `pieces` and `range` have their stated
    // lengths.
    status_of(|| unsafe {
        let plan = &handle(plan, "plan")?.0;
        let pieces = Buffers::new("pieces", pieces, piece_count, plan.reads().len())?;
        with_pieces(pieces, Buffers::single("range", &range)?, |pieces, range| {
            plan.read(pieces, range[0].take().unwrap_or_default())
        })
    })
}

/// Frees an object plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_object_plan_free(plan: *mut reknit_object_plan) {
    // SAFETY: `plan` is NULL, or was made by this library and is never used again.
    unsafe { take_back(plan) }
}
