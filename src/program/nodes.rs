//! Sets of a program's nodes.

use std::iter;

use super::Node;
use crate::error::Result;
use crate::memory;

pub(crate) struct NodeSet(Vec<u64>);

impl NodeSet {
    /// An empty set, for nodes below `count`.
    pub(crate) fn below(count: usize) -> Result<Self> {
        memory::filled(0, count.div_ceil(64)).map(Self)
    }

    #[inline]
    pub(crate) fn contains(&self, node: Node) -> bool {
        (self.0[node as usize / 64] >> (node % 64)) & 1 == 1
    }

    #[inline]
    pub(crate) fn insert(&mut self, node: Node) {
        self.0[node as usize / 64] |= 1 << (node % 64);
    }

    /// The highest node that is no higher than `limit`.
    #[inline]
    pub(super) fn last_up_to(&self, limit: Node) -> Option<Node> {
        let mut word = limit as usize / 64;
        let mut bits = self.0[word] & (u64::MAX >> (63 - limit % 64));
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.0[word];
        }
        Some(64 * word as Node + bits.ilog2())
    }

    pub(crate) fn remove(&mut self, node: Node) {
        self.0[node as usize / 64] &= !(1 << (node % 64));
    }

    /// Keeps only the nodes below `count`.
    pub(crate) fn truncate(&mut self, count: usize) {
        self.0.truncate(count.div_ceil(64));
        if let Some(partial) = self.0.get_mut(count / 64) {
            *partial &= (1 << (count % 64)) - 1;
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The nodes that are in any of some sets for the same count, in rising order.
    pub(crate) fn union(sets: &[Self]) -> impl Iterator<Item = Node> {
        (0..sets.first().map_or(0, |set| set.0.len())).flat_map(move |word| {
            let mut bits = sets.iter().fold(0, |bits, set| bits | set.0[word]);
            iter::from_fn(move || {
                let node = (bits != 0).then(|| 64 * word as Node + bits.trailing_zeros())?;
                bits &= bits - 1;
                Some(node)
            })
        })
    }
}
