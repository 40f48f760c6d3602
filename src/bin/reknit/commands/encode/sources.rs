//! The files that an encode is asked for, and the names of their objects.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::input;
use crate::args::Encode;
use crate::failure::{Failure, Result};
use crate::files::{FileId, file_id, is_same_file, names};
use crate::terminal::{self, Progress};
use crate::text;

pub struct Source {
    pub path: PathBuf,
    pub name: PathBuf,
    /// Nothing if it cannot be examined. Encoding it will say why.
    pub id: Option<FileId>,
    pub len: u64,
}

pub fn gather(args: &Encode) -> Result<Vec<Source>> {
    if let Some(name) = &args.name {
        if args.files.len() > 1 {
            return Err(Failure::usage("--name names one file; encode the others apart"));
        }
        if Path::new(name).file_name() != Some(name) {
            let name = text::name(name);
            return Err(Failure::usage(format!(
                "--name is \"{name}\"; give a file's name, with no folder"
            )));
        }
    }
    let given = args.files.iter().rev().map(|path| {
        let name = args.name.as_deref().or(input::path_of(path).file_name()).unwrap_or_default();
        (path.clone(), PathBuf::from(name), input::metadata_of(path).ok())
    });
    let (mut waiting, mut sources) = (Vec::from_iter(given), Vec::new());
    let progress = Progress::of_files("searching");
    while let Some((path, whole_name, metadata)) = waiting.pop() {
        let is_tree = args.recursive && metadata.as_ref().is_some_and(fs::Metadata::is_dir);
        if is_tree && let Ok(entries) = list(&path, &args.out) {
            let below = |(path, metadata): (PathBuf, _)| {
                let name = whole_name.join(path.file_name().unwrap_or_default());
                (path, name, metadata)
            };
            waiting.extend(entries.into_iter().rev().map(below));
            continue;
        }
        let name = names::name_for(&whole_name);
        if name != whole_name {
            let [whole_name, name] = [&whole_name, &name].map(text::name);
            terminal::warn(&format!(
                "the name {whole_name} is too long, and will be cut to {name}"
            ));
        }
        let (id, len) = (metadata.as_ref().map(file_id), metadata.map_or(0, |file| file.len()));
        sources.push(Source { path, name, id, len });
        progress.advance(1);
    }

    let mut owners = HashMap::new();
    for Source { path, name, .. } in &sources {
        if let Some(other) = owners.insert(name, path) {
            return Err(Failure::usage(format!(
                "the shards of {} and {} would have the same names; encode one apart, with --name",
                text::name(other),
                text::name(path)
            )));
        }
    }
    if sources.is_empty() {
        return Err(Failure::usage("found no file to encode"));
    }
    Ok(sources)
}

/// The files and folders in a folder, in order. It warns of all that it leaves out.
fn list(folder: &Path, out: &[PathBuf]) -> std::io::Result<Vec<(PathBuf, Option<fs::Metadata>)>> {
    let skip = |path: &Path, why| terminal::warn(&format!("skipped {}: {why}", text::name(path)));
    if out.iter().any(|out| is_same_file(out, folder)) {
        skip(folder, "the shards go there");
        return Ok(Vec::new());
    }
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<std::io::Result<Vec<_>>>()?;
    paths.sort_unstable();
    if paths.is_empty() {
        skip(folder, "it is an empty folder");
    }
    let entries = paths.into_iter().filter_map(|path| match path.symlink_metadata().ok() {
        Some(other) if !other.is_file() && !other.is_dir() => {
            skip(&path, if other.is_symlink() { "it is a link" } else { "it is a special file" });
            None
        }
        metadata => Some((path, metadata)),
    });
    Ok(entries.collect())
}
