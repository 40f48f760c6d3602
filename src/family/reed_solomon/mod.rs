//! Reed-Solomon codes: each parity shard is one combination of the data shards.

mod additive_fft;
mod custom_matrix;

use std::fmt;
use std::sync::Arc;

pub use custom_matrix::CustomMatrix;

use super::description::Parsed;
use super::fields::Fields;
use super::systematic::Systematic;
use super::{Construction, Family, Figures, Parameters, ParityMatrix, Shape, check_shard_counts};
use crate::error::{Error, Result};
use crate::program::Program;

pub(super) const FAMILY: Family = Family {
    example: "rs:k=10,m=4",
    samples: &[
        "rs:k=4,m=2",
        "rs:k=3,m=1",
        "rs:k=5,m=5,matrix=isal-cauchy",
        "rs:k=3,m=2,matrix=zfec",
        "rs:k=2,m=3,matrix=swift-vand-inv",
        "rs:k=3,m=3,matrix=custom,rows=010101/010204/018e47",
    ],
    keys: &["k", "m", "matrix", "rows"],
    parse,
    near: |k, m| vec![vec![format!("k={k},m={m}")]],
};

fn parse(fields: &Fields) -> Parsed {
    let (k, m) = (fields.required("k")?, fields.required("m")?);
    let named = ParityMatrix::ALL.iter().copied().map(Source::Named);
    let matrix = fields.choice("matrix", &Vec::from_iter(named.chain([Source::Custom])))?;
    match (matrix.unwrap_or(Source::Named(ParityMatrix::default())), fields.get("rows")) {
        (Source::Named(matrix), None) => Ok(Arc::new(ReedSolomon { k, m, matrix })),
        (Source::Named(_), Some(_)) => Err(Error::profile("the key \"rows\" needs matrix=custom")),
        (Source::Custom, Some(rows)) => Ok(Arc::new(CustomMatrix::parse(k, m, rows)?)),
        (Source::Custom, None) => Err(Error::profile(
            "matrix=custom needs the key \"rows\", as in rs:k=3,m=2,matrix=custom,rows=010101/010204",
        )),
    }
}

/// The `matrix=` of `rs`.
#[derive(Clone, Copy)]
enum Source {
    Named(ParityMatrix),
    Custom,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(matrix) => matrix.fmt(f),
            Self::Custom => f.write_str("custom"),
        }
    }
}

/// The profile `rs`.
///
/// ```
/// use reknit::{Code, ParityMatrix, ReedSolomon};
///
/// let code = Code::from_profile(ReedSolomon::new(10, 4).matrix(ParityMatrix::IsalCauchy))?;
/// assert_eq!(code.profile(), "rs:k=10,m=4,matrix=isal-cauchy");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ReedSolomon {
    k: usize,
    m: usize,
    matrix: ParityMatrix,
}

impl ReedSolomon {
    /// `k` data shards and `m` parity shards.
    pub fn new(k: usize, m: usize) -> Self {
        Self { k, m, matrix: ParityMatrix::default() }
    }

    /// Sets `matrix=`.
    pub fn matrix(self, matrix: ParityMatrix) -> Self {
        Self { matrix, ..self }
    }
}

impl Parameters for ReedSolomon {
    fn figures(&self) -> Result<Figures> {
        let Self { k, m, matrix } = *self;
        check_shard_counts(k, m, 1)?;
        matrix.check_scalar_shape(k, m)?;
        Ok(Figures::minimum_storage(k, m, k, 1.0))
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        self.figures()?;
        let parity = self.matrix.generate(self.k, self.m)?;
        let uses_fft = self.matrix == ParityMatrix::Backblaze && additive_fft::pays(self.k, self.m);
        Ok(Box::new(ReedSolomonCode { code: Systematic(parity), uses_fft }))
    }
}

/// The profile, with every default spelled out.
impl fmt::Display for ReedSolomon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k, m, matrix } = self;
        write!(f, "rs:k={k},m={m},matrix={matrix}")
    }
}

struct ReedSolomonCode {
    code: Systematic,
    uses_fft: bool,
}

impl Construction for ReedSolomonCode {
    fn shape(&self) -> Shape {
        let (k, m) = (self.code.0.columns(), self.code.0.rows());
        Shape { shards: k + m, sub_chunks: 1, needed: k }
    }

    fn encode(&self, program: &mut Program) -> Result<()> {
        let Shape { shards, needed, .. } = self.shape();
        match self.uses_fft {
            true => additive_fft::encode(program, needed, shards - needed),
            false => self.check(program, &Vec::from_iter(0..shards)),
        }
    }

    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        self.code.decode(program, wanted, self.shape().decode_from(available)?)
    }
}
