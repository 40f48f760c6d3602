//! Ceph's erasure-code profiles, such as `plugin=clay k=4 m=2 d=5`.

use super::Profile;
use super::advice::advise;
use crate::error::{Error, Result};
use crate::family::fields::Fields;
use crate::family::{Clay, Lrc, LrcLayout, ParityMatrix, ReedSolomon};

/// They say where shards go or how long they are, and not what their bytes are.
const PLACEMENT_KEYS: [&str; 11] = [
    "crush-device-class",
    "crush-failure-domain",
    "crush-locality",
    "crush-num-failure-domains",
    "crush-osds-per-failure-domain",
    "crush-root",
    "crush-steps",
    "directory",
    "jerasure-per-chunk-alignment",
    "packetsize",
    "stripe_unit",
];

const FORMAT_KEYS: [&str; 8] = ["plugin", "k", "m", "d", "l", "w", "technique", "scalar_mds"];

pub(super) fn parse(text: &str) -> Result<Profile> {
    let fields = Fields::parse(text, &[&FORMAT_KEYS[..], &PLACEMENT_KEYS].concat())?;
    let plugin = fields.choice("plugin", &["jerasure", "isa", "clay", "lrc"])?.unwrap_or_default();
    let own_keys: &[&str] = match plugin {
        "clay" => &["d", "scalar_mds", "technique"],
        "lrc" => &["l"],
        _ => &["technique"],
    };
    let is_stray = |key: &&str| fields.get(key).is_some() && !own_keys.contains(key);
    if let Some(key) = ["d", "l", "scalar_mds", "technique"].into_iter().find(is_stray) {
        return Err(Error::profile(format!("Ceph's plugin={plugin} has no key {key:?}")));
    }
    if let Some(bits) = fields.number::<usize>("w")?.filter(|&bits| bits != 8) {
        return Err(Error::profile(format!("w={bits}, but Reknit has Ceph's bytes for w=8 only")));
    }
    let (k, m) = (fields.required("k")?, fields.required("m")?);
    match plugin {
        "clay" => {
            let library = fields.choice("scalar_mds", &["jerasure", "isa"])?.unwrap_or("jerasure");
            let code = Clay::new(k, m).matrix(matrix(library, &fields, m)?);
            Ok(fields.number("d")?.map_or(code, |d| code.helpers(d)).into())
        }
        "lrc" => Err(lrc_advice(k, m, fields.required("l")?, &fields)),
        library => Ok(ReedSolomon::new(k, m).matrix(matrix(library, &fields, m)?).into()),
    }
}

fn matrix(library: &str, fields: &Fields, m: usize) -> Result<ParityMatrix> {
    let technique = fields.get("technique").unwrap_or("reed_sol_van");
    match (library, technique.to_ascii_lowercase().as_str()) {
        ("jerasure", "reed_sol_van") => Ok(ParityMatrix::Jerasure),
        // RAID-6's P and Q are the first two rows of ISA-L's Vandermonde matrix.
        ("jerasure", "reed_sol_r6_op") if m == 2 => Ok(ParityMatrix::IsalVandermonde),
        // A single parity is plain XOR, whatever the technique.
        ("isa", "cauchy") if m > 1 => Ok(ParityMatrix::IsalCauchy),
        ("isa", "cauchy" | "reed_sol_van") if m <= 4 => Ok(ParityMatrix::IsalVandermonde),
        _ => {
            let reason = format!(
                "Reknit does not have the bytes of Ceph's {library} with technique={technique:?} and m={m}"
            );
            Err(advise(&reason, [(ReedSolomon::new(fields.required("k")?, m), "for new data")]))
        }
    }
}

/// The profile does not say which library codes the layers, and that depends on Ceph's release.
fn lrc_advice(k: usize, m: usize, locality: usize, fields: &Fields) -> Error {
    let shards = k.saturating_add(m);
    if locality == 0 || !shards.is_multiple_of(locality) {
        return Error::profile(format!("l={locality}, but it must divide k + m = {shards}"));
    }
    let groups = shards / locality;
    if groups == 1 {
        let reason = format!(
            "l={locality} makes one group, for which Ceph 16 leaves the global parities unwritten"
        );
        return advise(&reason, [(ReedSolomon::new(k, m), "for new data")]);
    }
    if !k.is_multiple_of(groups) {
        return Error::profile(format!(
            "l={locality} makes {groups} groups, but their number must divide k={k} and m={m}"
        ));
    }
    let releases = [("jerasure", "for Ceph 16 and 18"), ("isa", "for Ceph 20")];
    let options = releases.into_iter().filter_map(|(library, releases)| {
        let code = Lrc::new(k, m, groups).layout(LrcLayout::Ceph);
        Some((code.matrix(matrix(library, fields, m).ok()?), releases))
    });
    advise("the bytes of Ceph's lrc depend on its release", options)
}
