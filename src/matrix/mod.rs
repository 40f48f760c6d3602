//! Dense matrices over GF(2^8), for planning.

#![forbid(unsafe_code)]

mod elimination;

use std::ops::{Index, IndexMut};

pub(crate) use elimination::Echelon;

use crate::error::Result;
use crate::gf::add_scaled;
use crate::memory;

/// A row-major matrix, indexed by `(row, column)`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<u8>,
}

impl Matrix {
    pub(crate) fn zero(rows: usize, columns: usize) -> Result<Self> {
        Ok(Self { rows, columns, entries: memory::filled(0, rows.saturating_mul(columns))? })
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> u8,
    ) -> Result<Self> {
        let mut entries = memory::with_room(rows.saturating_mul(columns))?;
        for row in 0..rows {
            entries.extend((0..columns).map(|column| entry(row, column)));
        }
        Ok(Self { rows, columns, entries })
    }

    pub(crate) fn identity(size: usize) -> Result<Self> {
        Self::from_fn(size, size, |row, column| u8::from(row == column))
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn entries(&self) -> &[u8] {
        &self.entries
    }

    pub(crate) fn row(&self, row: usize) -> &[u8] {
        &self.entries[row * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    pub(crate) fn select_rows(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        let rows = memory::collected(rows)?;
        let mut entries = memory::with_room(rows.len() * self.columns)?;
        rows.iter().for_each(|&row| entries.extend_from_slice(self.row(row)));
        Ok(Self { rows: rows.len(), columns: self.columns, entries })
    }

    pub(crate) fn select_columns(&self, columns: impl IntoIterator<Item = usize>) -> Result<Self> {
        let columns = memory::collected(columns)?;
        let mut entries = memory::with_room(self.rows * columns.len())?;
        for row in (0..self.rows).map(|row| self.row(row)) {
            entries.extend(columns.iter().map(|&column| row[column]));
        }
        Ok(Self { rows: self.rows, columns: columns.len(), entries })
    }

    pub(crate) fn transposed(&self) -> Result<Self> {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    /// `[self | right]`.
    pub(crate) fn beside(&self, right: &Self) -> Result<Self> {
        assert_eq!(self.rows, right.rows);
        Self::from_fn(self.rows, self.columns + right.columns, |row, column| {
            match column.checked_sub(self.columns) {
                None => self[(row, column)],
                Some(column) => right[(row, column)],
            }
        })
    }

    pub(crate) fn times(&self, right: &Self) -> Result<Self> {
        assert_eq!(self.columns, right.rows);
        let mut product = Self::zero(self.rows, right.columns)?;
        for row in 0..self.rows {
            for (inner, &factor) in self.row(row).iter().enumerate() {
                add_scaled(product.row_mut(row), factor, right.row(inner));
            }
        }
        Ok(product)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = u8;

    fn index(&self, (row, column): (usize, usize)) -> &u8 {
        &self.row(row)[column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut u8 {
        &mut self.row_mut(row)[column]
    }
}
