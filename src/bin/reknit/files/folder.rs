//! Making, syncing and locking folders.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{file_id, folder_of};
use crate::{Context, Result, system, terminal, text};

/// An empty file at the top of a tree of shards. It says that the folders below are parts of names.
pub const TREE_MARK: &str = ".reknit-tree";

pub fn mark_as_tree(folder: &Path) -> Result<()> {
    let mark = folder.join(TREE_MARK);
    if !super::is_taken(&mark) {
        create(folder)?;
        File::create(&mark).and_then(|mark| mark.sync_all()).cannot("create", &mark)?;
        sync(folder)?;
    }
    Ok(())
}

/// Makes a folder and those above it, so that they last through a crash.
pub fn create(folder: &Path) -> Result<()> {
    let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    let new = Vec::from_iter(folder.ancestors().take_while(is_new));
    fs::create_dir_all(folder).cannot("make the folder", folder)?;
    new.into_iter().try_for_each(|new| sync(new).and_then(|()| sync(folder_of(new))))
}

/// Makes the names in a folder last through a crash.
pub fn sync(folder: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some file systems cannot sync a folder.
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        // A folder that may be written but not read cannot be opened either.
        Err(error) if error.kind() == PermissionDenied => {
            tempfile::tempfile_in(folder).and_then(|file| system::sync_file_system(&file))
        }
        outcome => outcome,
    }
    .cannot("sync", folder)
}

pub fn is_writable(folder: &Path) -> bool {
    use rustix::fs::{Access, access};
    access(folder.join("."), Access::WRITE_OK | Access::EXEC_OK).is_ok()
}

/// Keeps other encodes from publishing in these folders, where their file systems have locks.
/// Everyone takes the locks in the same order, so no two wait for each other.
pub fn lock(folders: &[PathBuf]) -> Vec<File> {
    let open = |path| {
        let folder = File::open(Path::new(".").join(path)).ok()?;
        Some((file_id(&folder.metadata().ok()?), (path, folder)))
    };
    let lock = |(path, folder): (&PathBuf, File)| {
        if let Err(TryLockError::WouldBlock) = folder.try_lock() {
            let name = text::name(path);
            terminal::print_to_stderr(&format!("waiting for another program to unlock {name}"));
            folder.lock().ok()?;
        }
        Some(folder)
    };
    BTreeMap::from_iter(folders.iter().filter_map(open)).into_values().filter_map(lock).collect()
}
