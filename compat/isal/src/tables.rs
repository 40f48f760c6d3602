//! ISA-L's expanded coefficients: 32 bytes each, in one of two formats.
//!
//! | Format | The table of `c` | Starts, for `c = 1` |
//! |---|---|---|
//! | Nibbles | `c * i` and then `c * 16i`, for `i` below 16 | `00 01 02 03` |
//! | Bit matrix | The 8 x 8 bits that multiply by `c`, four times over | `80 40 20 10` |
//!
//! ISA-L 2.32 makes bit matrices on a CPU with GFNI, and the drop-in only under the `_gfni` names.
//! Byte 0 tells the two apart. It is `c * 0` in the first, and in the second a row of a matrix
//! that has an inverse, so not 0. For `c = 0`, both are all zeros.
//!
//! Neither has a header or a pointer, because callers copy tables and index into them.

use std::ffi::c_int;

use crate::arguments::{array, count};
use crate::gf;

pub(crate) const TABLE_BYTES: usize = 32;

pub(crate) type Table = [u8; TABLE_BYTES];

/// The table of each coefficient.
pub(crate) type Format = [Table; 256];

/// Where a table of nibbles has its coefficient, as `c * 1`.
pub(crate) const COEFFICIENT_BYTE: usize = 1;

pub(crate) static NIBBLES: Format = {
    let mut tables = [[0; TABLE_BYTES]; 256];
    let mut index = 0;
    while index < 256 * TABLE_BYTES {
        let (coefficient, entry) = (index / TABLE_BYTES, index % TABLE_BYTES);
        let operand = if entry < 16 { entry } else { (entry - 16) << 4 };
        tables[coefficient][entry] = gf::mul(coefficient as u8, operand as u8);
        index += 1;
    }
    tables
};

/// Bit `j` of a matrix's byte `7 - i` is bit `i` of `c * 2^j`.
pub(crate) static BIT_MATRICES: Format = {
    let mut tables = [[0; TABLE_BYTES]; 256];
    let mut index = 0;
    while index < 256 * TABLE_BYTES * 8 {
        let (coefficient, entry, j) = (index / 8 / TABLE_BYTES, index / 8 % TABLE_BYTES, index % 8);
        let product = gf::mul(coefficient as u8, 1 << j);
        tables[coefficient][entry] |= ((product >> (7 - entry % 8)) & 1) << j;
        index += 1;
    }
    tables
};

/// # Safety
///
/// `table` is writable.
pub(crate) unsafe fn expand(format: &Format, coefficient: u8, table: *mut Table) {
    // SAFETY: the table is writable, and needs no alignment.
    unsafe { table.write(format[usize::from(coefficient)]) }
}

/// # Safety
///
/// `matrix` and `tables` have `k * rows` entries each, and do not overlap.
pub(crate) unsafe fn expand_matrix(
    format: &Format,
    k: c_int,
    rows: c_int,
    matrix: *const u8,
    tables: *mut Table,
) {
    // SAFETY: both arrays have `k * rows` entries, and do not overlap.
    unsafe {
        for (index, &coefficient) in array(matrix, count(k) * count(rows)).iter().enumerate() {
            expand(format, coefficient, tables.add(index));
        }
    }
}

#[inline]
pub(crate) fn is_nibbles(table: &Table) -> bool {
    *table == NIBBLES[usize::from(table[COEFFICIENT_BYTE])]
}

/// What a table multiplies by, if every byte of it is right for one of the formats.
#[inline]
pub(crate) fn coefficient(table: &Table) -> Option<u8> {
    let (format, coefficient) = match table[0] {
        0 => (&NIBBLES, table[COEFFICIENT_BYTE]),
        _ => (&BIT_MATRICES, first_column(matrices(table)[0])),
    };
    (*table == format[usize::from(coefficient)]).then_some(coefficient)
}

/// Whether ISA-L 2.31 may have made these tables, which are the first of `count`. It packs four bit
/// matrices into each table of the first quarter, and leaves the others as they were.
///
/// In zeroed memory its tables for (1, 1, 1, 1) are, byte for byte, those of 2.32 for (1, 0, 0, 0).
/// Either reading could be wrong, so those count as packed too.
pub(crate) fn look_packed(tables: &[Table], count: usize) -> bool {
    let is_zero = |table: &Table| *table == [0; TABLE_BYTES];
    let is_ambiguous = |(quarter, rest): (&[Table], &[Table])| {
        quarter.iter().any(|table| table[0] != 0)
            && quarter.iter().all(|table| table[0] != 0 || is_zero(table))
            && !rest.is_empty()
            && rest.iter().all(is_zero)
    };
    tables.iter().take(count.div_ceil(4)).any(has_unequal_matrices)
        || tables.split_at_checked(count / 4).is_some_and(is_ambiguous)
}

/// Whether these bytes are the bit matrices of four coefficients that are not all the same.
fn has_unequal_matrices(table: &Table) -> bool {
    let is_matrix =
        |&bytes: &[u8; 8]| bytes == matrices(&BIT_MATRICES[usize::from(first_column(bytes))])[0];
    let matrices = matrices(table);
    matrices.iter().any(|matrix| *matrix != matrices[0]) && matrices.iter().all(is_matrix)
}

fn matrices(table: &Table) -> &[[u8; 8]] {
    table.as_chunks().0
}

/// A bit matrix times 1, which is its coefficient.
fn first_column(matrix: [u8; 8]) -> u8 {
    // The product moves bit 0 of byte `7 - i` to bit `56 + i`, and no two of its terms meet.
    let column = u64::from_le_bytes(matrix) & 0x0101_0101_0101_0101;
    (column.wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8
}
