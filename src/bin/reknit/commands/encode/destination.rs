//! The folders that an encode writes to, and what it may replace there.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::sources::Source;
use crate::args::Encode;
use crate::failure::{Context, Failure, Result};
use crate::files::names::{self, Names};
use crate::files::{FileId, file_id, folder, is_taken};
use crate::text;

pub struct Destination {
    /// No two are the same folder.
    pub disks: Vec<PathBuf>,
    /// Whether two of them lie on one file system.
    pub shares_a_device: bool,
    shards: usize,
    /// By object: the files that were named like its shards at the start, but not as the new ones
    /// will be. Listing the folders again for each of many files would take quadratic time.
    oddly_named: HashMap<PathBuf, Vec<PathBuf>>,
    inputs: HashSet<FileId>,
    /// The names that differ only in case from an earlier one.
    respelled: HashSet<PathBuf>,
}

impl Destination {
    /// Makes the folders.
    pub fn prepare(args: &Encode, shards: usize, sources: &[Source]) -> Result<Self> {
        let inputs = sources.iter().filter_map(|source| source.id).collect();
        let (disks, oddly_named) = (Vec::new(), HashMap::new());
        let (mut seen, names) = (HashSet::new(), sources.iter().map(|source| &source.name));
        let respelled = names
            .filter(|name| !seen.insert(text::unicode(name).to_lowercase()))
            .cloned()
            .collect();
        let mut this =
            Self { disks, shares_a_device: false, shards, oddly_named, inputs, respelled };
        let branches =
            BTreeSet::from_iter(sources.iter().filter_map(|source| source.name.parent()));
        let mut ids = Vec::<FileId>::new();
        for disk in &args.out {
            folder::create(disk)?;
            let id = file_id(&fs::metadata(disk).cannot("open", disk)?);
            if ids.contains(&id) {
                continue;
            }
            this.shares_a_device |= ids.iter().any(|other| other.0 == id.0);
            ids.push(id);
            this.disks.push(disk.clone());
            if branches.iter().any(|branch| branch.file_name().is_some()) {
                folder::mark_as_tree(disk)?;
            }
            for branch in &branches {
                this.list(disk, branch).cannot("list", disk.join(branch))?;
            }
        }
        Ok(this)
    }

    /// The files that are named like the new shards. Without `--force`, there may be none.
    pub fn older_shards(
        &self,
        name: &Path,
        refusal: impl Fn(&Path) -> Option<Failure>,
    ) -> Result<BTreeSet<PathBuf>> {
        let listed = self.oddly_named.get(name).into_iter().flatten();
        let mut older = BTreeSet::from_iter(listed.filter(|path| is_taken(path)).cloned());
        // Another encode may have come since, and some folders cannot be listed at all.
        for index in 0.. {
            let usual =
                self.disks.iter().map(|disk| Names::new(disk, name, self.shards).usual(index));
            let taken = Vec::from_iter(usual.filter(|path| is_taken(path)));
            if index >= self.shards && taken.is_empty() {
                break;
            }
            older.extend(taken);
        }
        let ignores_case = |path: &&PathBuf| is_taken(&path.with_extension("SHARD"));
        if self.respelled.contains(name)
            && let Some(path) = older.iter().find(ignores_case)
        {
            return Err(Failure::usage(format!(
                "{} is another file's, as that disk ignores case; rename one, or choose another --out",
                text::name(path)
            )));
        }
        for path in &older {
            let obstacle = match fs::metadata(path) {
                Ok(old) if old.is_dir() => "a folder",
                Ok(old) if self.inputs.contains(&file_id(&old)) => "the input",
                _ => {
                    refusal(path).map_or(Ok(()), Err)?;
                    continue;
                }
            };
            let name = text::name(path);
            return Err(Failure::usage(format!("{name} is {obstacle}; choose another --out")));
        }
        Ok(older)
    }

    fn list(&mut self, disk: &Path, branch: &Path) -> io::Result<()> {
        use ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        let entries = match fs::read_dir(disk.join(branch)) {
            Err(e) if matches!(e.kind(), NotADirectory | NotFound | PermissionDenied) => {
                return Ok(());
            }
            entries => entries?,
        };
        for entry in entries {
            let path = entry?.path();
            if let Some((stem, index)) = names::parse(&path) {
                let name = branch.join(stem);
                if index >= self.shards || Names::new(disk, &name, self.shards).usual(index) != path
                {
                    self.oddly_named.entry(name).or_default().push(path);
                }
            }
        }
        Ok(())
    }
}
