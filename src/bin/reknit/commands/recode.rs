//! `reknit recode`.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::batch::{self, Outcome};
use super::placement::Placement;
use crate::args::{Recode, Shards};
use crate::coder::Coder;
use crate::failure::{Failure, Result, Status};
use crate::files::access::Access;
use crate::files::file_id;
use crate::find::{Collection, Found};
use crate::read::{ShardSet, restore, survey};
use crate::terminal::{Report, Style};
use crate::text;
use crate::write::{self, NewSet};

pub fn run(args: &Recode, style: Style) -> Result<Status> {
    let coder = Coder::for_writing(&args.code)?;
    let mut collection = Collection::search(&args.shards, true)?;
    collection.pick_each_content_once();
    let (is_batch, mut disk_counts) = (collection.has_several(), HashSet::new());
    let mut borrowers = BTreeMap::new();
    batch::for_each_object(&collection, style, "recoding", is_batch, |set| {
        let older = older_shards(set);
        let is_done = set.object.profile == coder.profile() && older.len() == set.files.len();
        let (word, json, spread) = if is_done && set.missing().is_empty() {
            ("unchanged", set.entry.json(serde_json::json!({})), None)
        } else {
            if collection.twins(set.entry).next().is_some() {
                borrowers
                    .entry(set.object.clone())
                    .or_insert_with(|| refuse_borrowers(set))
                    .clone()?;
            }
            let disks = disks(set, &older)?;
            let json = recode(set, &coder, &disks, older).map_err(|end| set.verdict(end))?;
            let is_news = disk_counts.insert(disks.len());
            ("recoded", json, is_news.then(|| write::describe_spread(&coder, disks.len())))
        };
        let headline = format!("{word}: {} has the code {}", set.entry.label(), coder.profile());
        let lines = [Some(headline), spread.transpose()?.flatten()].into_iter().flatten();
        Ok(Outcome::done(word, Report { lines: lines.filter(|_| !is_batch).collect(), json }))
    })
}

fn recode(
    set: &ShardSet,
    coder: &Coder,
    disks: &[PathBuf],
    older: Vec<Found>,
) -> Result<serde_json::Value> {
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
        let is_as_it_was = |path: &Path, id| path.metadata().is_ok_and(|now| file_id(&now) == id);
        match set.files.iter().find(|file| !is_as_it_was(&file.path, file.id)) {
            Some(file) => Err(Failure::failed(format!(
                "another program has replaced {} meanwhile; nothing was changed",
                text::name(&file.path)
            ))),
            None => Ok(older),
        }
    };
    new.publish(&object, set.time(), still_older, |paths| read_back(paths, set))
}

/// An equal file that has too few sound shards of its own would be lost with these.
fn refuse_borrowers(set: &ShardSet) -> Result<()> {
    for entry in set.collection.with_header(set.object) {
        let twin = ShardSet::open(set.collection, entry)?;
        survey(&twin)?;
        let sound = twin.files.iter().filter(|file| file.faults().is_empty());
        if !entry
            .is_restored_by(&Vec::from_iter(BTreeSet::from_iter(sound.map(|file| file.index))))?
        {
            return Err(Failure::usage(format!(
                "{} is damaged, and may need the shards of an equal file; run `reknit repair --scrub` first",
                entry.label()
            )));
        }
    }
    Ok(())
}

/// Every byte of the new shards must be right, and they must decode to the old ones' hash.
fn read_back(paths: Vec<PathBuf>, old: &ShardSet) -> Result<()> {
    let check = || -> Result<bool> {
        let collection =
            Collection::search(&Shards { name: None, recursive: false, paths }, false)?;
        let Some(entry) = collection.picked().next() else {
            return Ok(false);
        };
        let new = ShardSet::open(&collection, entry)?;
        let is_whole = survey(&new)?.0.loss.is_none() && new.is_intact();
        Ok(is_whole && new.object.blake3 == old.object.blake3)
    };
    if check().unwrap_or(false) {
        return Ok(());
    }
    Err(Failure::failed("the new shards did not read back as they were written; the old ones stay"))
}

/// The object's files, with any that a killed `recode` left among them, and no others.
fn older_shards(set: &ShardSet) -> Vec<Found> {
    let folders = &set.collection.folders;
    let own = set.entry.disks(folders);
    let namesakes = set.collection.namesakes(set.entry).iter();
    let same = namesakes.filter(|entry| entry.object.blake3 == set.object.blake3);
    let among = same.filter(|entry| !entry.disks(folders).is_disjoint(&own));
    among.flat_map(|entry| entry.files(folders)).collect()
}

/// Those that it lies on, and those on which `repair` would put its shards.
fn disks(set: &ShardSet, older: &[Found]) -> Result<Vec<PathBuf>> {
    let is_copied =
        |&shard: &usize| set.copies(shard).map(|file| file.disk).collect::<HashSet<_>>().len() > 1;
    if (0..set.coder.shards()).filter(is_copied).count() >= set.coder.fewest_shards().max(2) {
        return Err(Failure::usage("these folders hold several copies of it; recode each apart"));
    }
    let is_used = |path| older.iter().any(|file| set.collection.folders[file.disk].path == path);
    let lacks_shards = !set.missing().is_empty();
    let disks = Placement::of(set, &[]).disks.into_iter();
    let used = disks.filter(|disk| lacks_shards || disk.is_new || is_used(disk.path.clone()));
    Ok(used.map(|disk| disk.path).collect())
}
