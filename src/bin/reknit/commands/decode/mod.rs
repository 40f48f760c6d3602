//! `reknit decode`.

mod output;

use std::ops::Range;
use std::path::{Path, PathBuf};

use output::Output;
use serde_json::{Value, json};

use super::batch::{self, Outcome};
use crate::args::Decode;
use crate::failure::{Failure, Result, Status};
use crate::find::{Collection, Entry, Standing};
use crate::read::{ShardSet, Verdict, restore};
use crate::terminal::{self, Report, Style};
use crate::text;

/// A question about which object is meant lists no more of them.
const MOST_TO_LIST: usize = 10;

pub fn run(args: &Decode, style: Style) -> Result<Status> {
    let to_stdout = args.out.as_deref().is_some_and(output::is_stdout);
    if to_stdout && (style.json || args.all) {
        return Err(Failure::usage(match args.all {
            true => "--all writes many files; give --out a folder",
            false => "--json and --out - both need standard output; drop one",
        }));
    }
    let mut collection = Collection::search(&args.shards, args.all)?;
    collection.pick_each_content_once();
    if let Some(folder) = args.out.as_ref().filter(|_| args.all) {
        return batch::for_each_object(&collection, style, "decoding", true, |set| {
            choose(&collection, collection.rivals(set.entry).collect(), &[], false)?;
            let name = set.entry.name_or_hash();
            decode(set, Output::within(set, folder, &name, args.force)?, args, &folder.join(name))
        });
    }
    if let Some(mut failure) = collection.overlooked.clone() {
        failure.message += "; if you mean another object, pick it with --name";
        return Err(failure);
    }
    let (entries, headless) = (collection.picked().collect(), &collection.headless);
    let set =
        ShardSet::open(&collection, choose(&collection, entries, headless, args.out.is_some())?)?;
    let out = args.out.clone().map_or_else(|| default_path(set.entry), Ok)?;
    let Outcome { status, report, failure, .. } =
        decode(&set, Output::open(&set, &out, args.force)?, args, &out)?;
    let mut report = report.expect("a decode that wrote something has a report");
    if to_stdout {
        terminal::print_to_stderr(&report.lines.join("\n"));
    } else {
        let verb = if failure.is_none() { "wrote" } else { "salvaged part of" };
        report
            .lines
            .insert(0, format!("{verb} {}: {}", text::name(&out), text::object(set.object)));
        report.json["ignored"] = collection.strays.json();
        report.print_outcome(style, status)?;
    }
    failure.map_or(Ok(status), Err)
}

/// The one object that the user can mean. If its name is of no concern, equal content will do.
fn choose<'a>(
    collection: &Collection,
    entries: Vec<&'a Entry>,
    headless: &[PathBuf],
    ignores_names: bool,
) -> Result<&'a Entry> {
    let is_same = |entry: &&Entry| ignores_names && entry.object.blake3 == entries[0].object.blake3;
    let has_enough = |entry: &Entry| collection.has_enough(entry).unwrap_or(true);
    let first = match (&entries[..], headless) {
        ([], [name, ..]) => return Err(collection.headless_loss(name)),
        ([only], []) => return Ok(only),
        ([first, ..], []) if entries.iter().all(is_same) => {
            return Ok(entries.iter().find(|entry| has_enough(entry)).unwrap_or(first));
        }
        _ => entries[0],
    };
    let are_versions = headless.is_empty() && entries.iter().all(|entry| entry.name == first.name);
    let is_lost = |entry: &&Entry| !has_enough(entry);
    let mut failure = match entries.iter().copied().filter(is_lost).collect::<Vec<_>>() {
        lost if are_versions && lost.len() == entries.len() => Failure::lost(
            "too few shards are left, and those of another object of this name are no help; to \
             salvage one, pick it with --hash HASH",
        ),
        lost if are_versions && lost.iter().any(|entry| entry.standing == Standing::Newest) => {
            Failure::lost(
                "the newest version is lost; to get an older one, pick it with --hash HASH",
            )
        }
        _ => Failure::usage(format!(
            "these are shards of {} objects; which one? Pick it with --name NAME or --hash HASH",
            entries.len() + headless.len()
        )),
    };
    failure = collection.verdict(first.name.as_deref(), failure);
    let described = entries.iter().map(|entry| {
        let files = Vec::from_iter(entry.files(&collection.folders));
        let [first, last] = [0, files.len() - 1].map(|at| text::name(&files[at].path));
        let (object, count) = (text::object(&entry.object), text::count(files.len(), "file"));
        format!("\n  {}: {object}\n    {count}, {first} to {last}", entry.label())
    });
    let mut described =
        described.chain(headless.iter().map(|name| format!("\n  {}: lost", text::name(name))));
    failure.message.extend(described.by_ref().take(MOST_TO_LIST));
    failure.message.extend(described.next().map(|_| "\n  and more, which `reknit list` shows"));
    Err(failure)
}

/// The last part of the object's name, in the current folder.
fn default_path(entry: &Entry) -> Result<PathBuf> {
    match entry.name.as_deref().and_then(Path::file_name) {
        Some(name) if name == "-" => Ok(Path::new(".").join(name)),
        Some(name) => Ok(name.into()),
        None => Err(Failure::usage("the shards bear no name for the file; give one with --out")),
    }
}

/// Writes the object, or with `--salvage` all that is known of it.
fn decode(set: &ShardSet, mut output: Output, args: &Decode, out: &Path) -> Result<Outcome> {
    let unless_lost = |verdict: Verdict| match verdict.loss {
        Some(loss) if !args.salvage => Err(loss),
        _ => Ok(verdict),
    };
    // A file appears only if its hash is right, but a stream needs its proof beforehand.
    let mut needs_proof = output.is_stream() && !args.salvage;
    let verdict = restore(set, "decoding", false, |reader, is_restored| {
        if !is_restored && !args.salvage {
            return Err(reader.describe_loss());
        }
        if !reader.has_checksums() && std::mem::take(&mut needs_proof) {
            unless_lost(restore(set, "checking", false, |_, _| Ok(()))?)?;
        }
        reader.data().try_for_each(|piece| output.write(piece))
    });
    let verdict = verdict.and_then(unless_lost).map_err(|mut failure| {
        if failure.status == Status::Lost {
            failure.message += "; --salvage writes what is left";
        }
        set.verdict(failure)
    })?;
    output.finish(set.object.len)?;

    let missing = set.missing();
    set.damaged().for_each(|file| terminal::warn(&file.describe_damage()));
    if !missing.is_empty() {
        terminal::warn(&format!(
            "did not find {} of {}",
            text::shards(&missing),
            set.entry.label()
        ));
    }
    if verdict.loss.is_none() && !set.is_intact() {
        terminal::warn("the output is intact; `reknit repair` makes the shards whole again");
    }
    let report = report(set, out, &verdict);
    Ok(match verdict.loss {
        None => Outcome::done("restored", report),
        Some(_) => Outcome::failed(set.verdict(summary(set, &verdict)), Some(report)),
    })
}

fn report(set: &ShardSet, out: &Path, Verdict { lost, unconfirmed, .. }: &Verdict) -> Report {
    let lines =
        [("lost", lost), ("unconfirmed", unconfirmed)].into_iter().flat_map(|(word, list)| {
            list.iter().map(move |Range { start, end }| {
                format!("{word}: bytes {start} to {} ({})", end - 1, text::size(end - start))
            })
        });
    let json = |Range { start, end }: &Range<u64>| json!({ "offset": start, "bytes": end - start });
    let json = set.entry.json(json!({
        "out": text::unicode(out),
        "missing": set.missing(),
        "damaged": Vec::from_iter(set.damaged().map(|file| text::unicode(&file.path))),
        "lost": Value::from_iter(lost.iter().map(json)),
        "unconfirmed": Value::from_iter(unconfirmed.iter().map(json)),
    }));
    Report { lines: lines.collect(), json }
}

fn summary(set: &ShardSet, verdict: &Verdict) -> Failure {
    if verdict.lost.is_empty() && verdict.unconfirmed.is_empty() {
        return Failure::lost(
            "the output has the object's hash, but its shards are too few; encode it again",
        );
    }
    let [lost, unconfirmed] = [&verdict.lost, &verdict.unconfirmed]
        .map(|ranges| text::size(ranges.iter().map(|range| range.end - range.start).sum()));
    Failure::lost(format!(
        "the output is not the whole object: of its {}, {lost} are lost and written as zeros, and \
         {unconfirmed} are unconfirmed",
        text::size(set.object.len)
    ))
}
