//! `reknit encode`.

mod destination;
mod input;
mod sources;

use std::path::Path;
use std::time::SystemTime;

use destination::Destination;
use input::Input;
use serde_json::json;
use sources::Source;

use super::batch::{self, Outcome};
use crate::args::Encode;
use crate::files::Access;
use crate::format::Layout;
use crate::terminal::{self, Progress, news};
use crate::write::NewSet;
use crate::{Coder, Context, Failure, Result, Status, find, text};

pub fn run(args: &Encode) -> Result<Status> {
    let coder = Coder::for_writing(&args.code)?;
    let sources = sources::gather(args)?;
    // A mistake in the only input leaves no folder behind.
    let only = sources.first().filter(|_| sources.len() == 1 && !args.recursive);
    let input = only.map(|source| Input::open(&source.path, false)).transpose()?;
    let destination = Destination::prepare(args, &coder, &sources)?;
    if let Some(input) = input {
        let Outcome { lines, json, .. } = encode(args, &input, &sources[0].name, &destination)?;
        let lines = [lines, destination.describe_spread()].concat();
        return terminal::report(news(&lines, Status::Done), &json).map(|()| Status::Done);
    }

    let outcomes = sources.iter().map(|Source { path, name, len, .. }| {
        let input = Input::open(path, args.recursive);
        let outcome = input.and_then(|input| encode(args, &input, name, &destination));
        let brief = Outcome { lines: Vec::new(), ..outcome.unwrap_or_else(Outcome::failed) };
        (text::name(path), *len, brief.or_named(|| json!({ "name": text::unicode(name) })))
    });
    let bytes = sources.iter().map(|source| source.len).sum();
    let status = batch::report("encoding", "file", bytes, outcomes, json!({}))?;
    let lines = destination.describe_spread();
    if !terminal::JSON.get() {
        terminal::report(news(&lines, Status::Done), &json!(null))?;
    }
    Ok(status)
}

fn encode(args: &Encode, input: &Input, name: &Path, to: &Destination) -> Result<Outcome> {
    let (coder, time, is_pipe) = (to.coder, SystemTime::now(), input.known_len().is_none());
    let may_replace = |is_empty: bool, older: &Path| {
        let has_content = || find::header_of(older).is_none_or(|header| header.object.len > 0);
        match args.force {
            // Every pipe without a name is `stdin`, so the older one is most likely something else.
            false if is_pipe && args.name.is_none() => Err(usage!(
                "{} exists; give this input a name of its own, with --name",
                text::name(older)
            )),
            false => Err(Failure::exists(older)),
            true if is_pipe && is_empty && has_content() => Err(failed!(
                "{} was empty, as a pipe is when its writer fails, so the shards of {} stay; to \
                 replace them all the same, encode an empty file",
                text::name(input.path),
                text::name(name)
            )),
            true => Ok(()),
        }
    };
    let older = to.older_shards(name, |older| may_replace(false, older))?;
    let access = Access::derived_from(&input.file).cannot("read", input.path)?;
    let mut new = NewSet::create(coder, name, &to.disks, &older, &access)?;
    let object = new.fill(input.known_len(), |feed| {
        let progress = Progress::of_bytes("encoding", input.known_len());
        feed.read_from(progress.bar.wrap_read(&input.file), input.path)
    })?;
    input.confirm(&object)?;
    // Another encode may have finished meanwhile, so look again, this time alone.
    let older = || to.older_shards(name, |older| may_replace(object.len == 0, older));
    let json = new.publish(&object, time, older, |_| Ok(()))?;

    let (shards, needed) = (coder.shards(), coder.needed_shards());
    let disks = match &to.disks[..] {
        [only] => text::name(only),
        several => text::count(several.len().min(shards), "folder"),
    };
    let size = text::size(Layout::of(&object, coder).file_len());
    let wrote = format!("wrote {shards} shards of {size} to {disks}");
    let wrote = format!("{wrote}; any {needed} of them restore the file");
    Ok(Outcome::done("encoded", vec![format!("encoded {}", text::object(&object)), wrote], json))
}
