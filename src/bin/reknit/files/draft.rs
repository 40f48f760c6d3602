//! Files that appear whole and synced, or not at all.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::{Builder, TempPath};

use super::{Access, folder, folder_of, is_taken};
use crate::format::{Layout, Object};
use crate::{Context, Result, system};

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
    replaces: bool,
    written_back: u64,
}

/// A draft whose bytes are on disk.
pub struct Synced(Draft);

impl Draft {
    pub fn create(destination: &Path, access: &Access) -> Result<Self> {
        let unnamed = system::create_unnamed(folder_of(destination), access.first_mode());
        Self::new(unnamed, destination, access)
    }

    /// A draft with the permissions and, where allowed, the owner of the file that it will replace.
    pub fn replacing(path: &Path) -> Result<Self> {
        let access = super::open(path).and_then(|old| Access::same_as(&old));
        Ok(Self { replaces: true, ..Self::create(path, &access.unwrap_or(Access::PRIVATE))? })
    }

    fn new(unnamed: Option<File>, destination: &Path, access: &Access) -> Result<Self> {
        let mut options = File::options();
        options.write(true).create_new(true).mode(access.first_mode());
        let hidden = || hide(destination, |path| options.open(path)).cannot("create", destination);
        let (file, hidden_name) = match unnamed {
            Some(file) => (file, None),
            None => hidden().map(|(file, name)| (file, Some(name)))?,
        };
        access.grant(&file);
        let destination = destination.into();
        Ok(Self { file, hidden_name, destination, replaces: false, written_back: 0 })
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

    pub fn copy_from(mut self, source: &Path) -> Result<Self> {
        let copied = super::open(source).and_then(|mut file| io::copy(&mut file, &mut self.file));
        copied.map(|_| self).cannot("copy", source)
    }

    pub fn sync(self) -> Result<Synced> {
        self.file.sync_all().cannot("write", &self.destination)?;
        Ok(Synced(self))
    }

    /// Puts the file at its destination in one step, for good.
    pub fn finish(self) -> Result<()> {
        let (destination, replaces) = (self.destination.clone(), self.replaces);
        match self.sync()? {
            synced if replaces => synced.replace().cannot("replace", &destination)?,
            synced => drop(synced.name(&destination)?.sync()?),
        }
        folder::sync(folder_of(&destination))
    }
}

impl Synced {
    /// Gives the file a name that nothing has. For that to last through a crash, sync the file once
    /// more, and then its folder. It was synced with no links to it, and without a journal `fsck`
    /// would take it for deleted.
    pub fn name(mut self, path: &Path) -> Result<Draft> {
        match self.0.hidden_name.take() {
            Some(hidden) => rename_to_new(hidden, path),
            None => system::link(&self.0.file, path),
        }
        .cannot("create", path)?;
        Ok(Draft { destination: path.into(), ..self.0 })
    }

    fn replace(self) -> io::Result<()> {
        let Draft { file, hidden_name, destination, .. } = self.0;
        let link = || {
            let ((), hidden) = hide(&destination, |path| system::link(&file, path))?;
            file.sync_all().map(|()| hidden)
        };
        Ok(hidden_name.map_or_else(link, Ok)?.persist(&destination)?)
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

/// Has `make` make a file under a hidden name, which goes when it is dropped.
fn hide<T>(beside: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    let file = Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(folder_of(beside), make)?;
    Ok(file.into_parts())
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
        for create in [Draft::create, |path: &Path, access: &_| Draft::new(None, path, access)] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            let draft = |bytes: &[u8]| {
                let draft = create(&path, &Access::PRIVATE).unwrap();
                draft.write_at(0, bytes).map(|()| draft).unwrap()
            };
            let entries = || fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());

            let abandoned = draft(b"abandoned").sync().unwrap();
            assert!(entries().all(|path| is_draft(&path)));
            drop(abandoned);
            assert_eq!(entries().count(), 0);

            draft(b"first").finish().unwrap();
            assert!(draft(b"second").finish().is_err());
            assert_eq!(fs::read(&path).unwrap(), b"first");

            Draft { replaces: true, ..draft(b"third") }.finish().unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"third");
            assert_eq!(entries().count(), 1);
        }
    }
}
