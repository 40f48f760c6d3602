//! Everything that can go wrong.

/// A result with Reknit's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause and the values. A call that fails has written
/// to none of its buffers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its fields")]
pub enum Error {
    /// The profile is malformed, or names a code that does not exist.
    #[error("invalid profile: {reason}")]
    #[non_exhaustive]
    InvalidProfile { reason: String },

    /// The request is past one of the stated limits.
    #[error("past a limit: {reason}")]
    #[non_exhaustive]
    LimitExceeded { reason: String },

    /// An array has the wrong number of buffers.
    #[error("{array} has {actual} entries, but this code needs {expected}")]
    #[non_exhaustive]
    WrongCount { array: &'static str, expected: usize, actual: usize },

    /// A buffer's length does not fit the code or the other buffers.
    #[error("shard {shard} has {actual} bytes, but needs {expected}")]
    #[non_exhaustive]
    WrongLength { shard: usize, actual: usize, expected: String },

    /// The buffer for a range of an object is not as long as the planned range.
    #[error("the range's buffer has {actual} bytes, but the plan reads {expected}")]
    #[non_exhaustive]
    WrongRangeLength { actual: usize, expected: usize },

    /// A shard length does not suit the code.
    #[error("a shard length of {shard_len} bytes {reason}")]
    #[non_exhaustive]
    InvalidShardLength { shard_len: usize, reason: String },

    /// A shard index is out of range, repeated, or in two lists that exclude each other.
    #[error("shard {shard} {reason}")]
    #[non_exhaustive]
    InvalidShard { shard: usize, reason: String },

    /// A byte range reaches past the end of what it refers to.
    #[error("{len} bytes at offset {offset} do not fit in the {size} bytes of {within}")]
    #[non_exhaustive]
    OutOfRange { offset: usize, len: usize, size: usize, within: &'static str },

    /// The call reads or writes a shard for which no buffer was given.
    #[error("shard {shard} has no buffer in {array}, but this call needs one")]
    #[non_exhaustive]
    MissingBuffer { shard: usize, array: &'static str },

    /// The shards at hand do not determine the answer.
    #[error("too few shards: {available} are available, and any {needed} would do{detail}")]
    #[non_exhaustive]
    TooFewShards { available: usize, needed: usize, detail: String },

    /// The shards are not all of one stripe: at least one is corrupt.
    #[error("the {present} shards that are present do not agree")]
    #[non_exhaustive]
    Mismatch { present: usize },

    /// The shards disagree, and the redundancy cannot tell which are at fault. From `locate`, no
    /// suspects means that more than one shard is corrupt.
    #[error("the shards disagree, and {reason}")]
    #[non_exhaustive]
    CannotLocate { suspects: Vec<usize>, reason: String },

    /// A search used up the work that its caller allowed. With more, it might still succeed.
    #[error("the budget of work is spent: {reason}")]
    #[non_exhaustive]
    BudgetSpent { reason: String },

    /// These values describe no way to cut an object into stripes.
    #[error("invalid striping: {reason}")]
    #[non_exhaustive]
    InvalidStriping { reason: String },

    /// There is not enough memory to plan or to run.
    #[error("could not allocate {bytes} bytes")]
    #[non_exhaustive]
    OutOfMemory { bytes: usize },

    /// The operating system refused to start a pool's threads.
    #[error("could not start a pool of {threads} threads: {reason}")]
    #[non_exhaustive]
    Threads { threads: usize, reason: String },
}

impl Error {
    pub(crate) fn profile(reason: impl Into<String>) -> Self {
        Self::InvalidProfile { reason: reason.into() }
    }

    pub(crate) fn limit(reason: impl Into<String>) -> Self {
        Self::LimitExceeded { reason: reason.into() }
    }

    pub(crate) fn too_few(available: usize, needed: usize) -> Self {
        Self::TooFewShards { available, needed, detail: String::new() }
    }

    pub(crate) fn cannot_locate(suspects: Vec<usize>) -> Self {
        let reason = if suspects.is_empty() {
            "no single shard explains it".to_owned()
        } else {
            format!("too little redundancy is left to tell which of {suspects:?} is corrupt")
        };
        Self::CannotLocate { suspects, reason }
    }

    pub(crate) fn cannot_correct(reason: String) -> Self {
        Self::CannotLocate { suspects: Vec::new(), reason }
    }

    pub(crate) fn shard(shard: usize, reason: impl Into<String>) -> Self {
        Self::InvalidShard { shard, reason: reason.into() }
    }
}
