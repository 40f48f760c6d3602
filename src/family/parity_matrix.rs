//! The parity matrices of other libraries, reproduced byte for byte.

use crate::error::{Error, Result};
use crate::family::fields::choices;
use crate::gf;
use crate::matrix::Matrix;

/// The `matrix=` of a profile: whose parity bytes the code produces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ParityMatrix {
    /// Jerasure's `reed_sol_van`, which is Ceph's default.
    #[default]
    Jerasure,
    /// ISA-L's `gf_gen_cauchy1_matrix`.
    IsalCauchy,
    /// ISA-L's `gf_gen_rs_matrix`, for the shapes where it tolerates every loss.
    IsalVandermonde,
    /// Backblaze's matrix, as in the tape-reed-solomon crate.
    Backblaze,
    /// Row-diagonal parity: XOR only, for Clay with `m=2`.
    Rdp,
    /// EVENODD: XOR only, for Clay with `m=2` or `m=3`.
    Evenodd,
    /// The matrix of zfec, and so of Tahoe-LAFS.
    Zfec,
    /// liberasurecode's `isa_l_rs_vand_inv`, as in OpenStack Swift. For up to 255 shards.
    SwiftVandInv,
}

choices!(ParityMatrix {
    Jerasure => "jerasure",
    IsalCauchy => "isal-cauchy",
    IsalVandermonde => "isal-vandermonde",
    Backblaze => "backblaze",
    Zfec => "zfec",
    SwiftVandInv => "swift-vand-inv",
    Rdp => "rdp",
    Evenodd => "evenodd",
});

impl ParityMatrix {
    pub(super) fn is_xor_only(self) -> bool {
        matches!(self, Self::Rdp | Self::Evenodd)
    }

    /// Refuses a shape in which some `m` losses could not be decoded.
    pub(super) fn check_shape(self, k: usize, m: usize) -> Result<()> {
        let allowed = match self {
            Self::IsalVandermonde
                if !(m <= 3
                    || k <= 3
                    || (m == 4 && k <= 21)
                    || (k == 4 && m <= 21)
                    || (k == 5 && m <= 5)) =>
            {
                "m <= 3, k <= 3, m=4 with k <= 21, k=4 with m <= 21, or k=5 with m=5; isal-cauchy suits every shape"
            }
            Self::SwiftVandInv if k + m > 255 => "k + m <= 255",
            Self::Rdp if m != 2 => "m=2",
            Self::Evenodd if m > 3 => "m=2 or m=3",
            _ => return Ok(()),
        };
        Err(Error::profile(format!(
            "matrix={self} does not tolerate every loss of {m} in {k}+{m} shards; it needs {allowed}"
        )))
    }

    /// The same for a code whose shards are single symbols.
    pub(super) fn check_scalar_shape(self, k: usize, m: usize) -> Result<()> {
        if self.is_xor_only() {
            return Err(Error::profile(format!("matrix={self} is for clay only")));
        }
        self.check_shape(k, m)
    }

    /// The `m` x `k` matrix of a code that is not XOR-only.
    pub(super) fn generate(self, k: usize, m: usize) -> Result<Matrix> {
        match self {
            Self::IsalCauchy => {
                Matrix::from_fn(m, k, |row, column| gf::inv(((k + row) ^ column) as u8))
            }
            Self::IsalVandermonde => Matrix::from_fn(m, k, |row, column| gf::pow(2, row * column)),
            Self::Backblaze => interpolation(k, m, |shard| shard as u8),
            Self::Zfec => {
                interpolation(k, m, |shard| shard.checked_sub(1).map_or(0, |e| gf::pow(2, e)))
            }
            Self::SwiftVandInv => interpolation(k, m, |shard| gf::pow(2, shard)),
            Self::Jerasure => {
                let mut extended = vandermonde(k, m, |shard| shard as u8)?;
                extended.row_mut(k + m - 1).fill(0);
                extended[(k + m - 1, k - 1)] = 1;
                with_unit_border(&systematic_part(&extended)?)
            }
            Self::Rdp | Self::Evenodd => unreachable!("{self} is an array code"),
        }
    }
}

/// The parity matrix of the code in which each shard is one polynomial's value at its `point`.
pub(super) fn interpolation(k: usize, m: usize, point: fn(usize) -> u8) -> Result<Matrix> {
    systematic_part(&vandermonde(k, m, point)?)
}

fn vandermonde(k: usize, m: usize, point: fn(usize) -> u8) -> Result<Matrix> {
    Matrix::from_fn(k + m, k, |row, column| gf::pow(point(row), column))
}

/// The parity rows of a generator whose top square is turned into the identity.
fn systematic_part(generator: &Matrix) -> Result<Matrix> {
    let k = generator.columns();
    let top = generator.select_rows(0..k)?.inverse()?.expect("Vandermonde rows are independent");
    generator.select_rows(k..generator.rows())?.times(&top)
}

/// Scales columns and rows so that row 0 and column 0 are all ones.
pub(super) fn with_unit_border(matrix: &Matrix) -> Result<Matrix> {
    Matrix::from_fn(matrix.rows(), matrix.columns(), |row, column| {
        gf::div(
            gf::mul(matrix[(row, column)], matrix[(0, 0)]),
            gf::mul(matrix[(0, column)], matrix[(row, 0)]),
        )
    })
}
