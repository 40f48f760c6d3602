//! One object, and the files that were found of it.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use itertools::Itertools;
use serde_json::Value;

use super::scan::{Folder, Sighting};
use crate::files::names;
use crate::format::{Layout, Object};
use crate::{Coder, Result, text};

/// A hash is abbreviated to no fewer digits.
const LEAST_HASH_DIGITS: usize = 4;
/// What a quick copy may leave between the times of files that it treats alike.
const COPYING_TIME: Duration = Duration::from_secs(2);

pub struct Entry {
    /// A relative path that never leads upward. Nothing if every file has been renamed.
    pub name: Option<PathBuf>,
    pub object: Object,
    pub coder: Result<Rc<Coder>>,
    pub standing: Standing,
    /// At least one. A shard may have several copies.
    pub(super) sightings: Vec<Sighting>,
}

/// One of its files.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub path: PathBuf,
    pub index: usize,
    /// Its place among the folders.
    pub disk: usize,
    pub by_second_header: bool,
    /// Why the first header could not be read.
    pub error: Option<String>,
}

/// How an object stands to the others of its name. Evidence for a later one outweighs the rest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Alone,
    /// They are versions of one file, or different files. There is no telling.
    Rival,
    /// It has too few shards, and they lie among those of an older version.
    Newest,
    /// It is what an older version left behind.
    Replaced,
}

/// When an object's shards were written, give or take `slack`.
#[derive(Clone, Copy)]
pub struct Age {
    pub time: SystemTime,
    pub slack: Duration,
}

impl Entry {
    /// What messages call it.
    pub fn label(&self) -> String {
        match &self.name {
            Some(name) if self.standing == Standing::Alone => text::name(name),
            Some(name) => format!("{} ({})", text::name(name), text::short_hash(&self.object)),
            None => text::short_hash(&self.object),
        }
    }

    /// The name for new files. If all were renamed, it is the start of the hash.
    pub fn name_or_hash(&self) -> PathBuf {
        self.name.clone().unwrap_or_else(|| text::short_hash(&self.object).into())
    }

    /// A report, with the keys that say which object it is about.
    pub fn json(&self, mut report: Value) -> Value {
        report["name"] = self.name.as_ref().map(text::unicode).into();
        report["object"] = text::object_json(&self.object);
        report
    }

    pub fn has_hash(&self, digits: &OsStr) -> bool {
        let digits = digits.to_str().filter(|digits| digits.len() >= LEAST_HASH_DIGITS);
        digits.is_some_and(|digits| self.object.blake3_hex().starts_with(&digits.to_lowercase()))
    }

    /// The shards that have a file.
    pub fn present(&self) -> Vec<usize> {
        self.sightings.iter().map(|file| file.index.into()).sorted().dedup().collect()
    }

    /// Whether its shards would restore it if they were intact, with `more` looked up only in need.
    pub fn has_enough_with(&self, more: impl IntoIterator<Item = usize>) -> Result<bool> {
        let own = self.present().into_iter();
        Ok(self.is_restored_by(own.clone())? || self.is_restored_by(own.chain(more))?)
    }

    /// A short object leaves shards with only padding, which it does not need while it has those
    /// with its bytes.
    pub fn is_restored_by(&self, shards: impl Iterator<Item = usize>) -> Result<bool> {
        let (coder, shards) = (self.coder.clone()?, shards.sorted().dedup().collect_vec());
        let padding = Layout::of(&self.object, &coder).padding(&coder, 0);
        let has_the_data = coder.all_but(&shards).iter().all(|&shard| padding[shard].start == 0);
        Ok(has_the_data || coder.can_restore(&shards)?)
    }

    pub fn files<'a>(&'a self, folders: &'a [Folder]) -> impl Iterator<Item = Found> + 'a {
        let stem = self.name.as_deref().and_then(Path::file_name).unwrap_or_default();
        self.sightings.iter().map(move |Sighting { folder, index, odd }| {
            let (folder, index) = (&folders[*folder as usize], usize::from(*index));
            let plain = || Found { path: names::plain(stem, index), ..Found::default() };
            let file = odd.as_deref().cloned().unwrap_or_else(plain);
            Found { path: folder.path.join(&file.path), index, disk: folder.disk, ..file }
        })
    }

    pub fn disks(&self, folders: &[Folder]) -> BTreeSet<usize> {
        self.sightings.iter().map(|file| folders[file.folder as usize].disk).collect()
    }

    /// `encode` gives all shards one time, and `repair` keeps it. A plain copy scatters them, and
    /// then they tell only as much as the closest majority agrees.
    pub fn age(&self, folders: &[Folder]) -> Option<Age> {
        let files = Vec::from_iter(self.files(folders).flat_map(|file| fs::metadata(file.path)));
        let times = files.iter().flat_map(fs::Metadata::modified).sorted().collect_vec();
        let half = times.len() / 2;
        let span = |most: &[SystemTime]| (most[half].duration_since(most[0]).ok(), most[0]);
        let (scatter, time) = times.windows(half + 1).map(span).min()?;
        // A time that was set on purpose is earlier than the change that set it.
        let copied =
            files.iter().filter(|f| (f.mtime(), f.mtime_nsec()) == (f.ctime(), f.ctime_nsec()));
        let copying = if 2 * copied.count() > files.len() { COPYING_TIME } else { Duration::ZERO };
        Some(Age { time, slack: scatter?.saturating_mul(4).saturating_add(copying) })
    }
}
