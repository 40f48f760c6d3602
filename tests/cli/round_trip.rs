//! Files, pipes and names of every kind come back as they went in.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use reknit::{Code, Family};

use crate::sandbox::{Run, Sandbox, noise};
use crate::{CLEAN, PROFILES};

#[test]
fn every_family_survives_all_the_loss_it_tolerates() {
    // A new family is tried unasked.
    let samples = Family::ALL.iter().map(|family| family.samples()[0]);
    for profile in BTreeSet::from_iter(samples.chain(PROFILES)) {
        let code = Code::new(profile).unwrap();
        for len in [0, 1, 3_000_001] {
            let object = noise(len, 1);
            let sandbox = Sandbox::encoded(profile, &object);
            sandbox.run("verify s").expect(CLEAN);
            let lost = 0..code.shards() - code.needed_shards();
            sandbox.assert_survives(&object, || sandbox.remove(lost));
        }
    }
}

#[test]
fn lengths_around_the_ends_of_blocks_and_stripes() {
    for end in [256 << 10, 512 << 10, 5 * (512 << 10)] {
        for len in [end - 1, end, end + 1] {
            let object = noise(len, 2);
            let sandbox = Sandbox::encoded("rs:k=2,m=1", &object);
            sandbox.run("decode --out back s").expect(CLEAN);
            assert!(sandbox.read("back") == object, "{len} bytes");
        }
    }
}

#[test]
fn a_pipe_gives_the_same_shards_as_a_file() {
    let sandbox = Sandbox::encoded("clay:k=4,m=2", &noise(5_000_000, 3));
    sandbox.shell(r#"cat file | "$0" encode --code clay:k=4,m=2 --out piped -"#).expect(CLEAN);
    assert!(sandbox.snapshot("piped").values().eq(sandbox.snapshot("s").values()));
    assert!(sandbox.path("piped/stdin.05.shard").exists());
}

#[test]
fn any_name_works_and_prints_as_text() {
    let long = "字".repeat(85);
    let names = ["two words", "Ünï 写真 صورة", "\x1b[2J\n\u{9b}\u{202e}", "a.07.shard", &long];
    for name in names.map(OsStr::new).into_iter().chain([OsStr::from_bytes(b"caf\xe9")]) {
        let sandbox = Sandbox::new();
        sandbox.write(name, b"content");
        let encode = Run::of(sandbox.command("encode --json --out s").arg(name)).expect(CLEAN);
        let intact = sandbox.snapshot("s");
        let first = sandbox.path("s").join(intact.keys().next().unwrap());
        let repair = |words| {
            std::fs::remove_file(&first).unwrap();
            sandbox.run(words).expect(CLEAN)
        };
        let repairs = [repair("repair s"), repair("repair --json s")];
        assert_eq!(sandbox.snapshot("s"), intact);
        sandbox.assert_decodes_to(b"content");

        let stem = name.to_str().filter(|name| name.len() < 200);
        assert!(stem.is_none_or(|stem| encode.json()["shards"][0] == format!("s/{stem}.00.shard")));
        let mistake = Run::of(sandbox.command("explain rs:k=2,m=1 --lost").arg(name));
        for run in repairs.iter().chain([&encode, &mistake]) {
            assert!(!run.text().contains(['\x1b', '\u{9b}', '\u{202e}']), "{:?}", run.text());
            assert!(str::from_utf8(&run.0.stdout).is_ok());
        }
    }
}
