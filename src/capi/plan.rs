//! Repair plans.

use std::ffi::c_int;

use super::arguments::{self, hand_over, handle, indices, reknit_read, take_back};
use super::buffers::{Buffers, reknit_input, reknit_output, with_pieces, with_slices};
use super::code::{self, reknit_code};
use super::library::{self, reknit_pool};
use super::status::status_of;
use crate::executor::Sink;
use crate::{Cost, Plan};

/// How to rebuild some lost shards, whatever their length.
pub struct reknit_plan(Plan);

/// What a plan reads.
#[repr(C)]
pub struct reknit_cost {
    /// Bytes, over all helpers.
    pub bytes: usize,
    /// Separate ranges.
    pub reads: usize,
    /// Shards.
    pub helpers: usize,
}

impl From<Cost> for reknit_cost {
    fn from(Cost { bytes, reads, helpers }: Cost) -> Self {
        Self { bytes, reads, helpers }
    }
}

/// Plans the known way to rebuild `lost` that reads the fewest bytes, preferring helpers early in
/// `available`. Where the code's low-traffic repair does not apply, that is an ordinary decode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_repair(
    code: *const reknit_code,
    lost: *const usize,
    lost_count: usize,
    available: *const usize,
    available_count: usize,
    plan: *mut *mut reknit_plan,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `lost` and `available` have their stated
    // lengths; `plan` is writable.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let (lost, available) =
            (indices(lost, lost_count, "lost")?, indices(available, available_count, "available")?);
        hand_over(plan, "plan", || Ok(reknit_plan(code.plan_repair(lost, available)?)))
    })
}

/// reknit_plan_repair for storage on which a read costs as much as `least_read` bytes, however
/// short it is. Nearby ranges merge where that is no dearer, and whole shards are read where that
/// is cheaper still. The plan is tuned to `shard_len`, but is right for every length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_repair_with_least_read(
    code: *const reknit_code,
    lost: *const usize,
    lost_count: usize,
    available: *const usize,
    available_count: usize,
    shard_len: usize,
    least_read: usize,
    plan: *mut *mut reknit_plan,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `lost` and `available` have their stated
    // lengths; `plan` is writable.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let (lost, available) =
            (indices(lost, lost_count, "lost")?, indices(available, available_count, "available")?);
        hand_over(plan, "plan", || {
            Ok(reknit_plan(
                code.plan_repair_with_least_read(lost, available, shard_len, least_read)?,
            ))
        })
    })
}

/// The share of a plan that needs only the helpers in `group`, with the same reads. Cut the
/// helpers into groups, and the groups' results XOR to the lost shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_partial(
    plan: *const reknit_plan,
    group: *const usize,
    group_count: usize,
    partial: *mut *mut reknit_plan,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `group` has its stated length; `partial` is
    // writable.
    status_of(|| unsafe {
        let (plan, group) = (handle(plan, "plan")?, indices(group, group_count, "group")?);
        hand_over(partial, "partial", || Ok(reknit_plan(plan.0.partial(group)?)))
    })
}

/// The shards that a plan rebuilds, in the order in which they were listed. With `lost` NULL, only
/// sets `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_lost(
    plan: *const reknit_plan,
    lost: *mut usize,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `lost` has its stated length; `count` is
    // writable.
    status_of(|| unsafe {
        let shards = handle(plan, "plan")?.0.lost().iter().copied();
        arguments::write_list("lost shards", shards, lost, capacity, count)
    })
}

/// The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_reads(
    plan: *const reknit_plan,
    shard_len: usize,
    reads: *mut reknit_read,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `reads` has its stated length; `count` is
    // writable.
    status_of(|| unsafe {
        arguments::write_ranges(&handle(plan, "plan")?.0.reads(shard_len)?, reads, capacity, count)
    })
}

/// The totals of reknit_plan_reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_cost(
    plan: *const reknit_plan,
    shard_len: usize,
    cost: *mut reknit_cost,
) -> c_int {
    // SAFETY: unless NULL, `plan` has not been freed; `cost` is writable.
    status_of(|| unsafe {
        arguments::result(cost, "cost")?.write(handle(plan, "plan")?.0.cost(shard_len)?.into());
        Ok(())
    })
}

/// Rebuilds the lost shards from ranges that arrived separately, and copies none of them. `pieces`
/// has a buffer for each of the plan's reads for `shard_len`, in that order and exactly as long.
/// `rebuilt` is indexed by shard, and has `shard_len` bytes for exactly the lost shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_repair_pieces(
    plan: *const reknit_plan,
    shard_len: usize,
    pieces: *const reknit_input,
    piece_count: usize,
    rebuilt: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `plan` and `pool` have not been freed; `pieces` and `rebuilt` have their
    // stated lengths.
    status_of(|| unsafe {
        let plan = &handle(plan, "plan")?.0;
        let pieces = Buffers::new("pieces", pieces, piece_count, plan.cost(shard_len)?.reads)?;
        let rebuilt = Buffers::new("rebuilt", rebuilt, shards, plan.shards())?;
        with_pieces(pieces, rebuilt, |pieces, rebuilt| {
            plan.run_pieces(shard_len, pieces, rebuilt, library::pool(pool))
        })
    })
}

/// Rebuilds the lost shards from one buffer for each helper. Both arrays are indexed by shard. A
/// helper is its ranges joined end to end, or the whole shard; shards that the plan does not read
/// are ignored. `rebuilt` has a buffer for exactly the lost shards.
///
/// The shard length is taken from `rebuilt`. If that is too short by just the right factor, joined
/// helpers pass for whole ones, and the bytes are meaningless. reknit_repair_pieces refuses that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_repair(
    plan: *const reknit_plan,
    helpers: *const reknit_input,
    rebuilt: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `plan` and `pool` have not been freed; `helpers` and `rebuilt` have
    // their stated lengths.
    unsafe { run(plan, helpers, rebuilt, shards, pool, Sink::Overwrite) }
}

/// Like reknit_repair, but XORs the result into `rebuilt`. With partial plans, this folds helpers
/// in as they arrive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_accumulate(
    plan: *const reknit_plan,
    helpers: *const reknit_input,
    rebuilt: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `plan` and `pool` have not been freed; `helpers` and `rebuilt` have
    // their stated lengths.
    unsafe { run(plan, helpers, rebuilt, shards, pool, Sink::Add) }
}

unsafe fn run(
    plan: *const reknit_plan,
    helpers: *const reknit_input,
    rebuilt: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
    sink: Sink,
) -> c_int {
    // SAFETY: unless NULL, `plan` and `pool` have not been freed; `helpers` and `rebuilt` have
    // their stated lengths.
    status_of(|| unsafe {
        let plan = &handle(plan, "plan")?.0;
        let helpers = Buffers::new("helpers", helpers, shards, plan.shards())?;
        let rebuilt = Buffers::new("rebuilt", rebuilt, shards, plan.shards())?;
        with_slices(helpers, rebuilt, |helpers, rebuilt| {
            plan.run(helpers, rebuilt, sink, library::pool(pool))
        })
    })
}

/// Frees a plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_free(plan: *mut reknit_plan) {
    // SAFETY: `plan` is NULL, or was made by this library and is never used again.
    unsafe { take_back(plan) }
}
