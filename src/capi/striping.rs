//! Objects of any length, cut into many stripes.

use std::ffi::c_int;
use std::slice;

use super::arguments::{hand_over, handle, indices, take_back};
use super::buffers::{Buffers, check_array_apart, reknit_input, reknit_output, with_slices};
use super::code::{self, reknit_code};
use super::library::{self, reknit_pool};
use super::object::reknit_object_plan;
use super::status::{REKNIT_ERROR_UNKNOWN_SELECTOR, failure, status_of};
use crate::shards::check_count;
use crate::{Striping, Tail};

/// A short last stripe has shorter cells, all of one length, as in MinIO and Swift.
pub const REKNIT_TAIL_EVEN: c_int = 0;
/// A short last stripe keeps the usual cells, as in HDFS. A data shard stores only the object's
/// bytes in its cell, rounded up to `align`, and so perhaps none. Parity is as long as the first
/// data shard.
pub const REKNIT_TAIL_SHORT: c_int = 1;

/// How objects of any length are cut into stripes. A cell is one shard of one stripe, and a stored
/// shard is a shard's cells end to end. Any number of threads may share a striping.
pub struct reknit_striping(Striping);

/// A full stripe holds `stripe_len` of an object's bytes, as reknit_split lays them out. Its cells
/// are the shortest that hold them, and are multiples of both `align` and the code's sub-chunks.
/// REKNIT_TAIL_SHORT needs a code without sub-chunks, and cells that need no rounding to `align`.
/// The striping may outlive its code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_striping_new(
    code: *const reknit_code,
    stripe_len: usize,
    align: usize,
    tail: c_int,
    striping: *mut *mut reknit_striping,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `striping` is writable.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let tail = match tail {
            REKNIT_TAIL_EVEN => Tail::Even,
            REKNIT_TAIL_SHORT => Tail::Short,
            _ => {
                let message = format!(
                    "tail is {tail}, but must be REKNIT_TAIL_EVEN (0) or REKNIT_TAIL_SHORT (1)"
                );
                return Err(failure(REKNIT_ERROR_UNKNOWN_SELECTOR, message));
            }
        };
        hand_over(striping, "striping", || {
            Ok(reknit_striping(Striping::new(code, stripe_len, align, tail)?))
        })
    })
}

/// Frees a striping. Its plans stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_striping_free(striping: *mut reknit_striping) {
    // SAFETY: `striping` is NULL, or was made by this library and is never used again.
    unsafe { take_back(striping) }
}

/// The stored length of one shard of an object. It is also 0 for a NULL striping, a shard that does
/// not exist or a length that overflows, all of which the calls below refuse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_striping_shard_len(
    striping: *const reknit_striping,
    object_len: usize,
    shard: usize,
) -> usize {
    let mut len = 0;
    status_of(|| {
        // SAFETY: unless NULL, `striping` has not been freed.
        len = unsafe { handle(striping, "striping") }?.0.shard_len(object_len, shard)?;
        Ok(())
    });
    len
}

/// Writes the stored shards of an object, each exactly as long as reknit_striping_shard_len says.
/// {NULL, 0} skips one, so a caller that sends the data straight from `object` can ask for only the
/// parity. NULL with a length is taken for a failed allocation, and refused.
///
/// Unless `block_len` is 0, `checksums` gets the CRC-32C of every `block_len` bytes of every stored
/// shard, skipped or not. It has exactly one entry for each block, shard after shard. A shard's last
/// block may be shorter than the others, and an empty shard has none.
///
/// A long object may come in several calls, all but the last of whole stripes. Each call starts a
/// new block; reknit_crc32c_combine joins the parts of one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_encode_object(
    striping: *const reknit_striping,
    object: reknit_input,
    stored: *const reknit_output,
    shards: usize,
    block_len: usize,
    checksums: *mut u32,
    checksum_count: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `striping` and `pool` have not been freed; `object`, `stored` and
    // `checksums` have their stated lengths. The checksums are seen to overlap nothing.
    status_of(|| unsafe {
        let striping = &handle(striping, "striping")?.0;
        let input = Buffers::single("object", &object)?;
        let stored = Buffers::new("stored", stored, shards, striping.code().shards())?
            .without_failed_allocations()?;
        // The count says how far the array reaches, so it is checked first.
        check_count("checksums", checksum_count, striping.checksum_count(object.len, block_len)?)?;
        let mut entries = &mut [][..];
        if checksum_count > 0 {
            check_array_apart("checksums", checksums, checksum_count, stored)?;
            let bytes =
                reknit_output { ptr: checksums.cast(), len: checksum_count * size_of::<u32>() };
            check_array_apart(
                "object",
                object.ptr,
                object.len,
                Buffers::single("checksums", &bytes)?,
            )?;
            entries = slice::from_raw_parts_mut(checksums, checksum_count);
        }
        with_slices(input, stored, |object, stored| {
            let object = object[0].unwrap_or_default();
            striping.encode(object, stored, block_len, entries, library::pool(pool))
        })
    })
}

/// Plans reading `len` bytes at `offset` of an object, across any number of stripes. The plan's
/// reads are ranges of the `available` stored shards, and reknit_read_object runs it.
///
/// Padding is known to be zeros. It is never read, and a shard is not missed where it holds only
/// padding. So a short object may survive more losses than its code promises.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_striped_range(
    striping: *const reknit_striping,
    object_len: usize,
    offset: usize,
    len: usize,
    available: *const usize,
    available_count: usize,
    plan: *mut *mut reknit_object_plan,
) -> c_int {
    // SAFETY: unless NULL, `striping` has not been freed; `available` has its stated length; `plan`
    // is writable.
    status_of(|| unsafe {
        let striping = &handle(striping, "striping")?.0;
        let available = indices(available, available_count, "available")?;
        hand_over(plan, "plan", || {
            Ok(reknit_object_plan(striping.plan_range(object_len, offset, len, available)?))
        })
    })
}

/// Like reknit_plan_striped_range, but rebuilds `len` bytes at `offset` of a stored shard that is
/// lost, data or parity, by the code's low-traffic repair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_plan_striped_shard(
    striping: *const reknit_striping,
    object_len: usize,
    shard: usize,
    offset: usize,
    len: usize,
    available: *const usize,
    available_count: usize,
    plan: *mut *mut reknit_object_plan,
) -> c_int {
    // SAFETY: unless NULL, `striping` has not been freed; `available` has its stated length; `plan`
    // is writable.
    status_of(|| unsafe {
        let striping = &handle(striping, "striping")?.0;
        let available = indices(available, available_count, "available")?;
        hand_over(plan, "plan", || {
            Ok(reknit_object_plan(striping.plan_shard(object_len, shard, offset, len, available)?))
        })
    })
}
