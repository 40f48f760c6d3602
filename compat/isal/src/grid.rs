//! The tables of one call, and how its coefficients are found in them.
//!
//! The kernels read coefficients in place from tables of nibbles. Beside the real ISA-L a call may
//! get other tables, and must never take them for nibbles.

use std::ops::Range;

use crate::arguments::{array, refuse};
use crate::product::Coefficients;
use crate::tables::{self, COEFFICIENT_BYTE, TABLE_BYTES, Table};

const REMEDY: &str = "make them with ec_init_tables_base";

/// Rows of `k` tables, of which a call uses all the columns or just one.
#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    tables: &'a [Table],
    k: usize,
    rows: usize,
    only_column: Option<usize>,
}

impl<'a> Grid<'a> {
    /// # Safety
    ///
    /// There is at least one row. The rows are readable, though for column 0 only as far as the
    /// last table in use.
    #[inline]
    pub(crate) unsafe fn new(
        first: *const Table,
        k: usize,
        rows: usize,
        only_column: Option<usize>,
    ) -> Self {
        let last_row = match only_column {
            // A caller may choose its column by moving `first`, so nothing need follow this one.
            Some(0) => 1,
            Some(column) => k.max(column + 1),
            None => k,
        };
        let len = (rows - 1) * k + last_row;
        // SAFETY: the caller has tables up to the last coefficient that the call uses.
        Self { tables: unsafe { array(first, len) }, k, rows, only_column }
    }

    /// The tables that the call uses in one row.
    #[inline]
    fn row(&self, row: usize) -> &'a [Table] {
        match self.only_column {
            Some(column) => &self.tables[row * self.k + column..][..1],
            None => &self.tables[row * self.k..][..self.k],
        }
    }

    /// The test that a usual call passes, at the cost of one byte a table. A first table of
    /// nibbles, not all zeros, rules packed tables out, and byte 0 tells the others' formats.
    #[inline]
    pub(crate) fn is_plainly_nibbles(&self) -> bool {
        let is_telling = |table: &Table| table[COEFFICIENT_BYTE] != 0 && tables::is_nibbles(table);
        self.tables.first().is_some_and(is_telling)
            && match self.only_column {
                Some(_) => (0..self.rows).all(|row| self.row(row)[0][0] == 0),
                None => all_start_with_zero(self.tables),
            }
    }

    /// The test of every byte that the call uses.
    pub(crate) fn is_nibbles(&self) -> bool {
        (0..self.rows).all(|row| self.row(row).iter().all(tables::is_nibbles))
    }

    /// Looks beyond the call's own column, where packed tables leave zeros or older tables.
    pub(crate) fn refuse_packed(&self) {
        if tables::look_packed(self.tables, self.rows * self.k) {
            refuse(format_args!("the tables look packed, as by ISA-L 2.31 with GFNI; {REMEDY}"));
        }
    }

    /// The coefficients inside tables of nibbles, and how many ones they start with.
    #[inline]
    pub(crate) fn in_place(&self) -> (Coefficients, usize) {
        let first_table = self.tables.as_ptr().wrapping_add(self.only_column.unwrap_or(0));
        let coefficients = Coefficients {
            first: first_table.cast::<u8>().wrapping_add(COEFFICIENT_BYTE),
            row_stride: self.k * TABLE_BYTES,
            column_stride: TABLE_BYTES,
        };
        (coefficients, self.row(0).iter().take_while(|table| table[COEFFICIENT_BYTE] == 1).count())
    }

    /// Like `in_place`, for some rows of tables in either format. `room` holds their coefficients.
    pub(crate) fn translate(&self, rows: Range<usize>, room: &mut [u8]) -> (Coefficients, usize) {
        let width = self.row(0).len();
        for (row, coefficients) in rows.zip(room.chunks_exact_mut(width)) {
            for (column, (table, coefficient)) in self.row(row).iter().zip(coefficients).enumerate()
            {
                *coefficient = tables::coefficient(table).unwrap_or_else(|| {
                    let column = self.only_column.unwrap_or(column);
                    refuse(format_args!(
                        "the table of row {row}, column {column} is in no known format; {REMEDY}"
                    ))
                });
            }
        }
        let ones = room[..width].iter().take_while(|&&coefficient| coefficient == 1).count();
        (Coefficients { first: room.as_ptr(), row_stride: width, column_stride: 1 }, ones)
    }
}

/// Eight at a time, because the compiler turns one long fold into slow shuffles.
#[inline]
fn all_start_with_zero(tables: &[Table]) -> bool {
    let (groups, rest) = tables.as_chunks::<8>();
    groups.iter().all(|group| group.iter().fold(0, |bits, table| bits | table[0]) == 0)
        && rest.iter().all(|table| table[0] == 0)
}
