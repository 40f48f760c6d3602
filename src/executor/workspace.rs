//! What a thread needs to run a schedule: a table of the regions, and scratch.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr;

use aligned_vec::{AVec, ConstAlign};

use super::tiling::Tiling;
use crate::compile::Schedule;
use crate::error::{Error, Result};
use crate::kernel::{Addresses, Batch, CACHE_LINE, Lead, Starts, Write};
use crate::memory;

/// It only grows, and holds whatever earlier runs left there.
pub(super) struct Workspace {
    /// By region, and as many again, where a repeated run keeps those of its first stripe.
    pub origins: Vec<*mut u8>,
    /// By region.
    pub strides: Vec<usize>,
    /// For the kernel's two lists.
    starts: Vec<Starts>,
    scratch: AVec<u8, ConstAlign<CACHE_LINE>>,
}

/// What a kernel must know of a call's buffers, beyond where they are.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub write: Write,
    /// Of every input, if the schedule has lanes.
    pub input_stride: usize,
    /// How far into a cache line the outputs start, if that is the same for all their sub-chunks.
    pub skew: usize,
}

type Home = Cell<Option<Box<Workspace>>>;

thread_local! {
    static HOME: Home = const { Cell::new(None) };
}

/// A thread's own workspace, which makes warm calls free of allocation. It is moved out while in
/// use, so a nested call, or one during the thread's exit, just starts from empty.
pub(super) struct Borrowed {
    workspace: ManuallyDrop<Box<Workspace>>,
    /// Null once the thread is exiting. In a shared library, finding it again would take a call.
    home: *const Home,
}

impl Deref for Borrowed {
    type Target = Workspace;

    #[inline(always)]
    fn deref(&self) -> &Workspace {
        &self.workspace
    }
}

impl DerefMut for Borrowed {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Workspace {
        &mut self.workspace
    }
}

impl Drop for Borrowed {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn put_back(workspace: Box<Workspace>, home: Option<&Home>) {
            home.inspect(|home| home.set(Some(workspace)));
        }
        // SAFETY: the workspace is not used again. A borrow never leaves its call or its thread,
        // and no thread's storage is destroyed during one of its calls.
        unsafe { put_back(ManuallyDrop::take(&mut self.workspace), self.home.as_ref()) }
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self {
            origins: Vec::new(),
            strides: Vec::new(),
            starts: Vec::new(),
            scratch: AVec::new(CACHE_LINE),
        }
    }
}

impl Workspace {
    /// This thread's, with room for a run.
    #[inline(always)]
    pub(super) fn for_run(schedule: &Schedule, tiling: &Tiling) -> Result<Borrowed> {
        let found = HOME.try_with(|home| (home.take(), ptr::from_ref(home)));
        let (workspace, home) = found.unwrap_or((None, ptr::null()));
        let mut workspace =
            Borrowed { workspace: ManuallyDrop::new(workspace.unwrap_or_default()), home };
        let (regions, starts) = (schedule.scratch_regions.end, 2 * schedule.widest_lane);
        let scratch_bytes = tiling.scratch_bytes;
        if workspace.strides.len() < regions
            || workspace.starts.len() < starts
            || workspace.scratch.len() < scratch_bytes
        {
            workspace.grow(regions, starts, scratch_bytes)?;
        }
        Ok(workspace)
    }

    /// The schedule, bound to these tables.
    #[inline(always)]
    pub(super) fn batch<'a>(&mut self, schedule: &'a Schedule, manner: Manner) -> Batch<'a> {
        let starts = self.starts.as_mut_ptr();
        Batch {
            operations: &schedule.operations,
            sources: schedule.sources.as_ptr(),
            weights: schedule.weights.as_ptr(),
            finishes: schedule.finishes.as_ptr(),
            addresses: Addresses { origins: self.origins.as_ptr(), strides: self.strides.as_ptr() },
            lists: [starts, starts.wrapping_add(schedule.widest_lane)],
            write: manner.write,
            first_scratch: schedule.scratch_regions.start as u32,
            lead: Lead::NONE,
            gap: 0,
            skew: manner.skew,
            source_stride: manner.input_stride,
            differs: Cell::new(false),
        }
    }

    /// Points the regions of scratch at a window. Scratch holds no more than that, so its column 0
    /// lies before its first byte.
    ///
    /// # Safety
    ///
    /// `for_run` made room for this schedule.
    #[inline(always)]
    pub(super) unsafe fn place_scratch(
        &mut self,
        schedule: &Schedule,
        stride: usize,
        skew: usize,
        start: usize,
    ) {
        let mut origin = self.scratch.as_mut_ptr().wrapping_add(skew).wrapping_sub(start);
        for region in schedule.scratch_regions.clone() {
            // SAFETY: both tables have every region. No slice of them is made, since other threads
            // may be copying their other entries.
            unsafe {
                self.origins.as_mut_ptr().add(region).write(origin);
                self.strides.as_mut_ptr().add(region).write(stride);
            }
            origin = origin.wrapping_add(Schedule::SLOTS_PER_REGION * stride);
        }
    }

    #[cold]
    fn grow(&mut self, regions: usize, starts: usize, scratch_bytes: usize) -> Result<()> {
        if self.strides.len() < regions {
            (self.origins, self.strides) =
                (memory::filled(ptr::null_mut(), 2 * regions)?, memory::filled(0, regions)?);
        }
        if self.starts.len() < starts {
            self.starts = memory::filled(Starts::NONE, starts)?;
        }
        if self.scratch.len() < scratch_bytes {
            let mut scratch = AVec::new(CACHE_LINE);
            scratch
                .try_reserve_exact(scratch_bytes)
                .map_err(|_| Error::OutOfMemory { bytes: scratch_bytes })?;
            scratch.resize(scratch_bytes, 0);
            self.scratch = scratch;
        }
        Ok(())
    }
}
