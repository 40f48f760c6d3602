//! Refusing a spelling, with the profiles to use in its place.

use super::Profile;
use crate::error::{Error, Result};

/// Advises those of the `(profile, purpose)` that can be built, as their canonical profiles. If
/// there are none, it says what is wrong with the first.
pub(super) fn advise(
    reason: &str,
    options: impl IntoIterator<Item = (impl ToString, impl AsRef<str>)>,
) -> Error {
    let usable = |text: String| -> Result<Profile> {
        let profile: Profile = text.parse()?;
        profile.0.check().map(|()| profile)
    };
    let (mut advice, mut refusal) = (Vec::new(), None);
    for (profile, purpose) in options {
        match usable(profile.to_string()) {
            Ok(profile) => advice.push(format!("{profile} {}", purpose.as_ref()).trim().to_owned()),
            Err(Error::InvalidProfile { reason } | Error::LimitExceeded { reason }) => {
                refusal = refusal.or(Some(reason));
            }
            Err(shortage) => return shortage,
        }
    }
    Error::profile(match refusal.filter(|_| advice.is_empty()) {
        Some(refusal) => format!("{reason}; besides, {refusal}"),
        None => format!("{reason}; use {}", advice.join(" or ")),
    })
}
