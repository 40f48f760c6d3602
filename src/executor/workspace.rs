//! What a thread needs to run a schedule: a table of the regions, and scratch.

use std::cell::Cell;
use std::ptr;

use aligned_vec::{AVec, ConstAlign};

use super::borrowed::{Borrowed, Home};
use super::tiling::Tiling;
use crate::compile::Schedule;
use crate::error::{Error, Result};
use crate::kernel::{CACHE_LINE, Starts};
use crate::memory;

/// It only grows, and holds whatever earlier runs left there.
pub(super) struct Workspace {
    /// By region, and as many again, where a repeated run keeps those of its first stripe.
    pub origins: Vec<*mut u8>,
    /// By region.
    pub strides: Vec<usize>,
    /// For the kernel's two lists.
    pub starts: Vec<Starts>,
    pub scratch: AVec<u8, ConstAlign<CACHE_LINE>>,
}

thread_local! {
    static WORKSPACE: Home<Workspace> = const { Cell::new(None) };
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
    pub(super) fn for_run(schedule: &Schedule, tiling: &Tiling) -> Result<Borrowed<Self>> {
        let mut workspace = Borrowed::from(&WORKSPACE);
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
