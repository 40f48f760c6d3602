//! Giving a new set of shards its names, in place of an older set.
//!
//! The older shards are touched only once the whole new set is on disk beside them, under spare
//! names. Wherever this is cut short, the folders hold all of one set or the other.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use crate::failure::{Context, Result};
use crate::files::draft::{Named, Synced};
use crate::files::names::Names;
use crate::files::{folder, folder_of, is_taken};

/// Where one shard goes.
pub struct Place {
    pub index: usize,
    pub names: Names,
    /// If its name is a link to another disk: the file there.
    pub link_target: Option<PathBuf>,
}

/// The new set, before the older one has gone.
#[derive(Default)]
struct Staged {
    shards: Vec<PathBuf>,
    /// For shards on other disks: links under spare names, by which they can be found meanwhile.
    links: Vec<PathBuf>,
}

/// Returns each shard's name. That stays a spare one if the usual one is some other file's.
pub fn publish(
    shards: Vec<Synced>,
    places: &[Place],
    mut older: BTreeSet<PathBuf>,
    check: impl FnOnce(Vec<PathBuf>) -> Result<()>,
) -> Result<Vec<PathBuf>> {
    // A name that has come free may go to a new shard, which must not be taken for an older one.
    older.retain(|path| is_taken(path));
    let usual = Vec::from_iter(places.iter().map(|place| place.names.usual(place.index)));
    let paths =
        usual.iter().chain(places.iter().flat_map(|place| &place.link_target)).chain(&older);
    let folders = BTreeSet::from_iter(paths.map(|path| folder_of(path).to_path_buf()));
    let sync_folders = || folders.iter().try_for_each(|path| folder::sync(path));

    let mut staged = Staged::default();
    let outcome = staged.fill(shards, places).and_then(|()| sync_folders());
    if let Err(failure) = outcome.and_then(|()| check(staged.shards.clone())) {
        // The first failure is the one to report.
        staged.shards.iter().chain(&staged.links).for_each(|name| drop(fs::remove_file(name)));
        return Err(failure);
    }
    if older.is_empty() {
        return Ok(staged.shards);
    }
    let mut renames = Vec::new();
    for ((place, usual), name) in places.iter().zip(usual).zip(&mut staged.shards) {
        if place.link_target.is_some() && older.remove(&usual) || older.contains(&usual) {
            let last = place.link_target.clone().unwrap_or(usual.clone());
            renames.push((std::mem::replace(name, usual), last));
        }
    }
    for path in &older {
        fs::remove_file(path).cannot("remove the older shard", path)?;
    }
    renames.iter().try_for_each(|(name, last)| fs::rename(name, last).cannot("rename", name))?;
    if !staged.links.is_empty() {
        sync_folders()?;
        staged.links.iter().try_for_each(|link| fs::remove_file(link).cannot("remove", link))?;
    }
    sync_folders().map(|()| staged.shards)
}

impl Staged {
    fn fill(&mut self, shards: Vec<Synced>, places: &[Place]) -> Result<()> {
        let mut named = Vec::new();
        for (shard, Place { index, names, link_target }) in shards.into_iter().zip(places) {
            let beside = |target: &Path| names.in_folder(folder_of(target)).spare(*index);
            let name = link_target.as_deref().map_or_else(|| names.free(*index), beside);
            named.push(shard.name(&name)?);
            self.shards.push(name.clone());
            if link_target.is_some() {
                let link = names.spare(*index);
                symlink(&name, &link).cannot("create", &link)?;
                self.links.push(link);
            }
        }
        // All are named before any is synced, so that a journal is written once.
        named.into_iter().try_for_each(Named::sync)
    }
}
