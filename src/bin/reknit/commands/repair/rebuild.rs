//! Writing shards anew, from their own good blocks and from rebuilt ones.

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use itertools::Itertools;

use super::pace::Pace;
use super::targets::Target;
use crate::args::Repair;
use crate::commands::placement::{Move, Placement};
use crate::failure::{Context, Failure, Result};
use crate::files::{Draft, folder, folder_of};
use crate::format::Layout;
use crate::read::{Reader, Rung, ShardFile, ShardSet};
use crate::terminal::Progress;
use crate::{memory, system, text};

/// What vouches for the blocks that are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Proof {
    /// Their checksums, with no search: what needs one is a loss, and calls for a survey.
    GoodBlocks,
    Checksums,
    /// The object's hash too, which is checked before any shard appears.
    Hash,
    /// Their checksums, where those and enough blocks are left. Elsewhere a damaged shard keeps the
    /// bytes that it has, and a missing one gets zeros, which no checksum will pass.
    WhereThereIsAny,
}

/// Bytes, over the stripes that were rebuilt.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub data: u64,
    /// What was read of blocks, and what Reed-Solomon would read: the data with its padding.
    pub blocks: u64,
    pub reed_solomon_blocks: u64,
}

/// What has been done so far.
pub struct Work<'a> {
    set: &'a ShardSet<'a>,
    least_read: Option<usize>,
    has_out: bool,
    pub placement: Placement<'a>,
    pub written: Vec<Target<'a>>,
    pub moved: Vec<(Move, PathBuf)>,
    /// The first shard that could not be written. One bad disk does not hold up the others.
    pub failure: Option<Failure>,
    /// The bytes read by the check of everything, if there was one.
    pub scrub_bytes: Option<u64>,
    pub cost: Cost,
}

/// A file that is being written, or why that has failed.
type Job<'a> = (Result<Draft>, Target<'a>);

impl<'a> Work<'a> {
    pub fn new(set: &'a ShardSet<'a>, args: &Repair) -> Self {
        Self {
            set,
            least_read: args.least_read.map(|bytes| bytes.try_into().unwrap_or(usize::MAX)),
            has_out: !args.out.is_empty(),
            placement: Placement::of(set, &args.out),
            written: Vec::new(),
            moved: Vec::new(),
            failure: None,
            scrub_bytes: None,
            cost: Cost::default(),
        }
    }

    /// A damaged file is replaced where it lies. A file that has a missing shard's name and no
    /// header counts as one, unless its bytes may still be needed.
    pub fn rebuild(
        &mut self,
        missing: &[usize],
        damaged: &[&'a ShardFile],
        proof: Proof,
    ) -> Result<()> {
        let (set, mut targets) = (self.set, Vec::new());
        for &index in missing {
            let is_spent = |wreck: &&ShardFile| proof != Proof::WhereThereIsAny || wreck.len == 0;
            match set.wrecks.iter().filter(is_spent).find(|wreck| wreck.index == index) {
                Some(wreck) => targets.push(Target::in_place_of(wreck)),
                None => targets.extend(self.place(index)?),
            }
        }
        targets.extend(damaged.iter().map(|file| Target::in_place_of(file)));
        while !targets.is_empty() {
            let some = targets.drain(..targets.len().min(system::files_at_once()));
            let mut jobs = Vec::from_iter(some.map(|target| (target.draft(set), target)));
            let time = set.time();
            self.fill(&mut jobs, proof)?;
            for (draft, target) in jobs {
                let published = draft.and_then(|draft| {
                    draft.write_headers(set.object, &set.layout, target.index)?;
                    draft.date(time).finish()
                });
                match published {
                    Ok(()) => self.written.push(target),
                    Err(failure) => self.try_elsewhere(target, failure, &mut targets)?,
                }
            }
        }
        Ok(())
    }

    /// Copies each shard that is better off on another disk, and only then removes it.
    pub fn even_out(&mut self) -> Result<()> {
        let moves = if self.failure.is_none() { self.placement.even_out()? } else { Vec::new() };
        for Move { index, from, to } in moves {
            let target = Target::on_disk(self.set, &self.placement.disks[to].path, index)?;
            let time = fs::metadata(&from).and_then(|old| old.modified()).cannot("open", &from)?;
            target.draft(self.set)?.copy_from(&from)?.date(time).finish()?;
            fs::remove_file(&from).cannot("remove", &from)?;
            folder::sync(folder_of(&from))?;
            self.placement.forget(&from, false);
            self.placement.disks[to].shards.insert(index, target.path.clone());
            self.moved.push((Move { index, from, to }, target.path));
        }
        Ok(())
    }

    fn place(&mut self, index: usize) -> Result<Option<Target<'a>>> {
        let Some(disk) = self.placement.emptiest(index) else { return Ok(None) };
        let target = Target::on_disk(self.set, &disk.path, index)?;
        disk.shards.insert(index, target.path.clone());
        Ok(Some(target))
    }

    /// A new shard goes to the next disk. For a damaged one, a good copy goes to `--out`.
    fn try_elsewhere(
        &mut self,
        Target { index, path, damaged, disk, .. }: Target<'a>,
        failure: Failure,
        targets: &mut Vec<Target<'a>>,
    ) -> Result<()> {
        self.placement.forget(&path, true);
        if disk.is_none() && self.has_out {
            warn!("{} is damaged, and read-only or out of room", text::name(&path));
            let mut copies = targets.iter().chain(&self.written).filter(|new| new.disk.is_some());
            if self.set.copies(index).any(|copy| copy.faults().is_empty())
                || copies.any(|copy| copy.index == index)
            {
                return Ok(());
            }
        }
        let other = if disk.is_some() || self.has_out { self.place(index)? } else { None };
        if other.is_none() && self.failure.is_none() {
            self.failure = Some(failure.and("; --out names another folder for it"));
        } else {
            warn!("{failure}");
        }
        targets.extend(other.map(|other| Target { damaged, ..other }));
        Ok(())
    }

    fn fill(&mut self, jobs: &mut [Job], proof: Proof) -> Result<()> {
        let (set, layout) = (self.set, &self.set.layout);
        let wanted = jobs.iter().map(|job| job.1.index).sorted().dedup().collect_vec();
        let progress = Progress::of_bytes("repairing", Some(set.object.len));
        let (mut reader, mut hasher) = (Reader::new(set)?, blake3::Hasher::new());
        let mut pace =
            Pace::new(layout.stripes(), layout.block_len(0), layout.data_len(0), self.least_read);
        for stripe in 0..layout.stripes() {
            if jobs.iter().all(|(draft, _)| draft.is_err()) {
                return Ok(());
            }
            reader.turn_to(stripe);
            let (start, before) = (Instant::now(), set.bytes_read());
            let effort = reader.repair(&wanted, pace.manner())?;
            pace.record(&effort, start.elapsed());
            let top = if proof == Proof::GoodBlocks { Rung::Decode } else { Rung::Guess };
            let has_them = (reader.has_checksums || proof == Proof::Hash)
                && (proof != Proof::Hash || reader.restore()?)
                && reader.climb(&wanted, top)?;
            if !has_them && proof != Proof::WhereThereIsAny {
                return Err(reader.describe_loss());
            }
            if proof == Proof::Hash {
                reader.data().for_each(|piece| _ = hasher.update(piece));
            }
            if effort.rebuilt {
                let width = layout.block_len(stripe) / set.coder.sub_chunks();
                self.cost.data += layout.data_len(stripe) as u64;
                self.cost.blocks += set.bytes_read() - before;
                self.cost.reed_solomon_blocks +=
                    (width * Layout::data_sub_chunks(set.coder)) as u64;
            }
            for (job, target) in &mut *jobs {
                if let Ok(draft) = job
                    && let Err(failure) = write_stripe(layout, &reader, draft, target)
                {
                    *job = Err(failure);
                }
            }
            progress.advance(layout.data_len(stripe) as u64);
        }
        if proof == Proof::Hash { set.check_content(&hasher) } else { Ok(()) }
    }
}

fn write_stripe(
    layout: &Layout,
    reader: &Reader,
    draft: &mut Draft,
    target: &mut Target,
) -> Result<()> {
    let (stripe, row) = (reader.number, reader.sealed_row());
    let parts = [
        (reader.block(target.index), layout.block_offset(stripe), layout.block_len(stripe)),
        (row.as_deref(), layout.row_offset(stripe), layout.row_len()),
    ];
    for (is_bulk, (known, offset, len)) in [true, false].into_iter().zip(parts) {
        target.is_whole &= known.is_some();
        match (known, target.damaged) {
            (Some(bytes), _) if is_bulk => draft.write_bulk(offset, bytes)?,
            (Some(bytes), _) => draft.write_at(offset, bytes)?,
            (None, Some(old)) => {
                let mut bytes = memory::zeroed(len)?;
                old.read_as_is(offset, &mut bytes);
                draft.write_at(offset, &bytes)?;
            }
            (None, None) => {}
        }
    }
    Ok(())
}
