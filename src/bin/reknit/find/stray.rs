//! Files that take no part.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Folder;
use super::identity::below_disk;
use crate::files::names;
use crate::format::Object;
use crate::text;

#[derive(Debug, thiserror::Error)]
#[error("{}: {reason}", text::name(path))]
pub struct Stray {
    pub path: PathBuf,
    /// Where it was found, if that tells whose shard it might be.
    pub folder: Option<usize>,
    pub reason: Reason,
    /// Whether the user may have expected it to take part.
    pub notable: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum Reason {
    #[error("it is not a shard, or both of its headers are gone")]
    Unrecognised,
    #[error("it is not a regular file")]
    NotAFile,
    #[error("it holds more than a shard; if it is a damaged one, rename it to *.shard")]
    Archive,
    #[error(transparent)]
    Unreadable(#[from] io::Error),
    #[error("{}", text::inert(.0))]
    Unsupported(String),
    #[error("it is of another object ({})", text::object(.0))]
    OtherObject(Object),
}

/// All strays, found quickly by the name of the object that they may belong to.
pub struct Strays {
    all: Vec<Stray>,
    by_name: BTreeMap<PathBuf, Vec<usize>>,
    /// The first that could not be examined, and that might hold shards of any object.
    open_question: Option<usize>,
}

impl Strays {
    pub fn new(mut all: Vec<Stray>, folders: &[Folder]) -> Self {
        all.sort_by(|a, b| (&a.path, b.notable).cmp(&(&b.path, a.notable)));
        all.dedup_by(|a, b| a.path == b.path);
        let (mut by_name, mut open_question) = (BTreeMap::<_, Vec<_>>::new(), None);
        for (place, stray) in all.iter().enumerate() {
            if let Some((at, (stem, _))) = stray.folder.zip(names::parse(&stray.path)) {
                by_name.entry(below_disk(folders, at).join(stem)).or_default().push(place);
            } else if stray.is_unexamined() {
                open_question = open_question.or(Some(place));
            }
        }
        Self { all, by_name, open_question }
    }

    /// The objects like whose shards some are named.
    pub fn names(&self) -> impl Iterator<Item = &Path> {
        self.by_name.keys().map(PathBuf::as_path)
    }

    pub fn named<'a>(&'a self, name: &Path) -> impl Iterator<Item = &'a Stray> + use<'a> {
        self.by_name.get(name).into_iter().flatten().map(|&place| &self.all[place])
    }

    /// One that could not be examined, and might be or hold a shard of this object, or of any.
    pub fn doubt(&self, name: Option<&Path>) -> Option<String> {
        let own = match name {
            Some(name) => self.named(name).find(|stray| stray.is_unexamined()),
            None => self.all.iter().find(|stray| stray.is_unexamined()),
        };
        own.or(self.open_question.map(|place| &self.all[place])).map(Stray::to_string)
    }

    pub fn warn(&self) {
        self.all.iter().filter(|stray| stray.notable).for_each(|stray| warn!("ignored {stray}"));
    }

    pub fn json(&self) -> Value {
        let all = self.all.iter().map(|Stray { path, reason, .. }| {
            let kind = match reason {
                Reason::Unrecognised => "unrecognised",
                Reason::NotAFile => "not-a-file",
                Reason::Archive => "too-long",
                Reason::Unreadable(_) => "unreadable",
                Reason::Unsupported(_) => "unsupported",
                Reason::OtherObject(_) => "other-object",
            };
            json!({ "path": text::unicode(path), "reason": kind, "detail": reason.to_string() })
        });
        all.collect()
    }
}

impl Stray {
    pub fn is_unexamined(&self) -> bool {
        self.notable && matches!(self.reason, Reason::Unreadable(_) | Reason::Unsupported(_))
    }
}
