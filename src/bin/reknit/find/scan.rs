//! Walking the paths that the user gave, and reading the header of each file.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::probe::identify;
use super::{Found, Reason, Stray};
use crate::files::{FileId, folder, folder_of, id_of, is_draft, names};
use crate::format::{Header, Layout, Object};
use crate::terminal::Progress;
use crate::{Coder, Result};

/// Every ext4 disk has this folder, which only root may read.
const LOST_AND_FOUND: &str = "lost+found";

#[derive(Default)]
pub struct Scan {
    /// By header, and by the stem of the file's name. Those without a stem come first.
    pub shards: BTreeMap<(Object, Option<OsString>), Vec<Sighting>>,
    pub strays: Vec<Stray>,
    /// Each comes after the one in which it was found.
    pub folders: Vec<Folder>,
    /// Those into which shards are linked.
    pub linked_folders: Vec<FileId>,
    /// The first subfolder that was passed over.
    pub unsearched: Option<PathBuf>,
    pub folder_numbers: HashMap<FileId, usize>,
    coders: HashMap<String, Result<Rc<Coder>>>,
}

/// A file with a shard's header. A backup has millions, so this is all that is kept of one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    pub folder: u32,
    pub index: u16,
    /// With its bare name: if that does not follow from stem and index, or its first header is bad.
    pub odd: Option<Box<Found>>,
}

#[derive(Default)]
pub struct Folder {
    /// Empty for the current folder, if the user named files in it.
    pub path: PathBuf,
    /// Nothing if the user led the way to it.
    pub parent: Option<usize>,
    /// The disk that it is on: the folder from which the names of its shards count.
    pub disk: usize,
    /// If not, the user named some of its files.
    pub is_searched: bool,
    /// Whether the attempt to search it failed.
    pub is_closed: bool,
    pub is_empty: bool,
    /// Whether `encode --recursive` has marked it as the top of a tree.
    pub is_marked: bool,
    /// Whether it, or a folder above it, is marked.
    pub is_in_tree: bool,
    /// Of a disk: whether it has shards, and whether their objects lie on other disks too.
    pub has_shards: bool,
    pub shares_objects: bool,
}

impl Scan {
    /// A folder that is reached twice counts once, which also ends loops of links.
    pub fn of(paths: &[PathBuf], recursive: bool) -> Self {
        let mut scan = Self::default();
        let (folders, files): (Vec<_>, Vec<_>) = paths.iter().partition(|path| path.is_dir());
        folders.into_iter().for_each(|path| _ = scan.add_folder(path, None));
        let recursive = recursive || scan.folders.iter().any(|folder| folder.is_marked);
        let (progress, mut next) = (Progress::of_search(), 0);
        while let Some(path) = scan.folders.get(next).map(|folder| folder.path.clone()) {
            if let Err(reason) = scan.search(next, recursive, &progress).map_err(Reason::from) {
                let notable = !path.ends_with(LOST_AND_FOUND);
                scan.folders[next].is_closed = notable;
                scan.strays.push(Stray { path, folder: None, reason, notable });
            }
            next += 1;
        }
        for path in files {
            let folder = scan.add_folder(path.parent().unwrap_or(path), None);
            scan.add_file(path.clone(), folder, true);
        }
        scan
    }

    pub fn coder(&mut self, Object { profile, .. }: &Object) -> Result<Rc<Coder>> {
        let refusal = |error| failed!("cannot build the shards' code, {profile}: {error}");
        let build = || Ok(Rc::new(Coder::new(reknit::Code::new(profile).map_err(refusal)?)));
        self.coders.entry(profile.clone()).or_insert_with(build).clone()
    }

    fn add_folder(&mut self, path: &Path, parent: Option<usize>) -> Option<usize> {
        let (id, disk) = (id_of(&path.join("."))?, self.folders.len());
        Some(*self.folder_numbers.entry(id).or_insert_with(|| {
            let is_marked = path.join(folder::TREE_MARK).is_file();
            let is_in_tree = is_marked || parent.is_some_and(|at| self.folders[at].is_in_tree);
            let path = path.into();
            let folder = Folder { path, parent, disk, is_marked, is_in_tree, ..Folder::default() };
            self.folders.push(folder);
            disk
        }))
    }

    fn search(&mut self, at: usize, recursive: bool, progress: &Progress) -> io::Result<()> {
        let (mut subfolders, mut is_empty) = (Vec::new(), true);
        for entry in fs::read_dir(&self.folders[at].path)? {
            let (kind, path) = entry.and_then(|entry| Ok((entry.file_type()?, entry.path())))?;
            if kind.is_dir() || kind.is_symlink() && path.is_dir() {
                subfolders.push(path);
            } else if !is_draft(&path) && !path.ends_with(folder::TREE_MARK) {
                is_empty = false;
                progress.bar.inc(1);
                if kind.is_symlink() && names::has_shard_extension(&path) {
                    let target = super::link_target(&path);
                    self.linked_folders.extend(target.and_then(|file| id_of(folder_of(&file))));
                }
                self.add_file(path, Some(at), false);
            }
        }
        subfolders.sort_unstable();
        for path in subfolders {
            let is_usual = !path.ends_with(LOST_AND_FOUND);
            is_empty &= !is_usual;
            if recursive && (is_usual || self.folders[at].is_in_tree) {
                self.add_folder(&path, Some(at));
                continue;
            }
            self.unsearched = self.unsearched.take().or(is_usual.then(|| path.clone()));
            self.add_file(path, Some(at), false);
        }
        (self.folders[at].is_searched, self.folders[at].is_empty) = (true, is_empty);
        Ok(())
    }

    fn add_file(&mut self, path: PathBuf, folder: Option<usize>, is_named: bool) {
        if let Err(reason) = self.add_shard(&path, folder) {
            let is_shard = matches!(reason, Reason::Unsupported(_));
            let notable = is_named || is_shard || names::has_shard_extension(&path);
            self.strays.push(Stray { path, folder, reason, notable });
        }
    }

    fn add_shard(&mut self, path: &Path, folder: Option<usize>) -> Result<(), Reason> {
        let (Header { object, index }, len, found) = identify(path)?;
        // A repair would cut an archive down to one shard.
        let is_longer = |coder: Rc<Coder>| len > Layout::of(&object, &coder).file_len();
        if !names::has_shard_extension(path) && self.coder(&object).is_ok_and(is_longer) {
            return Err(Reason::Archive);
        }
        let (at, stem) = (folder.ok_or(Reason::NotAFile)?, names::parse(path).map(|name| name.0));
        let name = path.file_name().unwrap_or_default();
        let is_plain = stem.is_some_and(|stem| names::plain(stem, index).as_os_str() == name);
        let is_odd = found.by_second_header || !is_plain;
        let odd = is_odd.then(|| Found { path: name.into(), ..found }.into());
        let sighting = Sighting { folder: at as u32, index: index as u16, odd };
        self.shards.entry((object, stem.map(Into::into))).or_default().push(sighting);
        Ok(())
    }
}
