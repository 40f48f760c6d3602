//! Many objects in one folder.

use std::fs;

use serde_json::json;

use crate::sandbox::{Sandbox, noise};
use crate::{CLEAN, FAILED, LOST, REPAIRABLE, USAGE};

fn with_objects(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    names.iter().for_each(|name| sandbox.write(name, name.as_bytes()));
    sandbox.run(&format!("encode --code rs:k=4,m=2 -o s {}", names.join(" "))).expect(CLEAN);
    sandbox
}

#[test]
fn a_lost_object_is_not_hidden_by_a_whole_one() {
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        sandbox.write(name, name.as_bytes());
        sandbox.run(&format!("encode --out s {name}")).expect(CLEAN);
    }
    sandbox.shell("rm s/b.0[0-4].shard").expect(0);
    sandbox.run("verify s").expect(LOST).says("b: lost").says("2 objects: 1 clean, 1 lost");
    sandbox.run("repair s").expect(LOST).says("b: cannot rebuild");
    sandbox.run("decode --out b.restored s").expect(USAGE).says("which one");
    assert!(!sandbox.path("b.restored").exists());

    // It takes no names to tell.
    sandbox.shell("for f in s/*; do mv $f $f.renamed; done").expect(0);
    sandbox.run("verify s").expect(LOST);
}

#[test]
fn what_an_older_version_left_behind_is_a_warning() {
    let sandbox = with_objects(&["a", "b"]);
    sandbox.shell("mkdir old && cp s/a.0[0-2].shard old && echo newer >a").expect(0);
    sandbox.run("encode --force --code rs:k=4,m=2 -o s a").expect(CLEAN);
    sandbox.run("verify s old").expect(CLEAN).says("old/a.02.shard: it is of another object");
    assert_eq!(sandbox.run("decode --name a -o - s old").expect(CLEAN).0.stdout, b"newer\n");
    // In a tree, shards in a branch of their own are a file of their own.
    sandbox.set_up("rm old/a.00.shard");
    sandbox.run("verify -r .").expect(LOST).says("old/a: lost");
}

#[test]
fn all_are_listed_verified_and_repaired() {
    let sandbox = with_objects(&["a", "b", "c"]);
    let intact = sandbox.snapshot("s");
    sandbox.shell("rm s/b.01.shard s/c.0[3-4].shard").expect(0);

    let listed = sandbox.run("list --json s").expect(CLEAN);
    assert_eq!(listed.column("name"), json!(["a", "b", "c"]));
    assert_eq!(listed.column("missing"), json!([[], [1], [3, 4]]));
    sandbox.run("list s").says("1 B").says("rs:k=4,m=2").says("3, 4");

    let verified = sandbox.run("verify --json s").expect(REPAIRABLE);
    assert_eq!(verified.column("status"), json!(["clean", "repairable", "repairable"]));
    assert_eq!(verified.json()["status"], "repairable");
    sandbox.run("verify --name a s").expect(CLEAN);
    sandbox.run("repair s").expect(CLEAN).says("3 objects: 1 clean, 2 repaired");
    assert_eq!(sandbox.snapshot("s"), intact);
}

#[test]
fn the_output_is_a_summary_and_the_exceptions() {
    let names = Vec::from_iter((0..30).map(|number| format!("n{number}")));
    let sandbox = with_objects(&Vec::from_iter(names.iter().map(String::as_str)));
    sandbox.shell("rm s/n7.02.shard").expect(0);
    let expected = "n7: missing: shard 2\n30 objects: 29 clean, 1 repairable\n";
    assert_eq!(sandbox.run("verify s").expect(REPAIRABLE).text(), expected);
    assert_eq!(sandbox.run("verify -q s").text(), expected);
    assert_eq!(sandbox.run("repair -q s").expect(CLEAN).text(), "");
    assert_eq!(sandbox.run("verify -q s").expect(CLEAN).text(), "");
}

#[test]
fn decode_picks_by_name_or_hash_and_names_its_output() {
    let sandbox = with_objects(&["a", "b"]);
    let hash = blake3::hash(b"b").to_hex();
    for choice in ["--name b".into(), format!("--hash {}", &hash[..8]), format!("--hash {hash}")] {
        fs::remove_file(sandbox.path("b")).unwrap();
        sandbox.run(&format!("decode {choice} s")).expect(CLEAN);
        assert_eq!(sandbox.read("b"), b"b");
    }
    sandbox.run("decode --name b s").expect(USAGE).says("b exists");
    sandbox.run("decode --name c s").expect(USAGE).says("reknit list");
    sandbox
        .run("decode --name a --force -o s/b.00.shard s")
        .expect(USAGE)
        .says("one of the shards");
    sandbox
        .shell(r#"mkdir t && for i in 0 1 2 3; do cp s/a.0$i.shard t/...0$i.shard; done"#)
        .expect(0);
    sandbox.run("decode t").expect(USAGE).says("--out");
}

#[test]
fn files_with_one_content_keep_their_names() {
    let sandbox = Sandbox::new();
    ["a", "b"].into_iter().for_each(|name| sandbox.write(name, b"same"));
    sandbox.run("encode -o s a b").expect(CLEAN);
    assert_eq!(sandbox.run("list --json s").column("name"), json!(["a", "b"]));
    fs::remove_file(sandbox.path("b")).unwrap();
    sandbox.run("decode --name b s").expect(CLEAN);
    assert_eq!(sandbox.read("b"), b"same");
}

#[test]
fn one_bad_input_does_not_hold_up_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("a", &noise(1000, 1));
    let report = sandbox.run("encode --json -o s typo a").expect(FAILED).says("cannot open typo");
    assert_eq!(report.column("status"), json!(["failed", "encoded"]));
    sandbox.assert_decodes_to(&noise(1000, 1));
    sandbox.run("encode -o t a ./a").expect(USAGE).says("the same names");
    sandbox.run("encode --name x -o t a s").expect(USAGE).says("one file");
    sandbox.run("encode --name ../x -o t a").expect(USAGE).says("no folder");
    assert!(!sandbox.path("t").exists());
}

#[test]
fn a_pipe_can_be_named() {
    let sandbox = Sandbox::new();
    sandbox.shell(r#"printf piped | "$0" encode --name notes -o s -"#).expect(CLEAN);
    sandbox.run("decode s").expect(CLEAN);
    assert_eq!(sandbox.read("notes"), b"piped");
}

#[test]
fn subfolders_are_searched_on_request_and_mentioned_otherwise() {
    let sandbox = Sandbox::new();
    sandbox.write("file", b"content");
    sandbox
        .run("encode --code rs:k=2,m=1 -o mnt/disk0 -o mnt/disk1 -o mnt/disk2 file")
        .expect(CLEAN);
    sandbox.shell("ln -s .. mnt/disk0/loop").expect(0);
    sandbox.run("verify mnt").expect(LOST).says("--recursive");
    sandbox.run("verify --recursive mnt").expect(CLEAN);

    sandbox.shell("rm mnt/disk1/* && mkdir mnt/alien && touch mnt/alien/notes").expect(0);
    sandbox.run("repair -r mnt").expect(CLEAN).says("mnt/disk1/file.01.shard");
}

#[test]
fn a_name_that_is_gone_is_not_taken_for_the_start_of_a_hash_in_silence() {
    let sandbox = with_objects(&["a", "b"]);
    let hash = blake3::hash(b"b").to_hex();
    for command in ["decode -o -", "verify"] {
        let run = sandbox.run(&format!("{command} --name {} s", &hash[..4]));
        run.expect(CLEAN).says("for the start of the hash of b");
    }
    for (flag, digits) in [("--hash", 4), ("--object", 4), ("--name", 8)] {
        let run = sandbox.run(&format!("decode -o - {flag} {} s", &hash[..digits]));
        assert_eq!(run.expect(CLEAN).0.stdout, b"b");
    }
}
