//! The `key=value` list of a profile. Errors quote the user's text with escapes.

use std::fmt::Display;
use std::str::FromStr;

use crate::error::{Error, Result};

pub(crate) struct Fields<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Fields<'a> {
    pub(crate) fn parse(text: &'a str, keys: &[&'static str]) -> Result<Self> {
        let mut fields = Self(Vec::new());
        for pair in pairs(text) {
            let (key, value) = pair?;
            let Some(&key) = keys.iter().find(|known| known.eq_ignore_ascii_case(key)) else {
                return Err(Error::profile(format!(
                    "unknown key {:?}; the keys are {}",
                    key,
                    keys.join(", ")
                )));
            };
            if fields.get(key).is_some() {
                return Err(Error::profile(format!("the key {key:?} is repeated")));
            }
            fields.0.push((key, value));
        }
        Ok(fields)
    }

    pub(crate) fn get(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| *name == key).map(|&(_, value)| value)
    }

    pub(crate) fn required(&self, key: &str) -> Result<usize> {
        self.number(key)?.ok_or_else(|| Error::profile(format!("the key {key:?} is missing")))
    }

    pub(crate) fn number<T: FromStr>(&self, key: &str) -> Result<Option<T>> {
        let parse = |value: &str| {
            if value.is_empty() || !value.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(Error::profile(format!(
                    "{key} must be a whole number, but is {value:?}"
                )));
            }
            value.parse().map_err(|_| Error::limit(format!("{key}={value} is too large")))
        };
        self.get(key).map(parse).transpose()
    }

    pub(crate) fn choice<T: Copy + Display>(&self, key: &str, choices: &[T]) -> Result<Option<T>> {
        let parse = |value: &str| {
            let names: Vec<String> = choices.iter().map(T::to_string).collect();
            match names.iter().position(|name| name.eq_ignore_ascii_case(value)) {
                Some(index) => Ok(choices[index]),
                None => Err(Error::profile(format!(
                    "{key} must be one of {}, but is {value:?}",
                    names.join(", ")
                ))),
            }
        };
        self.get(key).map(parse).transpose()
    }
}

/// The keys and values of a list whose fields are parted by commas, semicolons or spaces.
pub(crate) fn pairs(text: &str) -> impl Iterator<Item = Result<(&str, &str)>> {
    text.split([',', ';']).flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let field = std::mem::take(&mut rest).trim();
            let Some((key, after)) = field.split_once('=') else {
                let reason = format!("expected key=value, but found {field:?}");
                return (!field.is_empty()).then(|| Err(Error::profile(reason)));
            };
            // A value runs up to the last space before the next key, so that "k=1 0" is refused
            // as a bad number, and never read as k=1.
            let next_key = after.split_once('=').map(|(before, _)| before.trim_end());
            let value_len = next_key.and_then(|before| before.rfind(char::is_whitespace));
            let value;
            (value, rest) = after.split_at(value_len.unwrap_or(after.len()));
            Some(Ok((key.trim_end(), value.trim())))
        })
    })
}

/// The `k` and `m` of `10+4`.
pub(crate) fn shard_counts(text: &str) -> Option<(usize, usize)> {
    let (k, m) = text.split_once('+')?;
    Some((whole_number(k.trim())?, whole_number(m.trim())?))
}

pub(crate) fn whole_number(text: &str) -> Option<usize> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Names the values of a key: in `ALL` for [`Fields::choice`], and in `Display`.
macro_rules! choices {
    ($type:ty { $($variant:ident => $name:literal),+ $(,)? }) => {
        impl $type {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),+];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),+ })
            }
        }
    };
}
pub(super) use choices;
