//! Plans for one byte range of a lost shard.

use std::ffi::c_int;

use super::arguments::{self, hand_over, handle, indices, reknit_read, take_back};
use super::buffers::{Buffers, reknit_input, reknit_output, with_slices};
use super::code::{self, reknit_code};
use super::plan::reknit_cost;
use super::status::status_of;
use crate::RangePlan;

/// How to recover one byte range of a lost shard of a given length.
pub struct reknit_range_plan(RangePlan);

/// Plans the recovery of `len` bytes at `offset` of one lost shard, reading only what those bytes
/// need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_range(
    code: *const reknit_code,
    lost: usize,
    offset: usize,
    len: usize,
    shard_len: usize,
    available: *const usize,
    available_count: usize,
    plan: *mut *mut reknit_range_plan,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `available` has its stated length; `plan` is
    // writable.
    status_of(|| unsafe {
        let (code, available) =
            (code::checked(code)?, indices(available, available_count, "available")?);
        hand_over(plan, "plan", || {
            Ok(reknit_range_plan(code.plan_range(lost, offset, len, shard_len, available)?))
        })
    })
}

/// The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_range_plan_reads(
    plan: *const reknit_range_plan,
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

/// The totals of reknit_range_plan_reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_range_plan_cost(
    plan: *const reknit_range_plan,
    cost: *mut reknit_cost,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `cost` is writable.
    status_of(|| unsafe {
        arguments::result(cost, "cost")?.write(handle(plan, "plan")?.0.cost().into());
        Ok(())
    })
}

/// Fills `range` with the lost bytes. `helpers` is as in reknit_repair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_recover_range(
    plan: *const reknit_range_plan,
    helpers: *const reknit_input,
    shards: usize,
    range: reknit_output,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `helpers` and `range` have their stated
    // lengths.
    status_of(|| unsafe {
        let plan = &handle(plan, "plan")?.0;
        let helpers = Buffers::new("helpers", helpers, shards, plan.shards())?;
        with_slices(helpers, Buffers::single("range", &range)?, |helpers, range| {
            plan.run(helpers, range[0].take().unwrap_or_default())
        })
    })
}

/// Frees a range plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_range_plan_free(plan: *mut reknit_range_plan) {
    // SAFETY: `plan` is NULL, or was made by this library and is never used again.
    unsafe { take_back(plan) }
}
