//! The calls of `include/reknit.h`, declared as a C program would see them.

use std::ffi::{c_char, c_int, c_void};
use std::ptr;

pub const OK: c_int = 0;
pub const ERROR_MISMATCH: c_int = -9;
pub const ERROR_NO_MISMATCH: c_int = -11;
pub const ERROR_INTERNAL: c_int = -18;

pub type Handle = *mut c_void;
pub const NO_POOL: Handle = ptr::null_mut();

/// Both `reknit_input` and `reknit_output`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Bytes(pub *mut u8, pub usize);

pub const ABSENT: Bytes = Bytes(ptr::null_mut(), 0);

/// `reknit_read`: a shard, an offset and a length.
pub type Read = [usize; 3];

/// `reknit_cost`: bytes, reads and helpers.
pub type Cost = [usize; 3];

/// A handle, which may still be null, and the function that frees it.
pub struct Owned(pub Handle, unsafe extern "C" fn(Handle));

impl Owned {
    pub fn freed_by(free: unsafe extern "C" fn(Handle)) -> Self {
        Self(ptr::null_mut(), free)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the handle is null or live, and nothing else frees it.
        unsafe { self.1(self.0) }
    }
}

type Buffers = *const Bytes;
type Shards = *const usize;

#[rustfmt::skip]
unsafe extern "C" {
    pub fn reknit_code_new(profile: *const c_char, code: *mut Handle) -> c_int;
    pub fn reknit_code_free(code: Handle);
    pub fn reknit_code_set_cache_limit(code: Handle, bytes: usize) -> c_int;
    pub fn reknit_code_cache_limit(code: Handle) -> usize;

    pub fn reknit_encode(code: Handle, data: Buffers, data_count: usize, parity: Buffers,
        parity_count: usize, pool: Handle) -> c_int;
    pub fn reknit_encode_shards(code: Handle, stripe: Buffers, shards: usize,
        pool: Handle) -> c_int;
    pub fn reknit_encode_checksummed(code: Handle, stripe: Buffers, shards: usize, block_len: usize,
        checksums: *mut u32, checksum_count: usize, pool: Handle) -> c_int;
    pub fn reknit_decode(code: Handle, have: Buffers, want: Buffers, shards: usize,
        pool: Handle) -> c_int;
    pub fn reknit_reconstruct(code: Handle, stripe: Buffers, shards: usize, lost: Shards,
        lost_count: usize, pool: Handle) -> c_int;
    pub fn reknit_split(code: Handle, object: Bytes, stripe: Buffers, shards: usize) -> c_int;
    pub fn reknit_join(code: Handle, have: Buffers, shards: usize, object: Bytes) -> c_int;

    pub fn reknit_verify(code: Handle, have: Buffers, shards: usize, pool: Handle) -> c_int;
    pub fn reknit_locate(code: Handle, have: Buffers, shards: usize, corrupt: *mut usize) -> c_int;
    pub fn reknit_correct(code: Handle, stripe: Buffers, shards: usize, changed: *mut u8,
        pool: Handle) -> c_int;

    pub fn reknit_update(code: Handle, shard: usize, offset: usize, delta: Bytes, parity: Buffers,
        parity_count: usize) -> c_int;
    pub fn reknit_update_pieces(code: Handle, shard: usize, offset: usize, delta: Bytes,
        shard_len: usize, pieces: Buffers, piece_count: usize) -> c_int;
    pub fn reknit_fill_gaps(code: Handle, stripe: Buffers, shards: usize, gaps: *const Read,
        gap_count: usize) -> c_int;
    pub fn reknit_update_ranges(code: Handle, shard: usize, offset: usize, len: usize,
        shard_len: usize, ranges: *mut Read, capacity: usize, count: *mut usize) -> c_int;

    pub fn reknit_plan_repair(code: Handle, lost: Shards, lost_count: usize, available: Shards,
        available_count: usize, plan: *mut Handle) -> c_int;
    pub fn reknit_plan_repair_with_least_read(code: Handle, lost: Shards, lost_count: usize,
        available: Shards, available_count: usize, shard_len: usize, least_read: usize,
        plan: *mut Handle) -> c_int;
    pub fn reknit_plan_partial(plan: Handle, group: Shards, group_count: usize,
        partial: *mut Handle) -> c_int;
    pub fn reknit_plan_lost(plan: Handle, lost: *mut usize, capacity: usize,
        count: *mut usize) -> c_int;
    pub fn reknit_plan_reads(plan: Handle, shard_len: usize, reads: *mut Read, capacity: usize,
        count: *mut usize) -> c_int;
    pub fn reknit_plan_cost(plan: Handle, shard_len: usize, cost: *mut Cost) -> c_int;
    pub fn reknit_repair(plan: Handle, helpers: Buffers, rebuilt: Buffers, shards: usize,
        pool: Handle) -> c_int;
    pub fn reknit_repair_pieces(plan: Handle, shard_len: usize, pieces: Buffers, piece_count: usize,
        rebuilt: Buffers, shards: usize, pool: Handle) -> c_int;
    pub fn reknit_accumulate(plan: Handle, helpers: Buffers, rebuilt: Buffers, shards: usize,
        pool: Handle) -> c_int;
    pub fn reknit_plan_free(plan: Handle);

    pub fn reknit_plan_range(code: Handle, lost: usize, offset: usize, len: usize, shard_len: usize,
        available: Shards, available_count: usize, plan: *mut Handle) -> c_int;
    pub fn reknit_range_plan_reads(plan: Handle, reads: *mut Read, capacity: usize,
        count: *mut usize) -> c_int;
    pub fn reknit_range_plan_cost(plan: Handle, cost: *mut Cost) -> c_int;
    pub fn reknit_recover_range(plan: Handle, helpers: Buffers, shards: usize,
        range: Bytes) -> c_int;
    pub fn reknit_range_plan_free(plan: Handle);

    pub fn reknit_plan_object_range(code: Handle, offset: usize, len: usize, shard_len: usize,
        available: Shards, available_count: usize, plan: *mut Handle) -> c_int;
    pub fn reknit_object_plan_reads(plan: Handle, reads: *mut Read, capacity: usize,
        count: *mut usize) -> c_int;
    pub fn reknit_object_plan_cost(plan: Handle, cost: *mut Cost) -> c_int;
    pub fn reknit_read_object(plan: Handle, pieces: Buffers, piece_count: usize,
        range: Bytes) -> c_int;
    pub fn reknit_object_plan_free(plan: Handle);

    pub fn reknit_striping_new(code: Handle, stripe_len: usize, align: usize, tail: c_int,
        striping: *mut Handle) -> c_int;
    pub fn reknit_encode_object(striping: Handle, object: Bytes, stored: Buffers, shards: usize,
        block_len: usize, checksums: *mut u32, checksum_count: usize, pool: Handle) -> c_int;
    pub fn reknit_plan_striped_shard(striping: Handle, object_len: usize, shard: usize,
        offset: usize, len: usize, available: Shards, available_count: usize,
        plan: *mut Handle) -> c_int;
    pub fn reknit_striping_free(striping: Handle);
}
