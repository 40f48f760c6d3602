//! What people type and paste for a profile.

use reknit::{Code, Error, Family, Profile};

use crate::support::Stripe;

fn parsed(text: &str) -> Profile {
    text.parse().unwrap_or_else(|error| panic!("{text:?}: {error}"))
}

#[test]
fn what_surrounds_a_profile_and_parts_its_keys_does_not_matter() {
    for text in [
        "\u{feff}clay:k=10,m=4,d=12\r\n",
        "\"clay:k=10,m=4,d=12\"",
        "\u{feff} ' clay:k=10,m=4,d=12, ',\n",
        "“clay:k=10,m=4,d=12”",
        "`clay:k=10,m=4,d=12`",
        "clay:k=10,m=4,d=12,",
        "clay:k=10;m=4; d=12;",
        "clay:k=10 m=4\td=12",
        "clay: k = 10 m = 4\u{a0}d =12",
        "clay k=10 m=4 d=12",
        "Clay(k=10, m=4, d=12)",
    ] {
        assert_eq!(parsed(text), parsed("clay:k=10,m=4,d=12"), "{text:?}");
    }
}

#[test]
fn a_spelling_that_can_mean_only_one_format_is_accepted() {
    for (text, meaning) in [
        ("clay 10+4", "clay:k=10,m=4"),
        ("less:10 + 4", "less:k=10,m=4"),
        ("RS(10+4)", "rs:k=10,m=4"),
        ("RS-6-3-1024k", "rs:k=6,m=3,matrix=isal-cauchy"),
        ("XOR-2-1-1024k", "rs:k=2,m=1"),
        ("plugin=clay k=4 m=2 d=5", "clay:k=4,m=2"),
        (
            "plugin=clay k=4 m=3 d=5 scalar_mds=isa technique=cauchy",
            "clay:k=4,m=3,d=5,matrix=isal-cauchy",
        ),
        ("plugin=isa,k=7,m=3", "rs:k=7,m=3,matrix=isal-vandermonde"),
        ("plugin=isa k=7 m=1 technique=cauchy", "rs:k=7,m=1,matrix=isal-vandermonde"),
        ("plugin=jerasure k=7 m=2 technique=reed_sol_r6_op", "rs:k=7,m=2,matrix=isal-vandermonde"),
        (
            "crush-device-class=\ncrush-failure-domain=host\ncrush-root=default\n\
             jerasure-per-chunk-alignment=false\nk=4\nm=2\nplugin=jerasure\n\
             technique=reed_sol_van\nw=8\n",
            "rs:k=4,m=2",
        ),
    ] {
        assert_eq!(parsed(text), parsed(meaning), "{text:?}");
    }
}

#[test]
fn any_other_spelling_is_answered_with_the_profile_to_use() {
    for (text, advice) in [
        ("10+4", "rs:k=10,m=4"),
        ("k=10,m=4", "rs:k=10,m=4"),
        ("RS(10,4)", "rs:k=10,m=4"),
        ("RS(14, 10)", "rs:k=10,m=4"),
        ("RS(4,4)", "rs:k=4,m=4"),
        ("clay", "clay:k=10,m=4"),
        ("LRC(12,2,2)", "lrc:k=12,m=2,groups=2"),
        ("layered 10+4", "layered:n=8,w=4,gamma=2"),
        ("RS-6-3", "rs:k=6,m=3,matrix=isal-cauchy"),
        ("RS-LEGACY-6-3-1024k", "rs:k=6,m=3,matrix=jerasure"),
        ("plugin=lrc k=8 m=4 l=6", "lrc:k=8,m=4,groups=2,layout=ceph,matrix=jerasure"),
        ("plugin=jerasure k=4 m=2 technique=cauchy_good", "rs:k=4,m=2,matrix=jerasure"),
    ] {
        let error = text.parse::<Profile>().unwrap_err();
        assert!(
            matches!(error, Error::InvalidProfile { .. }) && error.to_string().contains(advice),
            "{text:?}: {error}"
        );
        parsed(advice).figures().unwrap();
    }
}

/// The profiles in the message with which a spelling is refused.
fn advised(text: &str) -> Vec<String> {
    let message = Code::new(text).map_or_else(|error| error.to_string(), |_| String::new());
    let is_profile = |word: &&str| {
        Family::ALL.iter().any(|family| word.starts_with(&format!("{}:", family.name())))
    };
    message.split([' ', '"']).filter(is_profile).map(Into::into).collect()
}

#[test]
fn every_advised_profile_is_accepted() {
    let mut profiles = std::collections::BTreeSet::new();
    for k in [0, 1, 2, 4, 8, 22, 62, 300] {
        for m in [0, 1, 2, 4, 6] {
            let spellings = [
                format!("{k}+{m}"),
                format!("k={k},m={m}"),
                format!("k={k} m={m} d={}", k + 1),
                format!("k={k},m={m},groups=2"),
                format!("RS-{k}-{m}"),
                format!("RS-LEGACY-{k}-{m}-1024k"),
                format!("zigzag:k={k},m={m},repair=compact"),
                format!("plugin=jerasure k={k} m={m} technique=liberation"),
                format!("plugin=isa k={k} m={m}"),
            ];
            let unnamed = Family::ALL.iter().map(|family| format!("{}({k},{m})", family.name()));
            let local = (0..=k + m).map(|l| format!("plugin=lrc k={k} m={m} l={l}"));
            let all = spellings.into_iter().chain(unnamed).chain(local);
            profiles.extend(all.flat_map(|text| advised(&text)));
        }
    }
    assert!(profiles.len() > 100, "{profiles:?}");
    for profile in profiles {
        Code::new(&profile).unwrap_or_else(|error| panic!("{profile}: {error}"));
    }
}

/// Ceph codes the global layer with its release's default plugin, and deals the shards to groups.
#[test]
fn the_advice_for_cephs_lrc_has_the_bytes_of_each_release() {
    let advice = advised("plugin=lrc k=4 m=2 l=3");
    assert_eq!(advice.len(), 2, "{advice:?}");
    for (profile, plugin) in advice.iter().zip(["jerasure", "isa"]) {
        let stripe = |profile: &str| Stripe::patterned(profile, 9, |index| index as u8).shards;
        let (local, global) = (stripe(profile), stripe(&format!("plugin={plugin} k=4 m=2")));
        assert_eq!([0, 1, 4, 5, 2, 6].map(|shard| local[shard].clone()), global[..], "{profile}");
    }
    // Ceph's isa plugin has no such code.
    assert_eq!(advised("plugin=lrc k=2 m=6 l=4").len(), 1);
}

#[test]
fn nothing_that_changes_the_bytes_is_dropped_or_guessed() {
    for (text, cause) in [
        ("plugin=jerasure k=4 m=2 w=16", "w=16"),
        ("plugin=jerasure k=4 m=3 technique=reed_sol_r6_op", "m=3"),
        ("plugin=jerasure k=4 m=2 mapping=_DD_DD", "unknown key \"mapping\""),
        ("plugin=jerasure k=4 m=2 d=5", "no key \"d\""),
        ("plugin=clay k=4 m=2 scalar_mds=shec", "\"shec\""),
        ("plugin=shec k=4 m=3", "\"shec\""),
        ("plugin=lrc k=4 m=2 l=0", "l=0"),
        ("plugin=lrc k=2 m=1 l=3", "one group"),
        ("plugin=lrc k=8 m=4 l=4", "3 groups, but their number must divide k=8"),
        ("300+4", "at most 256"),
        ("rs:k=1 0 m=2", "\"1 0\""),
        ("rs:k=4m=2", "\"4m=2\""),
        ("rs:k=4,m=2,zfec", "\"zfec\""),
        ("rs 10+4 zfec", "needs its keys"),
        ("\"rs:k=4,m=2", "unknown family"),
    ] {
        let error = text.parse::<Profile>().unwrap_err();
        assert!(error.to_string().contains(cause), "{text:?}: {error}");
    }
}
