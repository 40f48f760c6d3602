//! The profile `zigzag`, as a caller spells it.

use std::fmt;

use crate::family::fields::choices;

/// The profile `zigzag`.
///
/// ```
/// use reknit::{Code, Zigzag, ZigzagRepair};
///
/// let code = Code::from_profile(Zigzag::new(4, 2).repair(ZigzagRepair::All))?;
/// assert_eq!(code.profile(), "zigzag:k=4,m=2,d=5,repair=all");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Zigzag {
    pub(super) k: usize,
    pub(super) m: usize,
    pub(super) d: usize,
    pub(super) repair: ZigzagRepair,
}

/// The `repair=` of a zigzag profile: which shards have a low-traffic repair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ZigzagRepair {
    /// The data shards. A lost parity is encoded again.
    #[default]
    Data,
    /// Every shard, at `m` times the sub-chunks.
    All,
    /// Every shard, with no more sub-chunks than [`Data`](Self::Data). Only for `m=2`. The repair
    /// of a parity takes many short reads from each helper, where [`All`](Self::All) takes one.
    Compact,
}

choices!(ZigzagRepair {
    Data => "data",
    All => "all",
    Compact => "compact",
});

impl Zigzag {
    /// `k` data shards and `m` parity shards, repaired from all `k + m - 1` survivors.
    pub fn new(k: usize, m: usize) -> Self {
        Self { k, m, d: k.saturating_add(m).saturating_sub(1), repair: ZigzagRepair::default() }
    }

    /// Sets `d=`: a data shard is then repaired from any `d` helpers.
    pub fn helpers(self, d: usize) -> Self {
        Self { d, ..self }
    }

    /// Sets `repair=`.
    pub fn repair(self, repair: ZigzagRepair) -> Self {
        Self { repair, ..self }
    }
}

/// The profile, with its defaults spelled out.
impl fmt::Display for Zigzag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k, m, d, repair } = self;
        write!(f, "zigzag:k={k},m={m},d={d},repair={repair}")
    }
}
