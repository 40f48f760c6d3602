//! What a schedule asks of a kernel. An *operation* is one pass over its sources, which keeps a
//! few sums, its *rows*, in registers:
//!
//! ```text
//! source = own + factor * partner          a partner is optional
//! row    = sum of coefficient * source
//! target = row + factor * addend           an addend is optional
//! ```
//!
//! Partners and addends are small sums that would otherwise take a pass over memory each. Clay
//! shows why. Its planes are Reed-Solomon codewords, not of the stored symbols, but of sums of
//! two of them: a source with a partner. What comes out must be mixed in pairs again before it
//! is stored, and the two of a pair come from different operations. So the first waits in
//! scratch, the second takes it as its addend, and writes both: its target and a [`Twin`].

#![forbid(unsafe_code)]

use std::num::NonZeroU8;
use std::ops::Range;

use super::sum::ClassEnd;
use super::weights::WeightsAt;

/// The most rows of one operation. Four rows of four vectors fill half of the AVX-512 registers.
pub(crate) const MAX_ROWS: usize = 4;

/// One of the evenly spaced sub-chunks of a *region* of memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, packed(2))]
pub(crate) struct Operand {
    pub region: u32,
    pub index: u16,
}

/// An operation's sources and finishes lie in lists that all operations share.
///
/// It may stand for several *lanes*: the same sums over and over, with every source and partner
/// `lane_step` sub-chunks further on each time. Where sub-chunks are too short to fill the
/// registers, lanes run side by side. Each lane has its own finishes, which are done in order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Operation {
    pub first_source: u32,
    /// The sources are sorted into three classes, so that no loop has to ask what each one is. In
    /// the last two, those with a 1 in the first row, which need no product there, come first.
    pub start: Start,
    pub with_partners: ClassEnd,
    pub alone: ClassEnd,
    /// Whether any of its finishes has one.
    pub has_addends: bool,
    /// From one to `MAX_ROWS`. A single row has no partners and no addend, as they would be no
    /// cheaper than further sources.
    pub rows: u8,
    /// Multiples of the other rows that are added to the first, once all are summed. Where the
    /// rows of a matrix add up to all ones, the first can then be that row of ones instead.
    pub mix: Option<[NonZeroU8; MAX_ROWS - 1]>,
    pub lanes: u16,
    pub lane_step: u16,
    pub form: Form,
    pub first_finish: u32,
}

/// What the rows hold before anything is added to them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Start {
    #[default]
    Zero,
    /// The first source, whose coefficient is 1 in every row.
    Source,
    /// The same, where it has a partner.
    SourceWithPartner,
}

/// What an operation's lanes allow a kernel to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Form {
    /// They run one after the other.
    #[default]
    InTurn,
    /// There are enough to run [`lanes_side_by_side`].
    SideBySide,
    /// There are as many lanes as rows, and each sum off the diagonal is the addend of its mirror
    /// image.
    ///
    /// ```text
    ///          lane 0   lane 1   lane 2
    /// row 0    stored   mixes a  mixes b
    /// row 1    a waits  stored   mixes c
    /// row 2    b waits  c waits  stored
    /// ```
    ///
    /// All twins have the same factors, and each goes to the cell that waited for it. Each row's
    /// targets are outputs, `lane_step` apart. Nothing else reads what waits, so a kernel that
    /// holds the whole square need not write that at all.
    Square,
}

/// So many lanes make one block, for a number of rows. That is all of a square.
pub(crate) const fn lanes_side_by_side(rows: usize) -> usize {
    if rows == 1 { MAX_ROWS } else { rows }
}

impl Operation {
    /// One lane, with a start, then so many sources with partners, and so many without.
    pub(crate) fn of_classes(start: Start, with_partners: usize, alone: usize) -> Self {
        let first = usize::from(start != Start::Zero);
        let (first_alone, end) = (first + with_partners, first + with_partners + alone);
        Self {
            start,
            with_partners: ClassEnd::of(first..first_alone, SOURCE_BYTES),
            alone: ClassEnd::of(first_alone..end, SOURCE_BYTES),
            lanes: 1,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(crate) fn source_range(&self) -> Range<usize> {
        let first = self.first_source as usize;
        first..first + self.alone.all as usize / SOURCE_BYTES
    }

    /// Lane by lane, and row by row within each.
    #[inline(always)]
    pub(crate) fn finish_range(&self) -> Range<usize> {
        let first = self.first_finish as usize;
        first..first + usize::from(self.lanes) * usize::from(self.rows)
    }
}

/// The loops count an operation's sources in bytes, which spares them a multiplication.
pub(crate) const SOURCE_BYTES: usize = size_of::<Source>();

#[derive(Clone, Copy, Default)]
pub(crate) struct Source {
    pub own: Operand,
    /// Where there is no partner, this is `own` again, and its factor is zero.
    pub partner: Operand,
    pub weights: WeightsAt,
}

impl Source {
    pub(crate) fn has_partner(&self) -> bool {
        self.partner != self.own
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> + use<> {
        [self.own, self.partner].into_iter().take(1 + usize::from(self.has_partner()))
    }
}

/// What becomes of one row.
#[derive(Clone, Copy, Default)]
pub(crate) struct Finish {
    pub target: Operand,
    pub addend: Operand,
    /// Zero where there is no addend.
    pub addend_factor: u8,
    /// Only with an addend.
    pub twin: Option<Twin>,
}

impl Finish {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> + use<> {
        let addend = (self.addend_factor != 0).then_some(self.addend);
        [Some(self.target), addend, self.twin.map(|twin| twin.target)].into_iter().flatten()
    }
}

/// A second target. Together the two are any 2 x 2 matrix times the row and its addend, but
/// written so that most factors are usually 1:
///
/// ```text
/// target = scale * (row + addend_factor * addend)
/// twin   = of_target * target + of_addend * addend
/// ```
///
/// Ceph's coupling, `[1 1; 1 8f]`, is undone with the scale `1 / 8e` and three ones: a single
/// product, where the plain matrix would take four.
#[derive(Clone, Copy)]
pub(crate) struct Twin {
    pub target: Operand,
    pub scale: NonZeroU8,
    pub of_target: u8,
    pub of_addend: u8,
    /// Whether the three factors other than `scale` are all 1.
    pub only_scales: bool,
}

/// Cuts rows into as few operations as will hold them, of sizes that differ by at most one.
pub(crate) fn row_groups(rows: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    let groups = rows.div_ceil(MAX_ROWS);
    (0..groups).map(move |group| group * rows / groups..(group + 1) * rows / groups)
}
