//! The checks that a stripe satisfies, by shard. From here on all layouts are alike.

use super::Lrc;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::memory;

pub(super) struct Equations {
    /// A row for each local parity and then each global one, and a column for each shard.
    pub checks: Matrix,
    pub groups: Vec<Group>,
    /// The shards: data, then global parities, then local ones.
    pub data_first: Vec<usize>,
}

pub(super) struct Group {
    /// Its row of the checks.
    pub check: usize,
    /// The members, and last the local parity.
    pub shards: Vec<usize>,
}

impl Group {
    pub(super) fn members(&self) -> &[usize] {
        &self.shards[..self.shards.len() - 1]
    }

    pub(super) fn parity(&self) -> usize {
        self.shards[self.shards.len() - 1]
    }
}

impl Equations {
    pub(super) fn new(parameters: &Lrc) -> Result<Self> {
        let Lrc { k, m, groups: group_count, .. } = *parameters;
        let shard_of = parameters.shards_of_symbols();
        let mut checks = Matrix::zero(group_count + m, shard_of.len())?;

        let mut weights = parameters.local_weights()?.into_iter();
        let mut groups = memory::with_room(group_count)?;
        for (row, members) in parameters.members().into_iter().enumerate() {
            let parity = k + m + row;
            for (&symbol, weight) in members.iter().zip(&mut weights) {
                checks[(row, shard_of[symbol])] = weight;
            }
            checks[(row, shard_of[parity])] = 1;
            let symbols = members.into_iter().chain([parity]);
            groups.push(Group {
                check: row,
                shards: symbols.map(|symbol| shard_of[symbol]).collect(),
            });
        }

        let global = parameters.global_matrix()?;
        for parity in 0..m {
            let check = checks.row_mut(group_count + parity);
            (0..k).for_each(|data| check[shard_of[data]] = global[(parity, data)]);
            check[shard_of[k + parity]] = 1;
        }
        Ok(Self { checks, groups, data_first: shard_of })
    }

    /// The groups whose shards are all present.
    pub(super) fn complete_groups(&self, present: &[usize]) -> impl Iterator<Item = &Group> {
        self.groups.iter().filter(|group| group.shards.iter().all(|shard| present.contains(shard)))
    }
}
