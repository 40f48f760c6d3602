//! SSSE3: 16 registers of 16 bytes.

use std::arch::x86_64::*;

use super::backend::backend;
use super::multiplier::{Lookup, Nibbles};
use super::vector::Vector;

backend! {
    nibbles {
        name: c"ssse3",
        features: "ssse3",
        supported: is_x86_feature_detected!("ssse3"),
        multiplier: Nibbles<__m128i>,
        tuning: Prefetch,
        widths: [2, 2, 2, 2],
    }
}

impl Vector for __m128i {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm_setzero_si128() }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm_xor_si128(self, other) }
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm_or_si128(self, other) }
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(self, Self::zero())) == 0xffff }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm_loadu_si128(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm_storeu_si128(to.cast(), self) }
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU, the pointer and its alignment.
        unsafe { _mm_stream_si128(to.cast(), self) }
    }
}

impl Lookup for __m128i {
    #[inline(always)]
    unsafe fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the caller vouches for the CPU, and the load covers just `entries`.
        unsafe { _mm_loadu_si128(entries.as_ptr().cast()) }
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe {
            let mask = _mm_set1_epi8(0x0f);
            [_mm_and_si128(self, mask), _mm_and_si128(_mm_srli_epi16::<4>(self), mask)]
        }
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm_shuffle_epi8(self, indices) }
    }
}
