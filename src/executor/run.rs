//! Binds a caller's buffers to the regions of a schedule.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr;

use super::borrowed::Borrowed;
use super::checksums::Checksums;
use super::layout::{Layout, Repeat};
use super::parallel;
use super::pool::Pool;
use super::tiling::{CACHE_LINE, Tiling, WINDOW};
use super::worker::{Call, Worker};
use super::workspace::Workspace;
use crate::compile::{Extent, Schedule};
use crate::error::Result;
use crate::kernel::{Addresses, Reach, Write};
use crate::shards::{Inputs, Outputs};

/// What happens to the outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sink {
    Overwrite,
    /// XOR into the buffers. The schedule must not read its outputs.
    Add,
    /// Only check that the buffers already hold them.
    Compare,
}

/// One run of a schedule over some byte columns of each sub-chunk: lend the buffers, then
/// `finish`. Inputs are lent in order of shard, and so are outputs.
pub(crate) struct Run<'a> {
    schedule: &'a Schedule,
    columns: usize,
    sink: Sink,
    repeat: Repeat,
    /// How far into a cache line the last output that was bound starts.
    skew: usize,
    tiling: Tiling,
    workspace: Borrowed<Workspace>,
    /// The least and the greatest, as far as inputs are bound.
    input_strides: (usize, usize),
    checksums: Option<&'a Checksums<'a>>,
    /// How many buffers that the schedule uses are bound.
    bound: usize,
    /// The lowest shards that may come next, which keeps any from counting twice.
    next_input: usize,
    next_output: usize,
    buffers: PhantomData<&'a mut [u8]>,
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(crate) fn new(schedule: &'a Schedule, columns: usize, sink: Sink) -> Result<Self> {
        assert!(sink != Sink::Add || !schedule.reads_outputs());
        let tiling = Tiling::new(schedule, columns);
        Ok(Self {
            schedule,
            columns,
            sink,
            repeat: Repeat::ONCE,
            skew: 0,
            workspace: Workspace::for_run(schedule, &tiling)?,
            tiling,
            input_strides: (usize::MAX, 0),
            checksums: None,
            bound: 0,
            next_input: 0,
            next_output: 0,
            buffers: PhantomData,
        })
    }

    /// Makes this a run over several stripes, at least one. The buffers, which are lent next with
    /// `input` and `output`, have the first stripe where their layouts say, and hold them all.
    pub(crate) fn repeated(mut self, repeat: Repeat) -> Self {
        assert!(repeat.count > 0 && (self.next_input, self.next_output) == (0, 0));
        self.tiling.bytes = self.tiling.bytes.saturating_mul(repeat.count);
        (self.tiling.reach, self.repeat) = (Reach::of(self.tiling.bytes), repeat);
        self
    }

    /// A whole run on whole shards, which is the usual call, and has the least to work out.
    /// `outputs` starts with that of the shard `first_output`.
    #[inline(always)]
    pub(crate) fn on_shards(
        schedule: &Schedule,
        columns: usize,
        inputs: &Inputs,
        (first_output, outputs): (usize, &mut Outputs),
        pool: Option<&Pool>,
    ) -> Result<()> {
        let mut run = Run::new(schedule, columns, Sink::Overwrite)?;
        let shard_len = columns.saturating_mul(schedule.sub_chunks);
        let Workspace { origins, strides, .. } = &mut *run.workspace;
        let (regions, outputs_at) = (&schedule.inputs.all, schedule.output_region(first_output));
        for ((origin, stride), region) in origins.iter_mut().zip(&mut *strides).zip(regions) {
            let bytes = inputs[usize::from(region.shard)].filter(|bytes| bytes.len() == shard_len);
            (*origin, *stride) =
                (bytes.expect("an input is no whole shard").as_ptr().cast_mut(), columns);
        }
        for &shard in &schedule.written {
            let place = usize::from(shard).wrapping_sub(first_output);
            let bytes = outputs[place].as_deref_mut().filter(|bytes| bytes.len() == shard_len);
            let origin = bytes.expect("an output is no whole shard").as_mut_ptr();
            (origins[outputs_at + place], strides[outputs_at + place]) = (origin, columns);
            run.skew = origin.addr() % CACHE_LINE;
        }
        (run.bound, run.input_strides) = (schedule.buffers, (columns, columns));
        run.finish(pool).map(drop)
    }

    /// Gets this thread all that a run needs, which then cannot fail.
    pub(crate) fn reserve(schedule: &Schedule, columns: usize) -> Result<()> {
        Workspace::for_run(schedule, &Tiling::new(schedule, columns)).map(drop)
    }

    /// Whether the first bytes of a run would have left the core's caches by its end.
    pub(crate) fn outgrows_cache(schedule: &Schedule, columns: usize) -> bool {
        Tiling::new(schedule, columns).reach > Reach::Core
    }

    /// A whole run in place: it reads some sub-chunks of the shards, writes the others, and
    /// checksums all. `checksums` has the touches of this schedule.
    pub(crate) fn with_checksums(
        schedule: &'a Schedule,
        shards: &'a mut Outputs,
        checksums: &'a Checksums<'a>,
        pool: Option<&Pool>,
    ) -> Result<()> {
        let mut run = Self::new(schedule, checksums.sub_chunk_len, Sink::Overwrite)?;
        let layout = Layout::whole(run.columns);
        assert_eq!(shards.len(), schedule.outputs.len());
        for (shard, bytes) in shards.iter_mut().enumerate() {
            let bytes = ptr::from_mut(bytes.as_deref_mut().expect("all shards are present"));
            assert_eq!(bytes.len(), checksums.shard_len);
            run.bind_input(shard, bytes, layout);
            run.bind_output(shard, bytes, layout);
            // The checksums find every shard here, even one that is not written.
            run.bind(schedule.output_region(shard), bytes.cast(), layout.stride);
        }
        // Even a single pass needs windows, to checksum what is still in the cache.
        run.tiling.window =
            run.tiling.window.min(if run.columns < 2 * WINDOW { run.columns } else { WINDOW });
        run.checksums = Some(checksums);
        run.finish(pool).map(drop)
    }

    #[inline(always)]
    pub(crate) fn input(&mut self, shard: usize, bytes: &'a [u8], layout: Layout) {
        self.bind_input(shard, ptr::from_ref(bytes).cast_mut(), layout);
    }

    #[inline(always)]
    fn bind_input(&mut self, shard: usize, bytes: *mut [u8], layout: Layout) {
        let regions = self.start_input(shard, layout.stride);
        let listed = &self.schedule.inputs.all[regions.clone()];
        if let (Some(first), Some(last)) = (listed.first(), listed.last()) {
            let extent = Extent { first: first.extent.first, last: last.extent.last };
            let origin = layout.origin(bytes, extent, self.reach_with(self.repeat.input_step));
            for region in regions {
                self.bind(region, origin, layout.stride);
            }
        }
    }

    /// Lends these runs of sub-chunks, joined end to end. They hold all that the schedule reads.
    #[inline(always)]
    pub(crate) fn input_joined(&mut self, shard: usize, runs: &[Range<usize>], bytes: &'a [u8]) {
        assert!(self.repeat.count == 1);
        let (columns, regions) = (self.columns, self.schedule.inputs.of_shard(shard));
        let listed = &self.schedule.inputs.all[regions.clone()];
        let read = listed.last().map_or(0, |last| usize::from(last.extent.last - last.skipped) + 1);
        if read.checked_mul(columns) != Some(bytes.len()) {
            let mut rest = bytes;
            let piece = |run: &Range<usize>| {
                (run.start, rest.split_off(..run.len() * columns).expect("the runs are all there"))
            };
            return self.input_pieces(shard, runs.iter().map(piece));
        }
        // The runs are just the regions, so the schedule knows where each lies.
        self.start_input(shard, columns);
        let Workspace { origins, strides, .. } = &mut *self.workspace;
        let entries = origins[regions.clone()].iter_mut().zip(&mut strides[regions]);
        for ((origin, stride), region) in entries.zip(listed) {
            let skipped = usize::from(region.skipped).wrapping_mul(columns);
            (*origin, *stride) = (bytes.as_ptr().cast_mut().wrapping_sub(skipped), columns);
        }
    }

    /// Lends runs of sub-chunks, each with the index of its first, in rising order. Each region
    /// of the shard lies within one of them.
    #[inline(always)]
    pub(crate) fn input_pieces(
        &mut self,
        shard: usize,
        pieces: impl Iterator<Item = (usize, &'a [u8])>,
    ) {
        assert!(self.repeat.count == 1);
        let (columns, regions) = (self.columns, self.start_input(shard, self.columns));
        let Workspace { origins, strides, .. } = &mut *self.workspace;
        strides[regions.clone()].fill(columns);
        let (listed, origins) = (&self.schedule.inputs.all[regions.clone()], &mut origins[regions]);
        let mut next = 0;
        for (first, bytes) in pieces {
            let holds = |Extent { first: start, last }| {
                first <= start.into()
                    && (usize::from(last) + 1 - first)
                        .checked_mul(columns)
                        .is_some_and(|len| len <= bytes.len())
            };
            while next < listed.len() && holds(listed[next].extent) {
                origins[next] = bytes.as_ptr().cast_mut().wrapping_sub(first.wrapping_mul(columns));
                next += 1;
            }
        }
        assert!(next == listed.len() || columns == 0, "the pieces lack a region");
    }

    #[inline(always)]
    pub(crate) fn output(&mut self, shard: usize, bytes: &'a mut [u8], layout: Layout) {
        assert!(layout.stride >= self.columns, "the sub-chunks of an output overlap");
        self.bind_output(shard, bytes, layout);
    }

    /// Lends the bytes that an output is compared with.
    #[inline(always)]
    pub(crate) fn expected(&mut self, shard: usize, bytes: &'a [u8], layout: Layout) {
        assert!(self.sink == Sink::Compare);
        self.bind_output(shard, ptr::from_ref(bytes).cast_mut(), layout);
    }

    /// Counts the shard as bound, and gives the regions that have to be.
    #[inline(always)]
    fn start_input(&mut self, shard: usize, stride: usize) -> Range<usize> {
        assert!(shard >= self.next_input);
        let regions = self.schedule.inputs.of_shard(shard);
        self.next_input = shard + 1;
        self.input_strides = (self.input_strides.0.min(stride), self.input_strides.1.max(stride));
        self.bound += usize::from(!regions.is_empty());
        regions
    }

    #[inline(always)]
    fn bind_output(&mut self, shard: usize, bytes: *mut [u8], layout: Layout) {
        assert!(shard >= self.next_output);
        self.next_output = shard + 1;
        if let Some(extent) = self.schedule.outputs[shard] {
            let Repeat { count, output_step, .. } = self.repeat;
            let span = usize::from(extent.last - extent.first).saturating_mul(layout.stride);
            assert!(
                count == 1 || span.saturating_add(self.columns) <= output_step,
                "stripes overlap"
            );
            let origin = layout.origin(bytes, extent, self.reach_with(output_step));
            self.skew = origin.addr() % CACHE_LINE;
            self.bind(self.schedule.output_region(shard), origin, layout.stride);
            self.bound += 1;
        }
    }

    /// From the start of a sub-chunk in the first stripe to the end of its columns in the last.
    #[inline(always)]
    fn reach_with(&self, step: usize) -> usize {
        (self.repeat.count - 1).saturating_mul(step).saturating_add(self.columns)
    }

    #[inline(always)]
    fn bind(&mut self, region: usize, origin: *mut u8, stride: usize) {
        let Workspace { origins, strides, .. } = &mut *self.workspace;
        (origins[region], strides[region]) = (origin, stride);
    }

    /// Runs. Returns false if a comparison fails.
    #[inline(always)]
    pub(crate) fn finish(self, pool: Option<&Pool>) -> Result<bool> {
        let Self { schedule, columns, repeat, tiling, checksums, .. } = self;
        if columns == 0 {
            return Ok(true);
        }
        assert!(self.bound == schedule.buffers, "the schedule lacks a buffer");
        let (input_stride, greatest) = self.input_strides;
        assert!(input_stride == greatest || !schedule.has_lanes, "the inputs' strides differ");
        let mut workspace = self.workspace;
        let write = match self.sink {
            Sink::Overwrite if schedule.reads_outputs() || checksums.is_some() => Write::Store,
            Sink::Overwrite => tiling.reach.store(),
            Sink::Add => Write::Add,
            Sink::Compare => Write::Compare,
        };
        let mut first_stripe = 0;
        if repeat.count > 1 {
            first_stripe = workspace.strides.len();
            workspace.origins.copy_within(..schedule.scratch_regions.start, first_stripe);
        }
        let addresses = Addresses {
            origins: workspace.origins.as_ptr().wrapping_add(first_stripe),
            strides: workspace.strides.as_ptr(),
        };
        let is_skew_even = schedule.sub_chunks == 1 || input_stride.is_multiple_of(CACHE_LINE);
        // The promises of `Call`: every region was seen to lie in a buffer that is lent for `'a`.
        // Outputs that are written were lent exclusively, with their sub-chunks apart.
        let call = Call {
            schedule,
            width: columns,
            repeat,
            tiling,
            addresses,
            write,
            input_stride,
            skew: if is_skew_even { self.skew } else { 0 },
            checksums,
        };
        let mut worker = Worker::of_caller(&call, workspace);
        Ok(match pool {
            Some(pool) if parallel::pays(&call, pool) => parallel::run(&call, &mut worker, pool),
            // SAFETY: no other thread works on this call, and the operations run in order.
            _ => unsafe { worker.run(0..schedule.operations.len(), call.columns()) },
        })
    }
}
