//! The files that an encode is asked for, and the names of their objects.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::input;
use crate::args::Encode;
use crate::files::{FileId, file_id, is_same_file, names};
use crate::terminal::Progress;
use crate::{Result, text};

pub struct Source {
    pub path: PathBuf,
    pub name: PathBuf,
    /// Nothing if it cannot be examined. Encoding it will say why.
    pub id: Option<FileId>,
    pub len: u64,
}

pub fn gather(args: &Encode) -> Result<Vec<Source>> {
    if args.name.is_some() && args.files.len() > 1 {
        return Err(usage!("--name names one file; encode the others apart"));
    }
    if let Some(name) = args.name.as_ref().filter(|it| Path::new(it).file_name() != Some(it)) {
        let name = text::name(name);
        return Err(usage!("--name is \"{name}\"; give a file's name, with no folder"));
    }
    let given = args.files.iter().rev().map(|path| {
        let name = args.name.as_deref().or(input::path_of(path).file_name()).unwrap_or_default();
        (path.clone(), PathBuf::from(name), input::metadata_of(path).ok())
    });
    let (mut waiting, mut sources) = (Vec::from_iter(given), Vec::new());
    let progress = Progress::of_search();
    while let Some((path, whole_name, metadata)) = waiting.pop() {
        let is_tree = args.recursive && metadata.as_ref().is_some_and(Metadata::is_dir);
        if is_tree && let Some(entries) = list(&path, &whole_name, &args.out) {
            waiting.extend(entries.into_iter().rev());
            continue;
        }
        let name = names::name_for(&whole_name);
        if name != whole_name {
            let [whole_name, name] = [&whole_name, &name].map(text::name);
            warn!("the name {whole_name} is too long, and will be cut to {name}");
        }
        let (id, len) = (metadata.as_ref().map(file_id), metadata.map_or(0, |file| file.len()));
        sources.push(Source { path, name, id, len });
        progress.bar.inc(1);
    }

    let mut owners = HashMap::new();
    for Source { path, name, .. } in &sources {
        if let Some(other) = owners.insert(name, path) {
            let both = format!("the shards of {} and {}", text::name(other), text::name(path));
            return Err(usage!("{both} would have the same names; encode one apart, with --name"));
        }
    }
    if sources.is_empty() { Err(usage!("found no file to encode")) } else { Ok(sources) }
}

/// A path, the name for it, and what is there.
type Candidate = (PathBuf, PathBuf, Option<Metadata>);

/// The files and folders in a folder, in order, if it can be listed. It warns of all that it skips.
fn list(folder: &Path, name: &Path, out: &[PathBuf]) -> Option<Vec<Candidate>> {
    let skip = |path: &Path, why| warn!("skipped {}: {why}", text::name(path));
    if out.iter().any(|out| is_same_file(out, folder)) {
        skip(folder, "the shards go there");
        return Some(Vec::new());
    }
    let parts = fs::read_dir(folder).ok()?.map_ok(|entry| entry.file_name());
    let parts: Vec<_> = parts.try_collect().ok()?;
    if parts.is_empty() {
        skip(folder, "it is an empty folder");
    }
    let mut entries = Vec::new();
    for (path, name) in parts.iter().sorted().map(|part| (folder.join(part), name.join(part))) {
        match path.symlink_metadata().ok() {
            Some(it) if it.is_symlink() => skip(&path, "it is a link"),
            Some(it) if !it.is_file() && !it.is_dir() => skip(&path, "it is a special file"),
            metadata => entries.push((path, name, metadata)),
        }
    }
    Some(entries)
}
