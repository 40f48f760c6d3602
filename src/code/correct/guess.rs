//! Puts a column that is past the bound down to a few wrong bytes.
//!
//! With many sub-chunks, one wrong byte upsets few of a column's syndromes: at most 14 of the 1,024
//! of `clay:k=10,m=4`. So there are few *candidates*: bytes whose syndromes are nearly all upset.
//! Elimination writes the syndromes in terms of whichever candidates come first, and if those
//! include all the wrong ones, it blames no others. So it is repeated in many orders, and the
//! shortest answer wins (Prange's method). Nothing proves that answer to be the true one.

use std::iter::zip;

use super::budget::Budget;
use super::patches::Patch;
use super::syndromes::{Upsets, upsets};
use crate::code::scrub::{Scrub, Window};
use crate::error::Result;
use crate::gf;
use crate::matrix::Matrix;
use crate::memory::{self, Grow};
use crate::program::Slot;

/// The most bytes that are blamed in a column.
const MOST_BYTES: usize = 16;

/// A column with more candidates than this is no case of a few wrong bytes.
const MOST_CANDIDATES: usize = 1024;

/// A column gets as many orders as so many terms pay for, within `ORDERS`.
const COLUMN_WORK: usize = 1 << 25;
const ORDERS: (usize, usize) = (8, 2048);

/// How many more orders are tried after an answer, for a shorter one.
const SECOND_THOUGHTS: usize = 32;

/// A call handles so many terms in all, which takes about a second.
const MOST_WORK: usize = 1 << 31;

/// In a code with more terms than this, listing what every sub-chunk upsets is too much work.
const MOST_TERMS: usize = 1 << 24;

/// Listing that takes so many steps of a budget, for each term and shard.
const STEPS_TO_LIST: u64 = 8;

type Suspect = (Slot, Upsets);

pub(super) struct Guesser {
    /// Every present sub-chunk, and what it upsets.
    suspects: Vec<Suspect>,
    work_left: usize,
}

impl Guesser {
    pub(super) fn new(scrub: &Scrub, budget: &mut Budget) -> Result<Self> {
        let (code, mut suspects) = (scrub.code, Vec::new());
        let terms = code.construction.footprint().coefficients;
        if terms <= MOST_TERMS {
            budget.spend(STEPS_TO_LIST * terms as u64 * scrub.present.len() as u64)?;
            let slots = memory::collected(slots_of(scrub.present.to_vec(), code.sub_chunks()))?;
            let upsets = upsets(&code.checking_program(scrub.present)?, &slots)?;
            suspects = memory::collected(zip(slots, upsets))?;
        }
        Ok(Self { suspects, work_left: MOST_WORK })
    }

    /// Adds patches for the columns of the window. Returns the place of one that it gives up on.
    pub(super) fn explain(
        &mut self,
        scrub: &Scrub,
        window: &mut Window,
        patches: &mut Vec<Patch>,
        budget: &mut Budget,
    ) -> Result<Option<usize>> {
        window.compare(&scrub.check)?;
        let sub_chunks = scrub.code.sub_chunks();
        // As many bytes as there are checks would explain anything.
        let most = MOST_BYTES.min(scrub.spare() * sub_chunks / 2);
        for place in window.places() {
            let all =
                zip(slots_of(scrub.check.written(), sub_chunks), window.differences_at(place));
            let syndromes = memory::collected(all.filter(|&(_, syndrome)| syndrome != 0))?;
            let Some(blamed) = self.fewest_bytes(&syndromes, most, budget)? else {
                return Ok(Some(place));
            };
            patches.try_extend(blamed.into_iter().map(|(slot, error)| Patch {
                shard: slot.shard.into(),
                sub_chunk: slot.sub_chunk.into(),
                column: window.column(place),
                error,
            }))?;
        }
        Ok(None)
    }

    /// At most `most` sub-chunks and their errors, which give these syndromes and no others.
    fn fewest_bytes(
        &mut self,
        syndromes: &Upsets,
        most: usize,
        budget: &mut Budget,
    ) -> Result<Option<Vec<(Slot, u8)>>> {
        let sifting: usize = self.suspects.iter().map(|(_, upsets)| upsets.len()).sum();
        budget.spend(sifting as u64)?;
        self.work_left = self.work_left.saturating_sub(sifting);

        let syndrome = |slot| {
            syndromes.binary_search_by_key(&slot, |&(slot, _)| slot).map_or(0, |at| syndromes[at].1)
        };
        let candidates = self.suspects.iter().filter(|(_, upsets)| {
            // Two errors may cancel in a syndrome, so a few calm ones are forgiven.
            let mut calm = upsets.iter().filter(|&&(slot, _)| syndrome(slot) == 0);
            !upsets.is_empty() && calm.nth(upsets.len() / 3).is_none()
        });
        let mut candidates =
            memory::collected(candidates.map(|suspect| (suspect, misfit(&suspect.1, syndrome))))?;
        if candidates.len() > MOST_CANDIDATES {
            return Ok(None);
        }
        let involved = candidates.iter().flat_map(|((_, upsets), _)| upsets).chain(syndromes);
        let mut rows = memory::collected(involved.map(|&(slot, _)| slot))?;
        rows.sort_unstable();
        rows.dedup();

        let eliminating = rows.len().saturating_mul(candidates.len() * candidates.len()) / 4;
        let mut last_order = (COLUMN_WORK / eliminating.max(1)).clamp(ORDERS.0, ORDERS.1);
        let (mut best, mut most) = (None, most);
        for order in 0.. {
            if order == last_order || self.work_left <= eliminating {
                break;
            }
            budget.spend(eliminating as u64)?;
            self.work_left -= eliminating;
            // The likeliest come first in every other order, and chance has its turn in the rest.
            candidates.sort_unstable_by_key(|&((slot, _), misfit)| {
                (if order % 2 == 0 { misfit } else { 0 }, scrambled(order, *slot))
            });
            let Some(blamed) = in_terms_of(&candidates, syndromes, &rows)? else { break };
            if blamed.len() <= most {
                (most, last_order) = (blamed.len() - 1, order + SECOND_THOUGHTS);
                best = Some(blamed);
            }
        }
        Ok(best)
    }
}

/// How poorly one error in a byte accounts for its syndromes, from 0 to 5. A byte with a single
/// syndrome always does, which says nothing, and so it comes last.
fn misfit(upsets: &Upsets, syndrome: impl Fn(Slot) -> u8) -> usize {
    let mut votes = [0; 256];
    for &(slot, factor) in upsets {
        votes[usize::from(gf::div(syndrome(slot), factor))] += 1;
    }
    let agreeing = votes[1..].iter().fold(0, |most, &count| most.max(count));
    if upsets.len() == 1 { 5 } else { 4 * (upsets.len() - agreeing) / upsets.len() }
}

/// Errors that give the syndromes, in the earliest candidates that can. `rows` lists every
/// syndrome involved.
fn in_terms_of(
    candidates: &[(&Suspect, usize)],
    syndromes: &Upsets,
    rows: &[Slot],
) -> Result<Option<Vec<(Slot, u8)>>> {
    let last = candidates.len();
    let mut system = Matrix::zero(rows.len(), last + 1)?;
    let columns = candidates.iter().map(|((_, upsets), _)| upsets).chain([syndromes]);
    for (column, upsets) in columns.enumerate() {
        for &(slot, factor) in upsets {
            system[(rows.partition_point(|&row| row < slot), column)] = factor;
        }
    }
    let pivots = system.reduce()?;
    if pivots.last() == Some(&last) {
        return Ok(None);
    }
    let errors = zip(pivots, 0..).map(|(pivot, row)| (candidates[pivot].0.0, system[(row, last)]));
    memory::collected(errors.filter(|&(_, error)| error != 0)).map(Some)
}

/// A key that sorts sub-chunks into an unrelated order for each `order`, alike on every machine.
fn scrambled(order: usize, slot: Slot) -> u64 {
    let key = (order as u64) << 32 | u64::from(slot.shard) << 16 | u64::from(slot.sub_chunk);
    (0..3).fold(key, |key, _| (key ^ key >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

fn slots_of(
    shards: impl IntoIterator<Item = usize>,
    sub_chunks: usize,
) -> impl Iterator<Item = Slot> {
    shards.into_iter().flat_map(move |shard| {
        (0..sub_chunks).map(move |index| Slot { shard: shard as u16, sub_chunk: index as u16 })
    })
}
