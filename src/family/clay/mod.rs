//! Coupled-layer (Clay) codes, after Sasidharan, Vajha and Kumar, "An Explicit, Coupled-Layer
//! Construction of a High-Rate MSR Code".
//!
//! The nodes stand in a grid of `t` columns of `q = d - k + 1`, and each holds one symbol in each
//! of `q^t` planes. Stored symbols are *coupled* in pairs that lie in different planes. Uncoupled,
//! every plane is a codeword of an ordinary MDS code.

mod array_code;
mod coupling;
mod grid;
mod plane;
mod solver;

use std::fmt;
use std::sync::Arc;

pub use coupling::Coupling;
use coupling::PairTransform;
use grid::Grid;
use plane::PlaneCode;
use solver::Solver;

use super::{
    Construction, Family, Figures, MAX_SHARDS, Parameters, ParityMatrix, Shape, check_shard_counts,
    check_sub_chunks,
};
use crate::error::{Error, Result};
use crate::program::{Footprint, Program};

pub(super) const FAMILY: Family = Family {
    example: "clay:k=10,m=4",
    samples: &[
        "clay:k=4,m=2",
        "clay:k=4,m=3,coupling=symmetric,matrix=backblaze",
        "clay:k=4,m=4,d=5,matrix=isal-cauchy",
        "clay:k=3,m=5,d=5,matrix=isal-vandermonde",
        "clay:k=4,m=2,matrix=rdp",
        "clay:k=4,m=3,d=5,matrix=evenodd",
    ],
    keys: &["k", "m", "d", "matrix", "coupling"],
    parse: |fields| {
        let mut code = Clay::new(fields.required("k")?, fields.required("m")?);
        code.d = fields.number("d")?.unwrap_or(code.d);
        code.matrix = fields.choice("matrix", ParityMatrix::ALL)?.unwrap_or(code.matrix);
        code.coupling = fields.choice("coupling", Coupling::ALL)?;
        Ok(Arc::new(code))
    },
    near: |k, m| vec![vec![format!("k={k},m={m}")]],
};

/// The profile `clay`.
///
/// ```
/// use reknit::{Clay, Code};
///
/// let code = Code::from_profile(Clay::new(10, 4).helpers(11))?;
/// assert_eq!(code.profile(), "clay:k=10,m=4,d=11,matrix=jerasure,coupling=ceph");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Clay {
    k: usize,
    m: usize,
    d: usize,
    matrix: ParityMatrix,
    coupling: Option<Coupling>,
}

impl Clay {
    /// `k` data shards and `m` parity shards, repaired from all `k + m - 1` survivors.
    pub fn new(k: usize, m: usize) -> Self {
        Self {
            k,
            m,
            d: k.saturating_add(m).saturating_sub(1),
            matrix: ParityMatrix::default(),
            coupling: None,
        }
    }

    /// Sets `d=`, the number of helpers of a repair: from `k + 1` to `k + m - 1`.
    pub fn helpers(self, d: usize) -> Self {
        Self { d, ..self }
    }

    /// Sets `matrix=`, the code of each plane.
    pub fn matrix(self, matrix: ParityMatrix) -> Self {
        Self { matrix, ..self }
    }

    /// Sets `coupling=`. The XOR-only matrices have a coupling of their own, and take none.
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling: Some(coupling), ..self }
    }

    fn grid(&self) -> Result<Grid> {
        let Self { k, m, d, matrix, coupling } = *self;
        check_shard_counts(k, m, 2)?;
        if !(k + 1..k + m).contains(&d) {
            return Err(Error::profile(format!(
                "d={d}, but d must be from k + 1 = {} to k + m - 1 = {}",
                k + 1,
                k + m - 1
            )));
        }
        if let Some(coupling) = coupling.filter(|_| matrix.is_xor_only()) {
            return Err(Error::profile(format!(
                "coupling={coupling} multiplies, but matrix={matrix} has its own XOR-only coupling"
            )));
        }
        let grid = Grid::new(k, m, d);
        if grid.nodes() > MAX_SHARDS {
            return Err(Error::limit(format!(
                "k + m rounds up to {} nodes, a multiple of d - k + 1, and the most is {MAX_SHARDS}",
                grid.nodes()
            )));
        }
        matrix.check_shape(grid.plane_data(), m)?;
        Ok(grid)
    }
}

impl Parameters for Clay {
    fn figures(&self) -> Result<Figures> {
        let grid = self.grid()?;
        let symbol_rows = PlaneCode::symbol_rows(self.matrix, grid.plane_data());
        // Unlike `powi`, this is sure to be exact for every count that a code may have.
        let planes: f64 = std::iter::repeat_n(grid.height as f64, grid.columns).product();
        let sub_chunks = planes * symbol_rows as f64;
        Ok(Figures::minimum_storage(self.k, self.m, self.d, sub_chunks))
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        let sub_chunks = check_sub_chunks(self.figures()?.sub_chunks, "fewer shards give fewer")?;
        let grid = self.grid()?;
        Ok(Box::new(ClayCode {
            shape: Shape { shards: self.k + self.m, sub_chunks, needed: self.k },
            plane: PlaneCode::new(self.matrix, grid.plane_data(), self.m)?,
            pairs: PairTransform::new(self.matrix, self.coupling.unwrap_or_default())?,
            grid,
        }))
    }
}

struct ClayCode {
    shape: Shape,
    grid: Grid,
    plane: PlaneCode,
    pairs: PairTransform,
}

impl Construction for ClayCode {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn footprint(&self) -> Footprint {
        let Shape { shards, sub_chunks, .. } = self.shape;
        let (nodes, plane) = (self.grid.nodes(), self.plane.footprint_per_row());
        Footprint {
            inputs: shards * sub_chunks,
            rows: (nodes + plane.rows) * sub_chunks,
            sources: (2 * nodes + plane.sources) * sub_chunks,
            coefficients: (2 * nodes + plane.coefficients) * sub_chunks,
        }
    }

    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        Solver::new(self, program, wanted, self.shape.decode_from(available)?)?.decode()
    }

    fn repair(&self, program: &mut Program, lost: &[usize], available: &[usize]) -> Result<bool> {
        let Some(helpers) = self.grid.repair_helpers(lost, available) else {
            return Ok(false);
        };
        Solver::new(self, program, lost, &helpers)?.repair()?;
        Ok(true)
    }
}

/// The profile, with every default spelled out.
impl fmt::Display for Clay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k, m, d, matrix, coupling } = *self;
        write!(f, "clay:k={k},m={m},d={d},matrix={matrix}")?;
        if coupling.is_some() || !matrix.is_xor_only() {
            write!(f, ",coupling={}", coupling.unwrap_or_default())?;
        }
        Ok(())
    }
}
