//! Where a decode writes.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::failure::{Context, Failure, Result};
use crate::files::access::Access;
use crate::files::draft::Draft;
use crate::files::{folder, folder_of};
use crate::read::ShardSet;
use crate::text;

pub struct Output {
    kind: Kind,
    written: u64,
}

enum Kind {
    File {
        draft: Draft,
        replaces: bool,
    },
    /// Pipes and devices cannot be swapped for a finished file, so they are written as they are.
    Stream {
        file: File,
        name: PathBuf,
    },
}

pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-" || path == Path::new("/dev/stdout")
}

impl Output {
    /// For a path that the user gave.
    pub fn open(set: &ShardSet, out: &Path, force: bool) -> Result<Self> {
        let refuse = |what| Err(Failure::usage(format!("{} is {what}", text::name(out))));
        let stream = |file: File, name: &Path| match file.is_terminal() && !force {
            true => Err(Failure::usage(format!(
                "{} is a terminal, which binary data can upset; redirect it, or add --force",
                text::name(name)
            ))),
            false => Ok(Kind::Stream { file, name: name.into() }),
        };
        let kind = match fs::metadata(out) {
            _ if set.collection.holds(if is_stdout(out) {
                Path::new("/dev/stdout")
            } else {
                out
            }) =>
            {
                refuse("one of the shards; choose another --out")
            }
            _ if is_stdout(out) => {
                let name = Path::new("standard output");
                stream(
                    io::stdout().as_fd().try_clone_to_owned().cannot("write to", name)?.into(),
                    name,
                )
            }
            _ if out.is_dir() || out.as_os_str().as_bytes().ends_with(b"/") => {
                refuse("a folder; give --out the name of a file, or add --all")
            }
            Err(_) if out.is_symlink() => refuse("a link to nothing; remove it first"),
            Err(_) => {
                let draft = Draft::create(out, &set.access(Access::derived_from)?)?;
                Ok(Kind::File { draft, replaces: false })
            }
            Ok(old) if !force && (old.is_file() || old.file_type().is_block_device()) => {
                Err(Failure::exists(out))
            }
            Ok(old) if old.is_file() => {
                let draft = Draft::replacing(&fs::canonicalize(out).cannot("replace", out)?)?;
                Ok(Kind::File { draft, replaces: true })
            }
            Ok(_) => stream(File::options().write(true).open(out).cannot("open", out)?, out),
        };
        Ok(Self { kind: kind?, written: 0 })
    }

    /// For a name that came with the shards. It has no `..`, and here it may pass through no link,
    /// so it stays within the folder.
    pub fn within(set: &ShardSet, folder: &Path, name: &Path, force: bool) -> Result<Self> {
        for part in name.ancestors().filter(|part| part.file_name().is_some()) {
            let path = folder.join(part);
            let is_right =
                |old: fs::Metadata| if part == name { old.is_file() } else { old.is_dir() };
            if !path.symlink_metadata().map_or(true, is_right) {
                return Err(Failure::usage(format!(
                    "{} is in the way, and no link is followed; remove it, or choose another --out",
                    text::name(path)
                )));
            }
        }
        let path = Path::new(".").join(folder).join(name);
        folder::create(folder_of(&path))?;
        Self::open(set, &path, force)
    }

    /// Whether bytes are out of our hands once written.
    pub fn is_stream(&self) -> bool {
        matches!(self.kind, Kind::Stream { .. })
    }

    pub fn write(&mut self, piece: &[u8]) -> Result<()> {
        let offset = self.written;
        self.written += piece.len() as u64;
        match &mut self.kind {
            Kind::File { draft, .. } => draft.write_bulk(offset, piece),
            Kind::Stream { file, name } => file.write_all(piece).cannot("write to", name),
        }
    }

    /// Fills it up to `len` with zeros.
    pub fn finish(self, len: u64) -> Result<()> {
        match self.kind {
            Kind::File { draft, replaces } => {
                draft.set_len(len)?;
                if replaces { draft.sync()?.replace() } else { draft.sync()?.publish() }
            }
            Kind::Stream { mut file, name } => {
                let zeros = io::copy(&mut io::repeat(0).take(len - self.written), &mut file);
                let kind =
                    zeros.and_then(|_| file.metadata()).cannot("write to", &name)?.file_type();
                if kind.is_file() || kind.is_block_device() {
                    file.sync_all().cannot("write to", name)?;
                }
                Ok(())
            }
        }
    }
}
