//! Large buffers, whose refusal is a failure like any other and not an abort.

use std::hint::black_box;

use crate::{Result, text};

/// Kept free for the small allocations that cannot fail gracefully.
const HEADROOM: usize = 1 << 20;

pub fn zeroed(len: usize) -> Result<Vec<u8>> {
    ensure_room(len).map(|()| vec![0; len])
}

/// Checks that `len` more bytes could be had. For a moment it takes them, and the headroom too.
pub fn ensure_room(len: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    if len < HEADROOM / 16 || black_box(&mut probe).try_reserve_exact(len + HEADROOM).is_ok() {
        return Ok(());
    }
    let size = text::size(len as u64);
    Err(failed!("out of memory: could not allocate {size} more; check `ulimit -v`"))
}
