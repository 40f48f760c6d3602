//! The fast loop, written once for every instruction set.
//!
//! Sixteen bytes of the input may be replaced by zeros, if their product with a constant is added
//! to the sixteen that lie a fixed distance further on. That is a *fold*, and takes two carry-less
//! multiplications. Four vectors are folded from each block into the next, until one vector is
//! all that is left of the input. The CPU's own CRC instruction then finishes.
//!
//! That instruction has a unit of its own, which would be idle meanwhile. So a block may start
//! with a *lead* that goes through it. A state is the same as adding it to the next four bytes,
//! which is how the lead joins the vectors.

#[cfg_attr(target_arch = "aarch64", path = "arm.rs")]
#[cfg_attr(not(target_arch = "aarch64"), path = "x86.rs")]
mod hardware;

use std::slice;

pub(super) use hardware::METHODS;
use hardware::{update_by_byte, update_by_word};

use super::polynomial::x_to_the;

const VECTORS: usize = 4;

/// Lanes of sixteen bytes.
///
/// # Safety
///
/// The type is plain bytes, of any value. Its methods need a CPU that has their instructions.
unsafe trait Vector: Copy {
    /// The bytes of a block before its vectors.
    const LEAD: usize;

    /// Each lane's two halves times those two factors, plus the lane of `onto`.
    unsafe fn fold(self, factors: [u64; 2], onto: Self) -> Self;
    /// Adds a state to the first four bytes.
    unsafe fn plus_state(self, state: u32) -> Self;
}

/// They fold by so many bytes. A lane's first half lies 64 bits further back than its second, and
/// a product of these reversed polynomials comes out 33 bits further on by itself.
const fn factors(distance: usize) -> [u64; 2] {
    [x_to_the(8 * distance + 64 - 33) as u64, x_to_the(8 * distance - 33) as u64]
}

const fn block_len<V: Vector>() -> usize {
    V::LEAD + VECTORS * size_of::<V>()
}

/// # Safety
///
/// The CPU has the instructions of `V`.
#[inline(always)]
unsafe fn update<V: Vector>(mut state: u32, bytes: &[u8]) -> u32 {
    let mut blocks = bytes.chunks_exact(block_len::<V>());
    // SAFETY: the caller vouches for the CPU, and a vector is plain bytes.
    unsafe {
        if let Some(first) = blocks.next() {
            let mut sums = vectors_of::<V>(state, first);
            for block in &mut blocks {
                let next = vectors_of::<V>(0, block);
                for index in 0..VECTORS {
                    sums[index] =
                        sums[index].fold(const { factors(block_len::<V>()) }, next[index]);
                }
            }
            let (by_one, by_two) = const { (factors(size_of::<V>()), factors(2 * size_of::<V>())) };
            let last = sums[0].fold(by_two, sums[2]).fold(by_one, sums[1].fold(by_two, sums[3]));
            state = serially(0, slice::from_raw_parts((&raw const last).cast(), size_of::<V>()));
        }
        serially(state, blocks.remainder())
    }
}

/// A block's vectors, with the state and the lead added in. It is as safe as [`update`].
#[inline(always)]
unsafe fn vectors_of<V: Vector>(state: u32, block: &[u8]) -> [V; VECTORS] {
    let (lead, rest) = block.split_at(V::LEAD);
    assert!(rest.len() == size_of::<[V; VECTORS]>());
    // SAFETY: the caller vouches for the CPU, and `rest` has the bytes of the vectors.
    unsafe {
        let mut vectors = rest.as_ptr().cast::<[V; VECTORS]>().read_unaligned();
        vectors[0] = vectors[0].plus_state(serially(state, lead));
        vectors
    }
}

/// With the CRC instruction alone. It is as safe as [`update`].
#[inline(always)]
unsafe fn serially(mut state: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    // SAFETY: the caller vouches for the CPU.
    unsafe {
        for &word in words {
            state = update_by_word(state, u64::from_le_bytes(word));
        }
        for &byte in rest {
            state = update_by_byte(state, byte);
        }
    }
    state
}
