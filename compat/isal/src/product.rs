//! The one place where calls reach the kernels.

use std::ops::Range;
use std::ptr;

use crate::kernel::block::{Block, Part, each_row};
use crate::kernel::sum::{ClassEnd, Terms, add_terms};
use crate::kernel::{
    Kernel, Lead, MAX_ROWS, Multiplier, Reach, Routine, Slices, Tuned, Tuning, Update, Write,
    row_groups,
};

/// The source bytes of one tile, which stay in the core's caches between groups of rows.
const TILE_BYTES: usize = 128 << 10;

/// Tiles are a multiple of this wide, so that every kernel runs whole blocks.
const TILE_STEP: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub regions: &'a [*const u8],
    /// How many leading sources have the coefficient 1 in the first row. Where that is all of
    /// them, the row's coefficients are not read.
    pub ones: usize,
}

/// A matrix in any layout: the entry `(row, column)` is the byte at
/// `first + row * row_stride + column * column_stride`.
#[derive(Clone, Copy)]
pub(crate) struct Coefficients {
    pub first: *const u8,
    pub row_stride: usize,
    pub column_stride: usize,
}

/// `targets = coefficients x sources` over `columns`, for any number of targets.
pub(crate) struct Product<'a> {
    pub sources: Sources<'a>,
    pub coefficients: Coefficients,
    pub targets: &'a [*mut u8],
    pub columns: Range<usize>,
}

impl Product<'_> {
    /// Returns false if a compared target differs. `Write::Store` streams where that is faster.
    ///
    /// # Safety
    ///
    /// There is a coefficient for each source and target. Over the columns, every region is
    /// readable, and every target that is not compared is writable. A written target overlaps no
    /// other region, except that it may be exactly a source if there are at most `MAX_ROWS`.
    #[inline]
    pub(crate) unsafe fn run(&self, write: Write) -> bool {
        let (sources, rows) = (self.sources.regions.len(), self.targets.len());
        let call_bytes = (sources + rows).saturating_mul(self.columns.len());
        let reach = Reach::of(call_bytes);
        let write = if write == Write::Store { reach.store() } else { write };
        let (shape, mut is_equal) = ((rows << 2) + write as usize, true);
        for (columns, lead) in
            Slices::new(self.columns.clone(), reach, (shape, call_bytes, sources + rows))
        {
            // SAFETY: a slice is a part of the product that the caller vouches for.
            is_equal &= unsafe {
                match rows {
                    0 => true,
                    1..=MAX_ROWS => self.run_rows(0..rows, columns, write, lead),
                    _ => self.run_tiles(columns, write, lead),
                }
            };
        }
        write.finish();
        is_equal
    }

    /// Finishes every row of a tile before the next, so that memory is read once.
    unsafe fn run_tiles(&self, columns: Range<usize>, write: Write, lead: Lead) -> bool {
        let width = TILE_BYTES.div_ceil(self.sources.regions.len().max(1));
        let mut is_equal = true;
        for columns in pieces(columns, width.next_multiple_of(TILE_STEP)) {
            for rows in row_groups(self.targets.len()) {
                // SAFETY: a part of the product that the caller of `run` vouches for.
                is_equal &= unsafe { self.run_rows(rows, columns.clone(), write, lead) };
            }
        }
        is_equal
    }

    #[inline]
    unsafe fn run_rows(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        write: Write,
        lead: Lead,
    ) -> bool {
        let first = self.coefficients.first.wrapping_add(rows.start * self.coefficients.row_stride);
        let ones = if rows.start == 0 { self.sources.ones } else { 0 };
        let pass = Pass {
            sources: Sources { ones, ..self.sources },
            coefficients: Coefficients { first, ..self.coefficients },
            targets: &self.targets[rows.clone()],
            start: columns.start,
            end: columns.end,
            write,
            lead,
        };
        // SAFETY: a part of the product that the caller of `run` vouches for.
        unsafe {
            if write == Write::Add && pass.sources.regions.len() == 1 {
                Kernel::active().run(rows.len(), pass.as_update());
                return true;
            }
            Kernel::active().run(rows.len(), &pass)
        }
    }
}

/// A product of at most `MAX_ROWS` targets, under the same contract. The engine's routines want
/// operations that were compiled beforehand; this reads the caller's own arrays.
#[derive(Clone, Copy)]
struct Pass<'a> {
    sources: Sources<'a>,
    coefficients: Coefficients,
    targets: &'a [*mut u8],
    start: usize,
    end: usize,
    write: Write,
    lead: Lead,
}

impl Pass<'_> {
    #[inline(always)]
    unsafe fn coefficient(&self, source: usize, row: usize) -> u8 {
        let Coefficients { first, row_stride, column_stride } = self.coefficients;
        // SAFETY: the caller names an entry of the matrix.
        unsafe { first.add(row * row_stride + source * column_stride).read() }
    }

    /// For a pass that adds multiples of its one source.
    #[inline]
    unsafe fn as_update(&self) -> Update {
        let (mut targets, mut factors) = ([ptr::null_mut(); MAX_ROWS], [1; MAX_ROWS]);
        for (row, target) in self.targets.iter().enumerate() {
            targets[row] = *target;
            if row >= self.sources.ones {
                // SAFETY: there is a coefficient for each target.
                factors[row] = unsafe { self.coefficient(0, row) };
            }
        }
        let Self { start, end, lead, .. } = *self;
        Update { source: self.sources.regions[0], targets, factors, start, end, lead }
    }

    /// All loads of sources come before the stores, which lets a target be one of them.
    #[inline(always)]
    unsafe fn run_block<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
        &self,
        terms: BlockTerms,
    ) -> bool {
        let mut is_equal = true;
        // SAFETY: there is a target for each row, and the caller keeps the block within the columns.
        unsafe {
            let first = usize::from(terms.starts_with_ones);
            let mut rows =
                [if first == 1 { terms.load(0) } else { Block::<M, WIDTH>::zero() }; ROWS];
            add_terms(&mut rows, &terms, first, &terms.end);
            each_row!(row in ROWS, {
                let to = self.targets.get_unchecked(row).wrapping_add(terms.column);
                if terms.lead != Lead::NONE && self.write.reads_target() {
                    Block::<M, WIDTH>::prefetch(to.wrapping_add(terms.lead.bytes()), terms.lead);
                }
                is_equal &= rows[row].write(to, terms.part, self.write);
            });
        }
        is_equal
    }
}

impl Routine for &Pass<'_> {
    type Output = bool;

    #[inline(always)]
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) -> bool {
        // No store can alias a copy, so its fields need not be loaded again after each.
        let pass = &{ *self };
        let (mut column, mut is_equal) = (pass.start, true);
        // SAFETY: a routine runs on a CPU with the features, and the loops keep within the columns.
        unsafe {
            let starts_with_ones =
                pass.sources.ones > 0 && (1..ROWS).all(|row| pass.coefficient(0, row) == 1);
            let end = ClassEnd::of(starts_with_ones.into()..pass.sources.regions.len(), 1);
            let terms =
                |column, part, lead| BlockTerms { pass, starts_with_ones, end, column, part, lead };
            // The commonest call is in the cache, and would feel the tests that constants remove.
            if const { M::TUNING.has(Tuning::Prefetch) }
                && (pass.write, pass.lead) == (Write::Store, Lead::NONE)
            {
                let plain = Pass { write: Write::Store, ..*pass };
                while pass.end - column >= Block::<M, WIDTH>::BYTES {
                    plain.run_block::<M, ROWS, WIDTH>(terms(column, None, Lead::NONE));
                    column += Block::<M, WIDTH>::BYTES;
                }
            }
            while pass.end - column >= Block::<M, WIDTH>::BYTES {
                is_equal &= pass.run_block::<M, ROWS, WIDTH>(terms(column, None, pass.lead));
                column += Block::<M, WIDTH>::BYTES;
            }
            while column < pass.end {
                let part = Some(pass.end - column).filter(|&len| len < Block::<M, 1>::BYTES);
                is_equal &= pass.run_block::<M, ROWS, 1>(terms(column, part, Lead::NONE));
                column += Block::<M, 1>::BYTES;
            }
        }
        is_equal
    }
}

struct BlockTerms<'a> {
    pass: &'a Pass<'a>,
    starts_with_ones: bool,
    end: ClassEnd,
    column: usize,
    part: Part,
    lead: Lead,
}

impl<M: Multiplier, const WIDTH: usize> Terms<M, WIDTH> for BlockTerms<'_> {
    const STEP: usize = 1;

    #[inline(always)]
    unsafe fn leads_with_one(&self, source: usize) -> bool {
        source < self.pass.sources.ones
    }

    #[inline(always)]
    unsafe fn load(&self, source: usize) -> Block<M, WIDTH> {
        // SAFETY: the caller names a source that exists, and each is readable over the columns.
        unsafe {
            let from = self.pass.sources.regions.get_unchecked(source).wrapping_add(self.column);
            if self.lead != Lead::NONE {
                Block::<M, WIDTH>::prefetch(from.wrapping_add(self.lead.bytes()), self.lead);
            }
            Block::load(from, self.part)
        }
    }

    #[inline(always)]
    unsafe fn factor(&self, source: usize, row: usize) -> M::Factor {
        // SAFETY: the caller vouches for the CPU, and names an entry of the matrix.
        unsafe { M::factor(self.pass.coefficient(source, row)) }
    }
}

/// Cuts a range into pieces of `size`, the last perhaps shorter.
pub(crate) fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start + size))
}
