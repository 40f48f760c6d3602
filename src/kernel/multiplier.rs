//! The two ways in which SIMD instructions multiply a vector by a field constant.

// Each architecture uses only some of them.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

use std::marker::PhantomData;

use super::vector::Vector;
use super::weights::Weights;
use crate::gf;

/// Multiplication, split so that the work on a source is shared by all rows and the work on a
/// coefficient by all vectors.
///
/// # Safety
///
/// Every method needs the CPU features of the implementing type.
pub(crate) trait Multiplier {
    type Vector: Vector;
    type Source: Copy;
    type Factor: Copy;

    /// Whether a product costs no more than the XOR that adds it.
    const IS_CHEAP: bool = false;

    unsafe fn source(vector: Self::Vector) -> Self::Source;
    unsafe fn factor(coefficient: u8) -> Self::Factor;
    unsafe fn product(source: Self::Source, factor: Self::Factor) -> Self::Vector;

    /// `factor`, for one that was prepared.
    #[inline(always)]
    unsafe fn weight(weights: &Weights, place: usize) -> Self::Factor {
        // SAFETY: the caller vouches for the CPU.
        unsafe { Self::factor(weights.factor(place)) }
    }
}

/// A vector with a 16-entry table lookup. Methods need the type's CPU features.
pub(super) trait Lookup: Vector {
    /// The table, in every 16-byte lane.
    unsafe fn table(entries: &[u8; 16]) -> Self;
    /// The low and the high half of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
    unsafe fn look_up(self, indices: Self) -> Self;
}

/// `c * x = c * low(x) + c * high(x)`: two lookups.
pub(super) struct Nibbles<V>(PhantomData<V>);

/// Of the two tables of one coefficient.
pub(super) const TABLE_BYTES: u16 = 32;

#[repr(align(32))]
struct NibbleTables([[[u8; 16]; 2]; 256]);

static NIBBLE_TABLES: NibbleTables = {
    let mut tables = [[[0; 16]; 2]; 256];
    let mut index = 0;
    while index < 256 * 16 {
        let (coefficient, nibble) = (index / 16, index % 16);
        tables[coefficient][0][nibble] = gf::mul(coefficient as u8, nibble as u8);
        tables[coefficient][1][nibble] = gf::mul(coefficient as u8, (nibble as u8) << 4);
        index += 1;
    }
    NibbleTables(tables)
};

impl<V: Lookup> Multiplier for Nibbles<V> {
    type Vector = V;
    type Source = [V; 2];
    type Factor = [V; 2];

    #[inline(always)]
    unsafe fn source(vector: V) -> [V; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe { vector.nibbles() }
    }

    #[inline(always)]
    unsafe fn factor(coefficient: u8) -> [V; 2] {
        let [low, high] = &NIBBLE_TABLES.0[usize::from(coefficient)];
        // SAFETY: the caller vouches for the CPU.
        unsafe { [V::table(low), V::table(high)] }
    }

    #[inline(always)]
    unsafe fn weight(weights: &Weights, place: usize) -> [V; 2] {
        let offset = weights.table_offsets[place].into();
        // SAFETY: the caller vouches for the CPU. `Weights::new` made the offset from a byte, and
        // there are tables for every byte.
        unsafe {
            let [low, high] = &*NIBBLE_TABLES.0.as_ptr().byte_add(offset);
            [V::table(low), V::table(high)]
        }
    }

    #[inline(always)]
    unsafe fn product([low, high]: [V; 2], [low_table, high_table]: [V; 2]) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { low_table.look_up(low).xor(high_table.look_up(high)) }
    }
}

/// A vector with GFNI's affine transform. Methods need the type's CPU features and GFNI.
pub(super) trait Transform: Vector {
    /// The 8 x 8 bit matrix, in every 8-byte lane.
    unsafe fn bit_matrix(bits: u64) -> Self;
    unsafe fn transform(self, bit_matrix: Self) -> Self;
}

/// Multiplying by a constant is linear over GF(2), so it is one bit matrix. (GFNI's own
/// multiplication is of no use: it has another polynomial.)
pub(super) struct Affine<V>(PhantomData<V>);

/// Byte `7 - i` of a matrix selects the input bits that sum to output bit `i`.
pub(super) static BIT_MATRICES: [u64; 256] = {
    let mut matrices = [0; 256];
    let mut index = 0;
    while index < 256 * 64 {
        let (coefficient, output, input) = (index / 64, index / 8 % 8, index % 8);
        let bit = (gf::mul(coefficient as u8, 1 << input) >> output) & 1;
        matrices[coefficient] |= (bit as u64) << (8 * (7 - output) + input);
        index += 1;
    }
    matrices
};

impl<V: Transform> Multiplier for Affine<V> {
    type Vector = V;
    type Source = V;
    type Factor = V;

    const IS_CHEAP: bool = true;

    #[inline(always)]
    unsafe fn source(vector: V) -> V {
        vector
    }

    #[inline(always)]
    unsafe fn factor(coefficient: u8) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { V::bit_matrix(BIT_MATRICES[usize::from(coefficient)]) }
    }

    #[inline(always)]
    unsafe fn weight(weights: &Weights, place: usize) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { V::bit_matrix(weights.bit_matrices[place]) }
    }

    #[inline(always)]
    unsafe fn product(source: V, factor: V) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { source.transform(factor) }
    }
}
