//! Giving a new set of shards its names, in place of an older set.
//!
//! The older shards are touched only once the whole new set is on disk beside them, under spare
//! names. Wherever this is cut short, the folders hold all of one set or the other.

use std::collections::BTreeSet;
use std::fs;
use std::mem::replace;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use crate::files::{Synced, folder, folder_of, is_taken, names};
use crate::{Context, Result};

/// Where one shard goes.
pub struct Place {
    pub usual: PathBuf,
    /// If that name is a link to another disk: the file there.
    pub link_target: Option<PathBuf>,
}

/// Returns each shard's name. That stays a spare one if the usual one is some other file's.
pub fn publish(
    shards: Vec<Synced>,
    places: &[Place],
    mut older: BTreeSet<PathBuf>,
    check: impl FnOnce(&[PathBuf]) -> Result<()>,
) -> Result<Vec<PathBuf>> {
    // A name that has come free may go to a new shard, which must not be taken for an older one.
    older.retain(|path| is_taken(path));
    let paths = places.iter().flat_map(|place| place.link_target.iter().chain([&place.usual]));
    let folders = BTreeSet::from_iter(paths.chain(&older).map(|path| folder_of(path).to_owned()));
    let sync_folders = || folders.iter().try_for_each(|path| folder::sync(path));

    // Shards on other disks get links under spare names, by which they can be found meanwhile.
    let (mut staged, mut links) = (Vec::new(), Vec::new());
    let stage = || {
        let mut named = Vec::new();
        for (shard, Place { usual, link_target }) in shards.into_iter().zip(places) {
            let beside = |far: &Path| far.with_file_name(usual.file_name().unwrap_or_default());
            let far = link_target.as_deref().map(|target| names::spare(&beside(target)));
            let name = far.clone().unwrap_or_else(|| names::free(usual));
            named.push(shard.name(&name)?);
            staged.push(name);
            if let Some(far) = far {
                let link = names::spare(usual);
                symlink(far, &link).cannot("create", &link)?;
                links.push(link);
            }
        }
        // All are named before any is synced, so that a journal is written once.
        named.into_iter().try_for_each(|shard| shard.sync().map(drop))?;
        sync_folders().and_then(|()| check(&staged))
    };
    if let Err(failure) = stage() {
        // The first failure is the one to report.
        staged.iter().chain(&links).for_each(|name| _ = fs::remove_file(name));
        return Err(failure);
    }
    if older.is_empty() {
        return Ok(staged);
    }

    let mut renames = Vec::new();
    for (Place { usual, link_target }, name) in places.iter().zip(&mut staged) {
        if link_target.is_some() && older.remove(usual) || older.contains(usual) {
            renames.push((replace(name, usual.clone()), link_target.as_ref().unwrap_or(usual)));
        }
    }
    older.iter().try_for_each(|old| fs::remove_file(old).cannot("remove the older shard", old))?;
    renames.iter().try_for_each(|(name, last)| fs::rename(name, last).cannot("rename", name))?;
    if !links.is_empty() {
        sync_folders()?;
        links.iter().try_for_each(|link| fs::remove_file(link).cannot("remove", link))?;
    }
    sync_folders().map(|()| staged)
}
