//! What follows from the shards at hand, decided by elimination and never by counting them.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::memory;

/// The checks, each solved for one shard. Unknown shards are solved for first, and then the least
/// preferred of the known ones, so that the most preferred are left to be read.
///
/// Take the checks `a + b + p = 0` and `a + 2b + q = 0`, with `a` unknown and `b, p, q` known. They
/// become `a = b + p`, which is a decode, and `q = 3b + p`, which is a check on the known shards.
pub(super) struct Solved {
    rows: Matrix,
    /// By shard: its column, and the row that is solved for it.
    places: Vec<(usize, Option<usize>)>,
}

impl Solved {
    /// `wanted` are those of the unknown shards that matter. `known` is in order of preference.
    pub(super) fn new(checks: &Matrix, wanted: &[usize], known: &[usize]) -> Result<Self> {
        let mut is_other = memory::filled(true, checks.columns())?;
        wanted.iter().chain(known).for_each(|&shard| is_other[shard] = false);
        let others = (0..checks.columns()).filter(|&shard| is_other[shard]);
        let mut order = memory::with_room(checks.columns())?;
        order.extend(wanted.iter().copied().chain(others).chain(known.iter().rev().copied()));
        let mut rows = checks.select_columns(order.iter().copied())?;
        let mut places = memory::filled((0, None), checks.columns())?;
        order.iter().enumerate().for_each(|(column, &shard)| places[shard].0 = column);
        for (row, pivot) in rows.reduce()?.into_iter().enumerate() {
            places[order[pivot]].1 = Some(row);
        }
        Ok(Self { rows, places })
    }

    /// Whether a shard is expressed by others. Those that are not are *free*.
    pub(super) fn is_solved(&self, shard: usize) -> bool {
        self.places[shard].1.is_some()
    }

    /// The factor of a free shard in any shard.
    pub(super) fn factor(&self, shard: usize, free: usize) -> u8 {
        match self.places[shard].1 {
            Some(row) => self.rows[(row, self.places[free].0)],
            None => u8::from(shard == free),
        }
    }

    /// The factors of some free shards in some solved ones, which have a row each.
    pub(super) fn matrix(&self, solved: &[usize], free: &[usize]) -> Result<Matrix> {
        let rows = solved.iter().map(|&shard| self.places[shard].1.expect("it is solved"));
        self.rows.select_rows(rows)?.select_columns(free.iter().map(|&shard| self.places[shard].0))
    }

    /// Those of the `candidates` that are free, and that some of the `shards` depend on.
    pub(super) fn sources(&self, shards: &[usize], candidates: &[usize]) -> Vec<usize> {
        let is_source = |&free: &usize| {
            !self.is_solved(free) && shards.iter().any(|&shard| self.factor(shard, free) != 0)
        };
        candidates.iter().copied().filter(is_source).collect()
    }
}
