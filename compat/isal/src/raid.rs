//! RAID parity: P is the sum of the sources, and Q the sum of `2^j` times source `j`.
//!
//! # Safety
//!
//! Every function needs `vects` pointers, to `len` bytes each. The last ones are the parity,
//! which is writable unless it is checked. It overlaps nothing else, except that it may be
//! exactly one of the sources.

use std::ffi::c_int;
use std::ops::Range;

use crate::arguments::{array, count};
use crate::gf;
use crate::kernel::Write;
use crate::product::{Coefficients, Product, Sources, pieces};

const SUCCESS: c_int = 0;
/// For a mismatch and for bad arguments alike.
const FAILURE: c_int = 1;

/// One period of the coefficients of Q.
static POWERS: [u8; 255] = {
    let mut powers = [1; 255];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = gf::mul(powers[exponent - 1], 2);
        exponent += 1;
    }
    powers
};

/// Writes or compares the last `rows` vectors: P alone, or P and Q.
#[inline]
pub(crate) unsafe fn parity(
    vects: c_int,
    len: c_int,
    vectors: *const *mut u8,
    rows: usize,
    write: Write,
) -> c_int {
    // Only `xor_check` takes a single source.
    let least_sources = if rows == 1 && write == Write::Compare { 1 } else { 2 };
    if len < 0 || count(vects) < least_sources + rows {
        return FAILURE;
    }
    if len == 0 {
        return SUCCESS;
    }
    let k = count(vects) - rows;
    // SAFETY: there are `vects` regions of `len` bytes. Q has a coefficient for each source, and P reads none.
    let equal = unsafe {
        let (sources, targets) = (array(vectors.cast(), k), array(vectors.add(k), rows));
        if rows == 1 || k <= POWERS.len() {
            product(sources, targets, 0..count(len)).run(write)
        } else {
            wide_parity(sources, targets, count(len), write)
        }
    };
    if equal { SUCCESS } else { FAILURE }
}

/// P, and Q if there is a second target. With Q, there are no more sources than `POWERS`.
fn product<'a>(
    sources: &'a [*const u8],
    targets: &'a [*mut u8],
    columns: Range<usize>,
) -> Product<'a> {
    Product {
        sources: Sources { regions: sources, ones: sources.len() },
        // The row of P is all `ones`, and so is never read.
        coefficients: Coefficients { first: POWERS.as_ptr(), row_stride: 0, column_stride: 1 },
        targets,
        columns,
    }
}

/// P and Q of more sources than `POWERS`, summed on the stack a period at a time.
#[cold]
unsafe fn wide_parity(
    sources: &[*const u8],
    targets: &[*mut u8],
    len: usize,
    write: Write,
) -> bool {
    const WIDTH: usize = 1024;
    pieces(0..len, WIDTH).all(|columns| {
        let mut sums = [[0u8; WIDTH]; 2];
        let sums = sums.each_mut().map(|sum| sum.as_mut_ptr().wrapping_sub(columns.start));
        // SAFETY: the sources hold the columns, and over `columns` each sum lies in its local array.
        unsafe {
            for period in sources.chunks(POWERS.len()) {
                product(period, &sums, columns.clone()).run(Write::Add);
            }
            sums.iter().zip(targets).all(|(sum, &target)| {
                product(&[sum.cast_const()], &[target], columns.clone()).run(write)
            })
        }
    })
}
