//! Folding with PMULL.

use std::arch::aarch64::*;
use std::arch::is_aarch64_feature_detected;

use super::{Vector, update};
use crate::crc::Method;

pub(in crate::crc) const METHODS: [Method; 1] = [Method {
    is_supported: || {
        cfg!(target_endian = "little")
            && is_aarch64_feature_detected!("crc")
            && is_aarch64_feature_detected!("aes")
    },
    update: with_neon,
}];

#[target_feature(enable = "crc,aes")]
fn with_neon(state: u32, bytes: &[u8]) -> u32 {
    // SAFETY: this function has the features.
    unsafe { update::<uint64x2_t>(state, bytes) }
}

// SAFETY: it is plain bytes.
unsafe impl Vector for uint64x2_t {
    const LEAD: usize = 64;

    #[inline]
    #[target_feature(enable = "aes")]
    unsafe fn fold(self, [first, second]: [u64; 2], onto: Self) -> Self {
        let low = vreinterpretq_u64_p128(vmull_p64(vgetq_lane_u64::<0>(self), first));
        let high = vreinterpretq_u64_p128(vmull_p64(vgetq_lane_u64::<1>(self), second));
        veorq_u64(veorq_u64(low, onto), high)
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn plus_state(self, state: u32) -> Self {
        veorq_u64(self, vsetq_lane_u64::<0>(state.into(), vdupq_n_u64(0)))
    }
}

#[inline]
#[target_feature(enable = "crc")]
pub(super) fn update_by_word(state: u32, word: u64) -> u32 {
    __crc32cd(state, word)
}

#[inline]
#[target_feature(enable = "crc")]
pub(super) fn update_by_byte(state: u32, byte: u8) -> u32 {
    __crc32cb(state, byte)
}
