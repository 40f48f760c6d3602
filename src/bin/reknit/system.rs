//! System calls that the standard library lacks. Most are Linux's: elsewhere the hints do nothing,
//! and drafts have hidden names.

#![cfg_attr(not(target_os = "linux"), allow(unused_variables))]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustix::fs::{self, AtFlags, CWD};
use rustix::process::{self, Resource, Rlimit};
use signal_hook::{consts::SIGABRT, consts::SIGXFSZ, flag};

use crate::Status::Failed;

/// A file in `folder` that has no name until [`link`] gives it one.
pub fn create_unnamed(folder: &Path, mode: u32) -> Option<File> {
    #[cfg(target_os = "linux")]
    {
        let flags = fs::OFlags::TMPFILE | fs::OFlags::WRONLY | fs::OFlags::CLOEXEC;
        let file = File::from(fs::open(folder, flags, mode.into()).ok()?);
        descriptor_path(&file).exists().then_some(file)
    }
    #[cfg(not(target_os = "linux"))]
    None
}

pub fn link(file: &File, name: &Path) -> io::Result<()> {
    Ok(fs::linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

/// Leaves the file's length as it is. If there is no room, the writes will say so.
pub fn reserve(file: &File, len: u64) {
    #[cfg(target_os = "linux")]
    let _ = fs::fallocate(file, fs::FallocateFlags::KEEP_SIZE, 0, len);
}

/// Sets the disk to work on bytes that were written, and does not wait for it. If that is refused,
/// it costs only time.
pub fn start_write_back(file: &File, Range { start, end }: Range<u64>) {
    #[cfg(target_os = "linux")]
    let _ = fs::fadvise(file, start, (end - start).try_into().ok(), fs::Advice::DontNeed);
}

/// Asks the disk for exactly these bytes, so that read-ahead does not fetch the gaps between them.
pub fn prefetch(file: &File, offset: u64, len: usize) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    fs::fadvise(file, offset, (len as u64).try_into().ok(), fs::Advice::WillNeed)?;
    Ok(())
}

/// Syncs the whole file system that holds `file`.
pub fn sync_file_system(file: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    fs::syncfs(file)?;
    #[cfg(not(target_os = "linux"))]
    fs::sync();
    Ok(())
}

/// The only way to read it is to set it. Only the main thread creates files, so none is affected.
pub static UMASK: LazyLock<u32> = LazyLock::new(|| {
    let mask = process::umask(fs::Mode::RWXG | fs::Mode::RWXO);
    process::umask(mask);
    mask.bits() as _
});

/// Raises the limit on open files, and makes passing the others a failure instead of a core dump.
/// If any of this is refused, still no file is left half written.
pub fn prepare_for_limits() {
    let maximum = process::getrlimit(Resource::Nofile).maximum;
    let _ = process::setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    let _ = flag::register(SIGXFSZ, Arc::default());
    // When a small allocation is refused, Rust says so and aborts.
    if [Resource::As, Resource::Data].iter().any(|&it| process::getrlimit(it).current.is_some()) {
        let _ = flag::register_conditional_shutdown(SIGABRT, Failed as i32, Arc::new(true.into()));
    }
}

/// How many shards may be open for reading at once, and as many again for writing.
pub fn files_at_once() -> usize {
    let limit = process::getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX).min(1024);
    (limit as usize / 2).saturating_sub(8).max(1)
}

fn descriptor_path(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}
