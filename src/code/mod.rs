//! A code, and what can be done with a stripe of it.

#![forbid(unsafe_code)]

mod cache;
mod checksum;
mod choice;
mod coding;
mod correct;
mod last_decoder;
mod object;
mod parts;
mod planning;
mod ranges;
mod reconstruct;
mod request;
mod scrub;
mod striping;
mod update;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use crate::compile::{Schedule, Touches};
use crate::error::{Error, Result};
use crate::family::{Construction, Shape};
use crate::memory;
use crate::profile::Profile;
use crate::program::{Program, Spread};
use crate::sync::Lazy;
use cache::Cache;
use parts::Parts;
use request::Request;
pub use striping::{Striping, Tail};

/// An erasure code. Any number of threads may share one. Clones are cheap, and share all that any
/// of them has planned.
///
/// A *stripe* is [`shards`](Self::shards) buffers of equal length: any multiple of
/// [`sub_chunks`](Self::sub_chunks), at any alignment. Each call is planned on first use and
/// then allocates nothing. Besides its schedule for encoding, a code keeps what it has planned most
/// recently, [up to a limit](Self::set_cache_limit).
#[derive(Clone)]
pub struct Code {
    construction: Arc<dyn Construction>,
    profile: Arc<str>,
    shape: Shape,
    parts: Arc<Parts>,
    kept: Arc<Kept>,
    schedules: Arc<Cache<Request>>,
    /// The search for corrupt shards has a cache of its own, so that it evicts nothing else.
    trials: Arc<Cache<Request>>,
    /// The shard that such a search tries first.
    last_culprit: Arc<AtomicUsize>,
}

/// What is built on first use, and then never dropped.
struct Kept {
    encoder: Lazy<Schedule>,
    /// Of the encoder, for checksums.
    touches: Lazy<Touches>,
    /// By shard: what an update of it does, if that is small. Otherwise it is in the cache.
    spreads: Vec<Lazy<Option<Arc<Spread>>>>,
}

impl Code {
    /// Builds the code that a profile names.
    ///
    /// ```
    /// let code = reknit::Code::new("clay:k=10,m=4")?;
    /// assert_eq!((code.shards(), code.sub_chunks()), (14, 256));
    /// assert!(reknit::Code::new("clay:k=10,m=1").is_err());
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn new(profile: &str) -> Result<Self> {
        Self::from_profile(profile.parse::<Profile>()?)
    }

    /// Builds a code from a parsed [`Profile`] or a typed one, such as [`Clay`](crate::Clay).
    pub fn from_profile(profile: impl Into<Profile>) -> Result<Self> {
        let profile = profile.into();
        let construction = profile.build()?;
        construction.footprint().check_budget()?;
        let shape = construction.shape();
        let spreads = memory::collected((0..shape.shards).map(|_| Lazy::default()))?;
        Ok(Self {
            profile: construction.settled_profile().unwrap_or_else(|| profile.to_string()).into(),
            shape,
            parts: Arc::new(Parts::of(&*construction)?),
            kept: Arc::new(Kept { encoder: Lazy::default(), touches: Lazy::default(), spreads }),
            schedules: Arc::new(Cache::new()),
            trials: Arc::new(Cache::new()),
            last_culprit: Arc::default(),
            construction: construction.into(),
        })
    }

    /// The canonical profile, with every default spelled out. Store this: it names the same
    /// bytes in every release.
    pub fn profile(&self) -> &str {
        &self.profile
    }

    /// The number of shards in a stripe.
    pub fn shards(&self) -> usize {
        self.shape.shards
    }

    /// Any so many shards are enough to decode the others. Some codes can often do with fewer.
    pub fn needed_shards(&self) -> usize {
        self.shape.needed
    }

    /// The number of equal pieces of a shard. A shard's length is a multiple of it.
    pub fn sub_chunks(&self) -> usize {
        self.shape.sub_chunks
    }

    /// How many leading sub-chunks of a shard are user data: all or none, except in layered
    /// codes. Zero for a shard that does not exist.
    pub fn data_sub_chunks(&self, shard: usize) -> usize {
        self.parts.data_sub_chunks.get(shard).copied().unwrap_or(0)
    }

    /// Bounds what this code and its clones keep for the loss patterns that they have seen. The
    /// default is 32 MiB. What was built last stays whatever its size, until the next is built or
    /// the limit is set again. Locating and correcting may keep as much again.
    ///
    /// ```
    /// let code = reknit::Code::new("clay:k=10,m=4")?;
    /// code.clone().set_cache_limit(4 << 20);
    /// assert_eq!(code.cache_limit(), 4 << 20);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn set_cache_limit(&self, bytes: usize) {
        self.schedules.set_limit(bytes);
        self.trials.set_limit(bytes);
    }

    /// The limit, in bytes, of [`set_cache_limit`](Self::set_cache_limit).
    pub fn cache_limit(&self) -> usize {
        self.schedules.limit()
    }

    /// How many buffers `encode` takes as data and as parity.
    pub(crate) fn part_counts(&self) -> (usize, usize) {
        (self.parts.data.len(), self.parts.parity.len())
    }

    /// The pruned program that `write` has the construction write.
    fn program(
        &self,
        write: impl FnOnce(&dyn Construction, &mut Program) -> Result<()>,
    ) -> Result<Program> {
        let mut program = Program::new(self.shape.shards, self.shape.sub_chunks);
        write(&*self.construction, &mut program)?;
        program.pruned()
    }

    fn encoding_program(&self) -> Result<Program> {
        self.program(|construction, program| construction.encode(program))
    }
}

impl FromStr for Code {
    type Err = Error;

    fn from_str(profile: &str) -> Result<Self> {
        Self::new(profile)
    }
}

/// The canonical profile.
impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.profile)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Code").field(&self.profile).finish()
    }
}
