//! Decoding and checking a stripe.

use super::equations::{Equations, Group};
use crate::error::{Error, Result};
use crate::family::solved::Solved;
use crate::family::{Construction, Shape, name_shards};
use crate::gf;
use crate::matrix::Matrix;
use crate::program::{Program, Value};

pub(super) struct LrcCode {
    pub k: usize,
    pub shape: Shape,
    pub equations: Equations,
}

impl Construction for LrcCode {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn data_sub_chunks(&self, shard: usize) -> usize {
        usize::from(self.equations.data_first[..self.k].contains(&shard))
    }

    /// Repairs within the groups, unless the preferred shards do it with fewer reads. Shards added
    /// to the end of `available` leave the second way as it is, so they never make a plan dearer.
    fn decode(&self, program: &mut Program, wanted: &[usize], available: &[usize]) -> Result<()> {
        let solved = Solved::new(&self.equations.checks, wanted, available)?;
        self.refuse_undetermined(&solved, wanted, available)?;
        let sources = solved.sources(wanted, available);

        let local_group = |lost: &usize| {
            self.equations.groups.iter().find(|Group { shards, .. }| {
                shards.contains(lost) && shards.iter().all(|s| s == lost || available.contains(s))
            })
        };
        let groups = wanted.iter().map(local_group).collect::<Option<Vec<_>>>().filter(|groups| {
            groups.iter().map(|group| group.members().len()).sum::<usize>() <= sources.len()
        });
        let results = match groups {
            Some(groups) => Vec::from_iter(groups.into_iter().zip(wanted).map(|(group, &lost)| {
                let check = self.equations.checks.row(group.check);
                let others = group.shards.iter().filter(|&&shard| shard != lost);
                let term = |&shard: &usize| {
                    program.input(shard, 0).times(gf::div(check[shard], check[lost]))
                };
                let terms = Vec::from_iter(others.map(term));
                program.sum(terms)
            })),
            None => combine(program, wanted.len(), &sources, |row, free| {
                solved.factor(wanted[row], free)
            })?,
        };
        for (&shard, value) in wanted.iter().zip(results) {
            program.output(shard, 0, value);
        }
        Ok(())
    }

    /// With all shards present this is the encoder. It reads each shard once: one step over a
    /// group gives both its local sum and its share of every global parity.
    fn check(&self, program: &mut Program, present: &[usize]) -> Result<()> {
        let complete = Vec::from_iter(self.equations.complete_groups(present));
        let mut known = self.equations.data_first.clone();
        known.retain(|shard| {
            present.contains(shard) && complete.iter().all(|group| group.parity() != *shard)
        });
        let solved = Solved::new(&self.equations.checks, &[], &known)?;
        let (redundant, mut unread): (Vec<usize>, Vec<usize>) =
            known.iter().partition(|&&shard| solved.is_solved(shard));

        let mut totals = vec![Value::ZERO; redundant.len()];
        let mut add_shares = |program: &mut Program, shares: &[Value]| {
            for (total, &share) in totals.iter_mut().zip(shares) {
                *total = program.sum([share, *total]);
            }
        };
        let mut local_sums = Vec::new();
        for group in &complete {
            let members =
                Vec::from_iter(unread.extract_if(.., |shard| group.shards.contains(shard)));
            let results = combine(program, 1 + redundant.len(), &members, |row, free| match row {
                0 => self.equations.checks[(group.check, free)],
                _ => solved.factor(redundant[row - 1], free),
            })?;
            local_sums.push(results[0]);
            add_shares(program, &results[1..]);
        }
        let shares = combine(program, redundant.len(), &unread, |row, free| {
            solved.factor(redundant[row], free)
        })?;
        add_shares(program, &shares);

        for (total, &shard) in totals.iter_mut().zip(&redundant) {
            *total = program.output(shard, 0, *total);
        }
        for (group, local_sum) in complete.into_iter().zip(local_sums) {
            let check = self.equations.checks.row(group.check);
            let computed =
                totals.iter().zip(&redundant).map(|(total, &shard)| total.times(check[shard]));
            let parity = program.sum(computed.chain([local_sum]));
            program.output(group.parity(), 0, parity);
        }
        Ok(())
    }

    /// A change to a shard is noticed exactly if some check on the present shards holds it.
    fn check_protected(&self, present: &[usize]) -> Result<()> {
        let needed = self.shape.needed + 1;
        if present.is_empty() {
            return Err(Error::too_few(0, needed));
        }
        let solved = Solved::new(&self.equations.checks, &[], present)?;
        let (redundant, mut unprotected): (Vec<usize>, Vec<usize>) =
            present.iter().partition(|&&shard| solved.is_solved(shard));
        let checked = solved.sources(&redundant, present);
        unprotected.retain(|shard| !checked.contains(shard));
        if unprotected.is_empty() {
            return Ok(());
        }
        let detail = format!("; a change to {} would go unnoticed", name_shards(unprotected));
        Err(Error::TooFewShards { available: present.len(), needed, detail })
    }
}

impl LrcCode {
    /// A free shard that is away could hold anything, and so could each that depends on it.
    fn refuse_undetermined(
        &self,
        solved: &Solved,
        wanted: &[usize],
        available: &[usize],
    ) -> Result<()> {
        let away =
            Vec::from_iter((0..self.shape.shards).filter(|shard| !available.contains(shard)));
        let lacking = solved.sources(wanted, &away);
        if lacking.is_empty() {
            return Ok(());
        }
        let is_undetermined = |&shard: &usize| !solved.sources(&[shard], &lacking).is_empty();
        let detail = format!(
            "; these do not determine {}, and having {} back would be enough",
            name_shards(wanted.iter().copied().filter(is_undetermined)),
            name_shards(lacking.iter().copied()),
        );
        Err(Error::TooFewShards { available: available.len(), needed: self.shape.needed, detail })
    }
}

/// So many combinations of some stored shards, where `factor` takes a row and a shard.
fn combine(
    program: &mut Program,
    rows: usize,
    shards: &[usize],
    factor: impl Fn(usize, usize) -> u8,
) -> Result<Vec<Value>> {
    let matrix = Matrix::from_fn(rows, shards.len(), |row, column| factor(row, shards[column]))?;
    let sources = Vec::from_iter(shards.iter().map(|&shard| program.input(shard, 0)));
    program.product(&matrix, &sources)
}
