//! NEON: 32 registers of 16 bytes.

use std::arch::aarch64::*;

use super::backend::backend;
use super::multiplier::{Lookup, Nibbles};
use super::vector::Vector;

backend! {
    nibbles {
        name: c"neon",
        features: "neon",
        supported: std::arch::is_aarch64_feature_detected!("neon"),
        multiplier: Nibbles<uint8x16_t>,
        tuning: Prefetch,
        widths: [4, 4, 4, 4],
    }
}

impl Vector for uint8x16_t {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { vdupq_n_u8(0) }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { veorq_u8(self, other) }
    }

    /// Or else the compiler starts on all rows at once, and runs out of registers.
    #[inline(always)]
    unsafe fn settled(mut self) -> Self {
        // SAFETY: there is no instruction, only a comment.
        unsafe {
            std::arch::asm!("/* {:v} */", inout(vreg) self, options(nostack, preserves_flags))
        };
        self
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { vorrq_u8(self, other) }
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        // SAFETY: the caller vouches for the CPU.
        unsafe { vmaxvq_u8(self) == 0 }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { vld1q_u8(from) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the CPU and the pointer.
        unsafe { vst1q_u8(to, self) }
    }
}

impl Lookup for uint8x16_t {
    #[inline(always)]
    unsafe fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the caller vouches for the CPU, and the load covers just `entries`.
        unsafe { vld1q_u8(entries.as_ptr()) }
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe { [vandq_u8(self, vdupq_n_u8(0x0f)), vshrq_n_u8::<4>(self)] }
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { vqtbl1q_u8(self, indices) }
    }
}
