//! Whole backups.

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::{CLEAN, FAILED, LOST, REPAIRABLE, SPREAD, USAGE};

const NAMES: [&str; 5] = ["tree/empty", "tree/lost+found/f", "tree/top", "tree/x/f", "tree/y/f"];

/// The two files in `x` and `y` have one name and one content.
fn with_tree(outs: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.set_up(&format!(
        "mkdir -p tree/x tree/y tree/lost+found; cd tree; : >empty; seq 999 >top
        seq 2000 >x/f; cp x/f y; echo found >lost+found/f; cd ..
        reknit encode --recursive --code rs:k=4,m=2 {outs} tree"
    ));
    sandbox
}

#[test]
fn a_tree_comes_back_under_its_paths_in_another_code() {
    for (outs, paths) in [("-o s", "s"), (SPREAD, "d0 d1 d2"), (SPREAD, "-r .")] {
        let sandbox = with_tree(outs);
        let verified = sandbox.run(&format!("verify --json {paths}")).expect(CLEAN);
        assert_eq!(verified.column("name"), json!(NAMES));
        sandbox.run(&format!("recode --code clay:k=6,m=3 {paths}")).expect(CLEAN).says("5 recoded");
        sandbox.run(&format!("decode --all --out back {paths}")).expect(CLEAN).says("5 restored");
        sandbox.set_up(&format!(
            "diff -r tree back/tree; reknit decode --name tree/x/f {paths}; cmp f tree/x/f"
        ));
    }
}

#[test]
fn a_replaced_disk_gets_the_whole_tree_again() {
    for paths in ["d0 d1 d2", "-r ."] {
        let sandbox = with_tree(SPREAD);
        sandbox.set_up("mkdir -p s/kept; mv d1 s/kept; tar cf kept.tar s; rm -r s; mkdir d1");
        sandbox.run(&format!("repair {paths}")).expect(CLEAN).says("5 repaired");
        sandbox.set_up("tar xf kept.tar; diff -r d1 s/kept/d1");
    }
}

#[test]
fn equal_files_stay_apart_whatever_they_have_lost() {
    let sandbox = with_tree("-o s");
    sandbox.set_up("rm s/tree/x/f.0[0-2].shard s/tree/y/f.0[3-5].shard");
    assert_eq!(sandbox.run("verify --json s").expect(REPAIRABLE).column("name"), json!(NAMES));
    sandbox.set_up("reknit decode --all -o back s; diff -r tree back/tree");
}

#[test]
fn a_tree_that_has_lost_its_mark_keeps_its_names() {
    let sandbox = with_tree(SPREAD);
    sandbox.set_up("rm -r d?/.reknit-tree d?/tree/lost+found tree/lost+found");
    sandbox.set_up("reknit decode --all -o back d0 d1 d2; diff -r tree back/tree");
}

#[test]
fn a_lost_file_does_not_hold_up_the_others() {
    let sandbox = with_tree("-o s");
    sandbox.set_up("rm s/tree/top.0[0-2].shard");
    sandbox.run("verify s").expect(LOST).says("tree/top: lost");
    let decoded = sandbox.run("decode --all --json -o back s").expect(LOST);
    assert_eq!(decoded.json()["counts"], json!({ "lost": 1, "restored": 4 }));
    sandbox.set_up("diff -r --exclude top tree back/tree; [ ! -e back/tree/top ]");
    sandbox.run("decode --all -o back s").expect(LOST).says("back/tree/x/f exists");
    sandbox.run("decode --all --salvage --force -o back s").expect(LOST).says("top: lost: bytes");
    assert_eq!(sandbox.read("back/tree/top").len(), sandbox.read("tree/top").len());
}

#[test]
fn links_special_files_and_the_shards_themselves_are_skipped() {
    let sandbox = Sandbox::new();
    sandbox.set_up("echo kept >file; ln -s file link; ln -s . loop; mkfifo fifo; mkdir void");
    for force in ["", "--force"] {
        let run = sandbox.run(&format!("encode -r {force} -o s .")).expect(CLEAN);
        let run = ["link", "loop", "fifo", "void", "s"]
            .into_iter()
            .fold(run, |run, name| run.says(&format!("warning: skipped ./{name}:")));
        run.says("1 file: 1 encoded");
    }
    sandbox.assert_decodes_to(b"kept\n");
    sandbox.run("encode -r -o t void").expect(USAGE).says("no file");
    sandbox.run("encode -r -o t typo").expect(FAILED).says("cannot open typo");
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let sandbox = with_tree("-o s");
    sandbox.set_up(
        "mkdir -p back/tree outside; ln -s ../../outside back/tree/x; echo mine >outside/top
        ln -s ../../outside/top back/tree/top; seq 77 >up; reknit encode --code rs:k=1,m=1 -o t up
        mv t/up.00.shard s/...00.shard",
    );
    let before = [sandbox.snapshot("outside"), sandbox.snapshot(".")];
    let run = sandbox.run("decode --all --force -o back s").expect(USAGE).says("is in the way");
    run.says("2 failed, 4 restored");
    assert_eq!([sandbox.snapshot("outside"), sandbox.snapshot(".")], before);
    assert_eq!(sandbox.counts(["back"]), [1], "the nameless object is named after its hash");
}

#[test]
fn a_tree_may_have_any_names_and_even_shards_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.set_up(
        r#"mkdir -p tree/.reknit-tree tree/-; cd tree
        for name in .reknit-tree/f -/- ... ..f f.00 .reknit-f.partial ' ' "$(printf 'a\nb\377')"
        do echo "$name" >"./$name"; done
        reknit encode -r --code rs:k=1,m=1 -o inner ./-; cd ..
        reknit encode -r --code rs:k=2,m=1 -o s tree; reknit decode --all -o back s
        diff -r tree back/tree"#,
    );
}

#[test]
fn the_manual_says_what_is_not_kept() {
    let sandbox = Sandbox::new();
    sandbox.set_up(
        "echo true >f; chmod 755 f; touch -d 2001-02-03 f; reknit encode -o s f
        reknit decode -o out s; [ ! -x out ]; [ out -nt f ]",
    );
    let manual = Vec::from_iter(include_str!("../../docs/cli.md").split_whitespace()).join(" ");
    assert!(manual.contains("Times, owners, execute bits and extended attributes are not; `tar`"));
}
