//! Calls on a stripe.

use std::ffi::c_int;
use std::slice;

use super::arguments::{self, indices, reknit_read};
use super::buffers::{Buffers, check_array_apart, reknit_input, reknit_output, with_slices};
use super::code::{self, reknit_code};
use super::library::{self, reknit_pool};
use super::status::status_of;
use crate::shards::{PerShard, check_count, whole_sub_chunk_len};

/// Computes the parity of a stripe.
///
/// `data` is the data part of each shard that has one, in order, and `parity` the rest of each
/// shard that has a rest. For all but layered codes that is k and m whole shards. A parity of
/// {NULL, 0} is not computed; NULL with a length is taken for a failed allocation, and refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_encode(
    code: *const reknit_code,
    data: *const reknit_input,
    data_count: usize,
    parity: *const reknit_output,
    parity_count: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `data` and `parity` have their
    // stated lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let (data_parts, parity_parts) = code.part_counts();
        let data = Buffers::new("data", data, data_count, data_parts)?;
        let parity = Buffers::new("parity", parity, parity_count, parity_parts)?
            .without_failed_allocations()?;
        with_slices(data.all_present(parity.has_bytes())?, parity, |data, parity| {
            code.encode_parts(data, parity, library::pool(pool))
        })
    })
}

/// Encodes in place, given all shards whole: reads their data parts and fills in the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_encode_shards(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `stripe` has its stated length.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?.all_present(false)?;
        with_slices(Buffers::NONE, stripe, |_, stripe| {
            code.encode_whole(stripe, library::pool(pool))
        })
    })
}

/// reknit_encode_shards, and the CRC-32C (as in iSCSI: "123456789" gives 0xe3069283) of every
/// `block_len` bytes of every shard, taken while they are in the cache. `checksums` has exactly one
/// entry for each block, shard after shard. A shard's last block may be shorter than the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_encode_checksummed(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    block_len: usize,
    checksums: *mut u32,
    checksum_count: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `stripe` and `checksums` have
    // their stated lengths. The checksums are seen to overlap no shard.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?.all_present(false)?;
        // The count says how far the array reaches, so it is checked first.
        let shard_len =
            whole_sub_chunk_len(stripe.lengths(), code.sub_chunks())? * code.sub_chunks();
        let mut entries = &mut [][..];
        if block_len > 0 {
            check_count(
                "checksums",
                checksum_count,
                shard_len.div_ceil(block_len).saturating_mul(shards),
            )?;
            check_array_apart("checksums", checksums, checksum_count, stripe)?;
            if checksum_count > 0 {
                entries = slice::from_raw_parts_mut(checksums, checksum_count);
            }
        }
        with_slices(Buffers::NONE, stripe, |_, stripe| {
            code.encode_whole_checksummed(stripe, block_len, entries, library::pool(pool))
        })
    })
}

/// Rebuilds exactly the wanted shards, data or parity. Both arrays are indexed by shard, and no
/// shard may be in both.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_decode(
    code: *const reknit_code,
    have: *const reknit_input,
    want: *const reknit_output,
    shards: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `have` and `want` have their
    // stated lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let have = Buffers::new("have", have, shards, code.shards())?;
        let want = Buffers::new("want", want, shards, code.shards())?;
        with_slices(have, want, |have, want| code.decode_shards(have, want, library::pool(pool)))
    })
}

/// Rebuilds the listed shards in place from the others. A NULL entry that is not listed is absent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_reconstruct(
    code: *const reknit_code,
    stripe: *const reknit_output,
    shards: usize,
    lost: *const usize,
    lost_count: usize,
    pool: *const reknit_pool,
) -> c_int {
    // SAFETY: unless NULL, `code` and `pool` have not been freed; `stripe` and `lost` have their
    // stated lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let stripe = Buffers::new("stripe", stripe, shards, code.shards())?;
        // A copy, in case the list lies in a shard.
        let lost = PerShard::from_iter(indices(lost, lost_count, "lost")?.iter().copied());
        with_slices(Buffers::NONE, stripe, |_, stripe| {
            code.reconstruct_shards(stripe, &lost, library::pool(pool))
        })
    })
}

/// Updates parity in place. `delta` is the old bytes XOR the new ones, at `offset` in the data
/// part of `shard`. `parity` is as in reknit_encode, and a NULL `ptr` skips one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_update(
    code: *const reknit_code,
    shard: usize,
    offset: usize,
    delta: reknit_input,
    parity: *const reknit_output,
    parity_count: usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `delta` and `parity` have their stated
    // lengths.
    status_of(|| unsafe {
        let code = code::checked(code)?;
        let parity = Buffers::new("parity", parity, parity_count, code.part_counts().1)?;
        with_slices(Buffers::single("delta", &delta)?, parity, |delta, parity| {
            code.update_parts(shard, offset, delta[0].unwrap_or_default(), parity)
        })
    })
}

/// The ranges that an update of `len` bytes reads and rewrites, sorted and merged; no other byte
/// is touched. Offsets count from the start of each whole shard. With `ranges` NULL, only sets
/// `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_update_ranges(
    code: *const reknit_code,
    shard: usize,
    offset: usize,
    len: usize,
    shard_len: usize,
    ranges: *mut reknit_read,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: unless NULL, `code` has not been freed; `ranges` has its stated length; `count` is
    // writable.
    status_of(|| unsafe {
        let touched = code::checked(code)?.update_ranges(shard, offset, len, shard_len)?;
        arguments::write_ranges(&touched, ranges, capacity, count)
    })
}
