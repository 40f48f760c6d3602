//! Folding with PCLMULQDQ, on 16 bytes or on 64.

#[cfg(target_arch = "x86")]
use std::arch::x86::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::{Vector, update};
use crate::crc::Method;

/// Fastest first.
pub(in crate::crc) const METHODS: [Method; 2] = [
    Method {
        is_supported: || {
            is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("vpclmulqdq")
        },
        update: with_avx512,
    },
    Method {
        is_supported: || {
            is_x86_feature_detected!("sse4.2") && is_x86_feature_detected!("pclmulqdq")
        },
        update: with_sse,
    },
];

#[target_feature(enable = "avx512f,vpclmulqdq")]
fn with_avx512(state: u32, bytes: &[u8]) -> u32 {
    // SAFETY: this function has the features.
    unsafe { update::<__m512i>(state, bytes) }
}

#[target_feature(enable = "sse4.2,pclmulqdq")]
fn with_sse(state: u32, bytes: &[u8]) -> u32 {
    // SAFETY: this function has the features.
    unsafe { update::<__m128i>(state, bytes) }
}

// SAFETY: it is plain bytes.
unsafe impl Vector for __m128i {
    const LEAD: usize = 64;

    #[inline]
    #[target_feature(enable = "pclmulqdq")]
    unsafe fn fold(self, [first, second]: [u64; 2], onto: Self) -> Self {
        let factors = _mm_set_epi64x(second as i64, first as i64);
        let sum = _mm_xor_si128(_mm_clmulepi64_si128::<0x00>(self, factors), onto);
        _mm_xor_si128(_mm_clmulepi64_si128::<0x11>(self, factors), sum)
    }

    #[inline]
    #[target_feature(enable = "sse2")]
    unsafe fn plus_state(self, state: u32) -> Self {
        _mm_xor_si128(self, _mm_cvtsi32_si128(state as i32))
    }
}

// SAFETY: it is plain bytes.
unsafe impl Vector for __m512i {
    const LEAD: usize = 0;

    #[inline]
    #[target_feature(enable = "avx512f,vpclmulqdq")]
    unsafe fn fold(self, [first, second]: [u64; 2], onto: Self) -> Self {
        const XOR_OF_THREE: i32 = 0x96;
        let factors = _mm512_broadcast_i32x4(_mm_set_epi64x(second as i64, first as i64));
        _mm512_ternarylogic_epi64::<XOR_OF_THREE>(
            _mm512_clmulepi64_epi128::<0x00>(self, factors),
            _mm512_clmulepi64_epi128::<0x11>(self, factors),
            onto,
        )
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    unsafe fn plus_state(self, state: u32) -> Self {
        _mm512_xor_si512(self, _mm512_zextsi128_si512(_mm_cvtsi32_si128(state as i32)))
    }
}

#[inline]
#[target_feature(enable = "sse4.2")]
pub(super) fn update_by_word(state: u32, word: u64) -> u32 {
    #[cfg(target_arch = "x86")]
    return _mm_crc32_u32(_mm_crc32_u32(state, word as u32), (word >> 32) as u32);
    #[cfg(target_arch = "x86_64")]
    return _mm_crc32_u64(state.into(), word) as u32;
}

#[inline]
#[target_feature(enable = "sse4.2")]
pub(super) fn update_by_byte(state: u32, byte: u8) -> u32 {
    _mm_crc32_u8(state, byte)
}
