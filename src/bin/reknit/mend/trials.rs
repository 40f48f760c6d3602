//! Finding the bad sectors of suspect blocks, by trial decodes.
//!
//! Say 10 blocks are needed, 9 are good, and A, B and C each have one bad sector. Decode B from the
//! good ones and A. The result differs from B in B's own bad sector, and wherever A's has spread.
//! Decode B with C instead, and it differs in B's bad sector and wherever C's has spread. What
//! differs in every trial is B's own damage. This asks nothing of the code but that it decodes.

use std::iter::zip;

use twox_hash::XxHash3_64;

use super::{Mender, SECTOR, worked};
use crate::Result;

/// More add little to what these have shown.
const MOST_TRIALS: usize = 24;

impl Mender<'_, '_> {
    /// Notes in each suspect what no trial bears out. True if instead a trial happened to mend one.
    pub(super) fn cross_examine(&mut self) -> Result<bool> {
        let unit = self.unit();
        self.suspects.iter_mut().for_each(|suspect| suspect.doubts.clear());
        for tested in self.trials()? {
            if !self.blocks.budget.affords_pass(1) {
                break;
            }
            self.lay_out();
            if !self.decode_from_the_others(&tested)? {
                continue;
            }
            for suspect in self.suspects.iter_mut().filter(|s| tested.contains(&s.shard)) {
                let (shard, decoded) = (suspect.shard, self.work.block_mut(suspect.shard));
                suspect.doubts.resize(decoded.len().div_ceil(unit), 1.0);
                let pieces = zip(suspect.bytes.chunks(unit), decoded.chunks(unit));
                for (doubt, (a, b)) in zip(&mut suspect.doubts, pieces) {
                    let wrong = if a == b { 0 } else { zip(a, b).filter(|(a, b)| a != b).count() };
                    *doubt = doubt.min(wrong as f32 / a.len() as f32);
                }
                if suspect.mix(decoded, unit, |block| self.blocks.matches_candidate(shard, block)) {
                    self.blocks.adopt(shard, &suspect.bytes);
                }
            }
            if self.dismiss_the_good() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn decode_from_the_others(&mut self, tested: &[usize]) -> Result<bool> {
        let trusted = Vec::from_iter(self.present().into_iter().filter(|s| !tested.contains(s)));
        let (have, mut want) = self.work.lend(&trusted, tested);
        worked(self.blocks.coder.decode(&have, &mut want))
    }

    /// Damage is located to within so many bytes.
    pub(super) fn unit(&self) -> usize {
        SECTOR.min(self.width())
    }

    /// For each trial, the suspects that it decodes. It trusts as few of the others as it can.
    pub(super) fn trials(&self) -> Result<Vec<Vec<usize>>> {
        let mut trials = Vec::new();
        let mut order = Vec::from_iter(self.suspects.iter().map(|suspect| suspect.shard));
        for round in 0..4 * MOST_TRIALS {
            // Each suspect comes first in turn, and then they are shuffled, the same in every run.
            if round < order.len() {
                order.rotate_left(1);
            } else {
                order.sort_by_key(|&shard| XxHash3_64::oneshot(&[round as u8, shard as u8]));
            }
            let (mut trusted, mut tested) = (self.blocks.good(), order.clone());
            while !tested.is_empty() && !self.blocks.coder.can_restore(&trusted)? {
                trusted.extend(tested.pop());
            }
            tested.sort_unstable();
            if !tested.is_empty() && trials.len() < MOST_TRIALS && !trials.contains(&tested) {
                trials.push(tested);
            }
        }
        Ok(trials)
    }
}
