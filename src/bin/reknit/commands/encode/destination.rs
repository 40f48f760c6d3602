//! The folders that an encode writes to, and what it may replace there.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs;
use std::io::ErrorKind::PermissionDenied;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::sources::Source;
use crate::args::Encode;
use crate::files::{FileId, folder, id_of, is_taken, names};
use crate::find::header_of;
use crate::format::{Header, Object};
use crate::{Coder, Context, Result, text, write};

pub struct Destination<'a> {
    pub coder: &'a Coder,
    /// No two are the same folder.
    pub disks: Vec<PathBuf>,
    /// By object: the files that were named like its shards at the start, but not as the new ones
    /// will be. Listing the folders again for each of many files would take quadratic time.
    oddly_named: HashMap<PathBuf, Vec<PathBuf>>,
    /// By header, and by the shards that they have: other objects with so few that they may live
    /// on those of an equal file.
    borrowers: BTreeMap<Object, BTreeMap<Vec<usize>, PathBuf>>,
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
        if branches.iter().any(|branch| branch.file_name().is_some()) {
            disks.iter().try_for_each(|disk| folder::mark_as_tree(disk))?;
        }
        let (respelled, (oddly_named, borrowers)) = (respelled.collect(), Default::default());
        let mut this = Self { coder, disks, oddly_named, borrowers, inputs, respelled };
        // Without `--force` nothing goes, so other objects are of no concern.
        let ours = HashSet::<_>::from_iter(sources.iter().map(|source| &*source.name));
        let is_other = |name: &Path| args.force && !ours.contains(name);
        branches.iter().try_for_each(|branch| this.look_into(branch, is_other)).map(|()| this)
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
            let refuse = |why| Err(usage!("{} is {why}", text::name(path)));
            if self.respelled.contains(name) && is_taken(&path.with_extension("SHARD")) {
                return refuse("another file's, as that disk ignores case; rename one of them");
            } else if path.is_dir() {
                return refuse("a folder; choose another --out");
            } else if id_of(path).is_some_and(|id| self.inputs.contains(&id)) {
                return refuse("the input; choose another --out");
            }
            may_replace(path)?;
            if let Some(other) = self.borrower_of(path).map(text::name) {
                return refuse(&format!("needed by {other}, an equal file; run `reknit repair`"));
            }
        }
        Ok(older)
    }

    fn borrower_of(&self, shard: &Path) -> Option<&PathBuf> {
        let Header { object, index } = (!self.borrowers.is_empty()).then(|| header_of(shard))??;
        self.borrowers.get(&object)?.iter().find(|(own, _)| !own.contains(&index)).map(|it| it.1)
    }

    fn look_into(&mut self, branch: &Path, is_other: impl Fn(&Path) -> bool) -> Result<()> {
        let (shards, mut most, mut others) = (self.coder.shards(), 0, HashMap::new());
        for folder in self.disks.iter().map(|disk| disk.join(branch)) {
            let entries = match fs::read_dir(&folder) {
                Err(e) if e.kind() == PermissionDenied || !folder.is_dir() => continue,
                entries => entries.cannot("list", &folder)?,
            };
            for entry in entries {
                let path = entry.cannot("list", &folder)?.path();
                let Some((stem, index)) = names::parse(&path) else { continue };
                let name = branch.join(stem);
                most = most.max(index + 1);
                if is_other(&name) {
                    others.entry(name).or_insert((Vec::new(), path)).0.push(index);
                } else if index >= shards || !path.ends_with(names::usual(&name, index, shards)) {
                    self.oddly_named.entry(name).or_default().push(path);
                }
            }
        }
        // Where every set is whole, no header has to be read.
        for (name, (own, path)) in others.into_iter().filter(|(_, (own, _))| own.len() < most) {
            let Some(Header { object, .. }) = header_of(&path) else { continue };
            if object.check().is_ok_and(|code| own.len() + code.tolerated_losses < code.shards) {
                self.borrowers.entry(object).or_default().insert(own, name);
            }
        }
        Ok(())
    }
}
