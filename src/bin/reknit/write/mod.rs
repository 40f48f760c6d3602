//! Writing a new set of shards, for `encode` and `recode`.

mod pipeline;
mod publish;

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::io::{BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use pipeline::Feed;
use publish::Place;
use serde_json::{Value, json};

use crate::files::{Access, Draft, folder, folder_of, names};
use crate::format::{HEADER_LEN, Layout, Object, Row};
use crate::{Coder, Context, Result, find, text};

/// Checksum rows wait for the object's hash, which seals them. Past this, they wait on disk.
const ROWS_IN_MEMORY: usize = 1 << 20;

/// The drafts of one object's shards.
pub struct NewSet<'a> {
    coder: &'a Coder,
    name: &'a Path,
    disks: &'a [PathBuf],
    places: Vec<Place>,
    drafts: Vec<Draft>,
}

impl<'a> NewSet<'a> {
    /// Deals the shards over the disks. Where one of the `older` files that they will replace is a
    /// link to another disk, its successor goes there too.
    pub fn create(
        coder: &'a Coder,
        name: &'a Path,
        disks: &'a [PathBuf],
        older: &BTreeSet<PathBuf>,
        access: &Access,
    ) -> Result<Self> {
        // No two shards may end up in one file, and none in a file that is about to be removed.
        let plain = older.iter().filter(|path| !path.is_symlink());
        let mut claimed = HashSet::<PathBuf>::from_iter(plain.flat_map(fs::canonicalize));
        let (mut places, mut drafts) = (Vec::new(), Vec::new());
        for (index, &disk) in coder.spread(disks.len()).folder_of.iter().enumerate() {
            let usual = names::usual(&disks[disk].join(name), index, coder.shards());
            let is_link = older.contains(&usual) && usual.is_symlink();
            let target = is_link.then(|| find::link_target(&usual)).flatten();
            if is_link && target.is_none() {
                warn!("{} is a link to no shard; a file will take its place", text::name(&usual));
            }
            folder::create(folder_of(&usual))?;
            let link_target = target.filter(|target| claimed.insert(target.clone()));
            drafts.push(Draft::create(link_target.as_ref().unwrap_or(&usual), access)?);
            places.push(Place { usual, link_target });
        }
        Ok(Self { coder, name, disks, places, drafts })
    }

    /// Encodes what `fill` feeds.
    pub fn fill(
        &mut self,
        known_len: Option<u64>,
        fill: impl FnOnce(&mut Feed) -> Result<()>,
    ) -> Result<Object> {
        let (code, drafts, disk) = (&**self.coder, &mut self.drafts, &self.disks[0]);
        let mut rows = tempfile::spooled_tempfile_in(ROWS_IN_MEMORY, disk.join("."));
        let share = known_len.unwrap_or(0) / Layout::data_sub_chunks(code) as u64;
        drafts.iter().for_each(|draft| draft.expect_at_least(share * code.sub_chunks() as u64));
        let (mut blocks_offset, mut blocks_len) = (HEADER_LEN as u64, 0);
        let hasher = pipeline::run(code, known_len, fill, |stripe| {
            if blocks_len == 0 {
                blocks_offset = Layout::choose_blocks_offset(stripe.block_len) as u64;
            }
            for (draft, block) in drafts.iter_mut().zip(stripe.blocks()) {
                draft.write_bulk(blocks_offset + blocks_len, block)?;
            }
            blocks_len += stripe.block_len as u64;
            rows.write_all(&Row::of(stripe.blocks()).0).cannot("write in", disk)
        })?;

        let object = Object {
            profile: code.profile().into(),
            len: hasher.count(),
            blake3: hasher.finalize().into(),
            sub_chunk_len: Layout::choose_sub_chunk_len(code) as u32,
            blocks_offset: blocks_offset as u32,
        };
        object.check().map_err(|why| usage!("{why}"))?;
        let layout = Layout::of(&object, code);
        rows.rewind().cannot("read in", disk)?;
        let (mut rows, mut row) = (BufReader::new(rows), Row(vec![0; Row::len(code.shards())]));
        for stripe in 0..layout.stripes() {
            rows.read_exact(&mut row.0).cannot("read in", disk)?;
            let (offset, sealed) = (layout.row_offset(stripe), row.sealed(object.seed(), stripe));
            drafts.iter().try_for_each(|draft| draft.write_at(offset, &sealed))?;
        }
        for (index, draft) in drafts.iter().enumerate() {
            draft.write_headers(&object, &layout, index)?;
        }
        Ok(object)
    }

    /// Gives the shards their names, and returns the JSON report. With the disks locked, `older`
    /// says which files they replace. Those go only if `check` passes the new ones.
    pub fn publish(
        self,
        object: &Object,
        time: SystemTime,
        older: impl FnOnce() -> Result<BTreeSet<PathBuf>>,
        check: impl FnOnce(&[PathBuf]) -> Result<()>,
    ) -> Result<Value> {
        let Self { coder, name, disks, places, drafts } = self;
        let synced = drafts.into_iter().map(|draft| draft.date(time).sync());
        let synced = synced.collect::<Result<_>>()?;
        let _locks = folder::lock(disks);
        let paths = publish::publish(synced, &places, older()?, check)?;
        Ok(json!({
            "name": text::unicode(name),
            "object": text::object_json(object),
            "shards": Vec::from_iter(paths.iter().map(text::unicode)),
            "shard_bytes": Layout::of(object, coder).file_len(),
            "needed_shards": coder.needed_shards(),
            "folders": disks.len(),
            "tolerated_folders": coder.spread(disks.len()).tolerated,
        }))
    }
}

/// Says how many of several folders may be lost, or warns if that is none.
pub fn describe_spread(coder: &Coder, folders: usize) -> Option<String> {
    let tolerated = coder.spread(folders).tolerated;
    if folders > 1 && tolerated == 0 {
        warn!(
            "none of the {folders} folders may be lost: one holds {}, and this code tolerates the \
             loss of {}; name more folders, or take a code with more parity",
            text::count(coder.shards().div_ceil(folders), "shard"),
            coder.tolerated_losses()
        );
    }
    (tolerated > 0).then(|| format!("any {tolerated} of the {folders} folders may be lost"))
}
