//! How an object's shards lie over the disks, and where more of them should go.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::files::{folder, folder_of, is_same_file};
use crate::find::Folder;
use crate::read::ShardSet;
use crate::{Result, text};

#[derive(Clone)]
pub struct Placement<'a> {
    set: &'a ShardSet<'a>,
    /// The disks that have some of the shards or are meant for them, in the user's order.
    pub disks: Vec<Disk>,
}

#[derive(Clone, Default)]
pub struct Disk {
    pub path: PathBuf,
    /// A file of each shard that it has.
    pub shards: BTreeMap<usize, PathBuf>,
    /// Whether it had no shard of any object.
    pub is_new: bool,
    /// Whether missing shards may go there, and whether sound ones may be moved there.
    takes_missing: bool,
    takes_moved: bool,
}

/// A shard that is better off on another disk.
pub struct Move {
    pub index: usize,
    pub from: PathBuf,
    /// Its place among the disks.
    pub to: usize,
}

impl<'a> Placement<'a> {
    /// If the user chose folders with `out`, only those get missing shards.
    pub fn of(set: &'a ShardSet<'a>, out: &[PathBuf]) -> Self {
        let folders = &set.collection.folders;
        let mut held = BTreeMap::<usize, BTreeMap<_, _>>::new();
        for file in set.files.iter().chain(&set.wrecks) {
            held.entry(file.disk).or_default().insert(file.index, file.path.clone());
        }
        let holders = Vec::from_iter(held.keys().map(|&at| &folders[at]));
        let is_spread = holders.len() > 1;
        for &at in &set.collection.disks {
            let Folder { path, has_shards, shares_objects, .. } = &folders[at];
            // A folder that has other objects, where this one has its own, is another archive.
            let is_meant = is_spread || !has_shards || *shares_objects && holders[0].shares_objects;
            if is_meant && !holders.iter().any(|holder| holder.path.starts_with(path)) {
                held.entry(at).or_default();
            }
        }
        let mut disks = Vec::from_iter(held.into_iter().map(|(at, shards)| Disk {
            path: folders[at].path.clone(),
            shards,
            is_new: !folders[at].has_shards,
            takes_missing: out.is_empty(),
            takes_moved: true,
        }));
        for path in out {
            let is_it = |it: &Disk| it.path == *path || is_same_file(&it.path.join("."), path);
            let at = disks.iter().position(is_it).unwrap_or_else(|| {
                // Whoever names a folder for new shards does not ask for an archive to be split.
                let (path, takes_moved) = (path.clone(), is_spread);
                disks.push(Disk { path, is_new: true, takes_moved, ..Disk::default() });
                disks.len() - 1
            });
            disks[at].takes_missing = true;
        }
        Self { set, disks }
    }

    /// The disk for a new shard: the one with the fewest, and among equals the one that `encode`
    /// would have dealt it to. Nothing if all have refused.
    pub fn emptiest(&mut self, index: usize) -> Option<&mut Disk> {
        let dealt = self.set.coder.spread(self.disks.len()).folder_of[index];
        let open = self.disks.iter_mut().enumerate().filter(|(_, disk)| disk.takes_missing);
        open.min_by_key(|(at, disk)| (disk.shards.len(), *at != dealt)).map(|(_, disk)| disk)
    }

    /// Notes that a file is gone. If it could not be written, its disk gets no more.
    pub fn forget(&mut self, path: &Path, was_refused: bool) {
        for disk in &mut self.disks {
            let count = disk.shards.len();
            disk.shards.retain(|_, own| own != path);
            if was_refused && disk.shards.len() < count {
                (disk.takes_missing, disk.takes_moved) = (false, false);
            }
        }
    }

    /// Evens out the spread, if then more disks may be lost. Unless none may be lost now, shards
    /// move only to the object's own disks and to new ones, and not into other archives.
    pub fn even_out(&self) -> Result<Vec<Move>> {
        let (mut even, mut moves, before) = (self.clone(), Vec::new(), self.tolerated()?);
        let is_open = |disk: &Disk| {
            disk.takes_moved && (before == 0 || disk.is_new || !disk.shards.is_empty())
        };
        let is_movable = |path: &Path| !path.is_symlink() && folder::is_writable(folder_of(path));
        let (open, disks) = (self.disks.iter().positions(is_open).collect_vec(), &mut even.disks);
        while let Some(&to) = open.iter().min_by_key(|&&at| disks[at].shards.len()) {
            let (deal, own) = (self.set.coder.spread(disks.len()), &disks[to].shards);
            let fuller = disks.iter().positions(|disk| disk.shards.len() >= own.len() + 2);
            let files = fuller.flat_map(|at| disks[at].shards.iter().map(move |file| (at, file)));
            let best = files
                .filter(|(_, (index, path))| !own.contains_key(index) && is_movable(path))
                .map(|(at, (&i, _))| (deal.folder_of[i] == to, disks[at].shards.len(), at, i));
            let Some((.., at, index)) = best.max() else { break };
            let from = disks[at].shards.remove(&index).expect("it was listed");
            disks[to].shards.insert(index, from.clone());
            moves.push(Move { index, from, to });
        }
        Ok(if !moves.is_empty() && even.tolerated()? > before { moves } else { Vec::new() })
    }

    /// Warns of each of several disks that cannot be spared, and returns their paths.
    pub fn warn_of_crowding(&self) -> Result<Vec<String>> {
        let crowded = if self.disks.len() > 1 { self.crowded()? } else { Vec::new() };
        for Disk { path, shards, .. } in &crowded {
            warn!(
                "{} holds {} of {}, more than may be lost; `reknit repair` spreads them once it is \
                 given enough folders",
                text::name(folder_of(&path.join("shard"))),
                text::count(shards.len(), "shard"),
                self.set.entry.label()
            );
        }
        Ok(crowded.iter().map(|disk| text::unicode(&disk.path)).collect())
    }

    fn crowded(&self) -> Result<Vec<&Disk>> {
        let (coder, mut crowded) = (self.set.coder, Vec::new());
        for disk in self.disks.iter().filter(|disk| disk.shards.len() > coder.tolerated_losses()) {
            let others = self.disks.iter().filter(|other| other.path != disk.path);
            let elsewhere = others.flat_map(|disk| disk.shards.keys().copied()).sorted().dedup();
            if !coder.can_restore(&elsewhere.collect_vec())? {
                crowded.push(disk);
            }
        }
        Ok(crowded)
    }

    /// At least so many disks may be lost.
    fn tolerated(&self) -> Result<usize> {
        let fullest = self.disks.iter().map(|disk| disk.shards.len()).sorted().rev();
        let losses = (1..=self.disks.len()).map(|lost| fullest.clone().take(lost).sum::<usize>());
        let by_count = losses.take_while(|&shards| shards <= self.set.coder.tolerated_losses());
        Ok(by_count.count().max(self.crowded()?.is_empty().into()))
    }
}
