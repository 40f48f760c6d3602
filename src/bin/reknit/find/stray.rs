//! Files that take no part.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Folder;
use super::identity::below_disk;
use crate::files::names;
use crate::format::Object;
use crate::{terminal, text};

pub struct Stray {
    pub path: PathBuf,
    /// Where it was found, if that tells whose shard it might be.
    pub folder: Option<usize>,
    pub reason: Reason,
    /// Whether the user may have expected it to take part.
    pub notable: bool,
}

pub enum Reason {
    Unrecognised,
    NotAFile,
    /// It has a header of an object, but is longer than a shard and not named like one.
    Archive,
    Unreadable(io::Error),
    Unsupported(String),
    /// It is left over from another version of an object.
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

    /// Whether one that is named like a shard of this object could not be examined.
    pub fn hides(&self, name: &Path) -> bool {
        self.named(name).any(Stray::is_unexamined)
    }

    /// One that could not be examined, and might be or hold a shard of this object, or of any.
    pub fn doubt(&self, name: Option<&Path>) -> Option<&Stray> {
        let Some(name) = name else {
            return self.all.iter().find(|stray| stray.is_unexamined());
        };
        self.named(name).find(|s| s.is_unexamined()).or(self.open_question.map(|at| &self.all[at]))
    }

    pub fn warn(&self) {
        for stray in self.all.iter().filter(|stray| stray.notable) {
            terminal::warn(&format!("ignored {}", stray.describe()));
        }
    }

    pub fn json(&self) -> Value {
        let json = |stray: &Stray| {
            let (kind, detail) = stray.kind_and_detail();
            json!({ "path": text::unicode(&stray.path), "reason": kind, "detail": detail })
        };
        self.all.iter().map(json).collect()
    }
}

impl Stray {
    pub fn describe(&self) -> String {
        format!("{}: {}", text::name(&self.path), self.kind_and_detail().1)
    }

    fn is_unexamined(&self) -> bool {
        self.notable && matches!(self.reason, Reason::Unreadable(_) | Reason::Unsupported(_))
    }

    fn kind_and_detail(&self) -> (&'static str, String) {
        match &self.reason {
            Reason::Unrecognised => {
                ("unrecognised", "it is not a shard, or both of its headers are gone".into())
            }
            Reason::NotAFile => ("not-a-file", "it is not a regular file".into()),
            Reason::Archive => (
                "too-long",
                "it holds more than a shard; if it is a damaged one, rename it to *.shard".into(),
            ),
            Reason::Unreadable(error) => ("unreadable", error.to_string()),
            Reason::Unsupported(why) => ("unsupported", text::inert(why)),
            Reason::OtherObject(object) => {
                ("other-object", format!("it is of another object ({})", text::object(object)))
            }
        }
    }
}
