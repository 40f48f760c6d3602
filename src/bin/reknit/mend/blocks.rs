//! A stripe in memory, and which of its blocks are right.

use super::{Budget, Ranges};
use crate::Result;
use crate::coder::{Coder, unless_too_few};
use crate::format::Row;
use crate::stripe::Stripe;

pub struct Blocks<'a> {
    pub coder: &'a Coder,
    pub stripe: Stripe,
    /// The checksums, unless every shard has lost them.
    pub row: Option<Row>,
    /// By shard: the zeros that follow its bytes of the object.
    pub padding: Ranges,
    pub budget: Budget,
    /// By shard: whether its block is right.
    pub is_good: Vec<bool>,
}

impl<'a> Blocks<'a> {
    pub fn new(coder: &'a Coder, longest_block: usize) -> Result<Self> {
        let (stripe, budget) = (Stripe::new(coder.shards(), longest_block)?, Budget::new(coder));
        let is_good = vec![false; coder.shards()];
        Ok(Self { coder, stripe, row: None, padding: Ranges::new(), budget, is_good })
    }

    /// Makes ready for another stripe. A block that is all padding is known without its file.
    pub fn reset(&mut self, block_len: usize, row: Option<Row>, padding: Ranges) {
        self.stripe.block_len = block_len;
        for (shard, block) in self.stripe.blocks_mut().enumerate() {
            self.is_good[shard] = padding[shard] == (0..block_len) && {
                block.fill(0);
                row.as_ref().is_none_or(|row| row.matches(shard, block))
            };
        }
        (self.row, self.padding) = (row, padding);
    }

    /// The shards that have bytes of the object.
    pub fn filled(&self) -> Vec<usize> {
        (0..self.padding.len()).filter(|&shard| self.padding[shard].start > 0).collect()
    }

    pub fn good(&self) -> Vec<usize> {
        (0..self.is_good.len()).filter(|&shard| self.is_good[shard]).collect()
    }

    pub fn not_good(&self, shards: &[usize]) -> Vec<usize> {
        shards.iter().copied().filter(|&shard| !self.is_good[shard]).collect()
    }

    pub fn can_restore(&self) -> Result<bool> {
        self.coder.can_restore(&self.good())
    }

    pub fn matches(&self, shard: usize, block: &[u8]) -> bool {
        self.row.as_ref().is_some_and(|row| row.matches(shard, block))
    }

    /// The same for one of the many candidates of a search, which the budget pays for.
    pub fn matches_candidate(&self, shard: usize, block: &[u8]) -> bool {
        self.budget.affords_checksum(block.len()) && self.matches(shard, block)
    }

    /// Counts a block of the stripe as good if it has its checksum.
    pub fn check(&mut self, shard: usize) -> bool {
        self.is_good[shard] = self.matches(shard, self.stripe.block(shard));
        self.is_good[shard]
    }

    /// Takes a block that the caller vouches for.
    pub fn adopt(&mut self, shard: usize, block: &[u8]) {
        self.stripe.block_mut(shard).copy_from_slice(block);
        self.is_good[shard] = true;
    }

    /// Rebuilds those of the wanted blocks that are not good. False if the good ones are too few,
    /// or if no checksums bear out the result.
    pub fn decode(&mut self, wanted: &[usize]) -> Result<bool> {
        let (good, lost) = (self.good(), self.not_good(wanted));
        if lost.is_empty() || self.row.is_none() {
            return Ok(lost.is_empty());
        }
        let (have, mut want) = self.stripe.lend(&good, &lost);
        let is_computed = unless_too_few(self.coder.decode(&have, &mut want))?.is_some();
        Ok(is_computed && lost.iter().all(|&shard| self.check(shard)))
    }
}
