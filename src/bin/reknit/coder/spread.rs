//! Dealing shards out to folders, so that as many folders as possible may be lost.

use std::collections::HashMap;

use itertools::Itertools;
use twox_hash::XxHash3_64;

use super::Coder;

/// Each loss of folders that the search looks at is a step. To ask the library about one takes
/// four more for each sub-chunk of a stripe.
const MOST_STEPS: usize = 1 << 21;
const MOST_SWAPS: u64 = 2000;

pub struct Spread {
    /// By shard. No folder has two more than another.
    pub folder_of: Vec<usize>,
    /// Any so many folders may be lost.
    pub tolerated: usize,
}

impl Spread {
    /// Deals the shards round, which is as good as any other way if only their number counts. With
    /// locality it also matters which shards share a folder, so then it tries swapping them.
    pub fn best(coder: &Coder, folders: usize) -> Self {
        let (shards, folders) = (coder.shards(), folders.min(coder.shards()));
        let mut folder_of = (0..shards).map(|shard| shard % folders).collect_vec();
        let mut search = Search { coder, folders, answers: HashMap::new(), steps: MOST_STEPS };
        let survivable = (1..folders).take_while(|&lost| {
            // The first folders are the fullest.
            let most_lost = (0..shards).filter(|shard| shard % folders < lost).count();
            most_lost <= coder.tolerated_losses()
                || most_lost <= shards - coder.fewest_shards()
                    && search.deal(lost, folder_of.clone()).map(|deal| folder_of = deal).is_some()
        });
        Self { tolerated: survivable.count(), folder_of }
    }
}

struct Search<'a> {
    coder: &'a Coder,
    folders: usize,
    /// Whether these shards restore the object.
    answers: HashMap<Vec<usize>, bool>,
    steps: usize,
}

impl Search<'_> {
    /// A deal that survives the loss of any `lost` folders. It keeps each swap that does no harm.
    fn deal(&mut self, lost: usize, mut deal: Vec<usize>) -> Option<Vec<usize>> {
        // With a folder for each shard, all deals are alike.
        let (swaps, enough) =
            if self.folders < deal.len() { (MOST_SWAPS, usize::MAX) } else { (0, 0) };
        let (mut fewest, mut swaps) = (self.fatal_losses(&deal, lost, enough)?, 0..swaps);
        while fewest > 0 {
            let random = XxHash3_64::oneshot(&swaps.next()?.to_le_bytes());
            let [a, b] = [random, random >> 32].map(|bits| (bits % deal.len() as u64) as usize);
            deal.swap(a, b);
            match self.fatal_losses(&deal, lost, fewest)? {
                fatal if fatal <= fewest => fewest = fatal,
                _ => deal.swap(a, b),
            }
        }
        Some(deal)
    }

    /// Counts the ways to lose `lost` folders that lose the object, until there are more than
    /// `enough`. Nothing if the search has run out, or the library cannot tell.
    fn fatal_losses(&mut self, deal: &[usize], lost: usize, enough: usize) -> Option<usize> {
        let (coder, mut fatal) = (self.coder, 0);
        for gone in (0..self.folders).combinations(lost) {
            let left = deal.iter().positions(|folder| !gone.contains(folder)).collect_vec();
            self.steps = self.steps.checked_sub(1)?;
            if left.len() < coder.needed_shards() && !self.answers.contains_key(&left) {
                self.steps = self.steps.checked_sub(4 * coder.shards() * coder.sub_chunks())?;
                self.answers.insert(left.clone(), coder.can_restore(&left).ok()?);
            }
            fatal += usize::from(self.answers.get(&left) == Some(&false));
            if fatal > enough {
                break;
            }
        }
        Some(fatal)
    }
}
