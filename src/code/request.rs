//! The keys of a code's caches.

use std::sync::Arc;

use crate::plan::Span;
use crate::shards::ShardSet;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Request {
    /// Only some of the parity parts, by their place in the list.
    Encode {
        parts: ShardSet,
    },
    /// The same, for when all but the first so many data parts are zeros.
    EncodeFirst {
        data: usize,
        parts: ShardSet,
    },
    Decode {
        have: ShardSet,
        want: ShardSet,
    },
    /// What an update of one shard does.
    Spread {
        shard: usize,
    },
    Check {
        present: ShardSet,
    },
    CheckWithout {
        present: ShardSet,
        suspect: usize,
    },
    Trial {
        present: ShardSet,
        suspects: ShardSet,
    },
    /// A plan, perhaps tuned to a sub-chunk length and a least read.
    Repair {
        pattern: Pattern,
        tuning: Option<(usize, usize)>,
    },
    /// Every way to rebuild the lost shards, for range reads to choose from.
    Ways {
        pattern: Pattern,
    },
    /// One of those ways, for the lost sub-chunks from the start of one span to the end of another,
    /// or else for the lost shards whole.
    Narrowed {
        pattern: Pattern,
        way: usize,
        ends: Option<[Span; 2]>,
    },
}

/// Lost shards and available ones. Unlike sets, it keeps the order of preference.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    lost_count: usize,
    shards: Arc<[u8]>,
}

impl Pattern {
    /// The lists have been checked, so each index fits a byte.
    pub(super) fn new(lost: &[usize], available: &[usize]) -> Self {
        let shards = lost.iter().chain(available).map(|&shard| shard as u8).collect();
        Self { lost_count: lost.len(), shards }
    }
}
