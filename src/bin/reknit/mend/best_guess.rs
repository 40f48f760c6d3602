//! The best that is known of a stripe, when no search could make enough of its blocks good.

use std::iter::zip;
use std::ops::Range;

use itertools::Itertools;

use super::suspect::{Ranges, append, runs, within};
use super::{Gap, Mender, Suspect, worked};
use crate::Result;
use crate::format::Row;
use crate::stripe::Stripe;

impl Mender<'_, '_> {
    /// Takes the suspects as they are, but for the parts that are gone, and decodes the rest from
    /// them. Leaves that in the stripe, and returns, by shard, the ranges that are lost and zero.
    pub fn best_guess(mut self) -> Result<Vec<Ranges>> {
        while self.cross_examine()? {}
        if self.blocks.can_restore()? {
            self.suspects.clear();
        }
        let (present, unit) = (self.lay_out(), self.unit());
        // What could not be read is cause enough for a wrong checksum. A sector that is only
        // slightly wrong is worth mending, but better kept than lost.
        let [ruined, doubted] = [Suspect::RUINED, 0.0].map(|share| {
            self.gaps(|s| if s.unreadable.is_empty() { s.doubted(share, unit) } else { vec![] })
        });
        // Byte columns are independent, so those with few gaps can still be filled.
        let mut is_filled = vec![false; self.width()];
        for (start, end) in self.edges(ruined.iter().chain(&doubted)).into_iter().tuple_windows() {
            if self.blocks.budget.affords_pass(1) && self.fill(start..end, &present, &doubted)? {
                is_filled[start..end].fill(true);
            }
        }
        let mut lost = vec![Ranges::new(); self.blocks.coder.shards()];
        for (shard, gap) in ruined {
            let bytes = gap.filter(|at| !is_filled[at % is_filled.len()]);
            bytes.for_each(|at| append(&mut lost[shard], at..at + 1));
        }
        self.decode_the_absent(&present, &mut lost)?;

        let mut is_whole = true;
        for (shard, block) in self.work.blocks_mut().enumerate() {
            let padding = &self.blocks.padding[shard];
            lost[shard] = within(&lost[shard], &(0..padding.start)).collect();
            is_whole &= lost[shard].is_empty();
            lost[shard].iter().chain([padding]).for_each(|gap| block[gap.clone()].fill(0));
            if !self.blocks.is_good[shard] {
                self.blocks.stripe.block_mut(shard).copy_from_slice(block);
                self.blocks.check(shard);
            }
        }
        self.confirm(is_whole)?;
        Ok(lost)
    }

    /// Encodes the guess. If it is right, that gives every block its checksum. If the checksums are
    /// gone, it gives new ones, and whatever confirms the object's bytes confirms all.
    fn confirm(&mut self, is_whole: bool) -> Result<()> {
        let coder = self.blocks.coder;
        let is_only_data = |&shard: &usize| coder.data_sub_chunks(shard) == coder.sub_chunks();
        let is_plausible = match self.blocks.row {
            Some(_) => !self.blocks.not_good(&coder.data_shards()).iter().any(is_only_data),
            None => is_whole,
        };
        if is_plausible {
            coder.encode_shards(&mut Vec::from_iter(self.work.blocks_mut()))?;
            self.blocks.row.get_or_insert_with(|| Row::of(self.work.blocks()));
            for (shard, block) in self.work.blocks().enumerate() {
                if self.blocks.matches(shard, block) {
                    self.blocks.adopt(shard, block);
                }
            }
        }
        Ok(())
    }

    /// They cut the columns into bands, in each of which the same sub-chunks have gaps.
    pub(super) fn edges<'g>(&self, gaps: impl IntoIterator<Item = &'g Gap>) -> Vec<usize> {
        let width = self.width();
        let edges = |(_, gap): &Gap| [gap.start % width, gap.end % width, 0, width];
        gaps.into_iter().flat_map(edges).sorted_unstable().dedup().collect()
    }

    /// Fills the gaps in one band. False if they are too many.
    fn fill(&mut self, columns: Range<usize>, present: &[usize], gaps: &[Gap]) -> Result<bool> {
        let (coder, width, narrow) = (self.blocks.coder, self.width(), columns.len());
        let mut band = Stripe::new(coder.shards(), narrow * coder.sub_chunks())?;
        for (part, sub_chunk) in zip(band.pieces(narrow), self.work.pieces(width)) {
            part.copy_from_slice(&sub_chunk[columns.clone()]);
        }
        // No gap has an edge within the band, so it covers a sub-chunk's share or none of it.
        let in_band = |at: usize| (at / width + usize::from(at % width > columns.start)) * narrow;
        let gaps = gaps.iter().map(|(shard, gap)| (*shard, in_band(gap.start)..in_band(gap.end)));
        if !worked(coder.fill_gaps(&mut band.lend_mut(present), &gaps.collect_vec()))? {
            return Ok(false);
        }
        for (part, sub_chunk) in zip(band.pieces(narrow), self.work.pieces(width)) {
            sub_chunk[columns.clone()].copy_from_slice(part);
        }
        Ok(true)
    }

    /// Decodes twice, with other noise in the lost ranges. What differs depends on them, and is
    /// lost as well.
    fn decode_the_absent(&mut self, present: &[usize], lost: &mut [Ranges]) -> Result<()> {
        let (coder, len, unit) = (self.blocks.coder, self.work.block_len, self.unit());
        let mut absent = self.blocks.filled();
        absent.retain(|shard| !present.contains(shard));
        let mut noise = blake3::Hasher::new().finalize_xof();
        for is_second in [false, true].into_iter().filter(|_| !absent.is_empty()) {
            for (block, gaps) in zip(self.work.blocks_mut(), &*lost) {
                gaps.iter().for_each(|gap| noise.fill(&mut block[gap.clone()]));
            }
            let (have, mut want) = self.work.lend(present, &absent);
            let is_decoded = worked(coder.decode(&have, &mut want))?;
            for &shard in &absent {
                let (first, now) = (self.blocks.stripe.block_mut(shard), self.work.block(shard));
                let differs = zip(first.chunks(unit), now.chunks(unit));
                let differs = differs.map(|(a, b)| !is_decoded || is_second && a != b);
                lost[shard] = runs(differs, unit, len);
                first.copy_from_slice(now);
            }
        }
        Ok(())
    }
}
