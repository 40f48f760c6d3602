//! The invertible transform between a pair of stored symbols and their uncoupled forms.

use crate::error::Result;
use crate::family::ParityMatrix;
use crate::family::fields::choices;
use crate::matrix::Matrix;
use crate::program::{Program, Value};

/// The `coupling=` of a Clay profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coupling {
    /// The 2 x 2 case of the code's own matrix, as in Ceph's `clay` plugin.
    #[default]
    Ceph,
    /// The paper's `[1 2; 2 1]`, as in the clay-codes crate.
    Symmetric,
}

choices!(Coupling {
    Ceph => "ceph",
    Symmetric => "symmetric",
});

/// `U_high = C_high + C_low` and `U_low = C_high + w(C_low)` on two rows at a time, where `w`
/// maps `(a, b)` to `(b, a + b)`.
const XOR_ONLY: [[u8; 4]; 4] = [[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 1]];

/// Any two of a pair's four symbols give the others. `C` is stored and `U` uncoupled.
pub(super) struct PairTransform {
    /// As seen from the node with the higher place in its column, then from the other.
    sides: [Side; 2],
}

/// One node's view of its pair.
pub(super) struct Side {
    /// `(own C, companion's C) -> own U`
    pub uncouple: Rule,
    /// `(own U, companion's C) -> own C`
    pub couple: Rule,
    /// `(own U, own C) -> companion's C`
    pub companion: Rule,
    /// `(own U, companion's U) -> (own C, companion's C)`
    pub couple_both: Rule,
}

/// A matrix from a block of rows of two symbols to the same block of one or two others.
pub(super) struct Rule(Matrix);

impl PairTransform {
    pub(super) fn new(matrix: ParityMatrix, coupling: Coupling) -> Result<Self> {
        let transform = match coupling {
            _ if matrix.is_xor_only() => Matrix::from_fn(4, 4, |row, column| XOR_ONLY[row][column]),
            Coupling::Ceph => matrix.generate(2, 2),
            Coupling::Symmetric => {
                Matrix::from_fn(2, 2, |row, column| if row == column { 1 } else { 2 })
            }
        }?;
        let size = transform.rows();
        let swapped = || (size / 2..size).chain(0..size / 2);
        let mirrored = transform.select_rows(swapped())?.select_columns(swapped())?;
        Ok(Self { sides: [Side::new(&transform)?, Side::new(&mirrored)?] })
    }

    pub(super) fn side(&self, node: usize, companion: usize) -> &Side {
        &self.sides[usize::from(node < companion)]
    }
}

impl Side {
    /// From the matrix `(own C, companion's C) -> (own U, companion's U)`.
    fn new(transform: &Matrix) -> Result<Self> {
        let block = transform.rows() / 2;
        let uncouple = transform.select_rows(0..block)?;
        let (own, other) =
            (uncouple.select_columns(0..block)?, uncouple.select_columns(block..2 * block)?);
        let solve_for =
            |unknown: &Matrix, known| unknown.solve(&Matrix::identity(block)?.beside(known)?);
        let rule = |matrix: Option<Matrix>| Rule(matrix.expect("the coupling is MDS"));
        Ok(Self {
            couple: rule(solve_for(&own, &other)?),
            companion: rule(solve_for(&other, &own)?),
            couple_both: rule(transform.inverse()?),
            uncouple: Rule(uncouple),
        })
    }
}

impl Rule {
    /// Applies the rule to two symbols, given row by row. `results` takes its one or two symbols
    /// one after the other.
    pub(super) fn apply(
        &self,
        program: &mut Program,
        [first, second]: [&[Value]; 2],
        results: &mut [Value],
    ) {
        let (block, symbol_rows) = (self.0.columns() / 2, first.len());
        if symbol_rows == 1 {
            return program.apply(&self.0, &[first[0], second[0]], results);
        }
        let mut block_results = [Value::ZERO; 4];
        let block_results = &mut block_results[..self.0.rows()];
        for start in (0..symbol_rows).step_by(block) {
            let sources = [&first[start..][..block], &second[start..][..block]].concat();
            program.apply(&self.0, &sources, block_results);
            for (symbol, rows) in results.chunks_mut(symbol_rows).zip(block_results.chunks(block)) {
                symbol[start..][..block].copy_from_slice(rows);
            }
        }
    }
}
