//! The regions that a schedule reads.
//!
//! A kernel finds a sub-chunk as `origin + index * stride`. So that this holds however a helper
//! arrives (whole, joined or in pieces), each run of sub-chunks that are all read is a region with
//! an origin of its own. An encode has one for each shard, and a Clay repair up to hundreds.

use std::ops::Range;

use crate::error::Result;
use crate::memory::{self, Grow};
use crate::program::Program;

/// The lowest and the highest of some sub-chunks.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub first: u16,
    pub last: u16,
}

#[derive(Clone, Copy)]
pub(crate) struct InputRegion {
    pub extent: Extent,
    /// How many of the shard's sub-chunks before the region are not read.
    pub skipped: u16,
    pub shard: u8,
}

pub(crate) struct InputRegions {
    /// Shard by shard.
    pub all: Vec<InputRegion>,
    /// Where each shard's regions start, and where the last one's end.
    starts: Vec<u32>,
    /// How many sub-chunks they hold.
    pub sub_chunks: usize,
}

/// Stands for the region of a sub-chunk that is not read.
const UNREAD: u32 = u32::MAX;

impl InputRegions {
    /// Also gives the region of each stored node.
    pub(super) fn find(program: &Program, longest_run: usize) -> Result<(Self, Vec<u32>)> {
        let mut region_of = memory::filled(UNREAD, program.input_count())?;
        for &node in program.all_sources() {
            if let Some(region) = region_of.get_mut(node as usize) {
                *region = 0;
            }
        }
        let starts = memory::with_room(program.shards + 1)?;
        let mut regions = Self { all: Vec::new(), starts, sub_chunks: 0 };
        for shard in region_of.chunks_mut(program.sub_chunks) {
            regions.starts.push(regions.all.len() as u32);
            regions.add_shard(shard, longest_run)?;
        }
        regions.starts.push(regions.all.len() as u32);
        Ok((regions, region_of))
    }

    fn add_shard(&mut self, region_of: &mut [u32], longest_run: usize) -> Result<()> {
        let (shard, mut next, mut skipped) = ((self.starts.len() - 1) as u8, 0, 0);
        let stretches = region_of.chunk_by_mut(|a, b| a == b);
        for stretch in stretches {
            if stretch[0] == UNREAD {
                (next, skipped) = (next + stretch.len(), skipped + stretch.len());
                continue;
            }
            for run in stretch.chunks_mut(longest_run) {
                run.fill(self.all.len() as u32);
                let extent = Extent { first: next as u16, last: (next + run.len() - 1) as u16 };
                self.all.try_push(InputRegion { extent, skipped: skipped as u16, shard })?;
                next += run.len();
                self.sub_chunks += run.len();
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn of_shard(&self, shard: usize) -> Range<usize> {
        self.starts[shard] as usize..self.starts[shard + 1] as usize
    }

    pub(super) fn size_in_bytes(&self) -> usize {
        memory::held_by(&self.all) + memory::held_by(&self.starts)
    }
}
