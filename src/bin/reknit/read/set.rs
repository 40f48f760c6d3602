//! The shard files of the object that a command is working on.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::iter::once_with;
use std::path::Path;
use std::time::SystemTime;

use itertools::Itertools;

use super::ShardFile;
use crate::files::{Access, file_id, folder, names};
use crate::find::{self, Collection, Entry, Found, Reason, Standing, Stray};
use crate::format::{Layout, Object};
use crate::{Coder, Context, Failure, Result, Status, system};

pub struct ShardSet<'a> {
    pub collection: &'a Collection,
    pub entry: &'a Entry,
    pub object: &'a Object,
    pub coder: &'a Coder,
    pub layout: Layout,
    /// At least one, in the order found. A shard may have several copies.
    pub files: Vec<ShardFile>,
    /// Files that have the name of a missing shard, and no header left.
    pub wrecks: Vec<ShardFile>,
    /// Files of other objects with the same header. They are looked up only in need.
    borrowed: OnceCell<Vec<ShardFile>>,
}

impl<'a> ShardSet<'a> {
    pub fn open(collection: &'a Collection, entry: &'a Entry) -> Result<Self> {
        let coder = entry.coder.as_ref().map_err(Failure::clone)?;
        let layout = Layout::of(&entry.object, coder);
        let (at_once, mut ids, mut files) = (system::files_at_once(), HashSet::new(), Vec::new());
        for found in entry.files(&collection.folders) {
            let metadata = fs::metadata(&found.path).cannot("open", &found.path)?;
            // A file that is reached twice counts once.
            if ids.insert(file_id(&metadata)) {
                let keep_open = files.len() < at_once;
                files.push(ShardFile::new(found, Some(&metadata), layout.file_len(), keep_open));
            }
        }
        let name = entry.name.iter().filter(|it| collection.headless.binary_search(it).is_err());
        let wrecks = name
            .flat_map(|name| collection.strays.named(name))
            .filter_map(|stray| as_wreck(stray, collection))
            .filter(|wreck| coder.all_but(&entry.present()).contains(&wreck.index))
            .map(|wreck| standby(wreck, &layout))
            .collect();
        let (object, borrowed) = (&entry.object, OnceCell::new());
        Ok(Self { collection, entry, object, coder, layout, files, wrecks, borrowed })
    }

    /// Every file that may hold something of a shard.
    pub fn sources(&self, index: usize) -> impl Iterator<Item = &ShardFile> {
        self.copies(index).chain(self.standbys().filter(move |file| file.index == index))
    }

    /// The files that are no part of the set, and yet may have some of its bytes.
    pub fn standbys(&self) -> impl Iterator<Item = &ShardFile> {
        let borrow = || {
            let twins = self.collection.twins(self.entry);
            let files = twins.flat_map(|twin| twin.files(&self.collection.folders));
            files.unique_by(|file| file.index).map(|file| standby(file, &self.layout)).collect()
        };
        self.wrecks.iter().chain(once_with(move || self.borrowed.get_or_init(borrow)).flatten())
    }

    /// Makes a disk ready for its shards: if they are part of a tree, it gets the mark of one.
    pub fn prepare_disk(&self, disk: &Path) -> Result<()> {
        let is_in_tree = self.files.iter().any(|file| self.collection.folders[file.disk].is_marked);
        if is_in_tree { folder::mark_as_tree(disk) } else { Ok(()) }
    }

    /// Whether no shard is missing, and no damage has come to light.
    pub fn is_intact(&self) -> bool {
        self.missing().is_empty() && self.damaged().next().is_none()
    }

    /// The time that its shards bear.
    pub fn time(&self) -> SystemTime {
        self.entry.age(&self.collection.folders).map_or_else(SystemTime::now, |age| age.time)
    }

    pub fn copies(&self, index: usize) -> impl Iterator<Item = &ShardFile> {
        self.files.iter().filter(move |file| file.index == index)
    }

    pub fn missing(&self) -> Vec<usize> {
        self.coder.all_but(&self.entry.present())
    }

    /// The files in which damage has come to light so far.
    pub fn damaged(&self) -> impl Iterator<Item = &ShardFile> {
        self.files.iter().filter(|file| !file.faults().is_empty())
    }

    /// The stripes of which some file has at least a byte. A header may claim billions more.
    pub fn stripes_at_hand(&self) -> u64 {
        let files = self.files.iter().chain(self.standbys());
        let within = files.map(|file| self.layout.stripes_within(file.len));
        within.take_while_inclusive(|&some| some < self.layout.stripes()).max().unwrap_or(0)
    }

    pub fn bytes_read(&self) -> u64 {
        self.files.iter().map(|file| file.bytes_read.get()).sum()
    }

    /// Derives a new file's permissions from the least open shard: others may lie on disks that
    /// keep no permissions.
    pub fn access(&self, derive: fn(&File) -> io::Result<Access>) -> Result<Access> {
        let model = self.files.iter().min_by_key(|file| (file.mode & 0o077).count_ones());
        let model = model.expect("a set has a file");
        model.with_file(derive).cannot("open", &model.path)
    }

    /// Makes sure that a loss is called one only if all the evidence could be examined.
    pub fn verdict(&self, mut failure: Failure) -> Failure {
        if failure.status == Status::Lost && self.entry.standing == Standing::Newest {
            failure = lost!("the newest version is lost, and an older one is left: {failure}");
        }
        let failure = self.collection.verdict(self.entry.name.as_deref(), failure);
        let is_lost = failure.status == Status::Lost;
        failure.in_doubt(self.files.iter().find_map(ShardFile::obstacle).filter(|_| is_lost))
    }

    /// The last line of defence: is it the object?
    pub fn check_content(&self, hasher: &blake3::Hasher) -> Result<()> {
        let (hash, right) = (hasher.finalize(), blake3::Hash::from(self.object.blake3));
        (hash == right).then_some(()).ok_or_else(|| {
            let wrong = format!("the shards decode to bytes with BLAKE3 {hash}");
            lost!("{wrong}, but the object had {right}; restore it from another copy")
        })
    }
}

fn standby(file: Found, layout: &Layout) -> ShardFile {
    let metadata = fs::metadata(&file.path).ok();
    ShardFile::new(file, metadata.as_ref(), layout.file_len(), false)
}

/// A link could lead to anything, so it counts only if it leads to a shard or to the place for one.
fn as_wreck(Stray { path, folder, reason, .. }: &Stray, collection: &Collection) -> Option<Found> {
    let is_wreck = match reason {
        Reason::Unrecognised => !path.is_symlink() || find::link_target(path).is_some(),
        _ => !path.exists() && find::link_target(path).is_some(),
    };
    let (index, disk) = (names::parse(path)?.1, collection.folders[(*folder)?].disk);
    is_wreck.then(|| Found { path: path.clone(), index, disk, ..Found::default() })
}
