//! The one rule for which shards are which file. `docs/cli.md` states it under "Which shards are
//! which file".
//!
//! An object is a name together with a header. The name is the path of its shard files from the top
//! of their disk. Shards that are too few to decode are an object too, and so a lost one, unless
//! there is evidence that another of their name replaced them.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::iter::{successors, zip};
use std::mem::take;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;

use super::entry::{Age, Entry, Standing};
use super::scan::{Folder, Scan, Sighting};
use super::{Reason, Stray, Strays};

/// The objects in order of name, and then of content.
pub fn sort_out(scan: &mut Scan) -> Vec<Entry> {
    find_disks(scan);
    let mut entries = Vec::<Entry>::new();
    // Backwards, so that the files of a header that have lost their names come after the others.
    for ((object, stem), sightings) in take(&mut scan.shards).into_iter().rev() {
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for file in sightings {
            let branch = below_disk(&scan.folders, file.folder as usize);
            let name = stem.as_ref().map(|stem| branch.join(stem));
            let twins = entries.iter_mut().rev().take_while(|entry| entry.object == object);
            let lacks_it = |entry: &&mut Entry| !entry.present().contains(&file.index.into());
            match name.is_none().then(|| twins.max_by_key(lacks_it)).flatten() {
                Some(owner) => owner.sightings.push(file),
                None => by_name.entry(name).or_default().push(file),
            }
        }
        for (name, sightings) in by_name {
            let (coder, object) = (scan.coder(&object), object.clone());
            entries.push(Entry { name, object, coder, standing: Standing::Alone, sightings });
        }
    }
    for entry in &mut entries {
        entry.sightings.sort_unstable();
        entry.sightings.dedup();
        let disks = entry.disks(&scan.folders);
        for &disk in &disks {
            scan.folders[disk].has_shards = true;
            scan.folders[disk].shares_objects |= disks.len() > 1;
        }
    }
    entries.sort_unstable_by(|a, b| {
        let fuller = || (has_enough(b), b.present().len()).cmp(&(has_enough(a), a.present().len()));
        (&a.name, a.object.blake3).cmp(&(&b.name, b.object.blake3)).then_with(fuller)
    });
    let namesakes = entries.chunk_by_mut(|a, b| a.name.is_some() && a.name == b.name);
    namesakes.filter(|some| some.len() > 1).for_each(|some| judge(some, &scan.folders));
    entries
}

/// The folders from the top of the disk down to this one.
pub fn below_disk(folders: &[Folder], at: usize) -> &Path {
    let folder = &folders[at];
    folder.path.strip_prefix(&folders[folder.disk].path).expect("a folder lies on its disk")
}

/// Each folder that the user gave is a disk. A subfolder is a part of its objects' names, unless it
/// or a sibling shows that it is a disk: by the mark of a tree, by a link to one of its shards, or
/// by holding one part of a set whose other parts lie elsewhere.
fn find_disks(scan: &mut Scan) {
    settle_disks(&mut scan.folders, &HashSet::new());
    let folders = &scan.folders;
    let linked = scan.linked_folders.iter().filter_map(|id| scan.folder_numbers.get(id).copied());
    let parts = scan.shards.values().flat_map(|files| parts_of_a_spread(files, folders)).flatten();
    let shown = linked.chain(parts).filter(|&at| !folders[at].is_in_tree);
    let marked = (0..folders.len()).filter(|&at| folders[at].is_marked);
    let shelves = shown.chain(marked).filter_map(|at| folders[at].parent).collect();
    settle_disks(&mut scan.folders, &shelves);
}

/// The subfolders of the `shelves` are disks.
fn settle_disks(folders: &mut [Folder], shelves: &HashSet<usize>) {
    for at in 0..folders.len() {
        let is_below = |&parent: &usize| {
            !folders[at].is_marked && (folders[parent].is_in_tree || !shelves.contains(&parent))
        };
        folders[at].disk = folders[at].parent.filter(is_below).map_or(at, |up| folders[up].disk);
    }
}

/// Files of one content each have every shard, whereas the parts of one set have none in common.
/// So if `mnt/a/docs` has shard 0 and `mnt/b/docs` has shard 1, the disks are `mnt/a` and `mnt/b`.
fn parts_of_a_spread(sightings: &[Sighting], folders: &[Folder]) -> Option<Vec<usize>> {
    let mut parts = BTreeMap::<_, (usize, BTreeSet<_>)>::new();
    for file in sightings {
        let part = parts.entry(below_disk(folders, file.folder as usize));
        part.or_insert((file.folder as usize, BTreeSet::new())).1.insert(file.index);
    }
    let (path, (smallest, shards)) = parts.iter().min_by_key(|(_, part)| part.1.len())?;
    let common_depth = |other: &Path| {
        zip(path.iter().rev(), other.iter().rev()).take_while(|(a, b)| a == b).count()
    };
    let others = parts.iter().filter(|(_, part)| part.1.is_disjoint(shards));
    let nearest = others.max_set_by_key(|(other, _)| common_depth(other));
    let depth = common_depth(nearest.first()?.0);
    let top = |at: usize| successors(Some(at), |&at| folders[at].parent).nth(depth);
    Some(nearest.iter().map(|(_, part)| part.0).chain([*smallest]).filter_map(top).collect())
}

/// By the code's own count: that a short object can do with fewer says nothing about its age. In
/// doubt it has enough, and so stays an object, whose own check will meet the failure.
fn has_enough(entry: &Entry) -> bool {
    let coder = entry.coder.as_ref().ok();
    coder.and_then(|coder| coder.can_restore(&entry.present()).ok()).unwrap_or(true)
}

/// Whether one disk, which was away while the file was replaced, could have kept so many shards.
fn could_be_left_behind(shards: usize, of: &Entry) -> bool {
    of.coder.as_ref().is_ok_and(|coder| shards <= coder.shards().div_ceil(2))
}

/// Gives each of several objects with one name its standing.
fn judge(namesakes: &mut [Entry], folders: &[Folder]) {
    let facts = namesakes.iter().map(|it| (it, it.age(folders), it.disks(folders), has_enough(it)));
    let facts = Vec::from_iter(facts);
    let restorable = Vec::from_iter(facts.iter().filter(|(.., is_enough)| *is_enough));
    let standings = Vec::from_iter(facts.iter().map(|(entry, age, disks, is_enough)| {
        let others = restorable.iter().take_while(|_| !is_enough);
        let beside_others = others.map(|(other, other_age, other_disks, _)| {
            let is_among = !disks.is_disjoint(other_disks);
            match compare(*age, *other_age) {
                _ if entry.object.blake3 == other.object.blake3 => Standing::Replaced,
                Ordering::Greater if is_among => Standing::Newest,
                Ordering::Greater => Standing::Rival,
                Ordering::Less if is_among => Standing::Replaced,
                _ if could_be_left_behind(entry.present().len(), entry) => Standing::Replaced,
                _ => Standing::Rival,
            }
        });
        beside_others.max().unwrap_or(Standing::Rival)
    }));
    let current = standings.iter().filter(|&&standing| standing != Standing::Replaced).count();
    for (entry, standing) in zip(namesakes, standings) {
        let is_alone = current == 1 && standing != Standing::Replaced;
        entry.standing = if is_alone { Standing::Alone } else { standing };
    }
}

/// Times are equal if they are within the slack of the restorable object's.
fn compare(few: Option<Age>, restorable: Option<Age>) -> Ordering {
    let Some((few, Age { time, slack })) = few.map(|age| age.time).zip(restorable) else {
        return Ordering::Equal;
    };
    let gap = few.duration_since(time).unwrap_or_else(|earlier| earlier.duration());
    if gap > slack { few.cmp(&time) } else { Ordering::Equal }
}

/// The names of the objects of which files are left, but no header.
pub fn headless(entries: &[Rc<Entry>], strays: &Strays, folders: &[Folder]) -> Vec<PathBuf> {
    let is_lost = |name: &&Path| {
        let is_wreck = |stray: &&Stray| matches!(stray.reason, Reason::Unrecognised);
        let wrecks = strays.named(name).filter(is_wreck).filter_map(|wreck| wreck.folder);
        let disks = Vec::from_iter(wrecks.map(|at| folders[at].disk));
        let accounts_for_them = |entry: &Rc<Entry>| {
            let own = entry.disks(folders);
            let elsewhere = disks.iter().filter(|disk| !own.contains(disk));
            // After a crash, most of a set may be wrecks. Then it lacks the shards that they were.
            let lacking =
                entry.coder.as_ref().map_or(0, |coder| coder.shards() - entry.present().len());
            could_be_left_behind(elsewhere.count().saturating_sub(lacking), entry)
        };
        !disks.is_empty() && !namesakes(entries, name).iter().any(accounts_for_them)
    };
    strays.names().filter(is_lost).map(Into::into).collect()
}

/// The objects with this name, out of some that are in order.
pub fn namesakes<'a>(entries: &'a [Rc<Entry>], name: &Path) -> &'a [Rc<Entry>] {
    let rest = &entries[entries.partition_point(|entry| entry.name.as_deref() < Some(name))..];
    &rest[..rest.partition_point(|entry| entry.name.as_deref() == Some(name))]
}
