//! Dealing shards out to folders, so that as many folders as possible may be lost.

use std::collections::HashMap;

use twox_hash::XxHash3_64;

use super::Coder;
use crate::failure::Result;

/// The search ends after looking at so many losses of folders.
const MOST_LOOKS: usize = 1 << 20;
/// Or after so many questions to the library, divided by the sub-chunks of a stripe.
const MOST_QUESTIONS: usize = 1 << 18;
const MOST_SWAPS: u64 = 2000;

pub struct Spread {
    /// By shard. No folder has two more than another.
    pub folder_of: Vec<usize>,
    /// Any so many folders may be lost.
    pub tolerated: usize,
}

/// Deals the shards round, which is as good as any other way if only their number counts. With
/// locality it also matters which shards share a folder, so then it tries swapping them.
pub fn spread(coder: &Coder, folders: usize) -> Result<Spread> {
    let shards = coder.shards();
    let mut best =
        Spread { folder_of: (0..shards).map(|shard| shard % folders).collect(), tolerated: 0 };
    let mut search = Search {
        coder,
        folders: folders.min(shards),
        answers: HashMap::new(),
        looks_left: MOST_LOOKS,
        questions_left: MOST_QUESTIONS / (shards * coder.sub_chunks()),
    };
    loop {
        // The first folders are the fullest.
        let most_lost = (0..shards).filter(|shard| shard % folders <= best.tolerated).count();
        if most_lost > shards - coder.fewest_shards() {
            return Ok(best);
        }
        if most_lost > coder.tolerated_losses() {
            match search.surviving(best.tolerated + 1, best.folder_of.clone())? {
                Some(folder_of) => best.folder_of = folder_of,
                None => return Ok(best),
            }
        }
        best.tolerated += 1;
    }
}

struct Search<'a> {
    coder: &'a Coder,
    folders: usize,
    /// Whether these shards restore the object.
    answers: HashMap<Vec<usize>, bool>,
    looks_left: usize,
    questions_left: usize,
}

impl Search<'_> {
    /// A deal that survives the loss of any `lost` folders. It keeps each swap that does no harm.
    fn surviving(&mut self, lost: usize, mut deal: Vec<usize>) -> Result<Option<Vec<usize>>> {
        // With a folder for each shard, all deals are alike.
        let swaps = if self.folders < deal.len() { MOST_SWAPS } else { 0 };
        let Some(mut fewest) =
            self.fatal_losses(&deal, lost, if swaps > 0 { usize::MAX } else { 0 })?
        else {
            return Ok(None);
        };
        for swap in 0..swaps {
            if fewest == 0 {
                break;
            }
            let random = XxHash3_64::oneshot(&swap.to_le_bytes());
            let [a, b] = [random, random >> 32].map(|bits| (bits % deal.len() as u64) as usize);
            deal.swap(a, b);
            match self.fatal_losses(&deal, lost, fewest)? {
                Some(fatal) if fatal <= fewest => fewest = fatal,
                Some(_) => deal.swap(a, b),
                None => return Ok(None),
            }
        }
        Ok((fewest == 0).then_some(deal))
    }

    /// Counts the ways to lose `lost` folders that lose the object, until there are more than
    /// `enough`. Nothing if the search has run out.
    fn fatal_losses(
        &mut self,
        deal: &[usize],
        lost: usize,
        enough: usize,
    ) -> Result<Option<usize>> {
        let (mut gone, mut fatal) = (Vec::from_iter(0..lost), 0);
        loop {
            let left = (0..deal.len()).filter(|&shard| !gone.contains(&deal[shard])).collect();
            let Some(survives) = self.survives(left)? else {
                return Ok(None);
            };
            fatal += usize::from(!survives);
            if fatal > enough || !next_choice(&mut gone, self.folders) {
                return Ok(Some(fatal));
            }
        }
    }

    fn survives(&mut self, left: Vec<usize>) -> Result<Option<bool>> {
        let known = self.answers.get(&left).copied();
        let known = known.or((left.len() >= self.coder.needed_shards()).then_some(true));
        if self.looks_left == 0 || known.is_none() && self.questions_left == 0 {
            return Ok(None);
        }
        self.looks_left -= 1;
        if known.is_some() {
            return Ok(known);
        }
        self.questions_left -= 1;
        let answer = self.coder.can_restore(&left)?;
        self.answers.insert(left, answer);
        Ok(Some(answer))
    }
}

/// Steps to the next rising choice from `0..of`. False after the last.
fn next_choice(choice: &mut [usize], of: usize) -> bool {
    let len = choice.len();
    let Some(at) = (0..len).rfind(|&at| choice[at] + len - at < of) else {
        return false;
    };
    let first = choice[at] + 1;
    choice[at..].iter_mut().zip(first..).for_each(|(chosen, next)| *chosen = next);
    true
}
