//! `reknit decode`.

mod output;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use output::{Kind, Output};
use serde_json::{Value, json};

use super::batch::{self, Outcome};
use crate::args::Decode;
use crate::find::{Collection, Entry, Standing, namesakes};
use crate::read::{ShardSet, Verdict, restore};
use crate::{Failure, Result, Status, terminal, text};

/// A question about which object is meant lists no more of them.
const MOST_TO_LIST: usize = 10;

pub fn run(args: &Decode) -> Result<Status> {
    let to_stdout = args.out.as_deref().is_some_and(output::is_stdout);
    if to_stdout && args.all {
        return Err(usage!("--all writes many files; give --out a folder"));
    } else if to_stdout && terminal::JSON.get() {
        return Err(usage!("--json and --out - both need standard output; drop one"));
    }
    let mut collection = Collection::search(&args.shards, args.all)?;
    collection.pick_each_content_once();
    let Collection { picked, headless, overlooked, .. } = &collection;
    if let Some(folder) = args.out.as_ref().filter(|_| args.all) {
        return batch::for_each_object(&collection, "decoding", true, |set| {
            if let Some(name) = &set.entry.name {
                choose(&collection, namesakes(picked, name), &[], false)?;
            }
            let name = set.entry.name_or_hash();
            decode(set, Output::within(set, folder, &name, args.force)?, args, &folder.join(name))
        });
    }
    if let Some(failure) = overlooked.clone() {
        return Err(failure.and("; if you mean another object, pick it with --name"));
    }
    let entry = choose(&collection, picked, headless, args.out.is_some())?;
    let set = ShardSet::open(&collection, entry)?;
    let out = args.out.clone().map_or_else(|| default_path(entry), Ok)?;
    let mut outcome = decode(&set, Output::open(&set, &out, args.force)?, args, &out)?;
    if to_stdout {
        terminal::print_to_stderr(&outcome.lines.join("\n"));
        return outcome.failure.map_or(Ok(Status::Done), Err);
    }
    let verb = if outcome.failure.is_none() { "wrote" } else { "salvaged part of" };
    outcome.lines.insert(0, format!("{verb} {}: {}", text::name(&out), text::object(set.object)));
    outcome.print(&collection)
}

/// The one object that the user can mean. If its name is of no concern, equal content will do.
fn choose<'a>(
    collection: &Collection,
    entries: &'a [Rc<Entry>],
    headless: &[PathBuf],
    ignores_names: bool,
) -> Result<&'a Entry> {
    let Some(first) = entries.first() else { return Err(collection.headless_loss(&headless[0])) };
    let has_enough = |entry: &Entry| collection.has_enough(entry).unwrap_or(true);
    let is_same = |entry: &Rc<Entry>| ignores_names && entry.object.blake3 == first.object.blake3;
    if headless.is_empty() && entries[1..].iter().all(is_same) {
        return Ok(entries.iter().find(|entry| has_enough(entry)).unwrap_or(first));
    }
    let are_versions = headless.is_empty() && entries.iter().all(|entry| entry.name == first.name);
    let is_newest = |entry: &Entry| entry.standing == Standing::Newest;
    let failure = if are_versions && !entries.iter().any(|entry| has_enough(entry)) {
        lost!(
            "too few shards are left, and those of another object of this name are no help; to \
             salvage one, pick it with --hash HASH"
        )
    } else if are_versions && entries.iter().any(|entry| is_newest(entry) && !has_enough(entry)) {
        lost!("the newest version is lost; to get an older one, pick it with --hash HASH")
    } else {
        let (all, how) = (entries.len() + headless.len(), "--name NAME or --hash HASH");
        usage!("these are shards of {all} objects; which one? Pick it with {how}")
    };
    let found = entries.iter().map(|entry| {
        let files = Vec::from_iter(entry.files(&collection.folders));
        let [first, last] = [0, files.len() - 1].map(|at| text::name(&files[at].path));
        let (object, count) = (text::object(&entry.object), text::count(files.len(), "file"));
        format!("\n  {}: {object}\n    {count}, {first} to {last}", entry.label())
    });
    let mut all = found.chain(headless.iter().map(|it| format!("\n  {}: lost", text::name(it))));
    let list = String::from_iter(all.by_ref().take(MOST_TO_LIST));
    let more = all.next().map_or("", |_| "\n  and more, which `reknit list` shows");
    Err(collection.verdict(first.name.as_deref(), failure).and(&list).and(more))
}

/// The last part of the object's name, in the current folder.
fn default_path(entry: &Entry) -> Result<PathBuf> {
    match entry.name.as_deref().and_then(Path::file_name) {
        Some(name) if name == "-" => Ok(Path::new(".").join(name)),
        Some(name) => Ok(name.into()),
        None => Err(usage!("the shards bear no name for the file; give one with --out")),
    }
}

/// Writes the object, or with `--salvage` all that is known of it.
fn decode(set: &ShardSet, mut output: Output, args: &Decode, out: &Path) -> Result<Outcome> {
    let unless_lost = |verdict: Verdict| match verdict.loss {
        Some(loss) if !args.salvage => Err(loss),
        _ => Ok(verdict),
    };
    // A file appears only if its hash is right, but a stream needs its proof beforehand.
    let mut needs_proof = matches!(output.kind, Kind::Stream(..)) && !args.salvage;
    let verdict = restore(set, "decoding", false, |reader, is_restored| {
        if !is_restored && !args.salvage {
            return Err(reader.describe_loss());
        }
        if !reader.has_checksums && std::mem::take(&mut needs_proof) {
            unless_lost(restore(set, "checking", false, |_, _| Ok(()))?)?;
        }
        reader.data().try_for_each(|piece| output.write(piece))
    });
    let verdict = verdict.and_then(unless_lost).map_err(|failure| match failure.status {
        Status::Lost => set.verdict(failure.and("; --salvage writes what is left")),
        _ => failure,
    })?;
    output.finish(set.object.len)?;

    let missing = set.missing();
    set.damaged().for_each(|file| terminal::warn(&file.describe_damage()));
    if !missing.is_empty() {
        warn!("did not find {} of {}", text::shards(&missing), set.entry.label());
    }
    if verdict.loss.is_none() && !set.is_intact() {
        warn!("the output is intact; `reknit repair` makes the shards whole again");
    }
    let damaged = Value::from_iter(set.damaged().map(|file| text::unicode(&file.path)));
    let json = json!({ "out": text::unicode(out), "missing": missing, "damaged": damaged });
    let (mut lines, mut json) = (Vec::new(), set.entry.json(json));
    for (word, ranges) in [("lost", &verdict.lost), ("unconfirmed", &verdict.unconfirmed)] {
        let ranges = ranges.iter().map(|&Range { start, end }| {
            let size = text::size(end - start);
            lines.push(format!("{word}: bytes {start} to {} ({size})", end - 1));
            json!({ "offset": start, "bytes": end - start })
        });
        json[word] = ranges.collect();
    }
    let failure = verdict.loss.is_some().then(|| set.verdict(summary(set, &verdict)));
    Ok(Outcome::done("restored", lines, json).unless(failure))
}

fn summary(set: &ShardSet, verdict: &Verdict) -> Failure {
    if verdict.lost.is_empty() && verdict.unconfirmed.is_empty() {
        let why = "the output has the object's hash, but its shards are too few";
        return lost!("{why}; encode it again");
    }
    let [lost, unconfirmed] = [&verdict.lost, &verdict.unconfirmed]
        .map(|ranges| text::size(ranges.iter().map(|range| range.end - range.start).sum()));
    lost!(
        "the output is not the whole object: of its {}, {lost} are lost and written as zeros, and \
         {unconfirmed} are unconfirmed",
        text::size(set.object.len)
    )
}
