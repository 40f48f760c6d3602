//! Sets of shards.

use std::hash::{Hash, Hasher};

use super::checks::check_index;
use super::lists::MAX_SHARDS;
use crate::error::{Error, Result};

/// A set of shard indices.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ShardSet([u64; MAX_SHARDS / 64]);

impl ShardSet {
    /// Checks a list from a caller.
    pub(crate) fn checked(list: &[usize], name: &str, shards: usize) -> Result<Self> {
        let mut set = Self::default();
        for &shard in list {
            check_index(shard, shards)?;
            if set.contains(shard) {
                return Err(Error::shard(shard, format!("is repeated in {name}")));
            }
            set.toggle(shard);
        }
        Ok(set)
    }

    /// The indices of the buffers that are present.
    pub(crate) fn of<B>(buffers: &[Option<B>]) -> Self {
        let mut set = Self::default();
        for (word, buffers) in set.0.iter_mut().zip(buffers.chunks(64)) {
            *word = buffers
                .iter()
                .rev()
                .fold(0, |bits, buffer| (bits << 1) | u64::from(buffer.is_some()));
        }
        set
    }

    pub(crate) fn contains(&self, shard: usize) -> bool {
        (self.0[shard / 64] >> (shard % 64)) & 1 == 1
    }

    pub(crate) fn toggle(&mut self, shard: usize) {
        self.0[shard / 64] ^= 1 << (shard % 64);
    }

    pub(crate) fn unite(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(crate) fn to_vec(self) -> Vec<usize> {
        (0..MAX_SHARDS).filter(|&shard| self.contains(shard)).collect()
    }

    /// Refuses a shard that is in both sets, which `both` describes.
    pub(crate) fn check_disjoint(&self, other: &Self, both: &str) -> Result<()> {
        let shared = self.0.iter().zip(other.0).map(|(own, other)| own & other);
        match shared.enumerate().find(|&(_, bits)| bits != 0) {
            Some((word, bits)) => Err(Error::shard(
                64 * word + bits.trailing_zeros() as usize,
                format!("is both {both}"),
            )),
            None => Ok(()),
        }
    }
}

/// As one number, since every decode looks up two sets.
impl Hash for ShardSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.iter().rfold(0, |mixed, word| mixed.rotate_left(23) ^ word));
    }
}

impl FromIterator<usize> for ShardSet {
    fn from_iter<I: IntoIterator<Item = usize>>(shards: I) -> Self {
        let mut set = Self::default();
        shards.into_iter().for_each(|shard| set.0[shard / 64] |= 1 << (shard % 64));
        set
    }
}
