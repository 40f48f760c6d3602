//! Profiles: the strings that name a format, such as `clay:k=10,m=4`.

#![forbid(unsafe_code)]

mod advice;
mod ceph;
mod foreign;
#[cfg(feature = "serde")]
mod serialize;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::family::{
    Clay, Construction, CustomMatrix, Family, Figures, Layered, Less, Lrc, Parameters, ReedSolomon,
    Zigzag,
};

/// The largest custom matrix that can be checked takes about 2,300.
const MAX_PROFILE_BYTES: usize = 4096;

/// The parameters of a code, parsed from text or converted from a typed constructor such as
/// [`Clay`]. Their values are checked by [`figures`](Self::figures) and
/// [`Code::from_profile`](crate::Code::from_profile).
///
/// In text, case, the order of keys and spaces around the parts do not matter. Ceph's profiles
/// and Hadoop's policy names are understood where their bytes are certain.
///
/// A profile displays with its defaults spelled out, and two are equal if they display alike.
/// With the `serde` feature it is serialized as that text.
///
/// ```
/// let profile: reknit::Profile = "Clay: m = 4, k = 10".parse()?;
/// let figures = profile.figures()?;
/// assert_eq!((figures.storage_overhead, figures.repair_traffic), (1.4, 3.25));
/// assert_eq!(profile.to_string(), "clay:k=10,m=4,d=13,matrix=jerasure,coupling=ceph");
/// assert_eq!(profile, reknit::Clay::new(10, 4).helpers(13).into());
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Profile(Arc<dyn Parameters>);

impl Profile {
    /// The storage and repair figures. They come from formulas, so they cost nothing and exist
    /// even where a code has too many sub-chunks to be built.
    pub fn figures(&self) -> Result<Figures> {
        self.0.figures()
    }

    pub(crate) fn build(&self) -> Result<Box<dyn Construction>> {
        self.0.build()
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.to_string() == other.to_string()
    }
}

impl Eq for Profile {}

impl Hash for Profile {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.to_string().hash(state);
    }
}

macro_rules! profile_from {
    ($($parameters:ty),*) => {$(
        impl From<$parameters> for Profile {
            fn from(parameters: $parameters) -> Self {
                Self(Arc::new(parameters))
            }
        }
    )*};
}

profile_from!(ReedSolomon, CustomMatrix, Clay, Less, Lrc, Zigzag, Layered);

impl FromStr for Profile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.len() > MAX_PROFILE_BYTES {
            return Err(Error::limit(format!(
                "the profile is longer than {MAX_PROFILE_BYTES} bytes"
            )));
        }
        let text = unwrapped(text);
        let name_len = text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len());
        let (name, rest) = text.split_at(name_len);
        match (Family::named(name), rest.trim_start().strip_prefix(':')) {
            (Some(family), Some(fields)) => family.parse(fields).map(Self),
            _ => foreign::parse(text, name, rest),
        }
    }
}

/// Without the byte-order mark, spaces, quotes and comma that editors and lists leave around a value.
fn unwrapped(text: &str) -> &str {
    const QUOTES: [(char, char); 5] =
        [('"', '"'), ('\'', '\''), ('`', '`'), ('“', '”'), ('‘', '’')];
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let text = text.trim_end_matches([',', ';']);
    let inside = |&(open, close): &(char, char)| text.strip_prefix(open)?.strip_suffix(close);
    QUOTES.iter().find_map(inside).map_or(text, str::trim)
}
