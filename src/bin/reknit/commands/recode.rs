//! `reknit recode`.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::{Value, json};

use super::batch::{self, Outcome};
use super::placement::Placement;
use crate::args::Shards;
use crate::files::{Access, id_of};
use crate::find::{Collection, Found, namesakes};
use crate::read::{ShardSet, restore, survey};
use crate::write::{self, NewSet};
use crate::{Coder, Result, Status, text};

pub fn run(profile: &str, shards: &Shards) -> Result<Status> {
    let coder = Coder::for_writing(profile)?;
    let mut collection = Collection::search(shards, true)?;
    collection.pick_each_content_once();
    let (is_batch, mut disk_counts) = (collection.has_several(), HashSet::new());
    let (profile, mut borrowers) = (coder.profile(), BTreeMap::new());
    batch::for_each_object(&collection, "recoding", is_batch, |set| {
        let outcome = |word, spread, json| {
            let headline = format!("{word}: {} has the code {profile}", set.entry.label());
            let lines = [headline].into_iter().chain(spread).filter(|_| !is_batch);
            Ok(Outcome::done(word, lines.collect(), json))
        };
        let older = older_shards(set);
        let is_done = set.object.profile == profile && older.len() == set.files.len();
        if is_done && set.missing().is_empty() {
            return outcome("unchanged", None, set.entry.json(json!({})));
        }
        if collection.twins(set.entry).next().is_some() {
            borrowers.entry(set.object.clone()).or_insert_with(|| refuse_borrowers(set)).clone()?;
        }
        let disks = disks(set, &older)?;
        let json = recode(set, &coder, &disks, older).map_err(|end| set.verdict(end))?;
        let news = Some(disks.len()).filter(|&count| disk_counts.insert(count));
        outcome("recoded", news.and_then(|count| write::describe_spread(&coder, count)), json)
    })
}

fn recode(set: &ShardSet, coder: &Coder, disks: &[PathBuf], older: Vec<Found>) -> Result<Value> {
    let name = set.entry.name_or_hash();
    let wrecks = set.wrecks.iter().map(|wreck| wreck.path.clone());
    let older = BTreeSet::from_iter(older.into_iter().map(|file| file.path).chain(wrecks));
    disks.iter().try_for_each(|disk| set.prepare_disk(disk))?;
    let mut new = NewSet::create(coder, &name, disks, &older, &set.access(Access::of_sibling)?)?;
    let object = new.fill(Some(set.object.len), |feed| {
        let verdict = restore(set, "recoding", false, |reader, is_restored| match is_restored {
            true => reader.data().try_for_each(|piece| feed.read_from(piece, Path::new("memory"))),
            false => Err(reader.describe_loss()),
        })?;
        verdict.loss.map_or(Ok(()), Err)
    })?;
    let still_older = || {
        let replaced = set.files.iter().find(|file| id_of(&file.path) != Some(file.id));
        let Some(name) = replaced.map(|file| text::name(&file.path)) else { return Ok(older) };
        Err(failed!("another program has replaced {name} meanwhile; nothing was changed"))
    };
    new.publish(&object, set.time(), still_older, |paths| read_back(paths, set))
}

/// An equal file that has too few sound shards of its own would be lost with these.
fn refuse_borrowers(set: &ShardSet) -> Result<()> {
    for entry in set.collection.with_header(set.object) {
        let twin = ShardSet::open(set.collection, entry)?;
        survey(&twin)?;
        let sound = twin.files.iter().filter(|file| file.faults().is_empty());
        if !entry.is_restored_by(sound.map(|file| file.index))? {
            let why = "is damaged, and may need the shards of an equal file";
            return Err(usage!("{} {why}; run `reknit repair --scrub` first", entry.label()));
        }
    }
    Ok(())
}

/// Every byte of the new shards must be right, and they must decode to the old ones' hash.
fn read_back(paths: &[PathBuf], old: &ShardSet) -> Result<()> {
    let collection = Collection::of(paths, false);
    let mut new = collection.picked.iter().flat_map(|entry| ShardSet::open(&collection, entry));
    let is_whole = |new: &ShardSet| survey(new).is_ok_and(|(verdict, _)| verdict.loss.is_none());
    if new.any(|new| is_whole(&new) && new.is_intact() && new.object.blake3 == old.object.blake3) {
        return Ok(());
    }
    Err(failed!("the new shards did not read back as they were written; the old ones stay"))
}

/// The object's files, with any that a killed `recode` left among them, and no others.
fn older_shards(set: &ShardSet) -> Vec<Found> {
    let Collection { entries, folders, .. } = set.collection;
    let Some(name) = &set.entry.name else { return set.entry.files(folders).collect() };
    let same = namesakes(entries, name).iter().filter(|e| e.object.blake3 == set.object.blake3);
    let among = same.filter(|entry| !entry.disks(folders).is_disjoint(&set.entry.disks(folders)));
    among.flat_map(|entry| entry.files(folders)).collect()
}

/// Those that it lies on, and those on which `repair` would put its shards.
fn disks(set: &ShardSet, older: &[Found]) -> Result<Vec<PathBuf>> {
    let is_copied = |&shard: &usize| !set.copies(shard).map(|file| file.disk).all_equal();
    if (0..set.coder.shards()).filter(is_copied).count() >= set.coder.fewest_shards().max(2) {
        return Err(usage!("these folders hold several copies of it; recode each apart"));
    }
    let is_used = |path| older.iter().any(|file| set.collection.folders[file.disk].path == path);
    let lacks_shards = !set.missing().is_empty();
    let disks = Placement::of(set, &[]).disks.into_iter();
    let used = disks.filter(|disk| lacks_shards || disk.is_new || is_used(disk.path.clone()));
    Ok(used.map(|disk| disk.path).collect())
}
