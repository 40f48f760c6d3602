//! Which shards are which file.

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::{CLEAN, LOST, REPAIRABLE, SPREAD, USAGE};

/// With two files named `f`: `old/f` is encoded into `s`, and then `new/f` into `n`.
fn with_two_versions() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.set_up("mkdir old new; echo old >old/f; echo new >new/f");
    sandbox.set_up("reknit encode -o s old/f; reknit encode -o n new/f");
    sandbox
}

#[test]
fn each_name_has_a_whole_set_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.set_up(&format!("echo same >a; cp a b; reknit encode --code rs:k=2,m=1 {SPREAD} a b"));
    for disk in ["d0", "d1"] {
        let intact = sandbox.snapshot(disk);
        sandbox.set_up(&format!("rm {disk}/b.*"));
        assert_eq!(sandbox.run("list --json d0 d1 d2").column("missing")[0], json!([]));
        let verified = sandbox.run("verify --json d0 d1 d2").expect(REPAIRABLE);
        assert_eq!(verified.column("status"), json!(["clean", "repairable"]));
        sandbox.set_up(&format!("rm {disk}/*; reknit repair d0 d1 d2"));
        assert_eq!(sandbox.snapshot(disk), intact);
    }
    sandbox.set_up(&format!("echo changed >a; reknit encode --force {SPREAD} a"));
    assert_eq!(sandbox.run("decode --name b -o - d0 d1 d2").expect(CLEAN).0.stdout, b"same\n");
}

#[test]
fn a_file_is_not_replaced_while_an_equal_one_lives_on_its_shards() {
    // `b` has too few of its own; then both have; then the new code has fewer shards than `b`.
    for (lost, code) in [
        ("d[01]/b.*", "k=4,m=2"),
        ("d0/* d1/a.01* d2/b.02*", "k=4,m=2"),
        ("d0/b.* d1/b.01*", "k=1,m=1"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.set_up(&format!(
            "seq 999 >a; cp a b; echo other >c; reknit encode --code rs:k=4,m=2 {SPREAD} a b c
            rm {lost}; echo changed >a"
        ));
        let replace =
            |name| sandbox.run(&format!("encode --force --code rs:{code} {SPREAD} {name}"));
        let before = ["d0", "d1", "d2"].map(|disk| sandbox.snapshot(disk));
        replace("a").expect(USAGE).says("needed by b").says("reknit repair");
        assert_eq!(["d0", "d1", "d2"].map(|disk| sandbox.snapshot(disk)), before);
        replace("c").expect(CLEAN);
        sandbox.run("repair d0 d1 d2").expect(CLEAN);
        replace("a").expect(CLEAN);
        sandbox.set_up("reknit decode --name b -o - d0 d1 d2 | cmp b");
    }
}

#[test]
fn a_file_is_replaced_if_its_shards_are_no_help_to_an_equal_one() {
    // `b` has the same shards as `a`; or it is replaced too.
    for (lost, files) in [("d[01]/*", "a"), ("d[01]/b.*", "a b")] {
        let sandbox = Sandbox::new();
        let encode = format!("reknit encode --force --code rs:k=4,m=2 {SPREAD}");
        sandbox.set_up(&format!("seq 999 >a; cp a b; {encode} a b; rm {lost}; {encode} {files}"));
        sandbox.run("verify --name a d0 d1 d2").expect(CLEAN);
    }
}

#[test]
fn a_name_borrows_the_shards_of_an_equal_file() {
    let sandbox = Sandbox::new();
    sandbox.set_up("seq 999 >a; cp a b; reknit encode -o s a b");
    let intact = sandbox.snapshot("s");
    sandbox
        .set_up("rm s/b.0*; reknit decode --name b -o - s | cmp b; reknit decode -o - s | cmp b");
    sandbox.run("verify --name b s").expect(REPAIRABLE);
    sandbox.run("repair s").expect(CLEAN);
    assert_eq!(sandbox.snapshot("s"), intact);
}

#[test]
fn a_file_whose_headers_are_all_gone_is_lost() {
    let sandbox = Sandbox::new();
    sandbox.set_up("echo one >a; echo two >b; reknit encode --code rs:k=2,m=1 -o s a b");
    sandbox.set_up("truncate -s 0 s/b.*");
    for words in ["verify s", "repair s", "decode --all -o back s", "verify --name b s"] {
        sandbox.run(words).expect(LOST).says("b: lost");
    }
    sandbox.run("decode -o out s").expect(USAGE).says("which one");
    sandbox.run("decode --name b -o out s").expect(LOST);
    assert_eq!(sandbox.run("list --json s").column("enough"), json!([true, false]));
    sandbox.run("verify --name a s").expect(CLEAN);

    // Nor does a whole file of its name elsewhere make up for it.
    sandbox.set_up("reknit encode --code rs:k=2,m=1 -o t b");
    sandbox.run("verify s t").expect(LOST).says("b: lost");
}

#[test]
fn an_equal_name_alone_makes_no_older_version() {
    for lost in ["s", "n"] {
        let sandbox = with_two_versions();
        sandbox.set_up(&format!("rm {lost}/f.0[0-4].shard"));
        for times in ["true", "touch -d 2020-01-01 s/* n/*"] {
            sandbox.set_up(times);
            sandbox.run("verify s n").expect(LOST).says("1 clean, 1 lost");
            sandbox.run("decode -o - s n").expect(USAGE).says("which one");
        }
    }
}

#[test]
fn an_older_version_never_stands_in_for_a_lost_one() {
    let sandbox = with_two_versions();
    sandbox.set_up("cp -p n/f.1[0-3].shard s");
    let old = blake3::hash(b"old\n").to_hex();
    for _ in ["before a repair", "and after"] {
        for words in ["decode -o - s", "decode --all -o back s", "verify s", "repair s"] {
            sandbox.run(words).expect(LOST).says("the newest version is lost");
        }
        assert!(!sandbox.path("back/f").exists());
        sandbox.set_up(&format!("reknit decode --hash {old} -o - s | cmp old/f"));
    }
    sandbox.run("recode --code rs:k=10,m=4 s").expect(LOST);
    assert!(sandbox.read("s/f.10.shard") == sandbox.read("n/f.10.shard"));
}

#[test]
fn shards_that_were_rewritten_long_after_the_others_hide_no_newer_version() {
    let sandbox = with_two_versions();
    sandbox.set_up(
        "touch -d 2020-01-01 s/f.0[0-5].shard; touch -d 2021-01-01 s/f.0[6-9].shard
        touch -d 2022-01-01 n/*; cp -p n/f.1[0-3].shard s",
    );
    sandbox.run("decode -o - s").expect(LOST).says("the newest version is lost");
}

#[test]
fn a_few_stale_shards_stay_a_warning_however_they_are_copied() {
    let sandbox = with_two_versions();
    sandbox.set_up("cp -p n/f.0* s");
    for (copy, status) in [
        ("cp -a s t", REPAIRABLE),
        ("cp -r s t", REPAIRABLE),
        ("cp -r s t; touch -d 2020-01-01 t/*", REPAIRABLE),
        ("reknit repair s; cp -a s t", CLEAN),
        ("mkdir t; cp s/f.0* s/*-1.shard t; sleep 0.02; cp s/f.1?.shard t", CLEAN),
    ] {
        sandbox.set_up(&format!("rm -rf t; {copy}; reknit decode -o - t | cmp new/f"));
        sandbox.run("verify t").expect(status).says("t/f.13.shard: it is of another object");
    }
}

#[test]
fn all_shards_bear_one_time_through_repairs_and_recodes() {
    let sandbox = Sandbox::encoded("rs:k=2,m=2", b"content");
    let times = || {
        let names = sandbox.snapshot("s").into_keys();
        let time = |name| sandbox.path("s").join(name).metadata().unwrap().modified().unwrap();
        std::collections::BTreeSet::from_iter(names.map(time))
    };
    let first = times();
    sandbox.remove([0]);
    sandbox.flip(1, 193);
    for words in ["repair --scrub s", "recode --code rs:k=3,m=3 s"] {
        sandbox.run(words).expect(CLEAN);
        assert_eq!((times(), first.len()), (first.clone(), 1), "{words}");
    }
}

#[test]
fn subfolders_are_disks_or_parts_of_names_by_what_they_hold() {
    let sandbox = Sandbox::new();
    sandbox.set_up(
        "seq 999 >f; for folder in x y; do
            reknit encode --code rs:k=2,m=1 -o s/$folder f
            reknit encode --code rs:k=2,m=1 -o mnt/a/$folder -o mnt/b/$folder -o mnt/c/$folder f
        done",
    );
    for top in ["s", "mnt"] {
        let verified = sandbox.run(&format!("verify -r --json {top}")).expect(CLEAN);
        assert_eq!(verified.column("name"), json!(["x/f", "y/f"]));
    }
    sandbox.set_up("rm -r mnt/b/*; reknit repair -r mnt; reknit verify mnt/[abc]/y");
}
