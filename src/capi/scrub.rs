//! Checking a stripe, and finding and mending what is wrong with it.

use std::ffi::c_int;
use std::ptr::NonNull;

use super::arguments;
use super::buffers::{Buffers, check_array_apart, reknit_input, reknit_output, with_slices};
use super::code::{self, reknit_code};
use super::library::{self, reknit_pool};
use super::status::{Outcome, REKNIT_ERROR_NO_MISMATCH, failure, status_of};

/// 0 if the present shards agree, REKNIT_ERROR_MISMATCH if not, and REKNIT_ERROR_TOO_FEW_SHARDS if
/// a change to one of them could go unnoticed. One more than the needed shards is always enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_verify(
    code: *const reknit_code,
    have: *const reknit_input,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `have` has its stated length.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let have = Buffers::new("have", have, shards, code.shards())?;
        with_slices(have, Buffers::NONE, |have, _| code.verify_shards(have, library::pool(pool)))
    })
}

/// Names the one corrupt shard; two more than the needed shards always can. Fails with
/// REKNIT_ERROR_CANNOT_LOCATE where no shard, or more than one, would explain the mismatch by
/// itself, and with REKNIT_ERROR_NO_MISMATCH where the shards agree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_locate(
    code: *const reknit_code,
    have: *const reknit_input,
    shards: usize,
    corrupt: *mut usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `have` has its stated length; `corrupt` is
    // writable.
    status_of(|| unsafe {
        let (code, corrupt) = (code::checked(code)?, arguments::result(corrupt, "corrupt")?);
        let have = Buffers::new("have", have, shards, code.shards())?;
        let found = with_slices(have, Buffers::NONE, |have, _| code.locate_shard(have))?;
        corrupt.write(found.ok_or_else(|| {
            failure(REKNIT_ERROR_NO_MISMATCH, "the shards that are present agree".to_owned())
        })?);
        Ok(())
    })
}

/// Finds and mends wrong bytes in the present shards, in place. `changed` has an entry for each
/// shard, which becomes 1 if that shard was altered, and else 0.
///
/// Each byte column may have half as many bad shards as there are spare ones. Where a column has
/// no such explanation, it fails with REKNIT_ERROR_CANNOT_LOCATE, having written nothing. Worse
/// damage can resemble lesser damage to another stripe, and is then mended into that one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_correct(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    changed: *mut u8,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `stripe` and `changed` have their
    // stated lengths.
    status_of(|| unsafe { correct(code, stripe, shards, changed, None, pool) })
}

/// reknit_correct, with a search that goes as far as `*budget` pays for.
///
/// The call takes its work off the budget, so several calls can share one. It is counted in steps,
/// of which a core does in the order of 10^9 a second. Checking the stripe and the algebra of
/// Reed-Solomon codes are free. If the budget is too small, it becomes 0, nothing else is written,
/// and the call fails with REKNIT_ERROR_BUDGET_SPENT. So here REKNIT_ERROR_CANNOT_LOCATE always
/// means damage past the bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_correct_within(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    changed: *mut u8,
    budget: *mut u64,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `stripe` and `changed` have their
    // stated lengths; `budget` is writable.
    status_of(|| unsafe {
        let budget = arguments::result(budget, "budget")?;
        correct(code, stripe, shards, changed, Some(budget), pool)
    })
}

/// Unless NULL, the handles have not been freed, and the arrays have `shards` entries.
unsafe fn correct(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    changed: *mut u8,
    budget: Option<NonNull<u64>>,
    pool: *const reknit_pool,
) -> Outcome {
    // SAFETY: the caller vouches for the handles and arrays. The budget is used as a copy, so no
    // reference to it exists.
    unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?;
        check_array_apart("changed", changed, shards, stripe)?;
        budget.map_or(Ok(()), |budget| check_array_apart("budget", budget.as_ptr(), 1, stripe))?;
        let mut left = budget.map(|budget| budget.read());
        let mended = with_slices(Buffers::NONE, stripe, |_, stripe| {
            code.correct_shards(stripe, left.as_mut(), library::pool(pool))
        });
        budget.zip(left).inspect(|(budget, left)| budget.write(*left));
        let mended = mended?;
        (0..shards).for_each(|shard| changed.add(shard).write(mended.contains(shard).into()));
        Ok(())
    }
}
