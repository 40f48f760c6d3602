//! AVX2, with and without GFNI: 16 registers of 32 bytes.

use std::arch::x86_64::*;

use super::backend::backend;
use super::multiplier::{Affine, Lookup, Nibbles, Transform};
use super::vector::{self, Vector};

backend! {
    gfni {
        name: c"avx2-gfni",
        features: "avx2,gfni",
        supported: is_x86_feature_detected!("avx2") && is_x86_feature_detected!("gfni"),
        multiplier: Affine<__m256i>,
        tuning: Pairs,
        widths: [4, 4, 2, 2],
    }
}

backend! {
    nibbles {
        name: c"avx2",
        features: "avx2",
        supported: is_x86_feature_detected!("avx2"),
        multiplier: Nibbles<__m256i>,
        tuning: Pairs,
        widths: [4, 2, 2, 2],
    }
}

impl Vector for __m256i {
    const BYTES: usize = 32;

    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_setzero_si256() }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_xor_si256(self, other) }
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_or_si256(self, other) }
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_testz_si256(self, self) != 0 }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm256_loadu_si256(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm256_storeu_si256(to.cast(), self) }
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU, the pointer and its alignment.
        unsafe { _mm256_stream_si256(to.cast(), self) }
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        // SAFETY: the caller vouches for the CPU and for `len` bytes, which is all that is read.
        unsafe {
            match len {
                32 => Self::load(from),
                16 => _mm256_zextsi128_si256(_mm_loadu_si128(from.cast())),
                _ => vector::load_padded(from, len),
            }
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        // SAFETY: the caller vouches for the CPU and for `len` bytes, which is all that is written.
        unsafe {
            match len {
                32 => self.store(to),
                16 => _mm_storeu_si128(to.cast(), _mm256_castsi256_si128(self)),
                _ => vector::store_padded(self, to, len),
            }
        }
    }
}

impl Lookup for __m256i {
    #[inline(always)]
    unsafe fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the caller vouches for the CPU, and the load covers just `entries`.
        unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(entries.as_ptr().cast())) }
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe {
            let mask = _mm256_set1_epi8(0x0f);
            [_mm256_and_si256(self, mask), _mm256_and_si256(_mm256_srli_epi16::<4>(self), mask)]
        }
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_shuffle_epi8(self, indices) }
    }
}

impl Transform for __m256i {
    #[inline(always)]
    unsafe fn bit_matrix(bits: u64) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_set1_epi64x(bits as i64) }
    }

    #[inline(always)]
    unsafe fn transform(self, bit_matrix: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm256_gf2p8affine_epi64_epi8::<0>(self, bit_matrix) }
    }
}
