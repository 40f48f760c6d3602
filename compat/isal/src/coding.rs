//! Encoding and updating: the calls that take tables.
//!
//! # Safety
//!
//! Every function needs `k` tables for each target, arrays of as many pointers as it is told,
//! and `len` bytes behind each of those. A target overlaps nothing else, except that the only
//! target of a call may be one of its sources.

use std::ffi::c_int;

use crate::arguments::{array, count, position, refuse};
use crate::grid::Grid;
use crate::kernel::Write;
use crate::product::{Coefficients, Product, Sources};
use crate::tables::Table;

/// How many coefficients of bit matrices the stack holds at once: four rows of the widest code.
const TRANSLATED: usize = 1024;

/// `targets = tables x sources`.
pub(crate) unsafe fn encode(
    len: c_int,
    k: c_int,
    rows: c_int,
    tables: *const Table,
    sources: *const *const u8,
    targets: *const *mut u8,
) {
    if len > 0 && rows > 0 {
        let (k, rows) = (position("k", k), count(rows));
        // SAFETY: there are `k` sources, `rows` targets of `len` bytes, and a table for each pair.
        unsafe {
            let call = Call { len: count(len), sources: array(sources, k), write: Write::Store };
            call.apply(Grid::new(tables, k, rows, None), array(targets, rows));
        }
    }
}

/// `targets += column vec_i of tables x source`.
pub(crate) unsafe fn update(
    len: c_int,
    k: c_int,
    rows: c_int,
    vec_i: c_int,
    tables: *const Table,
    source: *const u8,
    targets: *const *mut u8,
) {
    if len > 0 && rows > 0 {
        let (k, column) = (position("k", k), position("vec_i", vec_i));
        let call = Call { len: count(len), sources: &[source], write: Write::Add };
        // SAFETY: there are `rows` targets of `len` bytes, and tables for `k` columns of each.
        unsafe {
            call.apply(Grid::new(tables, k, count(rows), Some(column)), array(targets, count(rows)))
        }
    }
}

/// `target = table x source`. Callers of ISA-L rely on the refusal of other lengths.
pub(crate) unsafe fn scale(
    len: c_int,
    table: *const Table,
    source: *const u8,
    target: *mut u8,
) -> c_int {
    if len < 0 || len % 32 != 0 {
        return -1;
    }
    // SAFETY: the one source and the one target hold `len` bytes, and the table is theirs.
    unsafe { encode(len, 1, 1, table, &source, &target) };
    0
}

/// What all the rows of a call have in common.
#[derive(Clone, Copy)]
struct Call<'a> {
    len: usize,
    sources: &'a [*const u8],
    write: Write,
}

impl Call<'_> {
    /// The grid has a row for each target, and a column in use for each source.
    #[inline(always)]
    unsafe fn apply(self, grid: Grid, targets: &[*mut u8]) {
        // SAFETY: the grid has a table for each source and target, which hold `len` bytes.
        unsafe {
            if grid.is_plainly_nibbles() {
                self.run(grid.in_place(), targets);
            } else {
                self.apply_any_format(grid, targets);
            }
        }
    }

    #[inline(never)]
    unsafe fn apply_any_format(self, grid: Grid, targets: &[*mut u8]) {
        grid.refuse_packed();
        if grid.is_nibbles() {
            // SAFETY: these tables can be read in place, and the regions hold `len` bytes.
            return unsafe { self.run(grid.in_place(), targets) };
        }
        let k = self.sources.len();
        if k > TRANSLATED {
            refuse(format_args!("k is {k}; with tables for GFNI it must be at most {TRANSLATED}"));
        }
        let (mut room, rows_at_once) = ([0; TRANSLATED], TRANSLATED / k);
        for (turn, targets) in targets.chunks(rows_at_once).enumerate() {
            let first = turn * rows_at_once;
            // SAFETY: the regions hold `len` bytes, and `room` has the coefficients of these targets.
            unsafe { self.run(grid.translate(first..first + targets.len(), &mut room), targets) }
        }
    }

    #[inline(always)]
    unsafe fn run(self, (coefficients, ones): (Coefficients, usize), targets: &[*mut u8]) {
        let sources = Sources { regions: self.sources, ones };
        // SAFETY: each source and target holds `len` bytes, and has its coefficient.
        unsafe { Product { sources, coefficients, targets, columns: 0..self.len }.run(self.write) };
    }
}
