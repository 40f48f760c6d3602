//! RAID-6 on half shards, with one cheap repair.

use std::{fmt, sync::Arc};

use super::systematic::Systematic;
use super::{Construction, Family, Figures, Parameters, Shape, check_shard_counts};
use crate::{error::Result, gf, matrix::Matrix, program::Program};

pub(super) const FAMILY: Family = Family {
    example: "piggyback:k=4",
    samples: &["piggyback:k=3"],
    keys: &["k"],
    parse: |fields| Ok(Arc::new(Piggyback(fields.required("k")?))),
    near: |k, _| vec![vec![format!("k={k}")]],
};

#[derive(Clone, Copy, Debug)]
struct Piggyback(usize);

impl fmt::Display for Piggyback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "piggyback:k={}", self.0)
    }
}

impl Parameters for Piggyback {
    fn figures(&self) -> Result<Figures> {
        let k = self.0;
        check_shard_counts(k, 2, 2)?;
        let repair_traffic = (2 * k * k - k + 1) as f64 / (2 * k) as f64;
        let raid6 = Figures::minimum_storage(k, 2, k, 2.0);
        Ok(Figures { repair_traffic, repair_helpers: k + 1, ..raid6 })
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        self.figures()?;
        Ok(Box::new(*self))
    }
}

impl Construction for Piggyback {
    fn shape(&self) -> Shape {
        Shape { shards: self.0 + 2, sub_chunks: 2, needed: self.0 }
    }

    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        let parity = Matrix::from_fn(4, 2 * self.0, |row, column| match (row, column) {
            (3, 0) => 1,
            _ if row % 2 == column % 2 => gf::pow(2, row / 2 * (column / 2)),
            _ => 0,
        })?;
        Systematic(parity).decode(program, wanted, self.shape().decode_from(available)?)
    }

    fn repair(&self, program: &mut Program, lost: &[usize], available: &[usize]) -> Result<bool> {
        let k = self.0;
        if lost != [0] || available.len() <= k {
            return Ok(false);
        }
        let b = Vec::from_iter((0..k + 2).map(|shard| program.input(shard, 1)));
        let b0 = program.sum((1..=k).map(|j| b[j]));
        let others = (1..k).map(|j| b[j].times(gf::pow(2, j)));
        let a0 = program.sum(others.chain([b0, b[k + 1]]));
        program.output(0, 0, a0);
        program.output(0, 1, b0);
        Ok(true)
    }
}

#[test]
fn three_halves_repair_a_known_stripe() -> Result<()> {
    let code = crate::Code::new("piggyback:k=2")?;
    let mut shards = [[1, 2], [4, 8], [0; 2], [0; 2]];
    code.encode_shards(&mut shards)?;
    assert_eq!(shards[2..], [[5, 10], [9, 19]]);

    let mut rebuilt = [Some([0; 2]), None, None, None];
    code.plan_repair(&[0], &[1, 2, 3])?.repair_pieces(2, &[[8], [10], [19]], &mut rebuilt)?;
    assert_eq!(rebuilt[0], Some([1, 2]));
    Ok(())
}
