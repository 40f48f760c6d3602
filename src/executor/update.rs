//! Adds the effects of a delta to parity, in place.

use std::ops::Range;
use std::ptr;

use crate::kernel::{Kernel, MAX_ROWS, Reach, Slices, Update};
use crate::program::Spread;
use crate::shards::{Outputs, PerShard};

impl Spread {
    /// `delta` begins `offset` bytes into the shard. Effects on absent buffers are skipped.
    #[inline]
    pub(crate) fn update(
        &self,
        delta: &[u8],
        offset: usize,
        sub_chunk_len: usize,
        outputs: &mut Outputs,
    ) {
        // Taken once, because one job may write two sub-chunks of the same buffer.
        let mut buffers = PerShard::new();
        buffers.extend(outputs.iter_mut().map(|bytes| bytes.as_deref_mut().map(ptr::from_mut)));

        let mut rest = delta;
        for (sub_chunk, columns) in Self::pieces(offset..offset + delta.len(), sub_chunk_len) {
            let piece = rest.split_off(..columns.len()).expect("the pieces make up the delta");
            let mut effects = self
                .effects(sub_chunk)
                .iter()
                .filter_map(|effect| Some((effect, buffers[usize::from(effect.buffer)]?)));
            loop {
                let (mut targets, mut factors, mut rows) =
                    ([ptr::null_mut(); MAX_ROWS], [0; MAX_ROWS], 0);
                for (effect, buffer) in effects.by_ref().take(MAX_ROWS) {
                    let start = usize::from(effect.sub_chunk)
                        .checked_mul(sub_chunk_len)
                        .filter(|start| buffer.len().checked_sub(*start) >= Some(sub_chunk_len));
                    targets[rows] = buffer.cast::<u8>().wrapping_add(
                        start.expect("a buffer is too short for the update") + columns.start,
                    );
                    factors[rows] = effect.factor;
                    rows += 1;
                }
                if rows == 0 {
                    break;
                }
                // SAFETY: the targets lie in different sub-chunks of exclusively lent buffers,
                // and the piece is no longer than what is left of each.
                unsafe { add_multiples(piece, rows, targets, factors) };
            }
        }
    }
}

/// `target += factor * source`, byte by byte.
pub(crate) fn add_multiple(target: &mut [u8], factor: u8, source: &[u8]) {
    assert_eq!(target.len(), source.len());
    // SAFETY: the one target is as long as the source, and is lent exclusively.
    unsafe { add_multiples(source, 1, [target.as_mut_ptr(); MAX_ROWS], [factor; MAX_ROWS]) };
}

/// # Safety
///
/// The first `rows` targets are writable, as long as the source, and overlap nothing.
#[inline(always)]
unsafe fn add_multiples(
    source: &[u8],
    rows: usize,
    targets: [*mut u8; MAX_ROWS],
    factors: [u8; MAX_ROWS],
) {
    let bytes = source.len().saturating_mul(1 + rows);
    for (Range { start, end }, lead) in
        Slices::new(0..source.len(), Reach::of(bytes), (0, bytes, 1 + rows))
    {
        // SAFETY: a slice lies within the source, and so within each target.
        unsafe {
            Kernel::active()
                .run(rows, Update { source: source.as_ptr(), targets, factors, start, end, lead })
        };
    }
}
