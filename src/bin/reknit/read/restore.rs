//! Taking an object up the ladder, stripe by stripe. `decode`, `verify`, `repair` and `recode` all
//! get their verdict here.

use std::ops::Range;

use super::{Reader, ShardSet};
use crate::mend::append;
use crate::terminal::Progress;
use crate::{Failure, Result};

/// What could not be restored.
#[derive(Default)]
pub struct Verdict {
    /// Nothing if the shards are enough and their bytes have the object's hash.
    pub loss: Option<Failure>,
    /// Ranges of the object that are zeros, because nothing is known of them.
    pub lost: Vec<Range<u64>>,
    /// Ranges that are probably right, but with no checksum to say so.
    pub unconfirmed: Vec<Range<u64>>,
    /// Those that are lost, or else stand or fall with the object's hash.
    pub unchecked_stripes: u64,
}

/// Shows each stripe to `visit`, with whether it was restored. Past the end of the longest file,
/// one stripe stands for all. If `is_thorough`, it reads all that every file has, not only enough.
pub fn restore(
    set: &ShardSet,
    verb: &'static str,
    is_thorough: bool,
    mut visit: impl FnMut(&Reader, bool) -> Result<()>,
) -> Result<Verdict> {
    let progress = Progress::of_bytes(verb, Some(set.object.len));
    let (mut reader, mut hasher) = (Reader::new(set)?, blake3::Hasher::new());
    let mut verdict = Verdict { unchecked_stripes: set.layout.stripes(), ..Verdict::default() };
    let has_enough = set.entry.has_enough_with(set.standbys().map(|file| file.index))?;
    for number in 0..set.layout.stripes().min(set.stripes_at_hand() + 1) {
        reader.turn_to(number);
        if is_thorough {
            reader.check_all()?;
        }
        let is_restored = reader.restore()? && has_enough;
        visit(&reader, is_restored)?;
        for (shard, bytes) in reader.data().enumerate() {
            verdict.note(&reader, shard, hasher.count(), bytes.len());
            hasher.update(bytes);
        }
        verdict.unchecked_stripes -= u64::from(is_restored && reader.has_checksums);
        if !is_restored {
            verdict.loss.get_or_insert_with(|| reader.describe_loss());
        }
        progress.bar.inc(set.layout.data_len(number) as u64);
    }
    append(&mut verdict.lost, hasher.count()..set.object.len);
    let mismatch = set.check_content(&hasher).err();
    if mismatch.is_none() {
        verdict.unconfirmed.clear();
    } else if verdict.lost.is_empty() && verdict.unconfirmed.is_empty() {
        // Every checksum holds, and yet the hash is wrong: the fault could be anywhere.
        verdict.unconfirmed.push(0..set.object.len);
    }
    verdict.loss = verdict.loss.or(mismatch);
    Ok(verdict)
}

impl Verdict {
    /// Files the `len` bytes that a shard has of the object, from `start` on.
    fn note(&mut self, reader: &Reader, shard: usize, start: u64, len: usize) {
        let gaps = match (reader.block(shard), &reader.lost) {
            (Some(_), _) if reader.has_checksums => return,
            (None, Some(lost)) => &lost[shard][..],
            _ => &[],
        };
        let (in_object, mut end) = (|at: usize| start + at as u64, 0);
        for gap in gaps.iter().chain([&(len..len)]) {
            append(&mut self.unconfirmed, in_object(end)..in_object(gap.start));
            append(&mut self.lost, in_object(gap.start)..in_object(gap.end));
            end = gap.end;
        }
    }
}
