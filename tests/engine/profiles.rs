//! Profile text, typed profiles and limits.

use std::collections::HashSet;

use reknit::{
    Clay, Code, Coupling, CustomMatrix, Error, Family, Layered, Less, Lrc, LrcLayout, Outer,
    ParityMatrix, Profile, ReedSolomon, Zigzag,
};

use crate::support::EVERY_KIND;

#[test]
fn canonical_profiles_spell_out_every_default_and_parse_back() {
    let canonical = |profile: &str| Code::new(profile).unwrap().to_string();
    assert_eq!(canonical("rs:k=10,m=4"), "rs:k=10,m=4,matrix=jerasure");
    assert_eq!(
        canonical(" CLAY :\tM = 4 , K=010,Matrix=ISAL-Cauchy\r\n"),
        "clay:k=10,m=4,d=13,matrix=isal-cauchy,coupling=ceph"
    );
    assert_eq!(canonical("clay:k=4,m=2,matrix=rdp"), "clay:k=4,m=2,d=5,matrix=rdp");
    assert_eq!(canonical("less:k=10,m=6"), "less:k=10,m=6,alpha=4,field=8");
    assert_eq!(canonical("lrc:k=12,m=2,groups=2"), "lrc:k=12,m=2,groups=2,layout=uniform");
    assert_eq!(canonical("zigzag:m=2,k=4"), "zigzag:k=4,m=2,d=5,repair=data");
    assert_eq!(
        canonical("layered:n=8,w=4,gamma=2"),
        "layered:n=8,w=4,gamma=2,k=6,groups=1,outer=seeded,seed=0,spare=0"
    );
    assert_eq!(
        canonical("layered:n=5,w=3,gamma=1,groups=2,k=5"),
        canonical("layered:n=5,w=3,gamma=1,groups=2,k=4")
    );
    for profile in EVERY_KIND {
        assert_eq!(canonical(&canonical(profile)), canonical(profile));
    }
}

#[test]
fn every_family_suggests_profiles_of_its_own() {
    for family in Family::ALL {
        let near = family.profiles_near(6, 2);
        Code::new(&near[0]).unwrap();
        Code::new(family.example()).unwrap();
        assert!(!family.samples().is_empty(), "no test would see {}", family.name());
        for profile in near.iter().map(String::as_str).chain(family.samples().iter().copied()) {
            assert_eq!(profile.split_once(':').unwrap().0, family.name());
        }
        for (k, m) in [(0, 0), (1, 0), (0, 6), (1, 1), (255, 1), (usize::MAX, usize::MAX)] {
            assert!(family.profiles_near(k, m).iter().all(|text| text.parse::<Profile>().is_ok()));
        }
    }
}

#[test]
fn typed_profiles_equal_their_text() {
    let cases: [(Profile, &str); 7] = [
        (CustomMatrix::new(&[[1, 1], [1, 0xa2]]).into(), "rs:k=2,m=2,matrix=custom,rows=0101/01A2"),
        (Less::new(6, 3).alpha(2).field(16).into(), "less:k=6,m=3,alpha=2,field=16"),
        (
            Lrc::new(4, 2, 2).layout(LrcLayout::Ceph).matrix(ParityMatrix::Zfec).into(),
            "lrc:k=4,m=2,groups=2,layout=ceph,matrix=zfec",
        ),
        (
            ReedSolomon::new(4, 2).matrix(ParityMatrix::Backblaze).into(),
            "rs:k=4,m=2,matrix=backblaze",
        ),
        (
            Clay::new(4, 3)
                .helpers(5)
                .matrix(ParityMatrix::IsalVandermonde)
                .coupling(Coupling::Symmetric)
                .into(),
            "clay:k=4,m=3,d=5,matrix=isal-vandermonde,coupling=symmetric",
        ),
        (Zigzag::new(4, 3).helpers(5).into(), "zigzag:k=4,m=3,d=5"),
        (
            Layered::new(4, 2, 1)
                .groups(2)
                .needed_shards(6)
                .spare(1)
                .outer(Outer::Gabidulin)
                .into(),
            "layered:n=4,w=2,gamma=1,groups=2,k=6,spare=1,outer=gabidulin",
        ),
    ];
    for (typed, text) in cases {
        assert_eq!(typed, text.parse().unwrap());
        assert_eq!(
            Code::from_profile(typed).unwrap().profile(),
            Code::new(text).unwrap().profile()
        );
    }
}

#[test]
fn a_bad_profile_is_refused_with_its_cause() {
    let cases = [
        ("", "family:key=value"),
        ("raid:k=4,m=2", "\"raid\""),
        ("rs:", "\"k\" is missing"),
        ("rs:k=4", "\"m\" is missing"),
        ("rs:k=4,m", "expected key=value"),
        ("rs:k=2,m=1,matrix=custom", "needs the key \"rows\""),
        ("rs:k=2,m=1,rows=0101", "needs matrix=custom"),
        ("rs:k=2,m=2,matrix=custom,rows=0101", "m=2, but rows= has 1"),
        ("rs:k=2,m=2,matrix=custom,rows=0101/010", "row 1 is \"010\""),
        ("rs:k=2,m=1,matrix=custom,rows=01+1", "two hex digits"),
        ("rs:k=2,m=2,matrix=custom,rows=0102/0204", "the loss of shards 0 and 1"),
        ("rs:k=2,m=2,matrix=custom,rows=0102/0300", "the loss of shards 1 and 2"),
        ("clay:k=2,m=2,matrix=custom", "must be one of"),
        ("rs:k=252,m=4,matrix=swift-vand-inv", "k + m <= 255"),
        ("less:k=1,m=2", "k >= 2"),
        ("less:k=4,m=7", "m from 2 to 6"),
        ("less:k=4,m=3,alpha=4", "from 2 to 3"),
        ("less:k=4,m=3,alpha=1", "from 2 to 3"),
        ("less:k=4,m=2,field=16", "use field=8"),
        ("less:k=4,m=3,field=32", "8 or 16"),
        ("less:k=48,m=4", "at most 36; field=16 allows 127"),
        ("less:k=4294967295,m=4,field=16", "at most 127"),
        ("lrc:k=12,m=2", "\"groups\" is missing"),
        ("lrc:k=12,m=0,groups=2", "m >= 1"),
        ("lrc:k=12,m=2,groups=1", "groups >= 2"),
        ("lrc:k=12,m=2,groups=0,layout=liberasurecode", "groups >= 1"),
        ("lrc:k=5,m=2,groups=3,layout=data", "k >= 2 * groups"),
        ("lrc:k=6,m=2,groups=3,layout=ceph", "multiples of groups"),
        ("lrc:k=6,m=3,groups=2,layout=cubefs", "multiples of groups"),
        ("lrc:k=6,m=2,groups=2,layout=cubefs,matrix=backblaze", "layout=ceph only"),
        ("lrc:k=30,m=2,groups=2,layout=ytsaurus", "an even k from 4 to 28"),
        ("lrc:k=11,m=2,groups=2,layout=ytsaurus", "an even k from 4 to 28"),
        ("lrc:k=12,m=2,groups=3,layout=ytsaurus", "m=2, groups=2"),
        ("lrc:k=252,m=3,groups=1,layout=liberasurecode", "k + m <= 254"),
        ("lrc:k=12,m=2,groups=2,matrix=jerasure", "layout=ceph only"),
        ("lrc:k=4,m=2,groups=2,layout=ceph,matrix=rdp", "clay only"),
        ("lrc:k=22,m=4,groups=2,layout=ceph,matrix=isal-vandermonde", "22+4"),
        ("rs:k=4,n=6", "unknown key \"n\""),
        ("rs:k=4,m=2,d=5", "unknown key \"d\""),
        ("rs:k=4,m=2,K=4", "\"k\" is repeated"),
        ("rs:k=-4,m=2", "\"-4\""),
        ("rs:k=1 0,m=2", "\"1 0\""),
        ("rs:k=4,m=2,matrix=\u{1b}[2J", "\"\\u{1b}[2J\""),
        ("rs:k=4,m=2,matrix=rdp", "clay only"),
        ("rs:k=0,m=2", "from 1 to 255"),
        ("rs:k=4,m=0", "from 1 to 255"),
        ("clay:k=4,m=1", "from 2 to 255"),
        ("clay:k=4,m=2,d=4", "from k + 1 = 5 to k + m - 1 = 5"),
        ("clay:k=4,m=3,d=7", "from k + 1 = 5 to k + m - 1 = 6"),
        ("clay:k=4,m=3,matrix=rdp", "needs m=2"),
        ("clay:k=4,m=4,matrix=evenodd", "m=2 or m=3"),
        ("clay:k=4,m=2,matrix=rdp,coupling=ceph", "own XOR-only coupling"),
        ("layered:n=5,w=4,gamma=2", "w + gamma <= n"),
        ("layered:n=5,w=1,gamma=2", "w >= 2"),
        ("layered:n=5,w=2,gamma=1,k=5", "from 1 to 4"),
        ("layered:n=5,w=2,gamma=1,groups=2,k=3", "from 4 to 10"),
        ("layered:n=5,w=2,gamma=1,groups=0", "groups=0"),
        ("layered:n=6,w=2,gamma=1,k=4,spare=7", "from 0 to 6"),
        ("layered:n=6,w=2,gamma=1,outer=gabidulin", "no outer code"),
    ];
    for (profile, cause) in cases {
        let error = Code::new(profile).unwrap_err();
        assert!(
            matches!(error, Error::InvalidProfile { .. }) && error.to_string().contains(cause),
            "{profile}: {error}"
        );
    }
}

#[test]
fn a_profile_past_a_limit_is_refused_with_the_limit() {
    let largest = format!("rs:k={},m=2", usize::MAX);
    let long = format!("rs:k=4,m=2{}", " ".repeat(5000));
    let cases = [
        ("rs:k=200,m=100", "at most 256"),
        ("rs:k=99999999999999999999999,m=2", "too large"),
        ("lrc:k=250,m=4,groups=3", "at most 256"),
        ("clay:k=62,m=2", "4294967296 sub-chunks a shard, and the most is 65536"),
        ("clay:k=254,m=2", "65536"),
        ("clay:k=156,m=100", "300 nodes"),
        ("clay:k=128,m=128", "budget is 2048 MiB"),
        ("layered:n=256,w=128,gamma=3", "65536"),
        ("layered:n=100,w=2,gamma=1,groups=3", "at most 256"),
        ("layered:n=61,w=2,gamma=1,k=55", "planning budget"),
        ("layered:n=256,w=2,gamma=1,k=100", "budget"),
        ("layered:n=14,w=2,gamma=1,k=10,outer=gabidulin", "budget"),
        (&largest, "at most 256"),
        (&long, "4096 bytes"),
    ];
    for (profile, limit) in cases {
        let error = Code::new(profile).unwrap_err();
        assert!(
            matches!(error, Error::LimitExceeded { .. }) && error.to_string().contains(limit),
            "{profile}: {error}"
        );
    }
}

#[test]
fn a_profile_displays_its_defaults_and_parses_back_even_if_it_names_no_code() {
    let parsed = |text: &str| text.parse::<Profile>().unwrap();
    let unbuildable = [
        "clay:k=62,m=2",
        "clay:k=4,m=2,matrix=rdp,coupling=ceph",
        "less:k=0,m=0",
        "lrc:k=1,m=1,groups=0,matrix=zfec",
        "zigzag:k=99,m=2",
        "layered:n=0,w=0,gamma=9",
    ];
    let all = Vec::from_iter(EVERY_KIND.iter().chain(&unbuildable).map(|text| parsed(text)));
    let again = all.iter().map(|profile| parsed(&profile.to_string()));
    assert_eq!(Vec::from_iter(again.clone()), all);
    assert_eq!(HashSet::<Profile>::from_iter(again.chain(all.clone())).len(), all.len());
    for (profile, text) in all.iter().zip(EVERY_KIND) {
        let canonical = |text: &str| Code::new(text).unwrap().to_string();
        assert_eq!(canonical(&profile.to_string()), canonical(text));
    }

    assert_eq!(
        parsed("clay:m=2,k=62").to_string(),
        "clay:k=62,m=2,d=63,matrix=jerasure,coupling=ceph"
    );
    assert_ne!(parsed("clay:k=4,m=2,matrix=rdp,coupling=ceph"), parsed("clay:k=4,m=2,matrix=rdp"));
    assert!(Code::from_profile(CustomMatrix::new(&[&[1, 2][..], &[1]])).is_err());
}

#[test]
#[cfg(feature = "serde")]
fn serde_takes_a_profile_as_its_text() {
    let profile: Profile = serde_json::from_str(r#""RS: m=2, k=4""#).unwrap();
    assert_eq!(serde_json::to_string(&profile).unwrap(), r#""rs:k=4,m=2,matrix=jerasure""#);
    let error = serde_json::from_str::<Profile>(r#""rs:k=4""#).unwrap_err();
    assert!(error.to_string().contains("\"m\" is missing"), "{error}");
}
