//! The one ladder by which every command gets a stripe's blocks. Each rung costs more than the one
//! below it, and is climbed only if that one has failed.

use std::ops::Range;

use itertools::Itertools;

use super::Reader;
use crate::mend::{Mender, SECTOR, Suspect};
use crate::{Failure, Result, text};

/// Where shards have several copies, so many of them get a turn as the suspect.
const MOST_COPIES_TO_TRY: usize = 3;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Rung {
    /// Read the wanted blocks, and keep those that have their checksums.
    Read,
    /// Read more, until there are enough good blocks to decode the wanted ones from.
    Decode,
    /// Search the bad blocks for where they are bad, and rebuild just that.
    Search,
    /// Take what is left of the bad blocks for right. The checksums judge the result, or else the
    /// object's hash does. If they reject it, it is what `--salvage` writes.
    Guess,
}

impl Reader<'_> {
    /// Whether it got the wanted blocks, going no higher than `top`.
    pub fn climb(&mut self, wanted: &[usize], top: Rung) -> Result<bool> {
        for rung in [Rung::Read, Rung::Decode, Rung::Search, Rung::Guess] {
            match rung {
                _ if rung > top => break,
                Rung::Read => wanted.iter().for_each(|&shard| self.load(shard)),
                Rung::Decode => self.load_enough(),
                // A guess is all that there is to be had of this stripe.
                _ if self.lost.is_some() => break,
                Rung::Search | Rung::Guess => self.search_within_budget(rung)?,
            }
            // Without checksums, only the top rung completes the stripe.
            let may_be_done = rung > Rung::Read || self.blocks.not_good(wanted).is_empty();
            if may_be_done && self.blocks.row.is_some() && self.blocks.decode(wanted)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn load_enough(&mut self) {
        for shard in 0..self.set.coder.shards() {
            if self.blocks.good().len() < self.set.coder.needed_shards() {
                self.load(shard);
            }
        }
    }

    fn search_within_budget(&mut self, rung: Rung) -> Result<()> {
        let coder = self.set.coder;
        self.blocks.budget.start_search(coder.shards() * self.blocks.stripe.block_len);
        if rung == Rung::Search {
            self.search()?;
        } else {
            // With locality, some blocks can be rebuilt though the stripe cannot.
            (0..coder.shards()).try_for_each(|shard| self.blocks.decode(&[shard]).map(drop))?;
            let suspects = self.suspects(0)?;
            self.lost = Some(Mender::new(&mut self.blocks, suspects)?.best_guess()?);
        }
        if !self.blocks.can_restore()? {
            self.blocks.budget.give_up_search();
        }
        Ok(())
    }

    fn search(&mut self) -> Result<()> {
        let copies = (0..self.set.coder.shards()).map(|shard| self.set.sources(shard).count());
        for first in 0..copies.max().unwrap_or(0).min(MOST_COPIES_TO_TRY) {
            // The search for shifts comes second, because it is the slower and the less likely.
            if self.mend(first)? || first == 0 && self.search_shifts()? && self.mend(first)? {
                break;
            }
        }
        Ok(())
    }

    fn mend(&mut self, first: usize) -> Result<bool> {
        let suspects = self.suspects(first)?;
        Mender::new(&mut self.blocks, suspects)?.mend()
    }

    fn suspects(&mut self, first: usize) -> Result<Vec<Suspect>> {
        let shards = self.set.coder.all_but(&self.blocks.good()).into_iter();
        shards.filter_map(|shard| self.suspect(shard, first).transpose()).collect()
    }

    /// What the files hold of a block, starting from copy number `first`. Nothing if there is no
    /// file, or if the block turns out good after all.
    fn suspect(&mut self, shard: usize, first: usize) -> Result<Option<Suspect>> {
        let (set, offset, len) = (self.set, self.offset(), self.blocks.stripe.block_len);
        let mut merged: Option<Suspect> = None;
        for file in set.sources(shard).skip(first).chain(set.sources(shard).take(first)) {
            let (bytes, unreadable) = file.read_as_is(offset, len)?;
            let mut copy = Suspect::new(shard, bytes, unreadable, &self.blocks.padding[shard]);
            let is_right = |block: &[u8]| self.blocks.matches_candidate(shard, block);
            if self.blocks.matches(shard, &copy.bytes) {
                self.blocks.adopt(shard, &copy.bytes);
                return Ok(None);
            } else if let Some(merged) = &mut merged {
                merged.fill_from(&copy);
                if merged.mix(&mut copy.bytes, SECTOR, is_right) {
                    self.blocks.adopt(shard, &merged.bytes);
                    return Ok(None);
                }
            } else {
                copy.edit = file.read_as_edited(offset, len)?;
                merged = Some(copy);
            }
        }
        Ok(merged)
    }

    /// True if some block was found.
    fn search_shifts(&mut self) -> Result<bool> {
        let (set, before, len) = (self.set, self.blocks.good(), self.blocks.stripe.block_len);
        for shard in set.coder.all_but(&before) {
            for file in set.sources(shard).take(MOST_COPIES_TO_TRY) {
                let tries = self.blocks.budget.checksums_to_spare(len);
                let is_right = &|block: &[u8]| self.blocks.matches_candidate(shard, block);
                let is_wanted = self.has_checksums && !self.blocks.is_good[shard];
                if is_wanted && file.search(self.offset(), len, tries, is_right)? {
                    self.load_from(file);
                }
            }
        }
        Ok(self.blocks.good() != before)
    }

    pub fn describe_loss(&self) -> Failure {
        let Range { start, end } = self.set.layout.data(self.number);
        let stripe = format!("stripe {} (bytes {start} to {})", self.number, end - 1);
        let (coder, missing, good) = (self.set.coder, self.set.missing(), self.blocks.good());
        let loss = if !self.has_checksums {
            lost!(
                "every shard is truncated or damaged where it keeps the checksums of {stripe}, and \
                 too little of the stripe is left to do without them"
            )
        } else if self.blocks.not_good(&self.blocks.filled()).is_empty() {
            let but = "though it is so short that `reknit decode --salvage` gets its bytes";
            lost!("{} are missing, too many to call it safe, {but}", text::shards(&missing))
        } else if good.len() >= coder.needed_shards() {
            let advice = "test this machine's memory";
            lost!("{stripe} decodes to blocks that fail their checksums; {advice}")
        } else {
            let damaged = coder.all_but(&[&good[..], &missing].concat());
            let causes = [("missing", missing), ("damaged there", damaged)]
                .into_iter()
                .filter(|(_, shards)| !shards.is_empty())
                .map(|(cause, shards)| format!("{} {cause}", text::shards(&shards)))
                .join(" and ");
            let left = text::count(good.len(), "shard");
            lost!("{stripe} has {left} left and needs {}, with {causes}", coder.describe_need())
        };
        let error = self.set.files.iter().find_map(|file| {
            Some(format!("; reading {} failed with {}", text::name(&file.path), file.read_error()?))
        });
        let advice = "; if there are more shards or other copies elsewhere, name them too";
        loss.and(&error.unwrap_or_default()).and(advice)
    }
}
