//! Operations bound to memory.

use std::cell::Cell;
use std::ops::Range;
use std::slice;

use super::block::Write;
use super::operation::{Finish, Form, Operand, Operation, Source};
use super::prefetch::Lead;
use super::weights::Weights;

/// Sub-chunk `i` of region `r` starts at `origins[r] + i * strides[r]`.
#[derive(Clone, Copy)]
pub(crate) struct Addresses {
    pub origins: *const *mut u8,
    pub strides: *const usize,
}

impl Addresses {
    /// Where an operand starts.
    ///
    /// # Safety
    ///
    /// Both tables have its region.
    #[inline(always)]
    pub(super) unsafe fn of(self, operand: &Operand) -> *mut u8 {
        // SAFETY: the caller says that both tables have this entry.
        let (origin, stride) =
            unsafe { (*self.origins.add(operand.region as usize), self.stride(operand)) };
        origin.wrapping_add(usize::from(operand.index).wrapping_mul(stride))
    }

    /// # Safety
    ///
    /// As for `of`.
    #[inline(always)]
    pub(super) unsafe fn stride(self, operand: &Operand) -> usize {
        // SAFETY: the caller says that the table has this entry.
        unsafe { *self.strides.add(operand.region as usize) }
    }
}

/// Where a source and its partner start. It is as large as a `Source`, so one number finds both.
#[derive(Clone, Copy)]
#[cfg_attr(target_pointer_width = "32", repr(align(16)))]
pub(crate) struct Starts {
    pub own: *mut u8,
    pub partner: *mut u8,
}

impl Starts {
    pub(crate) const NONE: Self = Self { own: std::ptr::null_mut(), partner: std::ptr::null_mut() };
}

/// Operations, of which any range can be run in order over some byte columns of each sub-chunk.
///
/// # Safety
///
/// Whoever runs it promises five things, which the kernels' comments call by these names:
///
/// - *Well formed.* The operations are as their type describes. Their ranges of sources and
///   finishes, and the sources' weights, lie within the lists.
/// - *Bound.* `addresses` has every region that the lists name.
/// - *Lent.* Over the columns, every operand of every lane is readable, and every target that is
///   not compared is writable, and used by no other thread.
/// - *Apart.* A target overlaps no source of its own operation, and no addend of its own lane.
/// - *Room.* Each of `lists` has room for the sources of any operation, and nothing else uses it.
pub(crate) struct Batch<'a> {
    pub operations: &'a [Operation],
    pub sources: *const Source,
    pub weights: *const Weights,
    pub finishes: *const Finish,
    pub addresses: Addresses,
    /// Room for the kernel to list the sources of two operations.
    pub lists: [*mut Starts; 2],
    /// For the targets in regions before `first_scratch`. Those from there on are simply stored.
    pub write: Write,
    pub first_scratch: u32,
    /// It reaches through later lanes and operations.
    pub lead: Lead,
    /// The bytes between the end of the sources' columns and what will be run next.
    pub gap: usize,
    /// How far past the start of a cache line the operands probably start.
    pub skew: usize,
    /// The stride of every source of an operation that has several lanes.
    pub source_stride: usize,
    /// Set once a compared target has differed.
    pub differs: Cell<bool>,
}

impl Batch<'_> {
    /// How far the sources of one lane lie from those of the next.
    #[inline(always)]
    pub(super) fn lane_spacing(&self, operation: &Operation) -> usize {
        usize::from(operation.lane_step).wrapping_mul(self.source_stride)
    }

    /// Those of the operation's first lane, which the other lanes' follow.
    #[inline(always)]
    pub(super) fn finishes<const ROWS: usize>(
        &self,
        operation: &Operation,
    ) -> *const [Finish; ROWS] {
        self.finishes.wrapping_add(operation.first_finish as usize).cast()
    }
}

/// The operations that are still to run over a strip. Each routine takes as many as suit it.
pub(super) struct Stretch<'a> {
    pub batch: &'a Batch<'a>,
    pub operations: slice::Iter<'a, Operation>,
    pub columns: Range<usize>,
}

/// Takes the next operation if it has so many rows, and that form, if one is given.
#[inline(always)]
pub(super) fn next_like<'a>(
    operations: &mut slice::Iter<'a, Operation>,
    rows: usize,
    form: Option<Form>,
) -> Option<&'a Operation> {
    let next = operations.as_slice().first()?;
    let is_like = usize::from(next.rows) == rows && form.is_none_or(|form| form == next.form);
    if is_like { operations.next() } else { None }
}
