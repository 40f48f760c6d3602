//! Finding the objects whose shards the user pointed at.

mod entry;
mod identity;
mod probe;
mod scan;
mod stray;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use entry::{Entry, Found, Standing};
pub use identity::namesakes;
use itertools::Itertools;
pub use probe::{header_of, link_target};
pub use scan::Folder;
use scan::Scan;
pub use stray::{Reason, Stray, Strays};

use crate::args::Shards;
use crate::files::{is_same_file, names};
use crate::format::Object;
use crate::{Failure, Result, Status, text};

/// An object may borrow from so many others: enough for one shard from each.
const MOST_TWINS: usize = 256;

/// All that a search has found.
pub struct Collection {
    /// All objects, and those that the user means. Both are in order of name.
    pub entries: Vec<Rc<Entry>>,
    pub picked: Vec<Rc<Entry>>,
    /// The names of the picked objects that have lost every header.
    pub headless: Vec<PathBuf>,
    /// Set if some object has shards here, and none of them could be examined.
    pub overlooked: Option<Failure>,
    pub strays: Strays,
    pub folders: Vec<Folder>,
    /// The places in `folders` of the disks that may be meant for more shards.
    pub disks: Vec<usize>,
    /// Advice to add to a loss, if a subfolder was passed over.
    hint: String,
    by_header: Vec<Rc<Entry>>,
}

impl Collection {
    /// Finds at least one object, and warns of the files that it leaves out.
    pub fn search(args: &Shards, always_recursive: bool) -> Result<Self> {
        let names_a_path = args.name.iter().any(|name| Path::new(name).iter().count() > 1);
        let mut found = Self::of(&args.paths, always_recursive || args.recursive || names_a_path);
        found.strays.warn();
        let places = match &args.paths[..] {
            [only] => text::name(only),
            paths => format!("the {} paths given", paths.len()),
        };
        if found.entries.is_empty() {
            let loss = lost!("found no usable shard in {places}; name the shards or their folder");
            return Err(found.verdict(None, loss));
        }
        match &args.name {
            Some(name) => found.pick(name, &places)?,
            None => found.overlooked = found.find_overlooked(),
        }
        Ok(found)
    }

    pub fn of(paths: &[PathBuf], recursive: bool) -> Self {
        let mut scan = Scan::of(paths, recursive);
        let entries = identity::sort_out(&mut scan).into_iter().map(Rc::new).collect_vec();
        let Scan { mut strays, folders, unsearched, .. } = scan;
        let (replaced, picked): (Vec<_>, _) =
            entries.iter().cloned().partition(|entry| entry.standing == Standing::Replaced);
        for entry in replaced {
            strays.extend(entry.files(&folders).map(|Found { path, .. }| {
                let reason = Reason::OtherObject(entry.object.clone());
                Stray { path, folder: None, reason, notable: true }
            }));
        }
        let strays = Strays::new(strays, &folders);
        let headless = identity::headless(&entries, &strays, &folders);
        let is_offered = |&at: &usize| {
            let Folder { parent, disk, is_searched, is_empty, shares_objects, .. } = folders[at];
            disk == at && is_searched && (parent.is_none() || is_empty || shares_objects)
        };
        let disks = (0..folders.len()).filter(is_offered).collect();
        let hint = |folder| format!("; add --recursive to search subfolders such as {folder}");
        let hint = unsearched.map(text::name).map(hint).unwrap_or_default();
        let by_header = entries.iter().sorted_by_key(|entry| &entry.object).cloned().collect();
        let overlooked = None;
        Self { entries, picked, headless, overlooked, strays, folders, disks, hint, by_header }
    }

    pub fn has_several(&self) -> bool {
        self.picked.len() > 1 || !self.headless.is_empty()
    }

    /// One content may have been encoded with several codes. Keeps the fullest for each name.
    pub fn pick_each_content_once(&mut self) {
        self.picked.dedup_by(|other, kept| {
            let is_same = (&other.name, other.object.blake3) == (&kept.name, kept.object.blake3);
            if is_same {
                let (label, code) = (kept.label(), &other.object.profile);
                warn!("another object has the content of {label}, in {code}");
            }
            is_same
        });
    }

    pub fn with_header<'a>(&'a self, object: &'a Object) -> impl Iterator<Item = &'a Rc<Entry>> {
        let first = self.by_header.partition_point(|entry| entry.object < *object);
        self.by_header[first..].iter().take_while(move |entry| entry.object == *object)
    }

    /// Some of the other objects that have this one's header, and so the same shards.
    pub fn twins<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Rc<Entry>> {
        self.with_header(&entry.object).filter(|twin| twin.name != entry.name).take(MOST_TWINS)
    }

    /// Whether the shards that it has or can borrow would restore it, if they were intact.
    pub fn has_enough(&self, entry: &Entry) -> Result<bool> {
        entry.has_enough_with(self.twins(entry).flat_map(|twin| twin.present()))
    }

    /// Whether this is a shard of some object that was found, picked or not.
    pub fn holds(&self, path: &Path) -> bool {
        let Some(header) = header_of(path) else { return false };
        let mut files = self.with_header(&header.object).flat_map(|e| e.files(&self.folders));
        files.any(|shard| is_same_file(&shard.path, path))
    }

    /// A loss is no verdict on an object's data if some of its shards may have gone unexamined.
    pub fn verdict(&self, name: Option<&Path>, failure: Failure) -> Failure {
        match failure.status {
            Status::Lost => failure.and(&self.hint).in_doubt(self.strays.doubt(name)),
            _ => failure,
        }
    }

    pub fn headless_loss(&self, name: &Path) -> Failure {
        let why = "files with the names of its shards are there, but none has a header";
        self.verdict(Some(name), lost!("lost: {why}"))
    }

    /// Keeps the objects with this name, or else those whose name ends so, or else those whose hash
    /// starts so. Only its hash reaches an object that was replaced.
    fn pick(&mut self, typed: &OsStr, places: &str) -> Result<()> {
        let (wanted, shown) = (names::name_for(Path::new(typed)), text::name(typed));
        let names = self.picked.iter().flat_map(|entry| &entry.name);
        let is_exact = names.chain(&self.headless).contains(&wanted);
        let fits = |name: &PathBuf| {
            *name == wanted || !is_exact && wanted.file_name().is_some() && name.ends_with(&wanted)
        };
        self.headless.retain(fits);
        self.picked.retain(|entry| entry.name.as_ref().is_some_and(fits));
        if !self.picked.is_empty() || !self.headless.is_empty() {
            return Ok(());
        }
        let hashed = self.entries.iter().filter(|entry| entry.has_hash(typed)).cloned();
        self.picked = hashed.min_set_by_key(|entry| entry.standing == Standing::Replaced);
        // A word such as `beef` may be the name of a file whose shards are gone.
        for entry in self.picked.iter().filter(|_| typed.len() < 8) {
            warn!("took {shown} for the start of the hash of {}", entry.label());
        }
        if self.picked.is_empty() {
            let advice = format!("`reknit list` shows those there are{}", self.hint);
            let unknown = usage!("no object in {places} has the name or hash {shown}; {advice}");
            return Err(unknown.in_doubt(self.strays.doubt(Some(&wanted))));
        }
        Ok(())
    }

    /// A disk that is out of reach costs each object some shards. A branch of a tree that is out of
    /// reach on every disk hides whole objects.
    fn find_overlooked(&self) -> Option<Failure> {
        let Self { entries, strays, folders, .. } = self;
        let branches = |is: fn(&Folder) -> bool| {
            folders.iter().positions(is).map(|at| identity::below_disk(folders, at))
        };
        let hidden = strays.names().filter(|name| strays.named(name).any(Stray::is_unexamined));
        let hidden = hidden.filter(|name| namesakes(entries, name).is_empty());
        let closed = branches(|folder| folder.is_closed);
        let closed = closed.filter(|name| !branches(|folder| folder.is_searched).contains(name));
        let name = hidden.chain(closed).next()?;
        Some(failed!("could examine no shard of {}", text::name(name)))
    }
}
