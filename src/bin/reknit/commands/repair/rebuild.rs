//! Writing shards anew, from their own good blocks and from rebuilt ones.

use std::fs;
use std::path::PathBuf;

use itertools::Itertools;

use super::targets::Target;
use crate::args::Repair;
use crate::commands::placement::{Move, Placement};
use crate::files::{Draft, folder, folder_of};
use crate::format::Layout;
use crate::read::{Pace, Reader, Rung, ShardFile, ShardSet};
use crate::terminal::Progress;
use crate::{Context, Failure, Result, system, text};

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
    pub reed_solomon: u64,
}

/// What has been done so far.
pub struct Work<'a> {
    set: &'a ShardSet<'a>,
    args: &'a Repair,
    pub placement: Placement<'a>,
    waiting: Vec<Target<'a>>,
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
    pub fn new(set: &'a ShardSet<'a>, args: &'a Repair) -> Self {
        let placement = Placement::of(set, &args.out);
        let (waiting, written, moved, failure, scrub_bytes, cost) = Default::default();
        Self { set, args, placement, waiting, written, moved, failure, scrub_bytes, cost }
    }

    /// A damaged file is replaced where it lies. A file that has a missing shard's name and no
    /// header counts as one, unless its bytes may still be needed.
    pub fn rebuild(
        &mut self,
        missing: &[usize],
        damaged: &[&'a ShardFile],
        proof: Proof,
    ) -> Result<()> {
        let set = self.set;
        self.waiting.clear();
        for &index in missing {
            let is_spent = |wreck: &&ShardFile| proof != Proof::WhereThereIsAny || wreck.len == 0;
            match set.wrecks.iter().filter(is_spent).find(|wreck| wreck.index == index) {
                Some(wreck) => self.waiting.push(Target::in_place_of(wreck)),
                None => _ = self.place(index, None)?,
            }
        }
        self.waiting.extend(damaged.iter().map(|file| Target::in_place_of(file)));
        while !self.waiting.is_empty() {
            let some = self.waiting.drain(..self.waiting.len().min(system::files_at_once()));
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
                    Err(failure) => self.try_elsewhere(target, failure)?,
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

    /// False if no disk is left for it.
    fn place(&mut self, index: usize, damaged: Option<&'a ShardFile>) -> Result<bool> {
        let Some(disk) = self.placement.emptiest(index) else { return Ok(false) };
        let target = Target::on_disk(self.set, &disk.path, index)?;
        disk.shards.insert(index, target.path.clone());
        self.waiting.push(Target { damaged, ..target });
        Ok(true)
    }

    /// A new shard goes to the next disk. For a damaged one, a good copy goes to `--out`.
    fn try_elsewhere(&mut self, refused: Target<'a>, failure: Failure) -> Result<()> {
        let Target { index, path, damaged, disk, .. } = refused;
        self.placement.forget(&path, true);
        let has_out = !self.args.out.is_empty();
        if disk.is_none() && has_out {
            warn!("{} is damaged, and read-only or out of room", text::name(&path));
            let is_copy = |new: &Target| new.disk.is_some() && new.index == index;
            let has_copy = self.waiting.iter().chain(&self.written).any(is_copy);
            if has_copy || self.set.copies(index).any(|copy| copy.faults().is_empty()) {
                return Ok(());
            }
        }
        if (disk.is_some() || has_out) && self.place(index, damaged)? || self.failure.is_some() {
            warn!("{failure}");
        } else {
            self.failure = Some(failure.and("; --out names another folder for it"));
        }
        Ok(())
    }

    fn fill(&mut self, jobs: &mut [Job], proof: Proof) -> Result<()> {
        let (set, layout) = (self.set, &self.set.layout);
        let wanted = jobs.iter().map(|job| job.1.index).sorted().dedup().collect_vec();
        let progress = Progress::of_bytes("repairing", Some(set.object.len));
        let (mut reader, mut hasher) = (Reader::new(set)?, blake3::Hasher::new());
        let least = self.args.least_read.map(|bytes| bytes.try_into().unwrap_or(usize::MAX));
        let mut pace = Pace::new(layout.stripes(), layout.block_len(0), layout.data_len(0), least);
        for stripe in 0..layout.stripes() {
            if jobs.iter().all(|(draft, _)| draft.is_err()) {
                return Ok(());
            }
            reader.turn_to(stripe);
            let before = set.bytes_read();
            let is_rebuilt = reader.repair(&wanted, &mut pace)?;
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
            if is_rebuilt {
                let width = layout.block_len(stripe) / set.coder.sub_chunks();
                self.cost.data += layout.data_len(stripe) as u64;
                self.cost.blocks += set.bytes_read() - before;
                self.cost.reed_solomon += (width * Layout::data_sub_chunks(set.coder)) as u64;
            }
            for (job, target) in &mut *jobs {
                if let Ok(draft) = job
                    && let Err(failure) = target.write_stripe(&reader, draft)
                {
                    *job = Err(failure);
                }
            }
            progress.bar.inc(layout.data_len(stripe) as u64);
        }
        if proof == Proof::Hash { set.check_content(&hasher) } else { Ok(()) }
    }
}
