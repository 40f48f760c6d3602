//! AVX-512, with and without GFNI: 32 registers of 64 bytes.

use std::arch::x86_64::*;

use super::backend::backend;
use super::multiplier::{Affine, Lookup, Nibbles, Transform};
use super::vector::Vector;

backend! {
    gfni {
        name: c"avx512-gfni",
        features: "avx512f,avx512bw,gfni",
        supported: has_avx512() && is_x86_feature_detected!("gfni"),
        multiplier: Affine<__m512i>,
        tuning: Most,
        widths: [4, 4, 4, 4],
    }
}

backend! {
    nibbles {
        name: c"avx512",
        features: "avx512f,avx512bw",
        supported: has_avx512(),
        multiplier: Nibbles<__m512i>,
        tuning: Lanes,
        widths: [4, 4, 4, 4],
    }
}

fn has_avx512() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw")
}

/// Given the intrinsic, the compiler overwrites one of the terms rather than the sum, and then
/// moves every sum back at the end of each round.
#[target_feature(enable = "avx512f")]
#[inline]
fn xor_in_place(mut sum: __m512i, second: __m512i, third: __m512i) -> __m512i {
    // SAFETY: it touches only these registers. 0x96 is the truth table of `a ^ b ^ c`.
    unsafe {
        std::arch::asm!(
            "vpternlogq {}, {}, {}, 0x96",
            inout(zmm_reg) sum,
            in(zmm_reg) second,
            in(zmm_reg) third,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}

impl Vector for __m512i {
    const BYTES: usize = 64;
    const HAS_TRIPLE_XOR: bool = true;

    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_setzero_si512() }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_xor_si512(self, other) }
    }

    #[inline(always)]
    unsafe fn xor_both(self, second: Self, third: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { xor_in_place(self, second, third) }
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_or_si512(self, other) }
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_test_epi64_mask(self, self) == 0 }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm512_loadu_si512(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { _mm512_storeu_si512(to.cast(), self) }
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU, the pointer and its alignment.
        unsafe { _mm512_stream_si512(to.cast(), self) }
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        // SAFETY: the caller vouches for the CPU, and the mask keeps to `len` bytes.
        unsafe { _mm512_maskz_loadu_epi8(first_bytes(len), from.cast()) }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        // SAFETY: the caller vouches for the CPU, and the mask keeps to `len` bytes.
        unsafe {
            // A masked store counts as a whole vector, which may cross a cache line.
            match len {
                16 => _mm_storeu_si128(to.cast(), _mm512_castsi512_si128(self)),
                _ => _mm512_mask_storeu_epi8(to.cast(), first_bytes(len), self),
            }
        }
    }

    #[inline(always)]
    unsafe fn reload_part(from: *const u8, len: usize) -> Self {
        // SAFETY: the caller vouches for the CPU, and each load keeps to `len` bytes.
        unsafe {
            // A masked load would wait until the store has reached the cache.
            match len {
                16 => _mm512_zextsi128_si512(_mm_loadu_si128(from.cast())),
                _ => Self::load_part(from, len),
            }
        }
    }
}

#[inline(always)]
fn first_bytes(len: usize) -> __mmask64 {
    u64::MAX >> (64 - len)
}

impl Lookup for __m512i {
    #[inline(always)]
    unsafe fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the caller vouches for the CPU, and the load covers just `entries`.
        unsafe { _mm512_broadcast_i32x4(_mm_loadu_si128(entries.as_ptr().cast())) }
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe {
            let mask = _mm512_set1_epi8(0x0f);
            [_mm512_and_si512(self, mask), _mm512_and_si512(_mm512_srli_epi16::<4>(self), mask)]
        }
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_shuffle_epi8(self, indices) }
    }
}

impl Transform for __m512i {
    #[inline(always)]
    unsafe fn bit_matrix(bits: u64) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_set1_epi64(bits as i64) }
    }

    #[inline(always)]
    unsafe fn transform(self, bit_matrix: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(self, bit_matrix) }
    }
}
