//! How to move bytes, by how far away they probably are.

use super::block::Write;
use super::caches::Caches;

/// How far from the core the bytes of a call are likely to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// In the core's own caches, where prefetching only takes up load slots.
    Core,
    Beyond,
    /// So many that results would leave the caches before anyone read them: twice what the shared
    /// cache holds. Below that, streaming loses once the next reader of the parity is counted.
    Memory,
}

impl Reach {
    /// Judges by the bytes that the whole call reads and writes.
    #[inline(always)]
    pub(crate) fn of(call_bytes: usize) -> Self {
        /// A larger cache is shared by more cores, so each can count on no more.
        const LARGEST_SHARE: usize = 32 << 20;
        let caches = Caches::of_this_cpu();
        if call_bytes < caches.core / 4 * 3 {
            Self::Core
        } else if call_bytes < 2 * caches.shared.min(LARGEST_SHARE) {
            Self::Beyond
        } else {
            Self::Memory
        }
    }

    /// The faster way to write results that the call will not read back.
    #[inline]
    pub(crate) fn store(self) -> Write {
        if self == Self::Memory { Write::Stream } else { Write::Store }
    }
}
