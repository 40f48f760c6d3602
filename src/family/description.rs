//! What the parser, the command and the tests know of a family.

use std::sync::Arc;

use super::Parameters;
use super::fields::{Fields, shard_counts};
use crate::error::{Error, Result};
use crate::shards::MAX_SHARDS;

pub(crate) type Parsed = Result<Arc<dyn Parameters>>;

/// A kind of code, such as `rs` or `clay`, for programs that offer a choice of codes.
///
/// ```
/// let lrc = reknit::Family::ALL.iter().find(|family| family.name() == "lrc").unwrap();
/// assert_eq!(lrc.example(), "lrc:k=12,m=2,groups=2");
/// assert!(lrc.profiles_near(10, 4).contains(&"lrc:k=10,m=2,groups=2".into()));
/// ```
#[derive(Debug)]
pub struct Family {
    /// It starts with the family's name, and has only the keys that are required.
    pub(super) example: &'static str,
    pub(super) samples: &'static [&'static str],
    pub(super) keys: &'static [&'static str],
    pub(super) parse: fn(&Fields) -> Parsed,
    /// For about `k + m` shards: each kind of code, as the keys to try in turn.
    pub(super) near: fn(usize, usize) -> Vec<Vec<String>>,
}

impl Family {
    /// What its profiles start with.
    pub fn name(&self) -> &'static str {
        self.example.split(':').next().unwrap_or_default()
    }

    /// A typical profile.
    pub fn example(&self) -> &'static str {
        self.example
    }

    /// A small code of each kind. The project's tests put them through every verb.
    #[doc(hidden)]
    pub const fn samples(&self) -> &'static [&'static str] {
        self.samples
    }

    /// A profile for each of its kinds that has about `k` shards' worth of data and `m` more,
    /// the usual kind first. [`Code::new`](crate::Code::new) may refuse some, and says why.
    /// Later releases may suggest others.
    pub fn profiles_near(&self, k: usize, m: usize) -> Vec<String> {
        let choose = |tries: &Vec<String>| {
            let works = |keys: &&String| self.parse(keys).and_then(|code| code.check()).is_ok();
            // Checking can be slow, so it is left to the caller where there is no choice.
            let keys = tries.iter().find(|keys| tries.len() == 1 || works(keys)).or(tries.first());
            keys.map(|keys| format!("{}:{keys}", self.name()))
        };
        let kinds = if k.saturating_add(m) <= MAX_SHARDS { (self.near)(k, m) } else { Vec::new() };
        kinds.iter().filter_map(choose).collect()
    }

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|family| family.name().eq_ignore_ascii_case(name))
    }

    /// From the `key=value` list, or from `10+4` where `k` and `m` are all that is needed.
    pub(crate) fn parse(&self, fields: &str) -> Parsed {
        match shard_counts(fields) {
            Some((k, m)) if self.takes_k_and_m() => self.parse(&format!("k={k},m={m}")),
            Some(_) => Err(self.needs_keys()),
            None => (self.parse)(&Fields::parse(fields, self.keys)?),
        }
    }

    pub(crate) fn takes_k_and_m(&self) -> bool {
        Fields::parse(&self.example[self.name().len() + 1..], &["k", "m"]).is_ok()
    }

    pub(crate) fn needs_keys(&self) -> Error {
        Error::profile(format!("{} needs its keys, as in {}", self.name(), self.example))
    }
}
