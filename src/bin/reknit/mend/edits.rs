//! Finding where, within a block, bytes were inserted or deleted.
//!
//! Such a block can be read in two ways. In line with what comes before it, it is right up to the
//! edit. In line with what comes after, it is right from the edit on. To find the *seam* between
//! them, we join them somewhere and decode the other suspects from that. The nearer the guess, the
//! more bytes of those agree with what their files hold, so the seam is the top of a hill.

use std::iter::zip;

use itertools::izip;

use super::Mender;
use super::suspect::{Edit, Suspect, append, within};
use crate::Result;

/// A wrong guess spreads, so far from its top the hill is flat. The search starts with so many.
const FIRST_GUESSES: usize = 32;
/// With more edited blocks to decode from, their seams are not looked for one by one.
const MOST_SEAMS: usize = 4;
/// Bytes agree by chance too, so a seam is known only to within so many.
const SLACK: usize = 16;

impl Mender<'_, '_> {
    /// Joins each edited suspect at its seam, and marks the bytes around that as unknown. False if
    /// there was none to join.
    pub(super) fn join_at_seams(&mut self) -> Result<bool> {
        let edited = self.suspects.iter().filter(|s| s.edit.is_some()).map(|s| s.shard);
        let mut trials = if edited.clone().next().is_some() { self.trials()? } else { Vec::new() };
        let Some(tested) = trials.pop() else { return Ok(false) };
        let trusted = Vec::from_iter(edited.filter(|shard| !tested.contains(shard)));
        let mut seams = vec![0; self.blocks.coder.shards()];
        self.lay_out();
        // First all together, since one accident tends to hit every file in the same place.
        if !trusted.is_empty() {
            self.climb(&trusted, &mut seams, &tested)?;
        }
        if (2..=MOST_SEAMS).contains(&trusted.len()) {
            for &shard in &trusted {
                self.climb(&[shard], &mut seams, &tested)?;
            }
        }
        self.agreement(&seams, &tested)?;

        for suspect in &mut self.suspects {
            let (shard, decoded) = (suspect.shard, self.work.block(suspect.shard));
            if self.blocks.matches(shard, decoded) {
                self.blocks.adopt(shard, decoded);
            } else if let Some(edit) = suspect.edit.take() {
                let seam = match tested.contains(&shard) {
                    true => best_seam(&suspect.bytes, &edit.aligned_to_end, decoded),
                    false => seams[shard],
                };
                suspect.join(&edit, seam);
            }
        }
        self.dismiss_the_good();
        Ok(true)
    }

    /// Moves the seams of some shards, together, to where they do best.
    fn climb(&mut self, shards: &[usize], seams: &mut [usize], tested: &[usize]) -> Result<()> {
        let len = self.work.block_len;
        let mut best = (0, seams[shards[0]]);
        let mut step = len.div_ceil(FIRST_GUESSES);
        let mut guesses = Vec::from_iter((0..len).step_by(step).chain([len, best.1]));
        // Where every file has the same edit, whole byte columns have moved, and still agree. The
        // hill is then a spike, at the first byte that does not.
        shards.iter().for_each(|&shard| seams[shard] = len);
        self.agreement(seams, tested)?;
        for it in self.suspects.iter().filter(|s| tested.contains(&s.shard)) {
            guesses.extend(zip(&it.bytes, self.work.block(it.shard)).position(|(a, b)| a != b));
        }
        while !guesses.is_empty() {
            for seam in guesses.drain(..) {
                shards.iter().for_each(|&shard| seams[shard] = seam);
                best = best.max((self.agreement(seams, tested)?, seam));
            }
            if step > 1 {
                step = step.div_ceil(2);
                guesses.extend([best.1.saturating_sub(step), len.min(best.1 + step)]);
            }
        }
        shards.iter().for_each(|&shard| seams[shard] = best.1);
        Ok(())
    }

    /// Decodes the tested suspects from the others, joined at these seams. Counts the bytes of the
    /// result that their files bear out, read either way.
    fn agreement(&mut self, seams: &[usize], tested: &[usize]) -> Result<usize> {
        if !self.blocks.budget.affords_pass(1) {
            return Ok(0);
        }
        for suspect in self.suspects.iter().filter(|s| !tested.contains(&s.shard)) {
            let (block, seam) = (self.work.block_mut(suspect.shard), seams[suspect.shard]);
            block[..seam].copy_from_slice(&suspect.bytes[..seam]);
            block[seam..].copy_from_slice(&suspect.aligned_to_end()[seam..]);
        }
        if !self.decode_from_the_others(tested)? {
            return Ok(0);
        }
        let borne_out = |it: &Suspect| {
            let bytes = izip!(self.work.block(it.shard), &it.bytes, it.aligned_to_end());
            bytes.filter(|(decoded, early, late)| (decoded == early) | (decoded == late)).count()
        };
        Ok(self.suspects.iter().filter(|s| tested.contains(&s.shard)).map(borne_out).sum())
    }
}

impl Suspect {
    fn aligned_to_end(&self) -> &[u8] {
        self.edit.as_ref().map_or(&self.bytes, |edit| &edit.aligned_to_end)
    }

    fn join(&mut self, edit: &Edit, seam: usize) {
        self.bytes[seam..].copy_from_slice(&edit.aligned_to_end[seam..]);
        // The seam may have been found anywhere among the bytes that were deleted.
        let reach = edit.deleted.saturating_add(SLACK);
        let around = seam.saturating_sub(reach)..self.bytes.len().min(seam.saturating_add(reach));
        self.unreadable = within(&self.unreadable, &(0..around.start)).collect();
        append(&mut self.unreadable, around);
    }
}

/// Where to go over from `early` to `late`, to agree most with `decoded`.
fn best_seam(early: &[u8], late: &[u8], decoded: &[u8]) -> usize {
    let (mut lead, mut best) = (0, (0, 0));
    for (at, (decoded, early, late)) in izip!(decoded, early, late).enumerate() {
        lead += isize::from(decoded == early) - isize::from(decoded == late);
        best = best.max((lead, at + 1));
    }
    best.1
}
