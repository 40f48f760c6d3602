//! Checking every byte of every shard file.

use super::{Reader, ShardFile, ShardSet, Verdict, restore};
use crate::Result;

/// What a repair can do for an object that is lost, in the stripes that still have their checksums.
pub struct Prospects<'a> {
    /// By shard: the first stripe in which its block is known.
    pub first_known: Vec<Option<u64>>,
    /// The files in which some damage can be mended, with no byte lost that might yet help.
    pub improvable: Vec<&'a ShardFile>,
}

/// Notes all damage in the set's files, and restores the object to prove that it can be done.
pub fn survey<'a>(set: &'a ShardSet) -> Result<(Verdict, Prospects<'a>)> {
    set.files.iter().for_each(|file| _ = (file.bad_blocks.take(), file.bad_rows.take()));
    let mut first_known = vec![None; set.coder.shards()];
    // Evidence is a bad block in a lost stripe, of which some bytes may be right.
    let mut findings = Vec::from_iter(set.files.iter().map(|file| (file, false, false)));
    let verdict = restore(set, "checking", true, |reader, is_restored| {
        let Reader { number, has_checksums, .. } = *reader;
        let is_known = |shard| has_checksums && (is_restored || reader.block(shard).is_some());
        for (shard, first) in first_known.iter_mut().enumerate() {
            *first = first.or(is_known(shard).then_some(number));
        }
        for (file, can_improve, has_evidence) in &mut findings {
            *can_improve |= file.bad_blocks.get().last == Some(number) && is_known(file.index)
                || file.bad_rows.get().last == Some(number) && has_checksums;
            // Past its end a file has nothing to lose: checksums tell zeros for what they are.
            let is_void = has_checksums && reader.offset() >= file.len;
            *has_evidence |= !is_known(file.index) && !is_void;
        }
        Ok(())
    })?;
    let mut improvable = Vec::new();
    for (file, mut can_improve, has_evidence) in findings {
        file.bad_header.set(!has_intact_headers(set, file));
        // Checksums lie at the end, so a known block shows that the claimed length is no fantasy.
        can_improve |= file.bad_header.get() && first_known[file.index].is_some();
        if can_improve && !(has_evidence && file.is_hard_to_copy()) {
            improvable.push(file);
        }
    }
    Ok((verdict, Prospects { first_known, improvable }))
}

fn has_intact_headers(set: &ShardSet, file: &ShardFile) -> bool {
    let mut header = set.object.header(file.index);
    let mut stored = vec![0; set.layout.block_offset(0) as usize];
    let second = &mut stored[..header.len()];
    let second_is_intact = file.find(set.layout.second_header_offset(), second, &|b| b == header);
    header.resize(stored.len(), 0);
    second_is_intact && file.read(0, &mut stored) && stored == header
}
