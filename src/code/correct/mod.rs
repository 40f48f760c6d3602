//! Mending shards in place: bytes that are wrong, and bytes that are known to be lost.
//!
//! Each byte column of a stripe is a codeword of its own. With `s` shards to spare, two codewords
//! differ in more than `s` shards, so at most one lies within `s / 2` shards of a damaged column.
//! Whatever finds such a codeword has found that one. So the ways of looking for it only have to
//! be quick: none of them decides what is right.

mod budget;
mod corrector;
mod cover;
mod elimination;
mod gaps;
mod guess;
mod locator;
mod patches;
mod syndromes;

use budget::Budget;
use corrector::{Corrector, PastTheBound};

use super::Code;
use super::scrub::Scrub;
use crate::error::Result;
use crate::executor::Pool;
use crate::shards::{self, Outputs, ShardSet, per_shard};

impl Code {
    /// Finds wrong bytes in the present shards and mends them in place. Returns the shards that
    /// it changed, in rising order.
    ///
    /// A *byte column* is one offset within every sub-chunk of every shard, and a shard is *spare*
    /// if it is present beyond [`needed_shards`](Self::needed_shards). Each column may have half
    /// as many bad shards as there are spare ones, and they may differ from column to column.
    ///
    /// If some column has no such explanation, or the bounded search for it runs out, this fails
    /// with [`Error::CannotLocate`](crate::Error::CannotLocate) and writes nothing. Shards that
    /// agree, but are too few to [`verify`](Self::verify), are refused as they are there.
    ///
    /// **Past the bound it can be wrong.** A column with more bad shards may happen to lie within
    /// the bound of another valid column, and is then changed into that one. Keep checksums of
    /// what matters.
    ///
    /// ```
    /// let code = reknit::Code::new("rs:k=2,m=2")?;
    /// let mut shards = [*b"knit", *b"purl", [0; 4], [0; 4]];
    /// code.encode_shards(&mut shards)?;
    ///
    /// let mut damaged = shards;
    /// damaged[0][1] ^= 0x10;
    /// damaged[1][3] ^= 0x02;
    /// damaged[3][0] ^= 0xff;
    /// let mut damaged = damaged.map(Some);
    /// assert_eq!(code.correct(&mut damaged)?, [0, 1, 3]);
    /// assert_eq!(damaged, shards.map(Some));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn correct(&self, shards: &mut [Option<impl AsMut<[u8]>>]) -> Result<Vec<usize>> {
        self.correct_buffers(shards, PastTheBound::Fail, None, None)
    }

    /// [`correct`](Self::correct) with the help of a pool, which mainly speeds up the check that
    /// comes first.
    pub fn par_correct(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        pool: &Pool,
    ) -> Result<Vec<usize>> {
        self.correct_buffers(shards, PastTheBound::Fail, None, Some(pool))
    }

    /// [`correct`](Self::correct), with a search that goes as far as `budget` pays for.
    ///
    /// The call takes its work off the budget, so several calls can share one. It is counted in
    /// *steps*, of which a core does in the order of 10^9 a second. The count is the same on every
    /// machine, but may change between releases. Checking the stripe and the algebra of
    /// Reed-Solomon codes need no search, and are free.
    ///
    /// If the budget is too small, it becomes 0, nothing is written, and the call fails with
    /// [`Error::BudgetSpent`](crate::Error::BudgetSpent). So here
    /// [`Error::CannotLocate`](crate::Error::CannotLocate) always means damage past the bound.
    ///
    /// ```
    /// let code = reknit::Code::new("clay:k=2,m=2")?;
    /// let mut shards = [[0; 4], [0, 7, 0, 0], [0; 4], [0; 4]].map(Some);
    /// let too_little = code.correct_within(&mut shards, &mut 100);
    /// assert!(matches!(too_little, Err(reknit::Error::BudgetSpent { .. })));
    /// assert_eq!(code.correct_within(&mut shards, &mut 1_000_000_000)?, [1]);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn correct_within(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        budget: &mut u64,
    ) -> Result<Vec<usize>> {
        self.correct_buffers(shards, PastTheBound::Fail, Some(budget), None)
    }

    /// [`correct`](Self::correct), for a caller who will confirm the result by a checksum.
    ///
    /// A column with too many bad shards is put down to a few wrong bytes, if a few are found to
    /// explain it. That is a guess. It pays in codes with many sub-chunks, where bytes of one
    /// column that lie in different sub-chunks seldom share an equation.
    pub fn correct_or_guess(&self, shards: &mut [Option<impl AsMut<[u8]>>]) -> Result<Vec<usize>> {
        self.correct_buffers(shards, PastTheBound::Guess, None, None)
    }

    /// [`correct_or_guess`](Self::correct_or_guess) on a budget, as in
    /// [`correct_within`](Self::correct_within). Guessing draws on it after the search.
    pub fn correct_or_guess_within(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        budget: &mut u64,
    ) -> Result<Vec<usize>> {
        self.correct_buffers(shards, PastTheBound::Guess, Some(budget), None)
    }

    /// Returns the shards that it changed.
    pub(crate) fn correct_shards(
        &self,
        shards: &mut Outputs,
        budget: Option<&mut u64>,
        pool: Option<&Pool>,
    ) -> Result<ShardSet> {
        self.mend(shards, PastTheBound::Fail, budget, pool)
    }

    fn correct_buffers(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        past_the_bound: PastTheBound,
        budget: Option<&mut u64>,
        pool: Option<&Pool>,
    ) -> Result<Vec<usize>> {
        per_shard!(let shards = "shards", shards::optional_outputs(shards), self.shards());
        self.mend(&mut shards, past_the_bound, budget, pool).map(ShardSet::to_vec)
    }

    fn mend(
        &self,
        shards: &mut Outputs,
        past_the_bound: PastTheBound,
        budget: Option<&mut u64>,
        pool: Option<&Pool>,
    ) -> Result<ShardSet> {
        let scrub = Scrub::new(self, shards)?;
        if scrub.agrees(shards, pool)? {
            return Ok(ShardSet::default());
        }
        let changed = Corrector::new(&scrub, past_the_bound, Budget(budget))?.correct(shards, pool);
        // The trial that a search planned last is no likelier to be wanted again than any other.
        self.trials.trim();
        changed
    }
}
