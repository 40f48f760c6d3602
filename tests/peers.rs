//! The same bytes as other implementations. CI runs the ignored tests, where a missing peer fails.

#[path = "support/stored.rs"]
mod stored;
mod support;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use reknit::{Code, Striping, Tail};
use support::{Stripe, data_sub_chunks};

fn read_shards(count: usize, path: impl Fn(usize) -> std::path::PathBuf) -> Vec<Vec<u8>> {
    (0..count).map(|shard| fs::read(path(shard)).unwrap()).collect()
}

/// A folder such as `clay-jerasure-k4-m2-d5` holds `content`, and its shards `0`, `1`, ...
#[test]
#[ignore = "needs Ceph's erasure-code corpus in REKNIT_CEPH_CORPUS"]
fn cephs_corpus_encodes_to_the_same_bytes() {
    let corpus = env::var_os("REKNIT_CEPH_CORPUS").expect("REKNIT_CEPH_CORPUS is not set");
    let folders: Vec<_> = fs::read_dir(corpus)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert!(folders.len() >= 19, "the corpus has only {} objects", folders.len());
    for folder in folders {
        let (family, rest) = folder.file_name().unwrap().to_str().unwrap().split_once('-').unwrap();
        let (matrix, shape) = rest.split_once("-k").unwrap();
        let code = Code::new(&format!(
            "{family}:matrix={matrix},k={}",
            shape.replace("-m", ",m=").replace("-d", ",d=")
        ))
        .unwrap();
        let theirs = read_shards(code.shards(), |shard| folder.join(shard.to_string()));
        let stripe =
            Stripe::holding(code, &fs::read(folder.join("content")).unwrap(), theirs[0].len());
        assert!(stripe.shards == theirs, "{}", folder.display());
        stripe.assert_survives_sampled_losses(4);
    }
}

fn user_data(stripe: &Stripe) -> Vec<u8> {
    let mut object =
        vec![0; data_sub_chunks(&stripe.code) * stripe.shard_len / stripe.code.sub_chunks()];
    stripe.code.join(&stripe.only(&stripe.all_but(&[])), &mut object).unwrap();
    object
}

fn random_object(len: usize) -> Vec<u8> {
    let mut object = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut object);
    object
}

fn ceph_encode(profile: &str, stripe: &Stripe, folder: &Path) -> Vec<Vec<u8>> {
    ceph_stripe(profile, &user_data(stripe), stripe.shard_len, stripe.count(), folder)
}

fn ceph_stripe(
    profile: &str,
    content: &[u8],
    cell_len: usize,
    shards: usize,
    folder: &Path,
) -> Vec<Vec<u8>> {
    let object = folder.join("object");
    fs::write(&object, content).unwrap();
    let all = Vec::from_iter((0..shards).map(|shard| shard.to_string())).join(",");
    let mut tool = Command::new("ceph-erasure-code-tool");
    let output = tool
        .args(["encode", profile, &cell_len.to_string(), &all])
        .arg(&object)
        .output()
        .expect("Ceph is not installed");
    assert!(output.status.success(), "{profile}: {}", String::from_utf8_lossy(&output.stderr));
    read_shards(shards, |shard| object.with_extension(shard.to_string()))
}

#[test]
#[ignore = "needs ceph-erasure-code-tool"]
fn ceph_encodes_to_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (matrix, plugin, technique) in [
        ("jerasure", "jerasure", "reed_sol_van"),
        ("isal-vandermonde", "isa", "reed_sol_van"),
        ("isal-cauchy", "isa", "cauchy"),
    ] {
        for (k, m, d) in [(4, 2, 5), (4, 3, 5), (8, 3, 10), (10, 4, 13), (10, 4, 11)] {
            let shape = format!("k={k},m={m}");
            let pairs = [
                (
                    format!("rs:{shape},matrix={matrix}"),
                    format!("plugin={plugin},technique={technique},{shape}"),
                ),
                (
                    format!("clay:{shape},d={d},matrix={matrix}"),
                    format!("plugin=clay,scalar_mds={plugin},technique={technique},{shape},d={d}"),
                ),
            ];
            for (ours, theirs) in pairs {
                let stripe = Stripe::new(&ours, 128);
                assert_eq!(Code::new(&theirs).unwrap().profile(), stripe.code.profile());
                assert!(ceph_encode(&theirs, &stripe, folder.path()) == stripe.shards, "{theirs}");
            }
        }
    }
}

#[test]
#[ignore = "needs ceph-erasure-code-tool"]
fn cephs_own_spellings_give_its_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for profile in [
        "plugin=jerasure,k=5,m=2,technique=reed_sol_r6_op",
        "plugin=isa,k=7,m=3",
        "plugin=isa,k=4,m=1,technique=cauchy",
        "plugin=clay,k=4,m=3",
        "plugin=clay,k=4,m=2,technique=reed_sol_r6_op",
    ] {
        let stripe = Stripe::new(profile, 128);
        assert!(ceph_encode(profile, &stripe, folder.path()) == stripe.shards, "{profile}");
    }
}

#[test]
#[ignore = "needs ceph-erasure-code-tool"]
fn cephs_lrc_encodes_to_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (k, m, groups) in
        [(4, 2, 2), (6, 3, 3), (8, 4, 2), (8, 4, 4), (12, 2, 2), (12, 4, 2), (12, 6, 3)]
    {
        let stripe = Stripe::new(&format!("lrc:k={k},m={m},groups={groups},layout=ceph"), 4096);
        let theirs = format!("plugin=lrc,k={k},m={m},l={}", (k + m) / groups);
        assert!(ceph_encode(&theirs, &stripe, folder.path()) == stripe.shards, "{theirs}");
    }
}

#[test]
#[ignore = "needs ceph-erasure-code-tool"]
fn ceph_stripes_long_objects_to_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (profile, k, cell_len, len) in [
        ("plugin=jerasure,technique=reed_sol_van,k=4,m=2", 4, 4096, 1),
        ("plugin=jerasure,technique=reed_sol_van,k=4,m=2", 4, 4096, 100_000),
        ("plugin=isa,k=8,m=3", 8, 16_384, 1_000_001),
        ("plugin=clay,k=4,m=2", 4, 4096, 100_000),
        ("plugin=clay,k=10,m=4", 10, 16_384, 500_000),
        ("plugin=clay,k=8,m=3", 8, 81 * 64, 3 * 8 * 81 * 64),
    ] {
        let (code, object) = (Code::new(profile).unwrap(), random_object(len));
        let striping = Striping::new(&code, k * cell_len, cell_len, Tail::Even).unwrap();
        let theirs = ceph_stripe(profile, &object, cell_len, code.shards(), folder.path());
        assert!(theirs == stored::encoded(&striping, &object), "{profile}, {len} bytes");
    }
}

/// One stripe, which fits its shards.
fn assert_python_agrees(profile: &str, library: &str, parameters: &[usize]) {
    let len = 320 * parameters[0];
    assert_segments_agree(profile, len, len, library, parameters);
}

/// Has `tests/peers.py` encode the same object, given a library's name and its `k`, `m` and so on.
fn assert_segments_agree(
    profile: &str,
    len: usize,
    segment_len: usize,
    library: &str,
    parameters: &[usize],
) {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let stdout = |command: &mut Command| {
        let output = command.output().unwrap();
        assert!(output.status.success(), "{profile}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let python =
        String::from_utf8(stdout(Command::new(tests.join("fetch-peer")).arg("python"))).unwrap();
    let (object, file) = (random_object(len), tempfile::NamedTempFile::new().unwrap());
    fs::write(&file, &object).unwrap();
    let theirs = stdout(
        Command::new(python.trim_end())
            .arg(tests.join("peers.py"))
            .arg(file.path())
            .arg(segment_len.to_string())
            .arg(library)
            .args(parameters.iter().map(usize::to_string)),
    );
    let striping = Striping::new(&Code::new(profile).unwrap(), segment_len, 1, Tail::Even).unwrap();
    assert!(theirs == stored::encoded(&striping, &object).concat(), "{profile}, {len} bytes");
}

#[test]
#[ignore = "needs PyPI"]
fn pyeclibs_segments_have_the_same_bytes() {
    for (library, matrix, k, m, len) in [
        ("isa_l_rs_vand", "isal-vandermonde", 4, 2, 1),
        ("isa_l_rs_vand", "isal-vandermonde", 10, 4, 2_098_153),
        ("isa_l_rs_cauchy", "isal-cauchy", 7, 5, 3 << 20),
        ("isa_l_rs_vand_inv", "swift-vand-inv", 12, 4, (2 << 20) + 5),
    ] {
        let profile = format!("rs:k={k},m={m},matrix={matrix}");
        assert_segments_agree(&profile, len, 1 << 20, library, &[k, m]);
    }
}

#[test]
#[ignore = "needs PyPI"]
fn pyeclib_encodes_to_the_same_bytes() {
    for (k, m) in [(2, 1), (4, 2), (10, 4), (7, 9), (96, 5)] {
        assert_python_agrees(
            &format!("rs:k={k},m={m},matrix=swift-vand-inv"),
            "isa_l_rs_vand_inv",
            &[k, m],
        );
    }
    for (k, m, groups) in
        [(4, 2, 2), (12, 2, 2), (11, 1, 4), (10, 3, 3), (6, 0, 2), (6, 2, 1), (96, 5, 4)]
    {
        let profile = format!("lrc:k={k},m={m},groups={groups},layout=liberasurecode");
        assert_python_agrees(&profile, "isa_l_rs_lrc", &[k, m + groups, groups]);
    }
}

#[test]
#[ignore = "needs PyPI"]
fn zfec_encodes_to_the_same_bytes() {
    for (k, m) in [(1, 2), (3, 7), (4, 2), (29, 51), (200, 56)] {
        assert_python_agrees(&format!("rs:k={k},m={m},matrix=zfec"), "zfec", &[k, m]);
    }
}

#[test]
fn the_rust_crates_encode_to_the_same_bytes() {
    for (k, m, d) in [(4, 2, 5), (9, 3, 11), (10, 4, 13), (6, 4, 8)] {
        let stripe = Stripe::new(&format!("rs:k={k},m={m},matrix=backblaze"), 1000);
        let mut theirs = [&stripe.shards[..k], &vec![vec![0; 1000]; m]].concat();
        tape_reed_solomon::ReedSolomon::new(k, m).unwrap().encode(&mut theirs).unwrap();
        assert!(theirs == stripe.shards, "rs {k}+{m}");

        let stripe =
            Stripe::new(&format!("clay:k={k},m={m},d={d},matrix=backblaze,coupling=symmetric"), 64);
        let theirs =
            clay_codes::ClayCode::new(k, m, d).unwrap().encode(&stripe.shards[..k].concat());
        assert!(theirs == stripe.shards, "clay {k}+{m}, d={d}");
    }
}
