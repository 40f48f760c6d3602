//! Walking the paths that the user gave, and reading the header of each file.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Reason, Stray, identify};
use crate::coder::Coder;
use crate::failure::{Failure, Result};
use crate::files::{FileId, draft, file_id, folder, folder_of, names};
use crate::format::{Header, Layout, Object};
use crate::terminal::Progress;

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
    pub oddity: Option<Box<Oddity>>,
}

/// For a file whose name does not follow from its stem and index, or whose first header is bad.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Oddity {
    pub file_name: OsString,
    pub by_second_header: bool,
    /// Why the first header could not be read.
    pub error: Option<String>,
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
        let (progress, mut next) = (Progress::of_files("searching"), 0);
        while let Some(path) = scan.folders.get(next).map(|folder| folder.path.clone()) {
            if let Err(error) = scan.search(next, &path, recursive, &progress) {
                let (reason, notable) =
                    (Reason::Unreadable(error), !path.ends_with(LOST_AND_FOUND));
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
        let refusal = |error| format!("cannot build the shards' code, {profile}: {error}");
        let build = || match reknit::Code::new(profile) {
            Ok(code) => Ok(Rc::new(Coder::new(code))),
            Err(error) => Err(Failure::failed(refusal(error))),
        };
        self.coders.entry(profile.clone()).or_insert_with(build).clone()
    }

    fn add_folder(&mut self, path: &Path, parent: Option<usize>) -> Option<usize> {
        let (id, disk) = (file_id(&fs::metadata(path.join(".")).ok()?), self.folders.len());
        Some(*self.folder_numbers.entry(id).or_insert_with(|| {
            let is_marked = path.join(folder::TREE_MARK).is_file();
            let is_in_tree = is_marked || parent.is_some_and(|at| self.folders[at].is_in_tree);
            let path = path.into();
            let folder = Folder { path, parent, disk, is_marked, is_in_tree, ..Folder::default() };
            self.folders.push(folder);
            disk
        }))
    }

    fn search(
        &mut self,
        at: usize,
        path: &Path,
        recursive: bool,
        bar: &Progress,
    ) -> io::Result<()> {
        let (mut subfolders, mut is_empty) = (Vec::new(), true);
        for entry in fs::read_dir(path)? {
            let (kind, path) = entry.and_then(|entry| Ok((entry.file_type()?, entry.path())))?;
            let is_folder = kind.is_dir() || kind.is_symlink() && path.is_dir();
            if is_folder {
                subfolders.push(path);
            } else if !draft::is_draft(&path) && !path.ends_with(folder::TREE_MARK) {
                is_empty = false;
                bar.advance(1);
                if kind.is_symlink() && names::has_shard_extension(&path) {
                    let target = super::link_target(&path);
                    let folder = target.and_then(|target| fs::metadata(folder_of(&target)).ok());
                    self.linked_folders.extend(folder.as_ref().map(file_id));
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
        match (self.header(&path), folder) {
            (Ok((Header { object, index }, flaw)), Some(folder)) => {
                let stem = names::parse(&path).map(|(stem, _)| stem);
                let file_name = path.file_name().unwrap_or_default().into();
                let is_odd =
                    flaw.is_some() || stem.is_none_or(|s| plain_name(s, index) != file_name);
                let error = match &flaw {
                    Some(Reason::Unreadable(error)) => Some(error.to_string()),
                    _ => None,
                };
                let oddity = Oddity { file_name, by_second_header: flaw.is_some(), error };
                self.shards.entry((object, stem.map(Into::into))).or_default().push(Sighting {
                    folder: folder as u32,
                    index: index as u16,
                    oddity: is_odd.then(|| oddity.into()),
                });
            }
            (outcome, _) => {
                let reason = outcome.err().unwrap_or(Reason::NotAFile);
                let notable = is_named
                    || names::has_shard_extension(&path)
                    || matches!(reason, Reason::Unsupported(_));
                self.strays.push(Stray { path, folder, reason, notable });
            }
        }
    }

    fn header(&mut self, path: &Path) -> Result<(Header, Option<Reason>), Reason> {
        let metadata = fs::metadata(path).map_err(Reason::Unreadable)?;
        let (header, flaw) = identify(path, &metadata)?;
        // A repair would cut an archive down to one shard.
        let is_longer =
            |coder: Rc<Coder>| metadata.len() > Layout::of(&header.object, &coder).file_len();
        if !names::has_shard_extension(path) && self.coder(&header.object).is_ok_and(is_longer) {
            return Err(Reason::Archive);
        }
        Ok((header, flaw))
    }
}

pub fn plain_name(stem: &OsStr, index: usize) -> OsString {
    OsString::from_iter([stem, format!(".{index:02}.shard").as_ref()])
}
