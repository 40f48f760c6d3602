//! Files that appear whole and synced, or not at all.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempPath;

use super::access::Access;
use super::{folder, folder_of, is_taken};
use crate::failure::{Context, Result};
use crate::format::{Layout, Object};
use crate::system;

const PREFIX: &str = ".reknit-";
const SUFFIX: &str = ".partial";

/// The disk is set to work after this many bytes, so that little is left for the final sync.
const WRITE_BACK_STEP: u64 = 1 << 20;

/// A file that is being written. Where the system allows, it has no name yet, so that even a kill
/// leaves nothing behind.
pub struct Draft {
    file: File,
    hidden_name: Option<TempPath>,
    destination: PathBuf,
    written_back: u64,
}

impl Draft {
    pub fn create(destination: &Path, access: &Access) -> Result<Self> {
        match system::create_unnamed(folder_of(destination), access.first_mode()) {
            Some(file) => Ok(Self::new(file, None, destination, access)),
            None => Self::create_hidden(destination, access),
        }
    }

    /// A draft with the permissions and, where allowed, the owner of the file that it will replace.
    pub fn replacing(path: &Path) -> Result<Self> {
        let access = super::open(path).and_then(|old| Access::same_as(&old));
        Self::create(path, &access.unwrap_or(Access::private()))
    }

    fn create_hidden(destination: &Path, access: &Access) -> Result<Self> {
        let mut options = File::options();
        options.write(true).create_new(true).mode(access.first_mode());
        let file = hidden_names().make_in(folder_of(destination), |path| options.open(path));
        let (file, name) = file.cannot("create", destination)?.into_parts();
        Ok(Self::new(file, Some(name), destination, access))
    }

    fn new(file: File, hidden_name: Option<TempPath>, destination: &Path, access: &Access) -> Self {
        access.grant(&file);
        Self { file, hidden_name, destination: destination.into(), written_back: 0 }
    }

    /// Asks for room in one piece, which is quicker to fill and to read back.
    pub fn expect_at_least(&self, len: u64) {
        system::reserve(&self.file, len);
    }

    /// Writes the next piece of the bulk of the file, which is written in order.
    pub fn write_bulk(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.write_at(offset, bytes)?;
        let end = offset + bytes.len() as u64;
        let whole_steps = end - end % WRITE_BACK_STEP;
        if whole_steps > self.written_back {
            system::start_write_back(&self.file, self.written_back..whole_steps);
            self.written_back = whole_steps;
        }
        Ok(())
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.write_all_at(bytes, offset).cannot("write", &self.destination)
    }

    /// Ends the file at `len`. What was not written reads as zeros.
    pub fn set_len(&self, len: u64) -> Result<()> {
        self.file.set_len(len).cannot("write", &self.destination)
    }

    /// The last writes to a shard: until now, it could not be taken for one.
    pub fn write_headers(&self, object: &Object, layout: &Layout, index: usize) -> Result<()> {
        let header = object.header(index);
        self.write_at(layout.second_header_offset(), &header)?;
        self.write_at(0, &header)?;
        system::start_write_back(&self.file, self.written_back..layout.file_len());
        Ok(())
    }

    /// All shards of a set bear one time, by which versions of a file are told apart.
    pub fn date(self, time: SystemTime) -> Self {
        // Where this is refused, the time of the last write is near enough.
        let _ = self.file.set_modified(time);
        self
    }

    pub fn copy_from(&mut self, source: &Path) -> Result<()> {
        let copied = super::open(source).and_then(|mut file| io::copy(&mut file, &mut self.file));
        copied.map(drop).cannot("copy", source)
    }

    pub fn sync(self) -> Result<Synced> {
        self.file.sync_all().cannot("write", &self.destination)?;
        Ok(Synced(self))
    }
}

/// A finished draft.
pub struct Synced(Draft);

/// A file that has just been named. The name lasts through a crash only once the file, and then its
/// folder, have been synced.
#[must_use]
pub struct Named {
    file: File,
    path: PathBuf,
}

impl Synced {
    /// Gives the file a name that nothing has.
    pub fn name(self, path: &Path) -> Result<Named> {
        let Draft { file, hidden_name, .. } = self.0;
        match hidden_name {
            Some(hidden) => rename_to_new(hidden, path),
            None => system::link(&file, path),
        }
        .cannot("create", path)?;
        Ok(Named { file, path: path.into() })
    }

    /// Gives the file the name of its destination, which nothing has, for good.
    pub fn publish(self) -> Result<()> {
        let destination = self.0.destination.clone();
        self.name(&destination)?.sync()?;
        folder::sync(folder_of(&destination))
    }

    /// Takes the place of the destination in one step, for good.
    pub fn replace(self) -> Result<()> {
        let Draft { file, hidden_name, destination, .. } = self.0;
        let folder = folder_of(&destination);
        let link = || {
            let hidden = hidden_names().make_in(folder, |path| system::link(&file, path))?;
            file.sync_all().map(|()| hidden.into_temp_path())
        };
        let renamed =
            hidden_name.map_or_else(link, Ok).and_then(|hidden| Ok(hidden.persist(&destination)?));
        renamed.cannot("replace", &destination)?;
        folder::sync(folder)
    }
}

impl Named {
    /// The file was synced with no links to it. Without a journal, that count stays on disk until
    /// the file is synced again, and after a crash `fsck` would take it for deleted.
    pub fn sync(self) -> Result<()> {
        self.file.sync_all().cannot("write", &self.path)
    }
}

/// Renames without replacing anything. FAT through FUSE has no way to do that in one step, so there
/// we look first.
fn rename_to_new(hidden: TempPath, path: &Path) -> io::Result<()> {
    match hidden.persist_noclobber(path) {
        Ok(()) => Ok(()),
        Err(_) if is_taken(path) => Err(ErrorKind::AlreadyExists.into()),
        Err(refusal) => Ok(refusal.path.persist(path)?),
    }
}

fn hidden_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(PREFIX).suffix(SUFFIX);
    names
}

/// Whether a file is a draft: another process's, or one that a kill left behind.
pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_bytes();
    name.starts_with(PREFIX.as_bytes()) && name.ends_with(SUFFIX.as_bytes())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// The end-to-end tests reach only the kind of draft that their file system prefers.
    #[test]
    fn both_kinds_of_draft_appear_whole_or_not_at_all() {
        for create in [Draft::create, Draft::create_hidden] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            let draft = |bytes: &[u8]| {
                let draft = create(&path, &Access::private()).unwrap();
                draft.write_at(0, bytes).unwrap();
                draft.sync().unwrap()
            };
            let entries = || fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());

            let abandoned = draft(b"abandoned");
            assert!(entries().all(|path| is_draft(&path)));
            drop(abandoned);
            assert_eq!(entries().count(), 0);

            draft(b"first").publish().unwrap();
            assert!(draft(b"second").publish().is_err());
            assert_eq!(fs::read(&path).unwrap(), b"first");

            draft(b"third").replace().unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"third");
            assert_eq!(entries().count(), 1);
        }
    }
}
