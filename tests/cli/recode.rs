//! Changing an object's code where it lies.

use serde_json::json;

use crate::sandbox::{Sandbox, noise, shard};
use crate::{CLEAN, FAILED, LOST, PROFILES, REPAIRABLE, SPREAD, USAGE};

#[test]
fn each_code_gives_the_shards_that_encode_would() {
    let object = noise(700_001, 1);
    let sandbox = Sandbox::encoded("rs:k=2,m=1", &object);
    for profile in PROFILES {
        sandbox.remove([1]);
        sandbox.run(&format!("recode --code {profile} s")).expect(CLEAN).says("recoded");
        assert_eq!(sandbox.snapshot("s"), Sandbox::encoded(profile, &object).snapshot("s"));
        sandbox.run(&format!("recode --code {profile} s")).expect(CLEAN).says("unchanged");
    }
    sandbox.run("recode --code raid:k=2 s").expect(USAGE);
}

#[test]
fn the_spread_and_the_links_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.set_up(&format!(
        "seq 999 >f; reknit encode --code rs:k=2,m=1 {SPREAD} f; reknit encode -o s --name g f
        mkdir far; mv d1/f.01.shard far; ln -s ../far/f.01.shard d1"
    ));
    let run = sandbox.run("recode --json --name f --code rs:k=6,m=3 d0 d1 d2 s").expect(CLEAN);
    assert_eq!(run.json()["tolerated_folders"], json!(1));
    assert_eq!(sandbox.counts(["d0", "d1", "d2", "far", "s"]), [3, 3, 3, 1, 14]);
    assert!(sandbox.path("d1/f.01.shard").is_symlink());
    sandbox.run("verify d1 d2").expect(REPAIRABLE);
    sandbox.run("recode --code rs:k=5,m=1 d0 d1 d2").expect(CLEAN).says("none of the 3 folders");
}

#[test]
fn an_object_with_a_lost_stripe_keeps_its_shards() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", &noise(1_500_000, 1));
    for index in [0, 1] {
        let noise = noise(50_000, 2 + index as u64);
        sandbox.edit(index, |bytes| bytes[300_000..350_000].copy_from_slice(&noise));
    }
    let before = sandbox.snapshot("s");
    sandbox.run("recode --code rs:k=4,m=2 s").expect(LOST).says("stripe 1");
    assert_eq!(sandbox.snapshot("s"), before);
}

#[cfg(target_os = "linux")]
#[test]
fn the_old_shards_stay_unless_the_new_ones_read_back() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", &noise(1_500_000, 1));
    let before = sandbox.snapshot("s");
    for (fault, message) in [("BAD_WRITES", "did not read back"), ("NO_ROOM", "No space left")] {
        let run = sandbox.run_with_fault("recode --code rs:k=2,m=2 s", fault, "/s/");
        run.expect(FAILED).says(message);
        assert_eq!(sandbox.snapshot("s"), before);
    }
}

#[test]
fn other_files_with_the_names_of_shards_are_left_alone() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    sandbox.write(shard(3), b"mine");
    sandbox.run("recode --code rs:k=2,m=2 s").expect(CLEAN);
    assert_eq!(sandbox.read(shard(3)), b"mine");
    sandbox.run("verify s").expect(CLEAN).says("all 4 shards");
}

#[test]
fn separate_copies_are_not_merged_into_one() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    sandbox.set_up("cp -a s copy; reknit encode -o other file");
    sandbox.run("recode --code rs:k=2,m=2 s copy").expect(USAGE).says("recode each apart");
    sandbox.run("recode --code rs:k=2,m=2 s other").expect(CLEAN).says("another object");
    sandbox.set_up("for folder in s copy other; do reknit verify $folder; done");
}

#[test]
fn shards_stay_while_an_equal_file_needs_to_borrow_them() {
    let ruin =
        "for f in s/b.0[01].shard; do dd if=a of=$f seek=192 bs=1 count=999 conv=notrunc; done";
    for damage in ["rm s/b.0[01].shard", ruin] {
        let sandbox = Sandbox::new();
        sandbox.set_up(&format!(
            "seq 1000 1999 | tac >b; reknit encode --code rs:k=2,m=1 -o s --name a b
            reknit encode --code rs:k=2,m=1 -o s b; seq 999 >a; {damage}"
        ));
        for words in ["recode --code rs:k=4,m=2 s", "recode --code rs:k=4,m=2 --name a s"] {
            sandbox.run(words).expect(USAGE).says("b is damaged").says("reknit repair");
            sandbox.run("verify --name b s").expect(REPAIRABLE);
        }
        sandbox.set_up(
            "reknit repair --scrub s; reknit recode --code rs:k=4,m=2 s; reknit verify s
            reknit decode --name b -o - s | cmp b",
        );
    }
}
