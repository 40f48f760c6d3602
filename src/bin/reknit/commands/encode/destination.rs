//! The folders that an encode writes to, and what it may replace there.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::sources::Source;
use crate::args::Encode;
use crate::coder::Coder;
use crate::files::{FileId, folder, id_of, is_taken, names};
use crate::{Context, Result, text, write};

pub struct Destination<'a> {
    pub coder: &'a Coder,
    /// No two are the same folder.
    pub disks: Vec<PathBuf>,
    /// By object: the files that were named like its shards at the start, but not as the new ones
    /// will be. Listing the folders again for each of many files would take quadratic time.
    oddly_named: HashMap<PathBuf, Vec<PathBuf>>,
    inputs: HashSet<FileId>,
    /// The names that differ only in case from an earlier one.
    respelled: HashSet<&'a Path>,
}

impl<'a> Destination<'a> {
    /// Makes the folders.
    pub fn prepare(args: &Encode, coder: &'a Coder, sources: &'a [Source]) -> Result<Self> {
        args.out.iter().try_for_each(|disk| folder::create(disk))?;
        let disks = args.out.iter().unique_by(|disk| id_of(disk)).cloned().collect_vec();
        let inputs = sources.iter().filter_map(|source| source.id).collect();
        let (mut seen, names) = (HashSet::new(), sources.iter().map(|source| &*source.name));
        let branches = BTreeSet::from_iter(names.clone().filter_map(|name| name.parent()));
        let respelled = names.filter(|name| !seen.insert(text::unicode(name).to_lowercase()));
        let (respelled, oddly_named) = (respelled.collect(), HashMap::new());
        let mut this = Self { coder, disks: disks.clone(), oddly_named, inputs, respelled };
        for disk in &disks {
            if branches.iter().any(|branch| branch.file_name().is_some()) {
                folder::mark_as_tree(disk)?;
            }
            for branch in &branches {
                this.list(disk, branch).cannot("list", disk.join(branch))?;
            }
        }
        Ok(this)
    }

    pub fn describe_spread(&self) -> Vec<String> {
        let mut lines = Vec::from_iter(write::describe_spread(self.coder, self.disks.len()));
        let mut devices = self.disks.iter().filter_map(|disk| id_of(disk)).map(|id| id.0);
        if !lines.is_empty() && !devices.all_unique() {
            lines.push("some of them are on one file system, and could be lost together".into());
        }
        lines
    }

    /// The files that are named like the new shards. Each must pass `may_replace`.
    pub fn older_shards(
        &self,
        name: &Path,
        may_replace: impl Fn(&Path) -> Result<()>,
    ) -> Result<BTreeSet<PathBuf>> {
        let (listed, shards) = (self.oddly_named.get(name).into_iter(), self.coder.shards());
        let mut older = BTreeSet::from_iter(listed.flatten().filter(|old| is_taken(old)).cloned());
        // Another encode may have come since, and some folders cannot be listed at all.
        for index in 0.. {
            let usual = self.disks.iter().map(|disk| names::usual(&disk.join(name), index, shards));
            let taken = Vec::from_iter(usual.filter(|path| is_taken(path)));
            if index >= shards && taken.is_empty() {
                break;
            }
            older.extend(taken);
        }
        for path in &older {
            let refuse = |what| Err(usage!("{} is {what} choose another --out", text::name(path)));
            if self.respelled.contains(name) && is_taken(&path.with_extension("SHARD")) {
                return refuse("another file's, as that disk ignores case; rename one, or");
            } else if path.is_dir() {
                return refuse("a folder;");
            } else if id_of(path).is_some_and(|id| self.inputs.contains(&id)) {
                return refuse("the input;");
            }
            may_replace(path)?;
        }
        Ok(older)
    }

    fn list(&mut self, disk: &Path, branch: &Path) -> io::Result<()> {
        use ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        let entries = match fs::read_dir(disk.join(branch)) {
            Err(e) if matches!(e.kind(), NotADirectory | NotFound | PermissionDenied) => None,
            entries => Some(entries?),
        };
        for entry in entries.into_iter().flatten() {
            let (path, shards) = (entry?.path(), self.coder.shards());
            let Some((stem, index)) = names::parse(&path) else { continue };
            let name = branch.join(stem);
            if index >= shards || names::usual(&disk.join(&name), index, shards) != path {
                self.oddly_named.entry(name).or_default().push(path);
            }
        }
        Ok(())
    }
}
