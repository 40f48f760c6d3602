//! Checking every byte of every shard file.

use std::cell::Cell;

use super::file::Tally;
use super::{Reader, ShardFile, ShardSet, Verdict, restore};
use crate::failure::Result;

/// What a repair can do for an object that is lost, in the stripes that still have their checksums.
pub struct Prospects {
    /// By shard: the first stripe in which its block is known.
    pub first_known: Vec<Option<u64>>,
    /// By file: whether some of its damage can be mended.
    pub can_improve: Vec<bool>,
    /// By file: whether it has a bad block in a lost stripe, of which some bytes may be right.
    pub has_evidence: Vec<bool>,
}

/// Notes all damage in the set's files, and restores the object to prove that it can be done.
pub fn survey(set: &ShardSet) -> Result<(Verdict, Prospects)> {
    for file in &set.files {
        file.bad_blocks.take();
        file.bad_rows.take();
    }
    let mut prospects = Prospects {
        first_known: vec![None; set.coder.shards()],
        can_improve: vec![false; set.files.len()],
        has_evidence: vec![false; set.files.len()],
    };
    let verdict = restore(set, "checking", true, |reader, is_restored| {
        prospects.note(reader, is_restored);
        Ok(())
    })?;
    for (file, can_improve) in set.files.iter().zip(&mut prospects.can_improve) {
        file.bad_header.set(!has_intact_headers(set, file));
        // Checksums lie at the end, so a known block shows that the claimed length is no fantasy.
        *can_improve |= file.bad_header.get() && prospects.first_known[file.index].is_some();
    }
    Ok((verdict, prospects))
}

impl Prospects {
    fn note(&mut self, reader: &Reader, is_restored: bool) {
        let Reader { set, number, has_checksums, .. } = *reader;
        let is_known = |shard| has_checksums && (is_restored || reader.block(shard).is_some());
        for (shard, first) in self.first_known.iter_mut().enumerate() {
            *first = first.or(is_known(shard).then_some(number));
        }
        for (place, file) in set.files.iter().enumerate() {
            let is_bad = |tally: &Cell<Tally>| tally.get().last == Some(number);
            self.can_improve[place] |= is_bad(&file.bad_blocks) && is_known(file.index)
                || is_bad(&file.bad_rows) && has_checksums;
            // Past the end of a file there is nothing to lose: checksums tell zeros for what they are.
            let is_void = has_checksums && reader.offset() >= file.len;
            self.has_evidence[place] |= !is_known(file.index) && !is_void;
        }
    }
}

fn has_intact_headers(set: &ShardSet, file: &ShardFile) -> bool {
    let mut header = set.object.header(file.index);
    let mut stored = vec![0; set.layout.block_offset(0) as usize];
    let second = &mut stored[..header.len()];
    let second_is_intact = file.find(set.layout.second_header_offset(), second, &|b| b == header);
    header.resize(stored.len(), 0);
    second_is_intact && file.read(0, &mut stored) && stored == header
}
