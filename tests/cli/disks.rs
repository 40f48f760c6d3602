//! Shards on separate disks.

use std::fs;

use reknit::Code;
use serde_json::json;

use crate::sandbox::{Sandbox, noise};
use crate::{CLEAN, FAILED, REPAIRABLE, SPREAD};

/// Encodes `file` into `disk0` and so on. Returns how many of them may be lost.
fn spread(sandbox: &Sandbox, profile: &str, disks: usize) -> usize {
    sandbox.write("file", &noise(5000, 1));
    let outs = String::from_iter((0..disks).map(|disk| format!(" --out disk{disk}")));
    let report =
        sandbox.run(&format!("encode --json --code {profile} {outs} file")).expect(CLEAN).json();
    report["tolerated_folders"].as_u64().unwrap() as usize
}

#[test]
fn shards_are_spread_evenly_and_the_promise_is_exact() {
    for (profile, disks, expected) in [
        ("rs:k=4,m=2", 6, 2),
        ("rs:k=4,m=2", 8, 2),
        ("clay:k=10,m=4", 4, 1),
        ("clay:k=10,m=4", 3, 0),
        ("clay:k=10,m=4", 10, 2),
        // These lose more shards than any count would allow.
        ("lrc:k=12,m=2,groups=2", 4, 1),
        ("lrc:k=12,m=2,groups=2,layout=data", 8, 2),
        ("lrc:k=6,m=3,groups=3,layout=ceph", 4, 2),
    ] {
        let (sandbox, code) = (Sandbox::new(), Code::new(profile).unwrap());
        let promised = spread(&sandbox, profile, disks);
        let held = Vec::from_iter((0..disks).map(|disk| {
            let names = sandbox.snapshot(&format!("disk{disk}")).into_keys();
            Vec::from_iter(names.map(|name| name.to_str().unwrap()[5..7].parse::<usize>().unwrap()))
        }));
        assert!(held.iter().all(|own| own.len().abs_diff(code.shards() / disks) <= 1), "{held:?}");
        let survives = |gone: u32| {
            let shards = |lost| {
                (0..disks).filter(move |d| gone >> d & 1 == lost).flat_map(|d| held[d].clone())
            };
            code.plan_repair(&Vec::from_iter(shards(1)), &Vec::from_iter(shards(0))).is_ok()
        };
        let fatal = (0..1u32 << disks).filter(|gone| gone.count_ones() as usize <= promised + 1);
        let fewest_fatal = fatal.filter(|&gone| !survives(gone)).map(u32::count_ones).min();
        assert_eq!(fewest_fatal, Some(promised as u32 + 1), "{profile} on {disks}");
        assert_eq!(promised, expected, "{profile} on {disks}");
    }
}

#[test]
fn encode_says_how_many_folders_may_be_lost() {
    let sandbox = Sandbox::new();
    sandbox.write("file", b"content");
    let encode =
        |outs| sandbox.run(&format!("encode --force --code rs:k=4,m=2 {outs} file")).expect(CLEAN);
    encode("-o a -o b -o c").says("any 1 of the 3 folders may be lost");
    encode("-o a -o b -o ./b").says("warning: none of the 2 folders may be lost");
    assert_eq!(encode("-o s").0.stderr, b"");
}

#[test]
fn a_rebuilt_shard_goes_to_the_emptiest_folder() {
    let sandbox = Sandbox::encoded("rs:k=4,m=2", b"content");
    sandbox
        .shell("for i in 0 1 2 3 4 5; do mkdir disk$i; mv s/file.0$i.shard disk$i; done")
        .expect(0);
    sandbox.shell("rm disk3/* disk4/*").expect(0);
    let run = sandbox.shell(r#""$0" repair disk?"#).expect(CLEAN);
    assert_eq!(run.says("disk3/file.03.shard").says("disk4/file.04.shard").0.stderr, b"");

    sandbox.shell("mv disk1/* disk0 && mv disk3/* disk2 && rm -r disk[1345]").expect(0);
    sandbox
        .run("repair disk0 disk2")
        .expect(CLEAN)
        .says("disk0 holds 3 shards of file, more than may be lost");
}

#[test]
fn an_object_with_a_folder_of_its_own_stays_in_it() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    sandbox.shell(r#"echo other | "$0" encode -o t -"#).expect(CLEAN);
    sandbox.remove([1]);
    sandbox.run("repair t s").expect(CLEAN).says("s/file.01.shard");
}

#[test]
fn a_forced_encode_leaves_linked_shards_on_their_disks() {
    let sandbox = Sandbox::encoded("rs:k=2,m=2", b"older");
    let link = "mkdir disk$i; mv s/file.0$i.shard disk$i/x; ln -s ../disk$i/x s/file.0$i.shard";
    sandbox
        .shell(&format!("for i in 0 1 2 3; do {link}; done; rm disk2/x; echo mine >disk3/x"))
        .expect(0);
    sandbox.write("file", b"newer");
    sandbox.run("encode --force --code rs:k=2,m=2 --out s file").expect(CLEAN);

    assert_eq!(fs::read_dir(sandbox.path("s")).unwrap().count(), 4);
    for index in 0..3 {
        assert!(sandbox.path(crate::sandbox::shard(index)).is_symlink());
        assert_eq!(sandbox.snapshot(&format!("disk{index}")).len(), 1);
    }
    assert_eq!(sandbox.read("disk3/x"), b"mine\n");
    sandbox.run("verify disk0 disk1 disk2").expect(REPAIRABLE);
    sandbox.run("verify s").expect(CLEAN);
    sandbox.assert_decodes_to(b"newer");
}

#[test]
fn a_disk_that_is_being_refilled_gets_the_shards_of_every_object() {
    let sandbox = Sandbox::new();
    sandbox.set_up("echo one >a; echo two >b; reknit encode --code rs:k=2,m=2 -o d0 -o d1 a b");
    let intact = sandbox.snapshot("d1");
    sandbox.set_up("rm d1/*; reknit repair --name a d0 d1; reknit repair d0 d1");
    assert_eq!(sandbox.snapshot("d1"), intact);

    sandbox.set_up("mv d1/b.* d0");
    sandbox.run("verify d0 d1").expect(CLEAN).says("d0 holds 4 shards of b");
    sandbox.run("repair d0 d1").expect(CLEAN).says("b: moved shard");
    assert_eq!(sandbox.snapshot("d1"), intact);
}

#[test]
fn a_crowded_disk_is_reported_until_a_repair_can_spread_its_shards() {
    for profile in ["rs:k=4,m=2", "lrc:k=6,m=2,groups=2"] {
        for repair in ["repair d0 d1 d2", "repair --scrub -o d2 d0 d1 d2", "repair -o d2 d0 d1"] {
            let sandbox = Sandbox::new();
            sandbox.set_up(&format!("seq 999 >f; reknit encode --code {profile} {SPREAD} f"));
            let counts = sandbox.counts(["d0", "d1", "d2"]);
            sandbox.set_up("rm -r d2; reknit repair d0 d1 d2; mkdir d2");
            let verify = || sandbox.run("verify --json d0 d1 d2").expect(CLEAN);
            assert_ne!(verify().says("more than may be lost").json()["crowded"], json!([]));

            sandbox.run(repair).expect(CLEAN).says("moved shard");
            assert_eq!(sandbox.counts(["d0", "d1", "d2"]), counts, "{profile}: {repair}");
            assert_eq!(verify().0.stderr, b"");
            for others in ["d0 d1", "d0 d2", "d1 d2"] {
                sandbox.run(&format!("verify {others}")).expect(REPAIRABLE);
            }
        }
    }
}

#[test]
fn sound_shards_are_not_moved_for_nothing() {
    let sandbox = Sandbox::encoded("rs:k=2,m=2", b"content");
    sandbox.set_up(&format!(
        "cp file a; cp file b; mkdir new; reknit encode --code rs:k=4,m=2 {SPREAD} a
        reknit encode --code rs:k=4,m=2 -o e0 -o e1 -o e2 b"
    ));
    for words in ["repair --out new s", "repair d0 d1 d2 e0 e1 e2 s", "repair d0 d1 d2 new"] {
        assert!(!sandbox.run(words).expect(CLEAN).text().contains("moved"), "{words}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_sends_its_shards_elsewhere() {
    let sandbox = Sandbox::new();
    sandbox.write("f", &noise(300_000, 1));
    sandbox.set_up("reknit encode --code rs:k=2,m=1 -o full -o d1 -o d2 f; cp full/* good");
    sandbox.set_up("printf rot | dd of=full/f.00.shard bs=1 seek=1000 conv=notrunc");
    let run = |words| sandbox.run_with_fault(words, "NO_ROOM", "/full/");
    run("repair full d1 d2").expect(FAILED).says("No space left").says("--out");
    run("repair --out roomy full d1 d2").expect(CLEAN).says("wrote a good copy");
    assert!(sandbox.read("roomy/f.00.shard") == sandbox.read("good"));

    sandbox.set_up("rm full/* roomy/*");
    run("repair full d1 d2 roomy").expect(CLEAN).says("roomy/f.00.shard");
}

#[test]
fn a_shard_is_rebuilt_where_its_link_leads() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    let intact = sandbox.snapshot("s");
    sandbox.set_up("mkdir disk; ln -sf ../disk/file.01.shard s");
    for damage in ["true", ": >disk/file.01.shard"] {
        sandbox.set_up(damage);
        sandbox.run("repair s").expect(CLEAN);
        assert_eq!((sandbox.snapshot("s"), sandbox.counts(["disk"])), (intact.clone(), [1]));
        assert_eq!(sandbox.run("verify s").expect(CLEAN).0.stderr, b"");
    }
    assert_eq!(sandbox.run("verify -r --json .").expect(CLEAN).json()["name"], "file");
}
