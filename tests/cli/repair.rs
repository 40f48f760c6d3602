//! What a repair reads and where it writes.

use std::fs;
use std::os::unix::fs::symlink;

use crate::reference::{Encoding, HEADER};
use crate::sandbox::{Sandbox, noise, shard};
use crate::{CLEAN, LOCAL, LOST, PROFILES, REPAIRABLE, USAGE};

#[test]
fn every_shard_of_every_family_is_rebuilt_byte_for_byte() {
    for profile in PROFILES {
        let encoding = Encoding::small(profile, 1);
        let sandbox = Sandbox::holding(&encoding);
        for (index, original) in encoding.shards.iter().enumerate() {
            sandbox.remove([index]);
            let report = sandbox.run("repair --json s").expect(CLEAN).json();
            assert!(report["scrub_bytes"].is_null(), "{profile}, shard {index}");
            assert!(sandbox.read(shard(index)) == *original, "{profile}, shard {index}");
        }
    }
}

/// The kernel's count of the bytes read covers the shell and its finished children.
#[cfg(target_os = "linux")]
#[test]
fn a_repair_reads_what_its_plan_says() {
    use crate::reference::data_sub_chunks;

    let object = noise(12_000_000, 2);
    for profile in PROFILES {
        let code = reknit::Code::new(profile).unwrap();
        let sandbox = Sandbox::encoded(profile, &object);
        sandbox.remove([0]);
        let plan = code.plan_repair(&[0], &Vec::from_iter(1..code.shards())).unwrap();
        let shard_len = object.len().div_ceil(data_sub_chunks(&code)) * code.sub_chunks();
        let planned = plan.cost(shard_len).unwrap().bytes as f64;

        let run = sandbox.shell(r#""$0" repair --json s && grep rchar /proc/$$/io >count"#);
        let report = run.expect(CLEAN).json();
        let count = String::from_utf8(sandbox.read("count")).unwrap();
        let counted: f64 = count["rchar:".len()..].trim().parse().unwrap();
        for read in [counted, report["bytes_read"].as_f64().unwrap()] {
            assert!((1.0..1.05).contains(&(read / planned)), "{profile}: {read} for {planned}");
        }
        assert_eq!(report["reed_solomon_bytes"], object.len());
    }
}

#[test]
fn short_reads_can_be_traded_for_whole_shards() {
    let encoding = Encoding::new("clay:k=4,m=2", &noise(1 << 20, 9), 4096, HEADER);
    let sandbox = Sandbox::holding(&encoding);
    for (flag, shards_read) in
        [("--least-read 0", 2.5..2.6), ("--least-read 1M", 4.0..4.1), ("", 2.5..4.1)]
    {
        sandbox.remove([5]);
        let report = sandbox.run(&format!("repair --json {flag} s")).expect(CLEAN).json();
        let read = report["bytes_read"].as_f64().unwrap() / f64::from(1 << 18);
        assert!(shards_read.contains(&read), "{flag}: {read}");
        assert!(sandbox.read(shard(5)) == encoding.shards[5]);
    }
}

#[test]
fn a_corrupt_helper_is_planned_around_and_then_replaced() {
    for profile in PROFILES {
        let encoding = Encoding::small(profile, 3);
        let sandbox = Sandbox::holding(&encoding);
        let intact = sandbox.snapshot("s");
        let helpers = Vec::from_iter(1..encoding.code.shards());
        let plan = encoding.code.plan_repair(&[0], &helpers).unwrap();
        let read = plan.reads(encoding.block_len).unwrap()[0];

        sandbox.remove([0]);
        sandbox.flip(read.shard, encoding.block(2) + read.offset);
        sandbox.run("repair s").expect(CLEAN).says("replaced damaged shard");
        assert_eq!(sandbox.snapshot("s"), intact, "{profile}");
    }
}

#[test]
fn damage_outside_the_planned_ranges_waits_for_a_scrub() {
    let encoding = Encoding::small("rs:k=2,m=2", 4);
    let sandbox = Sandbox::holding(&encoding);
    let intact = sandbox.snapshot("s");
    sandbox.remove([0]);
    sandbox.flip(3, encoding.block(1));

    sandbox.run("repair s").expect(CLEAN).says("where Reed-Solomon reads").says("--scrub");
    sandbox.run("verify s").expect(REPAIRABLE);
    sandbox.run("repair s").expect(CLEAN).says("replaced damaged shard 3");
    assert_eq!(sandbox.snapshot("s"), intact);
    sandbox.run("repair s").expect(CLEAN).says("nothing to repair");
}

#[test]
fn a_group_repairs_its_own_shard_without_the_others() {
    let encoding = Encoding::small(LOCAL, 5);
    let sandbox = Sandbox::holding(&encoding);
    sandbox.remove([2, 5, 6, 7, 8, 9]);
    sandbox.run("repair s").expect(LOST).says("rebuilt missing shard 2").says("shards 5-9");
    assert!(sandbox.read(shard(2)) == encoding.shards[2]);
}

#[test]
fn shards_on_other_disks_stay_there() {
    let encoding = Encoding::small("rs:k=2,m=2", 6);
    let sandbox = Sandbox::holding(&encoding);
    fs::create_dir(sandbox.path("disk")).unwrap();
    sandbox.rename(&shard(1), "disk/one");
    symlink("../disk/one", sandbox.path(shard(1))).unwrap();
    sandbox.flip(1, encoding.block(0));
    sandbox.remove([3]);

    sandbox.run("repair --scrub --out new/disk s gone").expect(CLEAN).says("ignored gone");
    assert!(sandbox.path(shard(1)).is_symlink());
    assert!(sandbox.read("disk/one") == encoding.shards[1]);
    assert!(sandbox.read("new/disk/file.03.shard") == encoding.shards[3]);
}

#[test]
fn a_link_to_something_else_is_not_written_through() {
    let encoding = Encoding::small("rs:k=2,m=1", 8);
    let sandbox = Sandbox::holding(&encoding);
    sandbox.remove([2]);
    sandbox.write("precious", b"mine");
    symlink("../precious", sandbox.path(shard(2))).unwrap();
    sandbox.run("repair s").expect(CLEAN);
    assert_eq!(sandbox.read("precious"), b"mine");
    assert!(sandbox.read("s/file.02-1.shard") == encoding.shards[2]);
}

#[test]
fn a_file_that_was_not_given_is_not_replaced() {
    let sandbox = Sandbox::holding(&Encoding::small("rs:k=2,m=1", 7));
    sandbox.write(shard(2), b"mine");
    let command = format!("repair {} {}", shard(0), shard(1));
    sandbox.run(&command).expect(USAGE).says("was not among the shards given");
    assert_eq!(sandbox.read(shard(2)), b"mine");
}

#[test]
fn both_sides_of_the_comparison_count_blocks() {
    let sandbox = Sandbox::encoded("rs:k=4,m=2", b"content");
    sandbox.remove([0]);
    sandbox.run("repair s").expect(CLEAN).says("where Reed-Solomon reads 8 B (100.0%)");
    let sandbox = Sandbox::encoded("clay:k=10,m=4", b"hi\n");
    sandbox.remove(0..4);
    let text = sandbox.run("repair s").expect(CLEAN).says("Reed-Solomon reads 2.50 KiB").text();
    let share = text.split(['(', '%']).nth(1).unwrap().parse::<f64>().unwrap();
    assert!(share <= 100.0, "{text}");
}
