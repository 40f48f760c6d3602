//! The library itself, and pools.

use std::ffi::{c_char, c_int};

use super::arguments::{hand_over, take_back};
use super::status::{status_of, value_or};
use crate::Pool;
use crate::kernel::Kernel;

/// Threads that a call may use beside the calling one.
pub struct reknit_pool(Pool);

/// NULL, or a live pool.
pub(super) unsafe fn pool<'a>(pool: *const reknit_pool) -> Option<&'a Pool> {
    // SAFETY: unless NULL, `pool` has not been freed.
    unsafe { pool.as_ref() }.map(|pool| &pool.0)
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn reknit_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The SIMD kernel in use: the fastest that the CPU has, unless the environment variable
/// REKNIT_KERNEL names another that it has.
#[unsafe(no_mangle)]
pub extern "C" fn reknit_kernel_name() -> *const c_char {
    value_or(c"", || Kernel::active().name()).as_ptr()
}

/// Makes a pool that spreads a call over `threads` threads, the caller's included: at most 1024,
/// or 0 for one for each CPU. Calls that touch less than 2 MiB stay on the calling thread, and
/// so do all calls in a child of fork. A call that finds the pool busy does its own work. The
/// threads block every signal but those of their own faults, such as SIGSEGV.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_pool_new(threads: usize, pool: *mut *mut reknit_pool) -> c_int {
    // SAFETY: unless NULL, `pool` is writable.
    status_of(|| unsafe { hand_over(pool, "pool", || Ok(reknit_pool(Pool::new(threads)?))) })
}

/// Frees a pool, and waits for its threads to end. In a child of fork it returns at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_pool_free(pool: *mut reknit_pool) {
    // SAFETY: `pool` is NULL, or was made by this library and is never used again.
    unsafe { take_back(pool) }
}
