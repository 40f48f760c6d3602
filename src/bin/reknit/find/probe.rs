//! What one file is.

use std::fs::{self, Metadata};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::Reason;
use crate::files::{self, folder_of, is_taken, names};
use crate::format::{HEADER_LEN, Header, Rejection};

/// What a file is a shard of, by its first header or else its second. With the second comes what
/// was wrong with the first.
pub fn identify(path: &Path, metadata: &Metadata) -> Result<(Header, Option<Reason>), Reason> {
    if !metadata.is_file() {
        return Err(Reason::NotAFile);
    }
    let file = files::open(path).map_err(Reason::Unreadable)?;
    let last = metadata.size().checked_sub(HEADER_LEN as u64).ok_or(Reason::Unrecognised)?;
    let read = |offset| {
        let mut bytes = [0; HEADER_LEN];
        file.read_exact_at(&mut bytes, offset).map_err(Reason::Unreadable)?;
        Header::parse(&bytes).map_err(|rejection| match rejection {
            Rejection::Unrecognised => Reason::Unrecognised,
            Rejection::Unsupported(why) => Reason::Unsupported(why),
        })
    };
    read(0).map(|header| (header, None)).or_else(|first| match (read(last), first) {
        (Ok(header), first) => Ok((header, Some(first))),
        (Err(reason @ Reason::Unsupported(_)), _)
        | (Err(reason), Reason::Unrecognised)
        | (Err(_), reason) => Err(reason),
    })
}

pub fn header_of(path: &Path) -> Option<Header> {
    Some(identify(path, &fs::metadata(path).ok()?).ok()?.0)
}

/// Where a link leads, if that is a shard or the place for one. It could lead to anything.
pub fn link_target(link: &Path) -> Option<PathBuf> {
    let spelled = folder_of(link).join(fs::read_link(link).ok()?);
    if let Ok(target) = fs::canonicalize(link) {
        let is_named_so = target.is_file() && names::has_shard_extension(&target);
        return (is_named_so || header_of(&target).is_some()).then_some(target);
    }
    let target = fs::canonicalize(folder_of(&spelled)).ok()?.join(spelled.file_name()?);
    (!is_taken(&target)).then_some(target)
}
