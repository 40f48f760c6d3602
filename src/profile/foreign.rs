//! What people type in place of `family:key=value,...`. It is accepted where it can only mean one
//! format. Otherwise the error gives the profile to use, since a wrong guess would decode stored
//! data to wrong bytes.

use super::advice::advise;
use super::{Profile, ceph};
use crate::error::{Error, Result};
use crate::family::fields::{self, shard_counts, whole_number};
use crate::family::{Clay, Family, ParityMatrix, ReedSolomon};

/// `text` is `name`, its leading letters, and then `rest`.
pub(super) fn parse(text: &str, name: &str, rest: &str) -> Result<Profile> {
    let has_key =
        |key: &str| fields::pairs(text).flatten().any(|pair| pair.0.eq_ignore_ascii_case(key));
    if has_key("plugin") {
        return ceph::parse(text);
    }
    if let Some(profile) = hadoop(&text.to_ascii_lowercase()) {
        return profile;
    }
    let nameless = format!("{text:?} names no family");
    Err(if let Some((family, _)) = text.split_once(':') {
        let names = Vec::from_iter(Family::ALL.iter().map(Family::name)).join(", ");
        Error::profile(format!("unknown family {:?}; the families are {names}", family.trim_end()))
    } else if let Some(family) = Family::named(name) {
        return without_colon(family, rest.trim_start());
    } else if let Some((k, m)) = shard_counts(text) {
        let clay = (Clay::new(k, m).into(), "for cheaper repairs");
        advise(&nameless, [(Profile::from(ReedSolomon::new(k, m)), ""), clay])
    } else if has_key("k") && has_key("m") {
        advise(
            &nameless,
            Family::ALL.iter().map(|family| (format!("{}:{text}", family.name()), "")),
        )
    } else {
        Error::profile(format!(
            "{text:?} is not of the form family:key=value,... as in \"clay:k=10,m=4\""
        ))
    })
}

/// `clay k=10 m=4`, `clay 10+4` and `RS(10,4)`.
fn without_colon(family: &Family, rest: &str) -> Result<Profile> {
    let name = family.name();
    let inside = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(rest);
    if inside.contains('=') || shard_counts(inside).is_some() {
        return family.parse(inside).map(Profile);
    }
    let numbers = inside.trim_start_matches(['-', '_']).split([',', '-', '_', '/', ' ']);
    let numbers: Option<Vec<usize>> =
        numbers.filter(|part| !part.is_empty()).map(whole_number).collect();
    let Some(&[a, b]) = numbers.as_deref().filter(|_| family.takes_k_and_m()) else {
        return Err(family.needs_keys());
    };
    // The literature writes (k, m), (n, k) and (k, n) alike.
    let as_k_and_m = (format!("{name}:k={a},m={b}"), format!("for {a} data and {b} parity shards"));
    let (k, n) = (a.min(b), a.max(b));
    let with_n = (format!("{name}:k={k},m={}", n - k), format!("for {n} shards in all"));
    Err(advise(&format!("{a} and {b} can be read in more than one way"), [as_k_and_m, with_n]))
}

/// Hadoop's policies, such as `rs-6-3-1024k`. The last part is the size of a shard in each stripe,
/// which is for the caller to keep to.
fn hadoop(text: &str) -> Option<Result<Profile>> {
    let parts = Vec::from_iter(text.split('-'));
    let is_cell = |part: &&str| part.strip_suffix('k').and_then(whole_number).is_some();
    let has_cell = parts.last().is_some_and(is_cell);
    let [codec @ .., k, m] = &parts[..parts.len() - usize::from(has_cell)] else {
        return None;
    };
    let m = whole_number(m)?;
    let code = ReedSolomon::new(whole_number(k)?, m);
    let hadoops = code.matrix(ParityMatrix::IsalCauchy);
    Some(match codec {
        ["rs"] if has_cell => Ok(hadoops.into()),
        ["xor"] if m == 1 => Ok(code.into()),
        ["rs"] => Err(advise(
            &format!("{text:?} does not say whose bytes it means"),
            [(hadoops, "for Hadoop's"), (code, "for new data")],
        )),
        ["rs", "legacy"] => Err(advise(
            "the matrix of Hadoop's RS-LEGACY has no name here, and must be given with matrix=custom",
            [(code, "for new data")],
        )),
        _ => return None,
    })
}
