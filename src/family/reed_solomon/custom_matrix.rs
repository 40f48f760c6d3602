//! Reed-Solomon-like codes whose parity matrix the caller gives.

use std::fmt;

use super::ReedSolomonCode;
use crate::error::{Error, Result};
use crate::family::systematic::Systematic;
use crate::family::{Construction, Figures, Parameters, check_shard_counts, name_shards};
use crate::gf;
use crate::matrix::Matrix;

/// The most sets of `m` lost shards that are checked: about a second's work. It admits every shape
/// with `m <= 4`.
const MAX_LOSSES: f64 = 2e8;

/// The profile `rs` with `matrix=custom`, for data that some other library stored.
///
/// Building the code checks every loss of as many shards as the matrix has rows, and refuses a
/// matrix that cannot decode one.
///
/// ```
/// use reknit::{Code, CustomMatrix};
///
/// let raid6 = Code::from_profile(CustomMatrix::new(&[[1, 1, 1], [1, 2, 4]]))?;
/// assert_eq!(raid6.profile(), "rs:k=3,m=2,matrix=custom,rows=010101/010204");
/// assert!(Code::from_profile(CustomMatrix::new(&[[1, 1, 1], [1, 2, 2]])).is_err());
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CustomMatrix {
    rows: Vec<Vec<u8>>,
}

impl CustomMatrix {
    /// One row for each parity shard, with one factor for each data shard.
    pub fn new(rows: &[impl AsRef<[u8]>]) -> Self {
        Self { rows: rows.iter().map(|row| row.as_ref().to_vec()).collect() }
    }

    /// From the text of `rows=`.
    pub(super) fn parse(k: usize, m: usize, text: &str) -> Result<Self> {
        let parse_row = |(index, row): (usize, &str)| {
            let digits: Option<Vec<u32>> = row.trim().chars().map(|c| c.to_digit(16)).collect();
            match digits {
                Some(digits) if digits.len() == k.saturating_mul(2) => {
                    Ok(digits.chunks(2).map(|pair| (16 * pair[0] + pair[1]) as u8).collect())
                }
                _ => Err(Error::profile(format!(
                    "row {index} is {:?}, but must be two hex digits for each of the k={k} data shards",
                    row.trim()
                ))),
            }
        };
        let count = text.split('/').count();
        if count != m {
            return Err(Error::profile(format!(
                "m={m}, but rows= has {count}; rows are separated by \"/\""
            )));
        }
        let rows: Vec<Vec<u8>> =
            text.split('/').enumerate().map(parse_row).collect::<Result<_>>()?;
        Ok(Self { rows })
    }

    /// `(k, m)`
    fn counts(&self) -> (usize, usize) {
        (self.rows.first().map_or(0, Vec::len), self.rows.len())
    }
}

impl Parameters for CustomMatrix {
    fn figures(&self) -> Result<Figures> {
        let (k, m) = self.counts();
        check_shard_counts(k, m, 1)?;
        if let Some(row) = self.rows.iter().position(|row| row.len() != k) {
            return Err(Error::profile(format!(
                "row {row} of the matrix has {} factors, but row 0 has {k}",
                self.rows[row].len()
            )));
        }
        Ok(Figures::minimum_storage(k, m, k, 1.0))
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        self.figures()?;
        let (k, m) = self.counts();
        let losses: f64 = (1..=m).map(|i| (k + i) as f64 / i as f64).product();
        if losses > MAX_LOSSES {
            return Err(Error::limit(format!(
                "a custom matrix for {k}+{m} shards has {losses:.1e} losses to check, and the most is {MAX_LOSSES:.0e}"
            )));
        }
        let parity = Matrix::from_fn(m, k, |row, column| self.rows[row][column])?;
        if let Some(lost) = undecodable_loss(&parity)? {
            return Err(Error::profile(format!(
                "this custom matrix cannot decode the loss of {}",
                name_shards(lost)
            )));
        }
        Ok(Box::new(ReedSolomonCode { code: Systematic(parity), uses_fft: false }))
    }
}

/// The profile.
impl fmt::Display for CustomMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (k, m) = self.counts();
        write!(f, "rs:k={k},m={m},matrix=custom,rows=")?;
        for (index, row) in self.rows.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "/" })?;
            row.iter().try_for_each(|factor| write!(f, "{factor:02x}"))?;
        }
        Ok(())
    }
}

/// A loss cannot be decoded exactly if the square of the matrix that has the lost data shards'
/// columns and the surviving parities' rows is singular.
fn undecodable_loss(parity: &Matrix) -> Result<Option<Vec<usize>>> {
    let (k, m) = (parity.columns(), parity.rows());
    // The search is quickest along long rows.
    let is_tall = m > k;
    let mut levels = vec![if is_tall { parity.transposed()? } else { parity.select_rows(0..m)? }];
    for _ in 1..k.min(m) {
        levels.push(Matrix::zero(k.min(m), k.max(m))?);
    }
    Ok(singular_square(&mut levels, 0, 0).map(|square| {
        let places = square.into_iter().map(|(a, b)| if is_tall { (b, a) } else { (a, b) });
        let (rows, data): (Vec<usize>, Vec<usize>) = places.unzip();
        data.into_iter()
            .chain((0..m).filter(|row| !rows.contains(row)).map(|row| k + row))
            .collect()
    }))
}

/// The diagonal of a singular square in `levels[0]`, from `top` down and from `left` on. The other
/// levels are room to work in.
///
/// Eliminating with an entry leaves a smaller matrix below it and to its right, whose squares are
/// singular exactly if they were with that entry's row and column added. In `[1 1; 2 2]`, the first
/// entry leaves `[2 + 2 * 1] = [0]`. So each square costs one multiplication.
fn singular_square(levels: &mut [Matrix], top: usize, left: usize) -> Option<Vec<(usize, usize)>> {
    let (matrix, deeper) = levels.split_first_mut()?;
    let (rows, columns) = (matrix.rows(), matrix.columns());
    for row in top..rows {
        if let Some(zero) = matrix.row(row)[left..].iter().position(|&entry| entry == 0) {
            return Some(vec![(row, left + zero)]);
        }
    }
    for row in top..rows - 1 {
        for column in left..columns - 1 {
            for below in row + 1..rows {
                let rest = &mut deeper[0].row_mut(below)[column + 1..];
                rest.copy_from_slice(&matrix.row(below)[column + 1..]);
                let factor = gf::div(matrix[(below, column)], matrix[(row, column)]);
                gf::add_scaled(rest, factor, &matrix.row(row)[column + 1..]);
            }
            if let Some(mut square) = singular_square(deeper, row + 1, column + 1) {
                square.push((row, column));
                return Some(square);
            }
        }
    }
    None
}
