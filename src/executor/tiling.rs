//! How a call is cut up for the caches.

use crate::compile::Schedule;
pub(super) use crate::kernel::CACHE_LINE;
use crate::kernel::Reach;

/// Long sub-chunks are cut into windows of this many columns, so that a sub-chunk that is read
/// twice is still cached the second time. Much narrower windows defeat the caches instead: at
/// power-of-two strides they all share a few sets.
pub(super) const WINDOW: usize = 4 << 10;

/// Windows narrow, down to one cache line, to keep a thread's scratch below this.
const SCRATCH_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Tiling {
    /// The bytes that the call reads and writes.
    pub bytes: usize,
    pub reach: Reach,
    pub window: usize,
    /// An odd number of lines, so that the slots spread over all cache sets.
    pub scratch_stride: usize,
    /// With a line to spare, so that scratch can start as far into one as the buffers do.
    pub scratch_bytes: usize,
}

impl Tiling {
    #[inline(always)]
    pub(super) fn new(schedule: &Schedule, columns: usize) -> Self {
        let bytes = schedule.touched.saturating_mul(columns);
        let (reach, slots) = (Reach::of(bytes), schedule.scratch_slots);
        // A single pass reads nothing twice.
        if schedule.finishes.len()
            == schedule.operations.first().map_or(0, |first| first.rows.into())
        {
            return Self { bytes, reach, window: usize::MAX, scratch_stride: 0, scratch_bytes: 0 };
        }
        // A wide matrix reads its sources once for each group of rows, so they stay cached too.
        let resident = slots.max(schedule.widest_lane);
        let window = match if columns < 2 * WINDOW { columns } else { WINDOW } {
            window if resident.saturating_mul(window) <= SCRATCH_BYTES => window,
            _ => 1 << (SCRATCH_BYTES / resident).max(CACHE_LINE).ilog2(),
        };
        let scratch_stride = (window.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        let scratch_bytes = slots.saturating_mul(scratch_stride).saturating_add(CACHE_LINE);
        Self { bytes, reach, window, scratch_stride, scratch_bytes }
    }
}
