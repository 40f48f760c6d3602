//! `reknit encode`.

mod destination;
mod input;
mod sources;

use std::path::Path;
use std::time::SystemTime;

use destination::Destination;
use input::Input;
use serde_json::json;

use super::batch::{Batch, Outcome};
use crate::args::Encode;
use crate::coder::Coder;
use crate::failure::{Context, Failure, Result, Status};
use crate::files::access::Access;
use crate::format::Layout;
use crate::terminal::{self, Progress, Report, Style};
use crate::write::{self, NewSet};
use crate::{find, text};

pub fn run(args: &Encode, style: Style) -> Result<Status> {
    let coder = Coder::for_writing(&args.code)?;
    let sources = sources::gather(args)?;
    let prepare = || Destination::prepare(args, coder.shards(), &sources);

    if let ([source], false) = (&sources[..], args.recursive) {
        // A mistake in the input leaves no folder behind.
        let input = Input::open(&source.path, false)?;
        let destination = prepare()?;
        let mut report = encode(args, &coder, &input, &source.name, &destination)?;
        report.lines.extend(describe_spread(&coder, &destination)?);
        return report.print_outcome(style, Status::Done).map(|()| Status::Done);
    }

    let destination = prepare()?;
    let mut batch = Batch::new(style, "encoding", sources.iter().map(|source| source.len).sum())?;
    for source in &sources {
        let outcome = Input::open(&source.path, args.recursive)
            .and_then(|input| encode(args, &coder, &input, &source.name, &destination))
            .map(|Report { json, .. }| Outcome::done("encoded", Report { lines: Vec::new(), json }))
            .unwrap_or_else(|failure| Outcome::failed(failure, None));
        let identity = || json!({ "name": text::unicode(&source.name) });
        batch.add(&text::name(&source.path), source.len, identity, outcome)?;
    }
    let status = batch.finish(json!({}), "file")?;
    let lines = describe_spread(&coder, &destination)?;
    if !style.json && !style.quiet {
        terminal::print_lines(&lines)?;
    }
    Ok(status)
}

fn encode(
    args: &Encode,
    coder: &Coder,
    input: &Input,
    name: &Path,
    destination: &Destination,
) -> Result<Report> {
    let (time, is_pipe) = (SystemTime::now(), input.known_len().is_none());
    let refusal = |is_empty: bool, older: &Path| {
        let has_content = || find::header_of(older).is_none_or(|header| header.object.len > 0);
        match args.force {
            // Every pipe without a name is `stdin`, so the older one is most likely something else.
            false if is_pipe && args.name.is_none() => Some(Failure::usage(format!(
                "{} exists; give this input a name of its own, with --name",
                text::name(older)
            ))),
            false => Some(Failure::exists(older)),
            true => (is_pipe && is_empty && has_content()).then(|| {
                Failure::failed(format!(
                    "{} was empty, as a pipe is when its writer fails, so the shards of {} stay; \
                     to replace them all the same, encode an empty file",
                    text::name(input.path),
                    text::name(name)
                ))
            }),
        }
    };
    let older = destination.older_shards(name, |older| refusal(false, older))?;
    let access = Access::derived_from(&input.file).cannot("read", input.path)?;
    let mut new = NewSet::create(coder, name, &destination.disks, &older, &access)?;
    let object = new.fill(input.known_len(), |feed| {
        let progress = Progress::new("encoding", input.known_len());
        feed.read_from(progress.watch(&input.file), input.path)
    })?;
    input.confirm(&object)?;
    // Another encode may have finished meanwhile, so look again, this time alone.
    let older = || destination.older_shards(name, |older| refusal(object.len == 0, older));
    let json = new.publish(&object, time, older, |_| Ok(()))?;

    let disks = match &destination.disks[..] {
        [only] => text::name(only),
        several => text::count(several.len().min(coder.shards()), "folder"),
    };
    let (shards, needed) = (coder.shards(), coder.needed_shards());
    let size = text::size(Layout::of(&object, coder).file_len());
    let lines = vec![
        format!("encoded {}", text::object(&object)),
        format!(
            "wrote {shards} shards of {size} to {disks}; any {needed} of them restore the file"
        ),
    ];
    Ok(Report { lines, json })
}

fn describe_spread(coder: &Coder, destination: &Destination) -> Result<Vec<String>> {
    let mut lines = Vec::from_iter(write::describe_spread(coder, destination.disks.len())?);
    if !lines.is_empty() && destination.shares_a_device {
        lines.push("some of them are on one file system, and could be lost together".into());
    }
    Ok(lines)
}
