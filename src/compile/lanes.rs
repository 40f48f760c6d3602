//! Collects operations, and folds one that repeats the one before into a further lane of that.
//!
//! In a Clay encode, planes that differ only in the parity column's digit read the same shards
//! with the same coefficients, one sub-chunk apart. They become one operation of `q` lanes. It is
//! a `q`th of the size, and a kernel can run its lanes side by side.

use std::num::NonZeroU8;

use super::weights::{Factors, WeightList};
use crate::error::Result;
use crate::kernel::{Finish, MAX_ROWS, Operand, Operation, PARTNER, Source, Start};
use crate::memory::Grow;
use crate::program::Node;

/// A pool shares out whole operations, so they stay small. Every kernel's number of lanes
/// divides this.
const MAX_LANES: u16 = 12;

/// The lists of a schedule, but with operands that still name nodes rather than places in memory.
pub(super) struct Draft {
    pub operations: Vec<Operation>,
    pub sources: Vec<Source>,
    pub weights: WeightList,
    pub finishes: Vec<Finish>,
    /// Of the last operation.
    pub first_lane: Vec<Term>,
}

/// A source whose factors are not yet in the list of weights.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub own: Node,
    /// `own` again, if its factor is zero.
    pub partner: Node,
    pub factors: Factors,
}

/// An operand of a draft.
pub(super) fn operand(node: Node) -> Operand {
    Operand { region: node, index: 0 }
}

pub(super) fn node(operand: Operand) -> Node {
    operand.region
}

impl Draft {
    /// `region_of` has the region of each stored node.
    pub(super) fn push(
        &mut self,
        terms: &[Term],
        finishes: impl ExactSizeIterator<Item = Finish>,
        mix: Option<[NonZeroU8; MAX_ROWS - 1]>,
        region_of: &[u32],
    ) -> Result<()> {
        let (first_finish, rows) = (self.finishes.len(), finishes.len());
        self.finishes.try_extend(finishes)?;
        if let Some(last) = self.operations.last_mut()
            && (usize::from(last.rows), last.mix) == (rows, mix)
            && !may_be_square(last, &self.finishes)
            && let Some(step) = lane_step(last, &self.first_lane, terms, region_of)
        {
            (last.lanes, last.lane_step) = (last.lanes + 1, step);
            return Ok(());
        }
        self.first_lane.clear();
        self.first_lane.try_extend(terms.iter().copied())?;

        let first_source = self.sources.len();
        let first = terms.iter().position(|term| term.factors[..rows].iter().all(|&c| c == 1));
        let start = match first.map(|first| terms[first].factors[PARTNER]) {
            None => Start::Zero,
            Some(0) => Start::Source,
            Some(_) => Start::SourceWithPartner,
        };
        self.add_sources(terms, |index, _| Some(index) == first)?;
        let with_partners =
            self.add_sources(terms, |index, is_alone| Some(index) != first && !is_alone)?;
        let alone = self.add_sources(terms, |index, is_alone| Some(index) != first && is_alone)?;
        self.operations.try_push(Operation {
            first_source: first_source as u32,
            rows: rows as u8,
            mix,
            first_finish: first_finish as u32,
            ..Operation::of_classes(start, with_partners, alone)
        })
    }

    /// Adds one class, which is told by a term's index and by whether it has no partner, with the
    /// terms that have a 1 in the first row in front. Gives its size.
    #[inline]
    fn add_sources(
        &mut self,
        terms: &[Term],
        is_in: impl Fn(usize, bool) -> bool,
    ) -> Result<usize> {
        let first = self.sources.len();
        let mut after_ones = first;
        for (index, &Term { own, partner, factors }) in terms.iter().enumerate() {
            if is_in(index, factors[PARTNER] == 0) {
                let (last, weights) = (self.sources.len(), self.weights.place_of(factors)?);
                self.sources.try_push(Source {
                    own: operand(own),
                    partner: operand(partner),
                    weights,
                })?;
                if factors[0] == 1 {
                    self.sources.swap(after_ones, last);
                    after_ones += 1;
                }
            }
        }
        Ok(self.sources.len() - first)
    }
}

/// A further lane would spoil it.
fn may_be_square(operation: &Operation, finishes: &[Finish]) -> bool {
    operation.lanes == u16::from(operation.rows)
        && finishes[operation.finish_range()].iter().any(|finish| finish.twin.is_some())
}

/// The step with which `next` would be the next lane of an operation. Only stored sub-chunks
/// qualify as its sources, so no lane depends on what another writes.
fn lane_step(
    operation: &Operation,
    first: &[Term],
    next: &[Term],
    region_of: &[u32],
) -> Option<u16> {
    let distance = next.first()?.own.checked_sub(first.first()?.own)?;
    let step = match operation.lanes {
        1 => u16::try_from(distance).ok().filter(|&step| step > 0)?,
        MAX_LANES => return None,
        _ => operation.lane_step,
    };
    let follows = |a: Node, b: Node| {
        let [a, b] = [a, b].map(|node| node as usize);
        b == a + usize::from(step) * usize::from(operation.lanes)
            && region_of.get(b).is_some_and(|&region| region == region_of[a])
    };
    let repeats = |(a, b): (&Term, &Term)| {
        a.factors == b.factors && follows(a.own, b.own) && follows(a.partner, b.partner)
    };
    (first.len() == next.len() && first.iter().zip(next).all(repeats)).then_some(step)
}
