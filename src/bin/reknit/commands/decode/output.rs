//! Where a decode writes.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::files::{Access, Draft, folder, folder_of};
use crate::read::ShardSet;
use crate::{Context, Failure, Result, text};

pub struct Output {
    pub kind: Kind,
    written: u64,
}

pub enum Kind {
    File(Draft),
    /// Pipes and devices cannot be swapped for a finished file, so they are written as they are.
    Stream(File, PathBuf),
}

pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-" || path == Path::new("/dev/stdout")
}

impl Output {
    /// For a path that the user gave.
    pub fn open(set: &ShardSet, out: &Path, force: bool) -> Result<Self> {
        let name = if is_stdout(out) { Path::new("standard output") } else { out };
        let refuse = |what| Err(usage!("{} is {what}", text::name(name)));
        if set.collection.holds(if is_stdout(out) { Path::new("/dev/stdout") } else { out }) {
            return refuse("one of the shards; choose another --out");
        }
        let writing = File::options().write(true).clone();
        let kind = match fs::metadata(out) {
            _ if is_stdout(out) => {
                let copy = io::stdout().as_fd().try_clone_to_owned().cannot("write to", name)?;
                Kind::Stream(copy.into(), name.into())
            }
            _ if out.is_dir() || out.as_os_str().as_bytes().ends_with(b"/") => {
                return refuse("a folder; give --out the name of a file, or add --all");
            }
            Err(_) if out.is_symlink() => return refuse("a link to nothing; remove it first"),
            Err(_) => Kind::File(Draft::create(out, &set.access(Access::derived_from)?)?),
            Ok(old) if !force && is_stored(&old) => return Err(Failure::exists(out)),
            Ok(old) if old.is_file() => {
                Kind::File(Draft::replacing(&fs::canonicalize(out).cannot("replace", out)?)?)
            }
            Ok(_) => Kind::Stream(writing.open(out).cannot("open", out)?, out.into()),
        };
        if !force && matches!(&kind, Kind::Stream(file, _) if file.is_terminal()) {
            return refuse("a terminal, which binary data can upset; redirect it, or add --force");
        }
        Ok(Self { kind, written: 0 })
    }

    /// For a name that came with the shards. It has no `..`, and here it may pass through no link,
    /// so it stays within the folder.
    pub fn within(set: &ShardSet, folder: &Path, name: &Path, force: bool) -> Result<Self> {
        for part in name.ancestors().filter(|part| part.file_name().is_some()) {
            let path = folder.join(part);
            let is_right = if part == name { Metadata::is_file } else { Metadata::is_dir };
            if path.symlink_metadata().is_ok_and(|old| !is_right(&old)) {
                let (path, advice) = (text::name(path), "remove it, or choose another --out");
                return Err(usage!("{path} is in the way, and no link is followed; {advice}"));
            }
        }
        let path = Path::new(".").join(folder).join(name);
        folder::create(folder_of(&path))?;
        Self::open(set, &path, force)
    }

    pub fn write(&mut self, piece: &[u8]) -> Result<()> {
        let offset = self.written;
        self.written += piece.len() as u64;
        match &mut self.kind {
            Kind::File(draft) => draft.write_bulk(offset, piece),
            Kind::Stream(file, name) => file.write_all(piece).cannot("write to", name),
        }
    }

    /// Fills it up to `len` with zeros.
    pub fn finish(self, len: u64) -> Result<()> {
        match self.kind {
            Kind::File(draft) => draft.set_len(len).and_then(|()| draft.finish()),
            Kind::Stream(mut file, name) => {
                let zeros = io::copy(&mut io::repeat(0).take(len - self.written), &mut file);
                let metadata = zeros.and_then(|_| file.metadata()).cannot("write to", &name)?;
                if is_stored(&metadata) { file.sync_all().cannot("write to", name) } else { Ok(()) }
            }
        }
    }
}

fn is_stored(file: &Metadata) -> bool {
    file.is_file() || file.file_type().is_block_device()
}
