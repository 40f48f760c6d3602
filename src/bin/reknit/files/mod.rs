//! Naming files, and writing them safely.

mod access;
mod draft;
pub mod folder;
pub mod names;

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

pub use access::Access;
pub use draft::{Draft, Synced, is_draft};
use rustix::fs::OFlags;

use crate::{terminal, text};

/// What tells one file from another, whatever its names.
pub type FileId = (u64, u64);

pub fn file_id(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

pub fn id_of(path: &Path) -> Option<FileId> {
    path.metadata().ok().as_ref().map(file_id)
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    id_of(a).is_some_and(|id| id_of(b) == Some(id))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether anything has this name, be it only a link to nothing.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Opens a regular file for reading. It does not hang, should a FIFO have taken the file's place.
pub fn open(path: &Path) -> io::Result<File> {
    match File::options().read(true).custom_flags(OFlags::NONBLOCK.bits() as i32).open(path) {
        // A file server holds a lease, which the system takes back within a minute.
        Err(error) if error.kind() == ErrorKind::WouldBlock => {
            let name = text::name(path);
            terminal::print_to_stderr(&format!("waiting for another program to release {name}"));
            File::open(path)
        }
        outcome => outcome,
    }
}
