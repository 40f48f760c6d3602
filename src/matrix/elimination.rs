//! Gaussian elimination, a row at a time.
//!
//! A new row sheds its multiple of each row before it. If anything is left, its first entry is its
//! *pivot*, and is scaled to 1. After `[0 1 2]`, the row `[2 1 0]` becomes `[2 0 2]` and then
//! `[1 0 1]`. After those two, nothing is left of `[1 1 3]`.

use std::slice::ChunksExactMut;

use super::Matrix;
use crate::error::Result;
use crate::gf::{add_scaled, inv, mul};
use crate::memory;

/// Independent rows, for callers that decide on each row before they make the next.
pub(crate) struct Echelon {
    /// With one to spare, for the row that is being tried.
    rows: Matrix,
    pivots: Vec<usize>,
}

impl Echelon {
    pub(crate) fn new(most_rows: usize, columns: usize) -> Result<Self> {
        let most = most_rows.min(columns);
        Ok(Self { rows: Matrix::zero(most + 1, columns)?, pivots: memory::with_room(most)? })
    }

    pub(crate) fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// Takes in the row that `write` makes of zeros, unless it depends on those that are there.
    pub(crate) fn add(&mut self, write: impl FnOnce(&mut [u8])) -> bool {
        let spare = self.rank();
        write(self.rows.row_mut(spare));
        self.rows.eliminate(spare, &mut self.pivots)
    }
}

impl Matrix {
    pub(crate) fn inverse(&self) -> Result<Option<Self>> {
        self.solve(&Self::identity(self.rows)?)
    }

    /// The `x` with `self * x = right`, or `None` if the square matrix `self` is singular.
    pub(crate) fn solve(&self, right: &Self) -> Result<Option<Self>> {
        assert_eq!(self.rows, self.columns);
        let mut system = self.beside(right)?;
        let regular = system.reduce()?.into_iter().eq(0..self.rows);
        regular.then(|| system.select_columns(self.columns..system.columns)).transpose()
    }

    pub(crate) fn rank(mut self) -> Result<usize> {
        Ok(self.eliminate_all()?.len())
    }

    /// Brings the matrix to reduced row echelon form and returns the pivot column of each
    /// non-zero row.
    pub(crate) fn reduce(&mut self) -> Result<Vec<usize>> {
        let mut pivots = self.eliminate_all()?;
        for (row, &pivot) in pivots.iter().enumerate().rev() {
            let (above, row) = self.split_before(row);
            above.for_each(|above| shed(above, row, pivot));
        }
        for row in 0..pivots.len() {
            let first = (row..pivots.len()).min_by_key(|&other| pivots[other]).unwrap_or(row);
            pivots.swap(row, first);
            self.swap_rows(row, first);
        }
        Ok(pivots)
    }

    fn eliminate_all(&mut self) -> Result<Vec<usize>> {
        let mut pivots = memory::with_room(self.rows.min(self.columns))?;
        for row in 0..self.rows {
            self.eliminate(row, &mut pivots);
        }
        Ok(pivots)
    }

    /// The first rows have the `pivots`. The later row at `index` joins them, or else becomes zero.
    fn eliminate(&mut self, index: usize, pivots: &mut Vec<usize>) -> bool {
        let (above, row) = self.split_before(index);
        pivots.iter().zip(above).for_each(|(&pivot, above)| shed(row, above, pivot));
        let Some(pivot) = row.iter().position(|&entry| entry != 0) else {
            return false;
        };
        let scale = inv(row[pivot]);
        if scale != 1 {
            row[pivot..].iter_mut().for_each(|entry| *entry = mul(*entry, scale));
        }
        self.swap_rows(pivots.len(), index);
        pivots.push(pivot);
        true
    }

    fn swap_rows(&mut self, earlier: usize, later: usize) {
        let (mut above, row) = self.split_before(later);
        if let Some(earlier) = above.nth(earlier) {
            earlier.swap_with_slice(row);
        }
    }

    /// The rows above one, and that row.
    fn split_before(&mut self, row: usize) -> (ChunksExactMut<'_, u8>, &mut [u8]) {
        let (above, rest) = self.entries.split_at_mut(row * self.columns);
        (above.chunks_exact_mut(self.columns.max(1)), &mut rest[..self.columns])
    }
}

/// Clears one entry of `row` with another row, whose pivot is in that column.
#[inline]
fn shed(row: &mut [u8], other: &[u8], pivot: usize) {
    let factor = row[pivot];
    add_scaled(&mut row[pivot..], factor, &other[pivot..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inverse_undoes_its_matrix_even_when_rows_must_swap() {
        for size in 1..20 {
            let shuffled_triangle = Matrix::from_fn(size, size, |row, column| {
                let start = size - 1 - row;
                if column < start { 0 } else { (row * 7 + column * 3 + 1) as u8 }
            })
            .unwrap();
            let inverse = shuffled_triangle.inverse().unwrap().unwrap();
            assert_eq!(shuffled_triangle.times(&inverse), Matrix::identity(size));
        }
    }

    #[test]
    fn dependent_rows_have_no_inverse() {
        let mut rank_one =
            Matrix::from_fn(3, 3, |row, column| mul(row as u8 + 1, column as u8 + 5)).unwrap();
        assert_eq!(rank_one.inverse(), Ok(None));
        assert_eq!(rank_one.reduce(), Ok(vec![0]));
    }

    #[test]
    fn reducing_sorts_the_rows_and_clears_the_dependent_ones() {
        let matrix = |rows: [[u8; 4]; 4]| Matrix::from_fn(4, 4, |r, c| rows[r][c]).unwrap();
        let mut mixed = matrix([[0, 0, 2, 4], [0, 0, 1, 2], [1, 7, 1, 1], [1, 7, 0, 3]]);
        assert_eq!(mixed.reduce(), Ok(vec![0, 2]));
        assert_eq!(mixed, matrix([[1, 7, 0, 3], [0, 0, 1, 2], [0; 4], [0; 4]]));
    }
}
