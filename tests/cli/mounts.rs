//! Power cuts and odd file systems, on loop mounts.

#![cfg(target_os = "linux")]

use crate::CLEAN;
use crate::sandbox::{Sandbox, noise};

/// Runs a script with a new file system on `disk`, whose image is `image`.
fn with_mount(sandbox: &Sandbox, make: &str, mount: &str, script: &str) {
    let script = format!(
        r#"set -ex
        truncate -s 64M image && {make} image && mkdir disk
        device=$(losetup --find --show image)
        trap 'umount disk; losetup --detach $device' EXIT
        {mount} $device disk
        {script}"#
    );
    sandbox.shell(&script).expect(0);
}

#[test]
#[ignore = "needs root, loop devices and e2fsprogs"]
fn what_was_written_survives_a_power_cut_without_a_journal() {
    let sandbox = Sandbox::new();
    sandbox.write("older", &noise(1_000_000, 1));
    sandbox.write("file", &noise(1_000_000, 2));
    // The image holds what has reached the disk, and so a copy of it is what a power cut leaves.
    let script = r#"
        cut() {
            cp image copy; e2fsck -fy copy || [ $? -le 2 ]
            rm -rf after; mkdir after; debugfs -R 'rdump s after' copy
        }
        mv file newer; cp older file
        "$0" encode --out disk/s file; cut; "$0" verify after/s
        cp newer file
        "$0" encode --force --out disk/s file; cut; "$0" verify after/s
        "$0" decode --out - after/s | cmp newer
        rm disk/s/file.03.shard; echo >>disk/s/file.04.shard; sync -f disk
        "$0" repair disk/s; cut; "$0" verify after/s
        "$0" decode --out disk/s/back disk/s; cut; cmp newer after/s/back"#;
    with_mount(&sandbox, "mkfs.ext4 -q -O ^has_journal", "mount", script);
}

#[test]
#[ignore = "needs root, loop devices and exfat-fuse"]
fn every_output_works_on_exfat_through_fuse() {
    let sandbox = Sandbox::new();
    sandbox.write("file", &noise(1_000_000, 3));
    let script = r#"
        "$0" encode --out disk/s file
        "$0" encode --force --out disk/s file
        rm disk/s/file.03.shard; echo >>disk/s/file.04.shard
        "$0" repair disk/s; "$0" verify disk/s
        "$0" decode --out disk/back disk/s; "$0" decode --force --out disk/back disk/s
        cmp file disk/back
        [ "$(find disk -type f | wc -l)" = 15 ]"#;
    with_mount(&sandbox, "mkfs.exfat", "mount.exfat-fuse", script);
}

#[test]
#[ignore = "needs root, loop devices and exfat-fuse"]
fn where_case_is_ignored_no_file_of_a_tree_replaces_another() {
    let script = r#"
        mkdir tree; echo first >tree/Notes; echo second >tree/notes; echo third >tree/other
        for force in "" --force; do
            "$0" encode -r $force --out s --out disk/s tree 2>errors && exit 1
            grep "tree/notes: .* ignores case" errors
            "$0" decode --name Notes --out - s disk/s | cmp tree/Notes
            "$0" verify --name other s disk/s
        done
        "$0" encode -r --out t tree"#;
    with_mount(&Sandbox::new(), "mkfs.exfat", "mount.exfat-fuse", script);
}

#[test]
#[ignore = "needs strace"]
fn a_kill_at_any_step_of_a_forced_encode_leaves_a_whole_set() {
    for (call, count) in [("linkat", 3), ("symlink", 1), ("unlink", 3), ("rename", 3)] {
        for step in 1..=count {
            let sandbox = Sandbox::encoded("rs:k=2,m=1", b"older");
            sandbox
                .shell("mkdir far; mv s/file.01.shard far; ln -s ../far/file.01.shard s")
                .expect(0);
            sandbox.write("file", b"newer");
            let encode = r#""$0" encode --force --code rs:k=2,m=1 --out s file"#;
            let killed = sandbox.shell(&format!(
                "strace -o calls -e inject=/^{call}:signal=KILL:when={step} {encode}"
            ));
            assert!(!killed.0.status.success(), "{call} {step} never came");

            let is_whole = |content: &[u8]| {
                let run = sandbox.run(&format!("verify --hash {} s", blake3::hash(content)));
                run.0.status.success()
            };
            assert!(is_whole(b"older") || is_whole(b"newer"), "killed at {call} {step}");
            sandbox.shell(encode).expect(CLEAN);
            sandbox.assert_decodes_to(b"newer");
            assert!(sandbox.path("s/file.01.shard").is_symlink());
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn a_kill_at_any_step_of_a_recode_or_a_move_loses_nothing() {
    let recode = "recode --code rs:k=4,m=2 d0 d1 d2";
    for (words, call, count) in [
        (recode, "linkat", 6),
        (recode, "unlink", 6),
        (recode, "rename", 2),
        ("repair d0 d1 d2", "linkat", 2),
        ("repair d0 d1 d2", "unlink", 2),
    ] {
        for step in 1..=count {
            let sandbox = Sandbox::new();
            sandbox.set_up("seq 999 >f; mkdir d2; reknit encode --code clay:k=4,m=2 -o d0 -o d1 f");
            let inject = format!("inject=/^{call}:signal=KILL:when={step}");
            let killed = sandbox.shell(&format!(r#"strace -o calls -e {inject} "$0" {words}"#));
            assert!(!killed.0.status.success(), "{words}: {call} {step} never came");
            sandbox.set_up(&format!(
                "reknit decode -o - d0 d1 d2 | cmp f; reknit verify d0 d1 d2 || [ $? = 1 ]
                reknit {words}; reknit verify d0 d1 d2; reknit decode -o - d1 d2 | cmp f"
            ));
            if words == recode {
                assert_eq!(sandbox.counts(["d0", "d1", "d2"]), [2; 3], "{call} {step}");
            }
        }
    }
}
