//! One shard file, and the damage that has come to light in it.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Deref;
use std::os::unix::fs::{FileExt, MetadataExt};

use rustix::io::Errno;

use crate::files::{self, FileId};
use crate::find::Found;
use crate::format::HEADER_LEN;
use crate::mend::{self, Ranges};
use crate::{Result, memory, text};

/// A read fails for a whole page, however small the disk's sectors are.
const PAGE: u64 = 4096;

#[derive(Default)]
pub struct ShardFile {
    found: Found,
    pub id: FileId,
    pub len: u64,
    pub mode: u32,
    pub bad_header: Cell<bool>,
    pub bad_blocks: Cell<Tally>,
    pub bad_rows: Cell<Tally>,
    /// The shift from each offset on, and whether a checksum has borne out any.
    pub(super) shifts: RefCell<BTreeMap<u64, i64>>,
    pub(super) is_shifted: Cell<bool>,
    pub(super) whole_len: u64,
    /// The first read that failed.
    error: OnceCell<String>,
    /// The first failure that says nothing about the disk, such as a lack of permission.
    obstacle: OnceCell<String>,
    /// Nothing if there are too many files to keep this one open between reads.
    handle: Option<OnceCell<File>>,
    pub bytes_read: Cell<u64>,
}

/// Counts stripes, which are noted in order. One that is noted again counts once.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub last: Option<u64>,
}

impl Tally {
    pub fn with(self, stripe: u64) -> Self {
        let is_new = self.last < Some(stripe);
        if is_new { Self { count: self.count + 1, last: Some(stripe) } } else { self }
    }
}

impl Deref for ShardFile {
    type Target = Found;

    fn deref(&self) -> &Found {
        &self.found
    }
}

impl ShardFile {
    /// A link to nothing has no `metadata`, and counts as empty.
    pub fn new(found: Found, metadata: Option<&Metadata>, whole_len: u64, keep_open: bool) -> Self {
        let headers_read = 1 + usize::from(found.by_second_header);
        Self {
            id: metadata.map(files::file_id).unwrap_or_default(),
            len: metadata.map_or(0, Metadata::len),
            mode: metadata.map_or(0, Metadata::mode),
            bad_header: found.by_second_header.into(),
            whole_len,
            error: found.error.clone().map(OnceCell::from).unwrap_or_default(),
            handle: keep_open.then(OnceCell::new),
            bytes_read: Cell::new((headers_read * HEADER_LEN) as u64),
            found,
            ..Self::default()
        }
    }

    /// False if the bytes are past the end or unreadable.
    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> bool {
        let len = bytes.len() as u64;
        if offset + len > self.len {
            return false;
        }
        let outcome = self.with_file(|file| file.read_exact_at(bytes, offset));
        match &outcome {
            Ok(()) => self.bytes_read.update(|total| total + len),
            Err(error) if is_damage(error) => _ = self.error.get_or_init(|| error.to_string()),
            Err(error) => _ = self.obstacle.get_or_init(|| error.to_string()),
        }
        outcome.is_ok()
    }

    /// Reads what is there of a block, right or wrong, and page by page if need be. Zeroes what
    /// cannot be read, and returns its ranges.
    pub fn read_as_is(&self, offset: u64, len: usize) -> Result<(Vec<u8>, Ranges)> {
        let (mut bytes, mut unreadable) = (memory::zeroed(len)?, Ranges::new());
        let offset = self.shifted(offset);
        let within = self.len.saturating_sub(offset).min(len as u64) as usize;
        let mut start = if self.read(offset, &mut bytes[..within]) { within } else { 0 };
        while start < within {
            let at = offset + start as u64;
            let page = start..within.min(start + (PAGE - at % PAGE) as usize);
            start = page.end;
            if !self.read(at, &mut bytes[page.clone()]) {
                mend::append(&mut unreadable, page);
            }
        }
        mend::append(&mut unreadable, within..len);
        unreadable.iter().for_each(|range| bytes[range.clone()].fill(0));
        Ok((bytes, unreadable))
    }

    pub fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        let Some(handle) = &self.handle else { return work(&files::open(&self.path)?) };
        match handle.get() {
            Some(file) => work(file),
            None => files::open(&self.path).and_then(|file| work(handle.get_or_init(|| file))),
        }
    }

    /// What kept the file from being examined, if anything did.
    pub fn obstacle(&self) -> Option<String> {
        Some(format!("{}: {}", text::name(&self.path), self.obstacle.get()?))
    }

    pub fn read_error(&self) -> Option<&String> {
        self.error.get().or(self.obstacle.get())
    }

    /// Whether a copy of its bad blocks could lose bytes, or the knowledge of which are missing.
    pub fn is_hard_to_copy(&self) -> bool {
        self.read_error().is_some() || self.len != self.whole_len || self.is_shifted.get()
    }

    /// The known damage, in words.
    pub fn faults(&self) -> Vec<String> {
        let (len, whole_len) = (self.len, self.whole_len);
        let counted = |count: u64, noun| (count > 0).then(|| text::count(count, noun));
        let faults = [
            self.read_error().map(|error| format!("a read failed with {error}")),
            (len != whole_len).then(|| format!("{len} bytes instead of {whole_len}")),
            self.is_shifted.get().then(|| "shifted bytes".into()),
            self.bad_header.get().then(|| "a bad header".into()),
            counted(self.bad_blocks.get().count, "bad block"),
            counted(self.bad_rows.get().count, "bad checksum row"),
        ];
        faults.into_iter().flatten().collect()
    }

    pub fn describe_damage(&self) -> String {
        let (name, faults) = (text::name(&self.path), self.faults().join(", "));
        format!("{name} (shard {}) is damaged: {faults}", self.index)
    }
}

/// Whether an error means that the bytes are gone, rather than out of reach for now.
fn is_damage(error: &io::Error) -> bool {
    error.kind() == ErrorKind::UnexpectedEof
        || matches!(Errno::from_io_error(error), Some(Errno::IO | Errno::BADMSG | Errno::ILSEQ))
}
