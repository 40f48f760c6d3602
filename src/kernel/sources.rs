//! The first half of running an operation: loading a block of each source, and summing the rows.
//!
//! The comments name the promises of [`Batch`] that they rest on.

use super::batch::{Addresses, Batch, Starts};
use super::block::{Block, Part, each_row};
use super::multiplier::Multiplier;
use super::opaque::opaque;
use super::operation::{Operation, SOURCE_BYTES, Source, Start};
use super::prefetch::Lead;
use super::sum::{Terms, add_terms};
use super::weights::{PARTNER, Weights};

/// Where the vectors of a block come from.
#[derive(Clone, Copy)]
pub(super) enum Spread {
    /// From consecutive columns.
    Columns(Part),
    /// So many vectors from each lane, with `spacing` bytes from one lane to the next.
    Lanes { spacing: usize, vectors: usize },
}

/// An operation's sources. They are numbered by their bytes, here and in a list of `Starts`.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    /// Not a copy, whose fields would be kept in registers, and push out what the loops need.
    operation: &'a Operation,
    first: *const Source,
    weights: *const Weights,
    addresses: Addresses,
}

const _: () = assert!(size_of::<Starts>() == SOURCE_BYTES);

/// A place in each of some listed sources.
#[derive(Clone, Copy)]
pub(super) struct Ahead {
    pub list: *const Starts,
    pub offset: usize,
    pub lead: Lead,
}

/// One block of an operation's sources. Routines fill it with constants, which leave only the code
/// that they need.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// From the start of the first lane.
    pub offset: usize,
    pub spread: Spread,
    /// The sources' addresses, if `Sources::list` worked them out for several blocks.
    pub list: Option<*const Starts>,
    /// Each source that is loaded prefetches the one with its number here.
    pub ahead: Option<Ahead>,
}

impl Place {
    #[inline(always)]
    pub(super) fn new(offset: usize, spread: Spread) -> Self {
        Self { offset, spread, list: None, ahead: None }
    }
}

impl<'a> Sources<'a> {
    #[inline(always)]
    pub(super) fn of(batch: &Batch, operation: &'a Operation) -> Self {
        Self {
            operation,
            first: batch.sources.wrapping_add(operation.first_source as usize),
            weights: batch.weights,
            addresses: batch.addresses,
        }
    }

    /// # Safety
    ///
    /// The batch is well formed and bound, and `list` is one of its lists.
    #[inline(always)]
    pub(super) unsafe fn list(&self, list: *mut Starts) {
        let (first_alone, end) = (self.operation.with_partners.all, self.operation.alone.all);
        let mut next = 0;
        // SAFETY: these are the operation's own sources, whose regions are bound. The list has
        // room for them all.
        unsafe {
            while next != first_alone as usize {
                let Source { own, partner, .. } = &*self.first.byte_add(next);
                (*list.byte_add(next)).own = self.addresses.of(own);
                (*list.byte_add(next)).partner = self.addresses.of(partner);
                next = opaque(next + SOURCE_BYTES);
            }
            while next != end as usize {
                (*list.byte_add(next)).own = self.addresses.of(&(*self.first.byte_add(next)).own);
                next = opaque(next + SOURCE_BYTES);
            }
        }
    }

    /// # Safety
    ///
    /// The CPU has the multiplier's features, and the batch's promises hold. The operation has
    /// `ROWS` rows, and the block lies within its lanes and the lent columns.
    #[inline(always)]
    pub(super) unsafe fn sum<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
        &self,
        place: Place,
    ) -> [Block<M, WIDTH>; ROWS] {
        let Operation { start, with_partners, alone, mix, .. } = self.operation;
        let (singles, pairs) = (Class::<false>(self, place), Class::<true>(self, place));
        // SAFETY: the caller vouches for the CPU and the block. In a well formed operation the
        // classes follow each other in this order, and a single row has no partners.
        let mut rows = unsafe {
            let (mut rows, mut next) = if *start == Start::Source {
                ([singles.load(0); ROWS], SOURCE_BYTES)
            } else if const { ROWS > 1 } && *start == Start::SourceWithPartner {
                ([pairs.load(0); ROWS], SOURCE_BYTES)
            } else {
                // Or else the rows would be zeroed before the tests.
                ([Block::zero(); ROWS], opaque(0))
            };
            if const { ROWS > 1 } && next as u32 != with_partners.all {
                add_terms(&mut rows, &pairs, next, with_partners);
                next = with_partners.all as usize;
            }
            add_terms(&mut rows, &singles, next, alone);
            rows
        };
        if const { ROWS > 1 }
            && let Some(factors) = mix
        {
            each_row!(row in ROWS, if row > 0 {
                rows[0] = rows[0].plus(rows[row].times_any(factors[row.max(1) - 1].get()));
            });
        }
        rows
    }

    /// # Safety
    ///
    /// The batch is well formed, and the source exists.
    #[inline(always)]
    unsafe fn weights_of(&self, source: usize) -> &Weights {
        // SAFETY: the source lies within its list, and its weights within theirs.
        unsafe { &*self.weights.byte_add((*self.first.byte_add(source)).weights.byte()) }
    }
}

/// The sources that have partners, or those that have none.
struct Class<'a, const HAS_PARTNERS: bool>(&'a Sources<'a>, Place);

impl<const HAS_PARTNERS: bool> Class<'_, HAS_PARTNERS> {
    /// Loads a source itself, or its partner.
    ///
    /// # Safety
    ///
    /// As for `Sources::sum`, and the source, or its partner, exists.
    #[inline(always)]
    unsafe fn load_one<M: Multiplier, const WIDTH: usize, const IS_PARTNER: bool>(
        &self,
        number: usize,
    ) -> Block<M, WIDTH> {
        let Self(sources, Place { offset, spread, list, .. }) = *self;
        // SAFETY: the list holds the source's addresses, its region is bound, and the block is lent.
        unsafe {
            let source = &*sources.first.byte_add(number);
            let from = match list {
                Some(list) if IS_PARTNER => (*list.byte_add(number)).partner,
                Some(list) => (*list.byte_add(number)).own,
                None => {
                    sources.addresses.of(if IS_PARTNER { &source.partner } else { &source.own })
                }
            };
            let from = from.wrapping_add(offset);
            match spread {
                Spread::Columns(part) => Block::load(from, part),
                Spread::Lanes { spacing, vectors } => Block::load_lanes(from, spacing, vectors),
            }
        }
    }
}

impl<M: Multiplier, const WIDTH: usize, const HAS_PARTNERS: bool> Terms<M, WIDTH>
    for Class<'_, HAS_PARTNERS>
{
    const STEP: usize = SOURCE_BYTES;

    #[inline(always)]
    fn after(source: usize, count: usize) -> usize {
        opaque(source + count * SOURCE_BYTES)
    }

    #[inline(always)]
    unsafe fn load(&self, source: usize) -> Block<M, WIDTH> {
        // SAFETY: only `Sources::sum` makes a class, and asks it for the sources that are in it.
        // Any list has room for them, and a prefetch may have any address.
        unsafe {
            if let Some(Ahead { list, offset, lead }) = self.1.ahead {
                let later = &*list.byte_add(source);
                Block::<M, WIDTH>::prefetch(later.own.wrapping_add(offset), lead);
                if HAS_PARTNERS {
                    Block::<M, WIDTH>::prefetch(later.partner.wrapping_add(offset), lead);
                }
            }
            let own = self.load_one::<M, WIDTH, false>(source);
            if !HAS_PARTNERS {
                return own;
            }
            let (partner, weights) =
                (self.load_one::<M, WIDTH, true>(source), self.0.weights_of(source));
            // One cheap product costs less than the test.
            if const { WIDTH > 1 || !M::IS_CHEAP } && weights.has(PARTNER, 1) {
                return own.plus(partner);
            }
            partner.prepared().add_to(own, M::weight(weights, PARTNER))
        }
    }

    #[inline(always)]
    unsafe fn factor(&self, source: usize, row: usize) -> M::Factor {
        // SAFETY: the caller vouches for the CPU, and names a source that exists.
        unsafe { M::weight(self.0.weights_of(source), row) }
    }

    #[inline(always)]
    unsafe fn leads_with_one(&self, source: usize) -> bool {
        // SAFETY: the caller names a source that exists.
        unsafe { self.0.weights_of(source).has(0, 1) }
    }
}
