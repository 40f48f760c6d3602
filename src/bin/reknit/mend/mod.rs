//! Recovering a stripe that has too few blocks with the right checksum.
//!
//! A block that fails its checksum is mostly right, and the code works on each byte column by
//! itself. So five bad blocks are no loss to a code that tolerates four, unless they are bad in the
//! same place. This module makes a few guesses at where the damage lies, lets the code rebuild just
//! that, and has the checksums judge. If they are gone too, parity judges, and the caller has the
//! object's hash confirm the result.

mod best_guess;
mod blocks;
mod budget;
mod edits;
mod suspect;
mod trials;

use std::iter::{repeat, zip};
use std::ops::Range;

pub use blocks::Blocks;
use budget::Budget;
use itertools::chain;
use reknit::Error;
pub use suspect::{Edit, Ranges, SECTOR, Suspect, append};

use crate::Result;
use crate::stripe::Stripe;

/// Bytes of a shard that are taken for wrong.
type Gap = (usize, Range<usize>);

pub struct Mender<'a, 'b> {
    blocks: &'a mut Blocks<'b>,
    /// At most one for each shard that is not good.
    suspects: Vec<Suspect>,
    /// Guesses are tried on a copy, so that a wrong one spoils nothing.
    work: Stripe,
}

/// Where the damage may lie, besides what could not be read. After each guess the library also
/// corrects what it safely can.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    NowhereElse,
    InBlankSectors,
    WhereTrialsDisagree,
    /// In the fewest bytes that would explain it, however many shards those lie in.
    InFewBytes,
    /// In an insertion or a deletion. This rearranges the suspects, for other guesses to finish.
    AtSeams,
}

impl<'a, 'b> Mender<'a, 'b> {
    pub fn new(blocks: &'a mut Blocks<'b>, mut suspects: Vec<Suspect>) -> Result<Self> {
        let block_len = blocks.stripe.block_len;
        suspects.retain(|suspect| {
            // A repair leaves zeros where it knows nothing, and the checksum says they are wrong.
            let is_zeros = block_len >= 8 && suspect.bytes.iter().all(|&byte| byte == 0);
            let is_void = blocks.row.is_some() && is_zeros;
            !is_void && suspect.unreadable.first() != Some(&(0..block_len))
        });
        let work = Stripe::new(blocks.coder.shards(), block_len)?;
        Ok(Self { blocks, suspects, work })
    }

    /// Makes suspects good until there are enough to restore the stripe. False if it cannot.
    pub fn mend(&mut self) -> Result<bool> {
        use Guess::*;
        // The surest and cheapest come first.
        let all = [NowhereElse, InBlankSectors, WhereTrialsDisagree, InFewBytes, AtSeams];
        let mut guesses = all.iter();
        while !self.blocks.can_restore()?
            && self.blocks.coder.can_restore(&self.present())?
            && let Some(&guess) = guesses.next()
        {
            // Each block that is mended narrows the search for the others, so it starts again.
            if self.try_guess(guess)? {
                guesses = all.iter();
            }
        }
        self.blocks.can_restore()
    }

    /// True if it has brought the stripe nearer to being restored.
    fn try_guess(&mut self, guess: Guess) -> Result<bool> {
        let gaps = match guess {
            Guess::NowhereElse | Guess::InFewBytes => self.gaps(|_| Ranges::new()),
            Guess::InBlankSectors if self.suspects.iter().all(|s| s.blanks().is_empty()) => {
                return Ok(false);
            }
            Guess::InBlankSectors => self.gaps(Suspect::blanks),
            Guess::WhereTrialsDisagree if self.cross_examine()? => return Ok(true),
            Guess::WhereTrialsDisagree => self.gaps(|suspect| suspect.doubted(0.0, self.unit())),
            Guess::AtSeams => return self.join_at_seams(),
        };
        if !self.blocks.budget.affords_pass(self.edges(&gaps).len().max(1)) {
            return Ok(false);
        }
        let (coder, present) = (self.blocks.coder, self.lay_out());
        let filled =
            gaps.is_empty() || worked(coder.fill_gaps(&mut self.work.lend_mut(&present), &gaps))?;
        if filled && self.judge(&present)? {
            return Ok(true);
        }
        // Gaps that were not filled hold wrong bytes, which only checksums could catch.
        if !filled && self.blocks.row.is_none() {
            return Ok(false);
        }
        let mut shards = self.work.lend_mut(&present);
        let corrected = self.blocks.budget.lend(|budget| match guess {
            Guess::InFewBytes => coder.correct_or_guess_within(&mut shards, budget),
            _ => coder.correct_within(&mut shards, budget),
        });
        Ok(worked(corrected)? && self.judge(&present)?)
    }

    /// What could not be read of each suspect, and what is `guessed` to be wrong.
    fn gaps(&self, guessed: impl Fn(&Suspect) -> Ranges) -> Vec<Gap> {
        let ranges = |s: &Suspect| zip(repeat(s.shard), chain(s.unreadable.clone(), guessed(s)));
        self.suspects.iter().flat_map(ranges).collect()
    }

    /// Adopts the suspects that are now right in the copy. True if there were any.
    fn judge(&mut self, present: &[usize]) -> Result<bool> {
        let has_checksums = self.blocks.row.is_some();
        let parity_agrees = !has_checksums
            && match self.blocks.coder.verify(&self.work.lend(present, &[]).0) {
                // With no shard to spare, nothing speaks against them.
                Err(Error::TooFewShards { .. }) => true,
                outcome => worked(outcome)?,
            };
        for &Suspect { shard, .. } in &self.suspects {
            if parity_agrees || self.blocks.matches(shard, self.work.block(shard)) {
                self.blocks.adopt(shard, self.work.block(shard));
            }
        }
        Ok(self.dismiss_the_good())
    }

    fn dismiss_the_good(&mut self) -> bool {
        let before = self.suspects.len();
        self.suspects.retain(|suspect| !self.blocks.is_good[suspect.shard]);
        self.suspects.len() < before
    }

    /// Copies the good blocks and the suspects into `work`, and returns their shards.
    fn lay_out(&mut self) -> Vec<usize> {
        for shard in self.blocks.good() {
            self.work.block_mut(shard).copy_from_slice(self.blocks.stripe.block(shard));
        }
        for suspect in &self.suspects {
            self.work.block_mut(suspect.shard).copy_from_slice(&suspect.bytes);
        }
        self.present()
    }

    fn present(&self) -> Vec<usize> {
        self.blocks.good().into_iter().chain(self.suspects.iter().map(|s| s.shard)).collect()
    }

    /// The byte columns of the stripe, which is the length of a sub-chunk.
    fn width(&self) -> usize {
        self.work.block_len / self.blocks.coder.sub_chunks()
    }
}

/// False if the library could not do it with these shards, which only rules out one guess.
fn worked<T>(outcome: reknit::Result<T>) -> Result<bool> {
    use Error::{BudgetSpent, CannotLocate, LimitExceeded, Mismatch, TooFewShards};
    match outcome {
        Ok(_) => Ok(true),
        Err(BudgetSpent { .. } | CannotLocate { .. } | LimitExceeded { .. }) => Ok(false),
        Err(Mismatch { .. } | TooFewShards { .. }) => Ok(false),
        Err(error) => Err(error.into()),
    }
}
