//! Where the sub-chunks of a shard lie in a caller's buffer.

use crate::compile::Extent;

/// The same run over several stripes, each a fixed number of bytes further on in every buffer.
#[derive(Clone, Copy)]
pub(crate) struct Repeat {
    pub count: usize,
    pub input_step: usize,
    pub output_step: usize,
}

impl Repeat {
    pub(super) const ONCE: Self = Self { count: 1, input_step: 0, output_step: 0 };
}

/// Sub-chunk `i` starts at byte `i * stride + skipped - start` of the buffer.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) stride: usize,
    skipped: usize,
    start: usize,
}

impl Layout {
    /// A whole shard.
    pub(crate) fn whole(sub_chunk_len: usize) -> Self {
        Self { stride: sub_chunk_len, skipped: 0, start: 0 }
    }

    /// For a buffer that begins so many bytes into the shard.
    pub(crate) fn starting_at(self, offset: usize) -> Self {
        Self { start: offset, ..self }
    }

    /// For a run that begins so many bytes into each sub-chunk.
    pub(crate) fn skipping(self, columns: usize) -> Self {
        Self { skipped: columns, ..self }
    }

    /// The address of sub-chunk 0, which may lie outside the buffer.
    ///
    /// # Panics
    ///
    /// Unless `columns` bytes of each sub-chunk of the extent lie within it.
    #[inline(always)]
    pub(super) fn origin(self, bytes: *mut [u8], extent: Extent, columns: usize) -> *mut u8 {
        let offset = |index: u16| {
            usize::from(index)
                .checked_mul(self.stride)?
                .checked_add(self.skipped)?
                .checked_sub(self.start)
        };
        let end = offset(extent.last).and_then(|last| last.checked_add(columns));
        assert!(
            (self.start == 0 || offset(extent.first).is_some())
                && end.is_some_and(|end| end <= bytes.len()),
            "a buffer is too short for the schedule"
        );
        bytes.cast::<u8>().wrapping_add(self.skipped).wrapping_sub(self.start)
    }
}
