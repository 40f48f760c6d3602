//! Adds a multiple of one buffer to another.

use std::ptr;

use crate::kernel::{Kernel, MAX_ROWS, Reach, Update};

/// `target += factor * source`, byte by byte.
pub(crate) fn add_multiple(target: &mut [u8], factor: u8, source: &[u8]) {
    assert_eq!(target.len(), source.len());
    let (len, mut targets) = (source.len(), [ptr::null_mut(); MAX_ROWS]);
    targets[0] = target.as_mut_ptr();
    let lead = Reach::of(2 * len).lead();
    let update =
        Update { source: source.as_ptr(), targets, factors: [factor; MAX_ROWS], len, lead };
    // SAFETY: the source and the one target hold `len` bytes, and the target is lent exclusively.
    unsafe { Kernel::active().run(1, update) };
}
