//! The MDS code that the uncoupled symbols of each plane form.

use super::array_code::ArrayCode;
use crate::error::Result;
use crate::family::ParityMatrix;
use crate::family::systematic::Systematic;
use crate::matrix::Matrix;
use crate::program::{Footprint, Program, Value};

pub(super) struct PlaneCode {
    data: usize,
    parity: usize,
    kind: Kind,
}

enum Kind {
    Scalar(Systematic),
    Array(ArrayCode),
}

/// Recovers the unknown nodes of a plane from the known ones.
pub(super) struct Recovery {
    pub known: Vec<usize>,
    pub unknown: Vec<usize>,
    /// An array code forms syndromes first: both halves are sparse, but their product is not.
    syndromes: Option<Matrix>,
    solution: Matrix,
}

impl PlaneCode {
    pub(super) fn new(matrix: ParityMatrix, data: usize, parity: usize) -> Result<Self> {
        let kind = match matrix.is_xor_only() {
            true => Kind::Array(ArrayCode::new(matrix, data, parity)?),
            false => Kind::Scalar(Systematic(matrix.generate(data, parity)?)),
        };
        Ok(Self { data, parity, kind })
    }

    /// How many sub-chunks make one symbol.
    pub(super) fn symbol_rows(matrix: ParityMatrix, data: usize) -> usize {
        if matrix.is_xor_only() { ArrayCode::prime(matrix, data) - 1 } else { 1 }
    }

    pub(super) fn rows(&self) -> usize {
        match &self.kind {
            Kind::Scalar(_) => 1,
            Kind::Array(code) => code.rows(),
        }
    }

    /// What solving a plane adds to a program, for each row of a symbol.
    pub(super) fn footprint_per_row(&self) -> Footprint {
        let Self { data, parity, .. } = *self;
        match self.kind {
            Kind::Scalar(_) => {
                Footprint { inputs: 0, rows: parity, sources: data, coefficients: data * parity }
            }
            Kind::Array(_) => {
                let terms = parity * (2 * data + parity * self.rows());
                Footprint { inputs: 0, rows: 3 * parity, sources: terms, coefficients: terms }
            }
        }
    }

    /// Takes the first of the `usable` nodes as known, and solves for all other nodes.
    pub(super) fn recovery(&self, usable: impl Iterator<Item = usize>) -> Result<Recovery> {
        let known: Vec<usize> = usable.take(self.data).collect();
        let unknown: Vec<usize> =
            (0..self.data + self.parity).filter(|node| !known.contains(node)).collect();
        let (syndromes, solution) = match &self.kind {
            Kind::Scalar(code) => (None, code.recovery(&known, &unknown)?),
            Kind::Array(code) => (Some(code.syndromes(&known)?), code.solution(&unknown)?),
        };
        Ok(Recovery { known, unknown, syndromes, solution })
    }
}

impl Recovery {
    pub(super) fn apply(&self, program: &mut Program, known: &[Value], unknown: &mut [Value]) {
        let Some(checks) = &self.syndromes else {
            return program.apply(&self.solution, known, unknown);
        };
        let mut syndromes = vec![Value::ZERO; checks.rows()];
        program.apply(checks, known, &mut syndromes);
        program.apply(&self.solution, &syndromes, unknown);
    }
}
