//! The file to encode, and the proof that it held still meanwhile.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use crate::format::Object;
use crate::{Context, Result, text};

/// A write leaves a file's times as they were if it comes within one step of the clock that sets
/// them. The kernel's steps are short. Those of FAT, and of other systems that keep no fractions of
/// a second, are long.
const FINE_STEP: Duration = Duration::from_millis(20);
const COARSE_STEP: Duration = Duration::from_secs(2);

pub struct Input<'a> {
    pub file: File,
    /// For messages, and to name the shards after.
    pub path: &'a Path,
    before: Metadata,
    /// Standard input may be a file that is partly read.
    start: u64,
    was_just_written: bool,
}

impl<'a> Input<'a> {
    /// With `--recursive`, a folder comes here only if it could not be listed.
    pub fn open(given: &'a Path, recursive: bool) -> Result<Self> {
        let path = path_of(given);
        let opened = if is_stdin(given) { stdin() } else { File::open(path) };
        let mut file = opened.cannot("open", path)?;
        let before = file.metadata().cannot("read", path)?;
        if before.is_dir() && !recursive {
            return Err(usage!(
                "{} is a folder; add --recursive, or pack it first, as in `tar c FOLDER | reknit \
                 encode --name FOLDER.tar --out DIR -`",
                text::name(path)
            ));
        }
        let start = file.stream_position().unwrap_or(0);
        let step = if before.mtime_nsec() == 0 { COARSE_STEP } else { FINE_STEP };
        let age = before.modified().ok().and_then(|time| time.elapsed().ok());
        Ok(Self { file, path, before, start, was_just_written: age.is_none_or(|age| age < step) })
    }

    pub fn known_len(&self) -> Option<u64> {
        self.before.is_file().then(|| self.before.len().saturating_sub(self.start))
    }

    /// Fails unless `object`, which was read from the file, is what the file held all along.
    pub fn confirm(&self, object: &Object) -> Result<()> {
        let (before, after) = (&self.before, self.file.metadata().cannot("read", self.path)?);
        // Files such as those in /proc are made up as they are read, whatever their length says.
        let is_stored = self.known_len() == Some(object.len);
        // This moves with a write that puts the other time back, but also with a rename or a chmod.
        let [then, now] = [before, &after].map(|file| (file.ctime(), file.ctime_nsec()));
        let is_in_doubt = is_stored && (then != now || self.was_just_written);
        let change = if !before.is_file() {
            return Ok(());
        } else if before.len() != after.len() {
            format!("it went from {} to {} bytes", before.len(), after.len())
        } else if before.modified().ok() != after.modified().ok()
            || then != now && !is_stored
            || is_in_doubt && self.hash_again()? != object.blake3
        {
            "it was written to".into()
        } else {
            return Ok(());
        };
        Err(failed!(
            "{} changed while it was being read: {change}. No shard was written; try again once it \
             is at rest",
            text::name(self.path)
        ))
    }

    fn hash_again(&self) -> Result<blake3::Hash> {
        let (mut file, mut hasher) = (&self.file, blake3::Hasher::new());
        file.seek(SeekFrom::Start(self.start)).cannot("read", self.path)?;
        Ok(hasher.update_reader(file).cannot("read", self.path)?.finalize())
    }
}

/// What an argument is called.
pub fn path_of(given: &Path) -> &Path {
    if is_stdin(given) { Path::new("stdin") } else { given }
}

/// What an argument refers to, without opening it: opening a FIFO would wait.
pub fn metadata_of(given: &Path) -> io::Result<Metadata> {
    if is_stdin(given) { stdin()?.metadata() } else { given.metadata() }
}

fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

fn is_stdin(given: &Path) -> bool {
    given == Path::new("-")
}
