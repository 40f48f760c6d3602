//! The files that a repair writes.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::files::{Access, Draft, folder, folder_of, names};
use crate::read::{Reader, ShardFile, ShardSet};
use crate::{Result, find, text};

pub struct Target<'a> {
    pub index: usize,
    pub path: PathBuf,
    /// The file that this is a better version of.
    pub damaged: Option<&'a ShardFile>,
    /// The disk for a new file. Nothing if it takes the damaged one's place.
    pub disk: Option<PathBuf>,
    /// False once a stripe has had to be left out.
    pub is_whole: bool,
}

impl<'a> Target<'a> {
    pub fn in_place_of(file: &'a ShardFile) -> Self {
        let (index, path) = (file.index, file.path.clone());
        Self { index, path, damaged: Some(file), disk: None, is_whole: true }
    }

    pub fn on_disk(set: &ShardSet, disk: &Path, index: usize) -> Result<Self> {
        let name = set.entry.name_or_hash();
        let usual = names::usual(&disk.join(&name), index, set.coder.shards());
        let is_stray = set.collection.strays.named(&name).any(|stray| stray.path == usual);
        if usual.is_file() && !is_stray && !set.collection.holds(&usual) {
            let (usual, advice) = (text::name(&usual), "name it too, or choose another --out");
            return Err(usage!("{usual} exists, but was not among the shards given; {advice}"));
        }
        let (path, disk) = (names::free(&usual), Some(disk.into()));
        Ok(Self { index, path, damaged: None, disk, is_whole: true })
    }

    /// A link is followed, so that the shard stays on its disk.
    pub fn draft(&self, set: &ShardSet) -> Result<Draft> {
        let path = self.disk.is_none().then(|| find::link_target(&self.path)).flatten();
        let path = path.or_else(|| fs::canonicalize(&self.path).ok()).unwrap_or(self.path.clone());
        if let Some(disk) = &self.disk {
            set.prepare_disk(disk)?;
            folder::create(folder_of(&path))?;
        } else if path.exists() {
            return Draft::replacing(&path);
        }
        Draft::create(&path, &set.access(Access::of_sibling)?)
    }

    /// Writes the block and the checksums. Where they are not known, the damaged file's bytes stay.
    pub fn write_stripe(&mut self, reader: &Reader, draft: &mut Draft) -> Result<()> {
        let (layout, at, row) = (&reader.set.layout, reader.number, reader.sealed_row());
        let block = (reader.block(self.index), layout.block_offset(at), layout.block_len(at));
        let row = (row.as_deref(), layout.row_offset(at), layout.row_len());
        for (is_bulk, (known, offset, len)) in [(true, block), (false, row)] {
            self.is_whole &= known.is_some();
            match (known, self.damaged) {
                (Some(bytes), _) if is_bulk => draft.write_bulk(offset, bytes)?,
                (Some(bytes), _) => draft.write_at(offset, bytes)?,
                (None, Some(old)) => draft.write_at(offset, &old.read_as_is(offset, len)?.0)?,
                (None, None) => {}
            }
        }
        Ok(())
    }

    pub fn describe(&self) -> String {
        let verb = match (&self.disk, self.damaged) {
            (None, _) => "replaced damaged",
            (Some(_), Some(_)) => "wrote a good copy of",
            (Some(_), None) => "rebuilt missing",
        };
        let but = if self.is_whole { "" } else { ", but for the lost stripes" };
        format!("{verb} shard {}{but}: {}", self.index, text::name(&self.path))
    }

    pub fn json(&self) -> Value {
        let Self { index, path, disk, is_whole, .. } = self;
        let (path, replaced) = (text::unicode(path), disk.is_none());
        json!({ "index": index, "path": path, "replaced": replaced, "whole": is_whole })
    }
}
