//! Binds a caller's buffers to the regions of a schedule.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr;

use super::checksums::Checksums;
use super::layout::{Layout, Repeat};
use super::parallel;
use super::pool::Pool;
use super::tiling::{CACHE_LINE, Tiling, WINDOW};
use super::worker::Call;
use super::workspace::{Borrowed, Manner, Workspace};
use crate::compile::{Extent, Schedule};
use crate::error::Result;
use crate::kernel::{Addresses, Batch, Reach, Write, fixed_lead};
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
    workspace: Borrowed,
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

    /// A whole run on whole shards, which is the usual call, and has the least to work out. With
    /// `may_be_joined`, each input is one region, and may be just that. `outputs` starts with that
    /// of the shard `first_output`. Returns false, and does nothing, if a buffer does not fit.
    #[inline(always)]
    pub(crate) fn on_shards(
        schedule: &Schedule,
        columns: usize,
        (inputs, may_be_joined): (&Inputs, bool),
        (first_output, outputs): (usize, &mut Outputs),
        pool: Option<&Pool>,
    ) -> Result<bool> {
        let Some(shard_len) = columns.checked_mul(schedule.sub_chunks) else { return Ok(false) };
        let mut run = Run::new(schedule, columns, Sink::Overwrite)?;
        let (origins, strides) =
            (run.workspace.origins.as_mut_ptr(), run.workspace.strides.as_mut_ptr());
        // SAFETY: `new` made room in both tables for all of the schedule's regions.
        let bind = |region, origin| unsafe {
            origins.add(region).write(origin);
            strides.add(region).write(columns);
        };
        for (index, region) in schedule.inputs.all.iter().enumerate() {
            let Some(&Some(bytes)) = inputs.get(usize::from(region.shard)) else {
                return Ok(false);
            };
            let [first, last] = [region.extent.first, region.extent.last].map(usize::from);
            let skipped = match bytes.len() {
                len if len == shard_len => 0,
                len if may_be_joined && len == (last + 1 - first) * columns => first * columns,
                _ => return Ok(false),
            };
            bind(index, bytes.as_ptr().cast_mut().wrapping_sub(skipped));
        }
        for shard in schedule.written.iter().map(|&shard| usize::from(shard)) {
            let origin = match outputs.get_mut(shard.wrapping_sub(first_output)) {
                Some(Some(bytes)) if bytes.len() == shard_len => bytes.as_mut_ptr(),
                _ => return Ok(false),
            };
            bind(schedule.output_region(shard), origin);
            run.skew = origin.addr() % CACHE_LINE;
        }
        (run.bound, run.input_strides) = (schedule.buffers, (columns, columns));
        run.finish(pool)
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
        let is_skew_even = schedule.sub_chunks == 1 || input_stride.is_multiple_of(CACHE_LINE);
        let manner = Manner { write, input_stride, skew: if is_skew_even { self.skew } else { 0 } };

        // From here on, every region was seen to lie in a buffer that is lent for `'a`. Outputs that
        // are written were lent exclusively, with their sub-chunks apart.
        let is_one_window = columns <= tiling.window && repeat.count == 1 && checksums.is_none();
        if is_one_window
            && tiling.bytes < parallel::MIN_CALL_BYTES
            && write != Write::Stream
            && let Some(lead) = fixed_lead(tiling.reach)
        {
            let batch = Batch { lead, ..workspace.batch(schedule, manner) };
            // SAFETY: `new` sized the tables and scratch, the schedule is well formed and keeps its
            // targets apart, and this thread alone has the buffers.
            return Ok(unsafe {
                workspace.place_scratch(schedule, tiling.scratch_stride, manner.skew, 0);
                batch.run(0..schedule.operations.len(), 0..columns)
            });
        }
        let mut first_stripe = 0;
        if repeat.count > 1 {
            first_stripe = workspace.strides.len();
            workspace.origins.copy_within(..schedule.scratch_regions.start, first_stripe);
        }
        let addresses = Addresses {
            origins: workspace.origins.as_ptr().wrapping_add(first_stripe),
            strides: workspace.strides.as_ptr(),
        };
        let call = Call { schedule, width: columns, repeat, tiling, addresses, manner, checksums };
        Ok(parallel::run(&call, workspace, pool))
    }
}
