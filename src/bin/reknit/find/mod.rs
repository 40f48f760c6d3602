//! Finding the objects whose shards the user pointed at.

mod entry;
mod identity;
mod probe;
mod scan;
mod stray;

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

pub use entry::{Entry, Found, Standing};
use probe::identify;
pub use probe::{header_of, link_target};
pub use scan::Folder;
use scan::Scan;
pub use stray::{Reason, Stray, Strays};

use crate::args::Shards;
use crate::failure::{Failure, Result, Status};
use crate::files::{is_same_file, names};
use crate::format::Object;
use crate::{terminal, text};

/// An object may borrow from so many others: enough for one shard from each.
const MOST_TWINS: usize = 256;

/// All that a search has found.
pub struct Collection {
    pub strays: Strays,
    pub folders: Vec<Folder>,
    /// The places in `folders` of the disks that may be meant for more shards.
    pub disks: Vec<usize>,
    /// The names of the picked objects that have lost every header.
    pub headless: Vec<PathBuf>,
    /// Set if some object has shards here, and none of them could be examined.
    pub overlooked: Option<Failure>,
    unsearched: Option<PathBuf>,
    entries: Vec<Entry>,
    /// Places in `entries`: of those that the user means, and of all in order of header.
    picked: Vec<usize>,
    by_header: Vec<usize>,
}

impl Collection {
    /// Finds at least one object, and warns of the files that it leaves out.
    pub fn search(args: &Shards, always_recursive: bool) -> Result<Self> {
        let names_a_path =
            args.name.as_ref().is_some_and(|name| Path::new(name).iter().count() > 1);
        let mut scan = Scan::of(&args.paths, always_recursive || args.recursive || names_a_path);
        let entries = identity::sort_out(&mut scan);
        let Scan { mut strays, folders, unsearched, .. } = scan;
        let (replaced, picked): (Vec<_>, _) =
            (0..entries.len()).partition(|&at| entries[at].standing == Standing::Replaced);
        for entry in replaced.into_iter().map(|at| &entries[at]) {
            strays.extend(entry.files(&folders).map(|Found { path, .. }| {
                let reason = Reason::OtherObject(entry.object.clone());
                Stray { path, folder: None, reason, notable: true }
            }));
        }
        let strays = Strays::new(strays, &folders);
        strays.warn();
        let headless = identity::headless(&entries, &strays, &folders);
        let overlooked = overlooked(&entries, &strays, &folders).filter(|_| args.name.is_none());
        let is_offered = |&at: &usize| {
            let Folder { parent, disk, is_searched, is_empty, shares_objects, .. } = folders[at];
            disk == at && is_searched && (parent.is_none() || is_empty || shares_objects)
        };
        let disks = (0..folders.len()).filter(is_offered).collect();
        let mut by_header = Vec::from_iter(0..entries.len());
        by_header.sort_by_key(|&at| &entries[at].object);
        let mut found = Self {
            strays,
            folders,
            disks,
            headless,
            overlooked,
            unsearched,
            entries,
            picked,
            by_header,
        };

        let places = match &args.paths[..] {
            [only] => text::name(only),
            paths => format!("the {} paths given", paths.len()),
        };
        if found.entries.is_empty() {
            let message =
                format!("found no usable shard in {places}; name the shards or their folder");
            return Err(found.verdict(None, Failure::lost(message)));
        }
        if let Some(name) = &args.name {
            found.pick(name, &places)?;
        }
        Ok(found)
    }

    /// The objects that the user means, in order of name.
    pub fn picked(&self) -> impl ExactSizeIterator<Item = &Entry> + Clone {
        self.picked.iter().map(|&at| &self.entries[at])
    }

    pub fn has_several(&self) -> bool {
        self.picked.len() > 1 || !self.headless.is_empty()
    }

    /// One content may have been encoded with several codes. Keeps the fullest for each name.
    pub fn pick_each_content_once(&mut self) {
        self.picked.dedup_by(|other, kept| {
            let (other, kept) = (&self.entries[*other], &self.entries[*kept]);
            let is_same = (&other.name, other.object.blake3) == (&kept.name, kept.object.blake3);
            if is_same {
                let (label, code) = (kept.label(), &other.object.profile);
                terminal::warn(&format!("another object has the content of {label}, in {code}"));
            }
            is_same
        });
    }

    /// All objects of this one's name, with itself.
    pub fn namesakes<'a>(&'a self, entry: &'a Entry) -> &'a [Entry] {
        let named = entry.name.as_ref().map(|name| identity::named(&self.entries, name));
        named.unwrap_or(std::slice::from_ref(entry))
    }

    /// Those of them that the user means.
    pub fn rivals<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Entry> {
        let first = self.picked.partition_point(|&at| self.entries[at].name < entry.name);
        let rest = self.picked[first..].iter().map(|&at| &self.entries[at]);
        let named = rest.take_while(|other| entry.name.is_some() && other.name == entry.name);
        named.chain(entry.name.is_none().then_some(entry))
    }

    /// Some of the other objects that have this one's header, and so the same shards.
    pub fn twins<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Entry> {
        self.with_header(&entry.object).filter(|twin| twin.name != entry.name).take(MOST_TWINS)
    }

    /// Whether the shards that it has or can borrow would restore it, if they were intact.
    pub fn has_enough(&self, entry: &Entry) -> Result<bool> {
        let mut present = BTreeSet::from_iter(entry.present());
        if !entry.is_restored_by(&entry.present())? {
            present.extend(self.twins(entry).flat_map(Entry::present));
        }
        entry.is_restored_by(&Vec::from_iter(present))
    }

    /// Whether this is a shard of some object that was found, picked or not.
    pub fn holds(&self, path: &Path) -> bool {
        header_of(path).is_some_and(|header| {
            let mut files = self.with_header(&header.object).flat_map(|e| e.files(&self.folders));
            files.any(|shard| is_same_file(&shard.path, path))
        })
    }

    /// A loss is no verdict on an object's data if some of its shards may have gone unexamined.
    pub fn verdict(&self, name: Option<&Path>, mut failure: Failure) -> Failure {
        if failure.status != Status::Lost {
            return failure;
        }
        failure.message += &self.hint_of_subfolders();
        self.doubted(name, failure)
    }

    pub fn headless_loss(&self, name: &Path) -> Failure {
        let message = "lost: files with the names of its shards are there, but none has a header";
        self.verdict(Some(name), Failure::lost(message))
    }

    pub fn with_header<'a>(&'a self, object: &'a Object) -> impl Iterator<Item = &'a Entry> {
        let first = self.by_header.partition_point(|&at| self.entries[at].object < *object);
        let rest = self.by_header[first..].iter().map(|&at| &self.entries[at]);
        rest.take_while(move |entry| entry.object == *object)
    }

    fn doubted(&self, name: Option<&Path>, failure: Failure) -> Failure {
        match self.strays.doubt(name) {
            Some(stray) => failure.no_verdict(&stray.describe()),
            None => failure,
        }
    }

    fn hint_of_subfolders(&self) -> String {
        let hint = |folder| format!("; add --recursive to search subfolders such as {folder}");
        self.unsearched.as_ref().map(text::name).map(hint).unwrap_or_default()
    }

    /// Keeps the objects with this name, or else those whose name ends so, or else those whose hash
    /// starts so. Only its hash reaches an object that was replaced.
    fn pick(&mut self, typed: &OsStr, places: &str) -> Result<()> {
        let wanted = names::name_for(Path::new(typed));
        let names = self.picked().filter_map(|entry| entry.name.as_ref()).chain(&self.headless);
        let is_exact = { names }.any(|name| *name == wanted);
        let fits = |name: &PathBuf| {
            *name == wanted || !is_exact && wanted.file_name().is_some() && name.ends_with(&wanted)
        };
        self.headless.retain(fits);
        self.picked.retain(|&at| self.entries[at].name.as_ref().is_some_and(fits));
        for is_replaced in [false, true] {
            if self.picked.is_empty() && self.headless.is_empty() {
                let entries = self.entries.iter().enumerate().filter(|(_, entry)| {
                    entry.has_hash(typed) && is_replaced == (entry.standing == Standing::Replaced)
                });
                self.picked = entries.map(|(at, _)| at).collect();
                // A word such as `beef` may be the name of a file whose shards are gone.
                for entry in self.picked().filter(|_| typed.len() < 8) {
                    let (typed, label) = (text::name(typed), entry.label());
                    terminal::warn(&format!("took {typed} for the start of the hash of {label}"));
                }
            }
        }
        if !self.picked.is_empty() || !self.headless.is_empty() {
            return Ok(());
        }
        let failure = Failure::usage(format!(
            "no object in {places} has the name or hash {}; `reknit list` shows those there are{}",
            text::name(typed),
            self.hint_of_subfolders()
        ));
        Err(self.doubted(Some(&wanted), failure))
    }
}

/// A disk that is out of reach costs each object some shards. A branch of a tree that is out of
/// reach on every disk hides whole objects.
fn overlooked(entries: &[Entry], strays: &Strays, folders: &[Folder]) -> Option<Failure> {
    let branch = |at| identity::below_disk(folders, at);
    let is_searched =
        |name| (0..folders.len()).any(|at| folders[at].is_searched && branch(at) == name);
    let closed = (0..folders.len()).filter(|&at| folders[at].is_closed).map(branch);
    let hidden = strays.names().filter(|name| strays.hides(name));
    let hidden = hidden.filter(|name| identity::named(entries, name).is_empty());
    let name = hidden.chain(closed.filter(|&name| !is_searched(name))).next()?;
    Some(Failure::failed(format!("could examine no shard of {}", text::name(name))))
}
