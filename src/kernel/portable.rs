//! The kernel for any CPU: eight bytes at a time in a plain integer.

use super::backend::backend;
use super::multiplier::Multiplier;
use super::vector::Vector;
use crate::gf;

backend! {
    bit_masks {
        name: c"portable",
        supported: true,
        multiplier: BitMasks,
        tuning: Least,
        widths: [4, 2, 2, 2],
    }
}

impl Vector for u64 {
    const BYTES: usize = 8;

    #[inline(always)]
    unsafe fn zero() -> Self {
        0
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        self == 0
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the pointer.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }
}

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// `c * 2^bit` in every byte, for each coefficient `c`.
static MULTIPLES: [[u64; 8]; 256] = {
    let mut multiples = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (coefficient, bit) = (index / 8, index % 8);
        multiples[coefficient][bit] = gf::mul(coefficient as u8, 1 << bit) as u64 * EACH_BYTE;
        index += 1;
    }
    multiples
};

/// `c * x` is the sum of `c * 2^bit` over the set bits of `x`, each selected by a byte mask.
struct BitMasks;

impl Multiplier for BitMasks {
    type Vector = u64;
    type Source = [u64; 8];
    type Factor = &'static [u64; 8];

    #[inline(always)]
    unsafe fn source(vector: u64) -> [u64; 8] {
        std::array::from_fn(|bit| ((vector >> bit) & EACH_BYTE) * 0xff)
    }

    #[inline(always)]
    unsafe fn factor(coefficient: u8) -> Self::Factor {
        &MULTIPLES[usize::from(coefficient)]
    }

    #[inline(always)]
    unsafe fn product(masks: [u64; 8], multiples: Self::Factor) -> u64 {
        (0..8).fold(0, |sum, bit| sum ^ (masks[bit] & multiples[bit]))
    }
}
