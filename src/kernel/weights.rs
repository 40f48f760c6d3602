//! The factors of one source, ready for any multiplier to use.

#![forbid(unsafe_code)]

use super::multiplier::{BIT_MATRICES, TABLE_BYTES};
use super::operation::MAX_ROWS;

/// The place of the partner's factor, after the rows' coefficients.
pub(crate) const PARTNER: usize = MAX_ROWS;

/// A source's coefficient in each row, and then its partner's factor. Sources that have the same
/// share one of these, so even a large schedule has few.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Weights {
    pub(super) bit_matrices: [u64; PARTNER + 1],
    /// The byte at which each factor's lookup tables start.
    pub(super) table_offsets: [u16; PARTNER + 1],
}

impl Weights {
    pub(crate) fn new(factors: [u8; PARTNER + 1]) -> Self {
        Self {
            bit_matrices: factors.map(|factor| BIT_MATRICES[usize::from(factor)]),
            table_offsets: factors.map(table_offset),
        }
    }

    #[inline(always)]
    pub(crate) fn factor(&self, place: usize) -> u8 {
        (self.table_offsets[place] / TABLE_BYTES) as u8
    }

    /// Quicker than comparing with `factor`.
    #[inline(always)]
    pub(crate) fn has(&self, place: usize, factor: u8) -> bool {
        self.table_offsets[place] == table_offset(factor)
    }
}

#[inline(always)]
fn table_offset(factor: u8) -> u16 {
    u16::from(factor) * TABLE_BYTES
}

/// Names an entry of a list of `Weights` by its byte, which spares the loops a multiplication.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WeightsAt(u32);

impl WeightsAt {
    pub(crate) fn new(index: usize) -> Option<Self> {
        u32::try_from(index.checked_mul(size_of::<Weights>())?).ok().map(Self)
    }

    pub(crate) fn index(self) -> usize {
        self.byte() / size_of::<Weights>()
    }

    #[inline(always)]
    pub(super) fn byte(self) -> usize {
        self.0 as usize
    }
}
