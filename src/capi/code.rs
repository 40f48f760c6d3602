//! Codes and their properties.

use std::ffi::{CString, c_char, c_int};

use super::arguments::{self, hand_over, handle, take_back};
use super::status::{Outcome, REKNIT_ERROR_UNKNOWN_SELECTOR, failure, status_of, value_or};
use crate::{Code, Profile};

/// An erasure code.
pub struct reknit_code {
    code: Code,
    profile: CString,
}

/// Takes NULL or a live code.
pub(super) unsafe fn checked<'a>(code: *const reknit_code) -> Outcome<&'a Code> {
    // SAFETY: unless NULL, `code` has not been freed.
    Ok(&unsafe { handle(code, "code") }?.code)
}

/// Takes NULL, for which the answer is 0, or a live code.
unsafe fn property(code: *const reknit_code, get: impl FnOnce(&Code) -> usize) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { code.as_ref() }.map_or(0, |code| value_or(0, || get(&code.code)))
}

/// Builds the code that a profile names, such as "clay:k=10,m=4".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_new(
    profile: *const c_char,
    code: *mut *mut reknit_code,
) -> c_int {
    // SAFETY: unless NULL, `profile` ends with a zero byte; `code` is writable.
    status_of(|| unsafe {
        hand_over(code, "code", || {
            let code = Code::new(arguments::profile(profile)?)?;
            Ok(reknit_code {
                profile: CString::new(code.profile()).expect("a canonical profile has no NUL"),
                code,
            })
        })
    })
}

/// Frees a code. Its plans stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_free(code: *mut reknit_code) {
    // SAFETY: `code` is NULL, or was made by this library and is never used again.
    unsafe { take_back(code) }
}

/// The canonical profile, which names the same bytes in every release. The text lasts as long
/// as the code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_profile(code: *const reknit_code) -> *const c_char {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { code.as_ref() }.map_or(c"", |code| &code.profile).as_ptr()
}

/// The number of shards in a stripe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_shards(code: *const reknit_code) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, Code::shards) }
}

/// Any so many shards are enough to decode the others. Some codes can often do with fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_needed_shards(code: *const reknit_code) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, Code::needed_shards) }
}

/// The number of equal pieces of a shard. A shard's length is a multiple of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_sub_chunks(code: *const reknit_code) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, Code::sub_chunks) }
}

/// How many leading sub-chunks of this shard are user data: all or none, except in layered codes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_data_sub_chunks(
    code: *const reknit_code,
    shard: usize,
) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, |code| code.data_sub_chunks(shard)) }
}

/// A fast shard length that holds an object. The answer is the same in every release.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_shard_len(
    code: *const reknit_code,
    object_len: usize,
) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, |code| code.shard_len(object_len)) }
}

/// Bounds what the code keeps of its planning, besides that for encoding. The default is 32 MiB.
/// What was built last, and what that was made from, stay whatever their size, until the next is
/// built or the limit is set again. Locating and correcting may keep as much again. Other threads
/// may be using the code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_set_cache_limit(
    code: *const reknit_code,
    bytes: usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed.
    status_of(|| unsafe { checked(code) }.map(|code| code.set_cache_limit(bytes)))
}

/// The limit, in bytes, of reknit_code_set_cache_limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_code_cache_limit(code: *const reknit_code) -> usize {
    // SAFETY: unless NULL, `code` has not been freed.
    unsafe { property(code, Code::cache_limit) }
}

/// The shards of a stripe.
pub const REKNIT_FIGURE_SHARDS: c_int = 1;
/// Any so many shards may be lost.
pub const REKNIT_FIGURE_TOLERATED_LOSSES: c_int = 2;
/// The sub-chunks of a shard.
pub const REKNIT_FIGURE_SUB_CHUNKS: c_int = 3;
/// Bytes stored for each byte of user data.
pub const REKNIT_FIGURE_STORAGE_OVERHEAD: c_int = 4;
/// The shards that help to repair one data shard.
pub const REKNIT_FIGURE_REPAIR_HELPERS: c_int = 5;
/// Bytes read to repair one data shard, for each of its bytes: the mean over the data shards.
pub const REKNIT_FIGURE_REPAIR_TRAFFIC: c_int = 6;
/// The same for a parity shard.
pub const REKNIT_FIGURE_PARITY_REPAIR_TRAFFIC: c_int = 7;

/// One REKNIT_FIGURE_* of a profile. It comes from formulas, so it exists even where the code has
/// too many sub-chunks to be built.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_profile_figure(
    profile: *const c_char,
    figure: c_int,
    value: *mut f64,
) -> c_int {
    status_of(|| {
        let place = arguments::result(value, "value")?;
        // SAFETY: unless NULL, `profile` ends with a zero byte; `value` is writable.
        let figures = unsafe { arguments::profile(profile) }?.parse::<Profile>()?.figures()?;
        let value = match figure {
            REKNIT_FIGURE_SHARDS => figures.shards as f64,
            REKNIT_FIGURE_TOLERATED_LOSSES => figures.tolerated_losses as f64,
            REKNIT_FIGURE_SUB_CHUNKS => figures.sub_chunks,
            REKNIT_FIGURE_STORAGE_OVERHEAD => figures.storage_overhead,
            REKNIT_FIGURE_REPAIR_HELPERS => figures.repair_helpers as f64,
            REKNIT_FIGURE_REPAIR_TRAFFIC => figures.repair_traffic,
            REKNIT_FIGURE_PARITY_REPAIR_TRAFFIC => figures.parity_repair_traffic,
            _ => {
                return Err(failure(
                    REKNIT_ERROR_UNKNOWN_SELECTOR,
                    format!("{figure} is no REKNIT_FIGURE_*"),
                ));
            }
        };
        // SAFETY: unless NULL, `profile` ends with a zero byte; `value` is writable.
        unsafe { place.write(value) };
        Ok(())
    })
}
