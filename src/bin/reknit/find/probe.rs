//! What one file is.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::{Found, Reason};
use crate::files::{self, folder_of, is_taken, names};
use crate::format::{HEADER_LEN, Header};

/// What a file is a shard of, by its first header or else its second. With that come its length,
/// and what was wrong with the first.
pub fn identify(path: &Path) -> Result<(Header, u64, Found), Reason> {
    let metadata = fs::metadata(path)?;
    let len = metadata.is_file().then_some(metadata.len()).ok_or(Reason::NotAFile)?;
    let file = files::open(path)?;
    let last = len.checked_sub(HEADER_LEN as u64).ok_or(Reason::Unrecognised)?;
    let read = |offset| {
        let mut bytes = [0; HEADER_LEN];
        file.read_exact_at(&mut bytes, offset)?;
        Header::parse(&bytes).map_err(Reason::Unsupported)?.ok_or(Reason::Unrecognised)
    };
    let flaw = match read(0) {
        Ok(header) => return Ok((header, len, Found::default())),
        Err(flaw) => flaw,
    };
    let error = matches!(flaw, Reason::Unreadable(_)).then(|| flaw.to_string());
    let header = read(last).map_err(|second| match (&flaw, &second) {
        (Reason::Unrecognised, _) | (_, Reason::Unsupported(_)) => second,
        _ => flaw,
    })?;
    Ok((header, len, Found { by_second_header: true, error, ..Found::default() }))
}

pub fn header_of(path: &Path) -> Option<Header> {
    Some(identify(path).ok()?.0)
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
