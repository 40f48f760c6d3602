//! The planning budget.

#![forbid(unsafe_code)]

use crate::error::{Error, Result};

/// The most memory that planning one call may take.
const BUDGET_BYTES: usize = 2 << 30;

/// Upper bounds on the largest program that a code will write. Planning time is proportional
/// to them too.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Footprint {
    /// Stored sub-chunks: shards times sub-chunks a shard.
    pub inputs: usize,
    /// Rows of all steps; a sum has one.
    pub rows: usize,
    /// Columns of all steps; a sum has one for each term.
    pub sources: usize,
    /// Matrix entries of all steps, and of the matrices that the family inverts.
    pub coefficients: usize,
}

impl Footprint {
    /// Planning peaks twice. First a program and its pruned copy exist together, and a list that
    /// grows by doubling may be half empty. Then the copy is compiled, into lists that are sized
    /// beforehand. In bytes:
    ///
    /// | For each | In a program | Pruning | Compiling | Weight |
    /// |---|---|---|---|---|
    /// | Input | | A flag; its value, 8 | Its region, 4; runs to fetch, up to 16 | 32 |
    /// | Row | Its step and itself, 32 | Twice that, and a value, 8 | Its finish, 24; its operation, 28; an ending or a home, 28 | 128 |
    /// | Source | Its node, 4 | Twice that | Its record, 18 | 32 |
    /// | Coefficient | 1 | Twice that | A quarter of a further record, 4.5 | 9 |
    ///
    /// A weight is the first column and the larger of the next two, with the rest for slack. For
    /// example, `clay:k=10,m=4` has 3,584 inputs, 5,120 rows, 11,264 sources and 20,480
    /// coefficients, which come to 1.3 MiB. The weights decide which profiles are accepted, so none
    /// may ever rise.
    fn bytes(&self) -> usize {
        let parts =
            [(self.inputs, 32), (self.rows, 128), (self.sources, 32), (self.coefficients, 9)];
        parts.into_iter().fold(1 << 16, |sum: usize, (count, each)| {
            sum.saturating_add(count.saturating_mul(each))
        })
    }

    pub(crate) fn check_budget(&self) -> Result<()> {
        match self.bytes() {
            ..=BUDGET_BYTES => Ok(()),
            bytes => Err(Error::limit(format!(
                "planning this code could take {} MiB, and the budget is {} MiB",
                bytes >> 20,
                BUDGET_BYTES >> 20
            ))),
        }
    }
}
