//! Large buffers, whose refusal is a failure like any other and not an abort.

use std::hint::black_box;

use crate::{Failure, Result, text};

/// Kept free for the small allocations that cannot fail gracefully.
const HEADROOM: usize = 1 << 20;

pub fn zeroed(len: usize) -> Result<Vec<u8>> {
    let bytes = bytemuck::try_zeroed_vec(len).map_err(|()| shortage(len))?;
    if len >= HEADROOM / 16 {
        ensure_room(HEADROOM)?;
    }
    Ok(bytes)
}

/// Checks that `len` more bytes could be had.
pub fn ensure_room(len: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(len).map_err(|_| shortage(len))?;
    black_box(probe);
    Ok(())
}

fn shortage(len: usize) -> Failure {
    failed!("out of memory: could not allocate {} more; check `ulimit -v`", text::size(len as u64))
}
