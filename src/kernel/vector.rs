//! The little that the generic loop needs from an instruction set.

use std::mem::MaybeUninit;

/// A SIMD register of bytes.
///
/// # Safety
///
/// Every method needs the CPU features of the implementing type. A method that takes a pointer
/// also needs it valid for `BYTES` bytes (`len` where it has one), at any alignment.
pub(crate) trait Vector: Copy {
    const BYTES: usize;

    /// Whether `xor_both` is one instruction.
    const HAS_TRIPLE_XOR: bool = false;

    unsafe fn zero() -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn is_zero(self) -> bool;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);

    #[inline(always)]
    unsafe fn xor_both(self, second: Self, third: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { self.xor(second).xor(third) }
    }

    /// A store that need not pass through the caches. `to` must be aligned to `BYTES`.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's promises include those of `store`.
        unsafe { self.store(to) }
    }

    /// Loads from one to `BYTES` bytes, and zeroes the rest.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        // SAFETY: the caller vouches for the CPU and `len` bytes.
        unsafe { load_padded(from, len) }
    }

    /// Stores the first `len` bytes, from one to `BYTES`.
    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        // SAFETY: the caller vouches for the CPU and `len` bytes.
        unsafe { store_padded(self, to, len) }
    }

    /// Gives the vector back, once all that leads to it has been computed.
    #[inline(always)]
    unsafe fn settled(self) -> Self {
        self
    }

    /// `load_part`, for bytes that have just been stored.
    #[inline(always)]
    unsafe fn reload_part(from: *const u8, len: usize) -> Self {
        // SAFETY: the caller vouches for the CPU and the bytes.
        unsafe { Self::load_part(from, len) }
    }
}

/// `Vector::load_part` by way of the stack.
#[inline(always)]
pub(super) unsafe fn load_padded<V: Vector>(from: *const u8, len: usize) -> V {
    let mut padded = MaybeUninit::<V>::zeroed();
    // SAFETY: both hold `len` bytes, and any bytes make a vector.
    unsafe {
        from.copy_to_nonoverlapping(padded.as_mut_ptr().cast(), len);
        padded.assume_init()
    }
}

/// `Vector::store_part` by way of the stack.
#[inline(always)]
pub(super) unsafe fn store_padded<V: Vector>(vector: V, to: *mut u8, len: usize) {
    // SAFETY: both hold `len` bytes.
    unsafe { to.copy_from_nonoverlapping((&raw const vector).cast(), len) }
}
