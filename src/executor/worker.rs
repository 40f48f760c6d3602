//! One thread's share of a call: operations over a window of byte columns at a time.

use std::cell::Cell;
use std::ops::Range;

use super::borrowed::Borrowed;
use super::checksums::Checksums;
use super::layout::Repeat;
use super::tiling::Tiling;
use super::workspace::Workspace;
use crate::compile::Schedule;
use crate::error::Result;
use crate::kernel::{Addresses, Batch, Kernel, Slices, Write};

/// What all threads of a call share. The columns of a repeated run are numbered on from one stripe
/// to the next.
///
/// # Safety
///
/// Whoever makes one promises this for as long as it lives. In each stripe, `width` bytes of each
/// of the schedule's inputs and outputs are readable through `addresses`. Unless they are only
/// compared, the outputs are also writable, and overlap nothing else. The entries of those regions
/// in the two tables do not change.
pub(super) struct Call<'a> {
    pub schedule: &'a Schedule,
    /// How many byte columns of each sub-chunk.
    pub width: usize,
    pub repeat: Repeat,
    pub tiling: Tiling,
    /// Of the first stripe. If there are others, the origins are no worker's own.
    pub addresses: Addresses,
    pub write: Write,
    /// Of every input, if the schedule has lanes.
    pub input_stride: usize,
    /// How far into a cache line the outputs start, if that is the same for all their sub-chunks.
    pub skew: usize,
    /// Only where every shard is bound whole, once, and results are stored.
    pub checksums: Option<&'a Checksums<'a>>,
}

// SAFETY: the pointers stand for slices that are lent to the call, and `Worker::run` makes its
// callers keep threads away from each other's outputs.
unsafe impl Sync for Call<'_> {}

impl Call<'_> {
    #[inline(always)]
    pub(super) fn columns(&self) -> Range<usize> {
        0..self.width * self.repeat.count
    }
}

pub(super) struct Worker<'a> {
    call: &'a Call<'a>,
    /// Its tables have the call's regions.
    workspace: Borrowed<Workspace>,
}

impl<'a> Worker<'a> {
    /// For the thread that made the call, with the workspace that has the call's tables.
    #[inline(always)]
    pub(super) fn of_caller(call: &'a Call<'a>, workspace: Borrowed<Workspace>) -> Self {
        Self { call, workspace }
    }

    /// For any other thread, which needs tables that lead to scratch of its own.
    pub(super) fn new(call: &'a Call<'a>) -> Result<Self> {
        let mut workspace = Workspace::for_run(call.schedule, &call.tiling)?;
        let (Addresses { origins, strides }, shared) =
            (call.addresses, call.schedule.scratch_regions.start);
        // SAFETY: both workspaces have room for the schedule's regions, and of those before
        // scratch the call's entries do not change.
        unsafe {
            origins.copy_to_nonoverlapping(workspace.origins.as_mut_ptr(), shared);
            strides.copy_to_nonoverlapping(workspace.strides.as_mut_ptr(), shared);
        }
        Ok(Self { call, workspace })
    }

    /// Runs some operations over `columns`. Returns false, and stops, if a comparison fails.
    ///
    /// # Safety
    ///
    /// The operations are whole tasks, and `columns` lies within the call's. No other thread runs
    /// these tasks over these columns, nor is one still running a task whose outputs they read.
    pub(super) unsafe fn run(&mut self, operations: Range<usize>, columns: Range<usize>) -> bool {
        let call @ &Call { schedule, ref tiling, write, .. } = self.call;
        let Workspace { origins, strides, starts, scratch } = &mut *self.workspace;
        let (origins, strides) = (origins.as_mut_ptr(), strides.as_mut_ptr());
        let mut batch = Batch {
            operations: &schedule.operations,
            sources: schedule.sources.as_ptr(),
            weights: schedule.weights.as_ptr(),
            finishes: schedule.finishes.as_ptr(),
            addresses: Addresses { origins, strides },
            lists: [0, schedule.widest_lane].map(|first| starts.as_mut_ptr().wrapping_add(first)),
            write,
            first_scratch: schedule.scratch_regions.start as u32,
            lead: 0,
            gap: 0,
            skew: call.skew,
            source_stride: call.input_stride,
            differs: Cell::new(false),
        };
        let shape = (operations.len() << 2) + write as usize;
        let mut slices =
            Slices::new(columns, tiling.reach, (shape, tiling.bytes, schedule.touched));
        while let Some((mut slice, lead)) = slices.next() {
            batch.lead = lead;
            while !slice.is_empty() {
                let (mut start, mut len) =
                    (slice.start, tiling.window.min(slice.end - slice.start));
                // SAFETY: `for_run` sized the tables and scratch. The schedule is well formed and
                // keeps its targets apart, `Call` promises that the window is bound and lent, and
                // the caller that no other thread has it.
                unsafe {
                    if call.repeat.count > 1 {
                        start = call.move_to_stripe(start, origins);
                        len = len.min(call.width - start);
                        let is_last = start + len == call.width;
                        batch.gap = if is_last {
                            call.repeat.input_step.wrapping_sub(call.width)
                        } else {
                            0
                        };
                    }
                    // Scratch holds only the window, so its column 0 lies before its first byte.
                    let mut origin =
                        scratch.as_mut_ptr().wrapping_add(call.skew).wrapping_sub(start);
                    for region in schedule.scratch_regions.clone() {
                        origins.add(region).write(origin);
                        strides.add(region).write(tiling.scratch_stride);
                        origin =
                            origin.wrapping_add(Schedule::SLOTS_PER_REGION * tiling.scratch_stride);
                    }
                    let window = start..start + len;
                    if let Some(checksums) = call.checksums {
                        let shards = origins.add(schedule.output_region(0));
                        checksums.follow(&batch, operations.clone(), window, shards);
                    } else if !batch.run(Kernel::active(), operations.clone(), window) {
                        return false;
                    }
                }
                slice.start += len;
            }
        }
        write.finish();
        true
    }
}

impl Call<'_> {
    /// Points `origins` at the stripe that has one of the call's columns, and gives the column's
    /// place within that.
    ///
    /// # Safety
    ///
    /// `origins` is a worker's table.
    #[inline(never)]
    unsafe fn move_to_stripe(&self, column: usize, origins: *mut *mut u8) -> usize {
        let (stripe, Repeat { input_step, output_step, .. }) = (column / self.width, self.repeat);
        for region in 0..self.schedule.scratch_regions.start {
            let step =
                if region < self.schedule.output_region(0) { input_step } else { output_step };
            // SAFETY: both tables have every region, and only this thread uses the worker's.
            unsafe {
                origins
                    .add(region)
                    .write((*self.addresses.origins.add(region)).wrapping_add(stripe * step))
            };
        }
        column % self.width
    }
}
