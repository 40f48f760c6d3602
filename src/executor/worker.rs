//! One thread's share of a call: operations over a window of byte columns at a time.

use std::ops::Range;

use super::checksums::Checksums;
use super::layout::Repeat;
use super::tiling::Tiling;
use super::workspace::{Borrowed, Manner, Workspace};
use crate::compile::Schedule;
use crate::error::Result;
use crate::kernel::{Addresses, Slices};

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
    pub manner: Manner,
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
    workspace: Borrowed,
}

impl<'a> Worker<'a> {
    /// For the thread that made the call, with the workspace that has the call's tables.
    #[inline(always)]
    pub(super) fn of_caller(call: &'a Call<'a>, workspace: Borrowed) -> Self {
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
        let call @ &Call { schedule, ref tiling, manner, .. } = self.call;
        let (mut batch, origins) =
            (self.workspace.batch(schedule, manner), self.workspace.origins.as_mut_ptr());
        let shape = (operations.len() << 2) + manner.write as usize;
        let slices = Slices::new(columns, tiling.reach, (shape, tiling.bytes, schedule.touched));
        for (mut slice, lead) in slices {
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
                    self.workspace.place_scratch(
                        schedule,
                        tiling.scratch_stride,
                        manner.skew,
                        start,
                    );
                    let window = start..start + len;
                    if let Some(checksums) = call.checksums {
                        let shards = origins.add(schedule.output_region(0));
                        checksums.follow(&batch, operations.clone(), window, shards);
                    } else if !batch.run(operations.clone(), window) {
                        return false;
                    }
                }
                slice.start += len;
            }
        }
        manner.write.finish();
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
