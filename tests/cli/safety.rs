//! Nothing is overwritten unasked, and nothing is left half written.

use std::fs::{self, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Stdio;

use crate::sandbox::{Run, Sandbox, noise, shard};
use crate::{CLEAN, FAILED, REPAIRABLE, USAGE};

#[test]
fn encode_replaces_a_whole_older_set_and_only_by_force() {
    let sandbox = Sandbox::encoded("rs:k=4,m=2", b"older");
    sandbox.write("s/file.03-1.shard", b"left by a kill");
    sandbox.write("s/file.txt", b"mine");
    let before = sandbox.snapshot("s");
    sandbox.write("file", b"newer");
    sandbox.run("encode --code rs:k=2,m=1 --out s file").expect(USAGE).says("--force");
    assert_eq!(sandbox.snapshot("s"), before);

    sandbox.run("encode --force --code rs:k=2,m=1 --out s file").expect(CLEAN);
    let names = Vec::from_iter(sandbox.snapshot("s").into_keys());
    assert_eq!(names, ["file.00.shard", "file.01.shard", "file.02.shard", "file.txt"]);
    sandbox.assert_decodes_to(b"newer");
}

#[test]
fn decode_replaces_only_by_force_and_never_a_shard() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    let shards = sandbox.snapshot("s");
    sandbox.write("back", b"precious");
    sandbox.run("decode --out back s").expect(USAGE).says("--force");
    assert_eq!(sandbox.read("back"), b"precious");
    sandbox.run("decode --force --out back s").expect(CLEAN);
    assert_eq!(sandbox.read("back"), b"content");

    sandbox.run("decode --force --out s/file.01.shard s").expect(USAGE).says("one of the shards");
    sandbox.shell(r#""$0" decode --out - s >>s/file.01.shard"#).expect(USAGE);
    sandbox.run("decode --force --out s s").expect(USAGE).says("is a folder");
    assert_eq!(sandbox.snapshot("s"), shards);
}

#[test]
fn encode_never_replaces_its_input() {
    let sandbox = Sandbox::new();
    sandbox.write("s/stdin.00.shard", b"input");
    let run = sandbox.shell(r#""$0" encode --force --out s - <s/stdin.00.shard"#);
    run.expect(USAGE).says("is the input");
    assert_eq!(sandbox.read("s/stdin.00.shard"), b"input");
}

#[test]
fn a_failed_write_changes_nothing() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", &noise(3_000_000, 1));
    sandbox.remove([1]);
    let before = [sandbox.snapshot("."), sandbox.snapshot("s")];
    for command in [
        "encode --force --out s file",
        "decode --out back s",
        "decode --force --out file s",
        "repair s",
    ] {
        let run = sandbox.shell(&format!(r#"ulimit -f 100; "$0" {command}"#));
        run.expect(FAILED).says("cannot write").says("ulimit");
        assert_eq!([sandbox.snapshot("."), sandbox.snapshot("s")], before, "{command}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_an_error() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    for command in ["decode --out /dev/full s", "decode --out - s", "verify s"] {
        let run = sandbox.shell(&format!(r#""$0" {command} >/dev/full"#));
        run.expect(FAILED).says("free some space");
    }
}

#[test]
fn a_kill_leaves_the_older_set_and_nothing_that_looks_whole() {
    let sandbox = Sandbox::new();
    sandbox.shell(r#"printf older | "$0" encode --out s -"#).expect(CLEAN);
    let mut command = sandbox.command("encode --force --code rs:k=2,m=1 --out s -");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // This returns only once several stripes have been written.
    child.stdin.as_mut().unwrap().write_all(&noise(4_000_000, 2)).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();

    let names = sandbox.snapshot("s").into_keys();
    assert_eq!(names.filter(|name| !name.to_str().unwrap().ends_with(".partial")).count(), 14);
    sandbox.run("verify s").expect(CLEAN);
    sandbox.assert_decodes_to(b"older");
}

#[test]
fn a_closed_pipe_ends_a_decode_quietly_and_keeps_a_verdict() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", &noise(3_000_000, 3));
    let mut command = sandbox.command("decode --out - s");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(Run(child.wait_with_output().unwrap()).expect(141).text(), "");

    sandbox.remove([0]);
    for (words, status) in [("verify s", REPAIRABLE), ("--help", CLEAN), ("verify typo", FAILED)] {
        let closed = || std::io::pipe().unwrap().1;
        Run::of(sandbox.command(words).stdout(closed()).stderr(closed())).expect(status);
    }
}

#[test]
fn a_private_file_stays_private() {
    let sandbox = Sandbox::new();
    sandbox.write("file", b"secret");
    fs::set_permissions(sandbox.path("file"), Permissions::from_mode(0o600)).unwrap();
    sandbox.run("encode --out s file").expect(CLEAN);
    sandbox.remove([0]);
    sandbox.flip(1, 0);
    sandbox.run("repair s").expect(CLEAN);
    sandbox.run("decode --out back s").expect(CLEAN);
    for name in [shard(0), shard(1), shard(2), "back".into()] {
        assert_eq!(sandbox.path(&name).metadata().unwrap().mode() & 0o777, 0o600, "{name}");
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs a file system with access control lists"]
fn new_files_have_the_access_control_list_of_their_source() {
    const ACL: &str = "system.posix_acl_access";
    // User 1234 may read, and the group may not, though the mode says 640. After the version come
    // the owner, that user, the group, the mask and the rest, each with its rights and its id.
    let entries = [(1, 6, !0), (2, 4, 1234), (4, 0, !0), (16, 4, !0), (32, 0, !0)];
    let words = entries.into_iter().flat_map(|(kind, rights, id)| [kind | rights << 16, id]);
    let list = Vec::from_iter([2].into_iter().chain(words).flat_map(u32::to_le_bytes));

    for source_has_it in [true, false] {
        let sandbox = Sandbox::new();
        sandbox.set_up("echo secret >file; chmod 640 file");
        let (holder, key) =
            if source_has_it { ("file", ACL) } else { ("s", "system.posix_acl_default") };
        xattr::set(sandbox.path(holder), key, &list).unwrap();
        sandbox.set_up("umask 022; reknit encode -o s file");
        sandbox.remove([0]);
        sandbox.flip(1, 0);
        sandbox.set_up("umask 022; reknit repair s; reknit decode -o s/back s");
        for name in [shard(0), shard(1), shard(2), "s/back".into()] {
            let found = xattr::get(sandbox.path(&name), ACL).unwrap();
            assert_eq!(found.as_ref(), source_has_it.then_some(&list), "{name}");
        }
    }
}

#[test]
fn no_hint_leads_one_pipe_to_replace_another() {
    let sandbox = Sandbox::new();
    sandbox.run("encode -o t s").expect(USAGE).says("--recursive").says("--name FOLDER.tar");
    sandbox.set_up("echo photos | reknit encode -o s -");
    let second = sandbox.shell(r#"echo mail | "$0" encode -o s -"#).expect(USAGE).says("--name");
    assert!(!second.text().contains("--force"));
}

#[test]
fn an_empty_pipe_replaces_no_content() {
    let sandbox = Sandbox::encoded("clay:k=10,m=4", b"precious");
    let intact = sandbox.snapshot("s");
    let encode = r#""$0" encode --force --name file --code rs:k=4,m=2 -o s"#;
    for input in ["-", "/dev/stdin", "/dev/null"] {
        let run = sandbox.shell(&format!(r#""$0" decode -o - typo | {encode} {input}"#));
        run.expect(FAILED).says("was empty");
        assert_eq!(sandbox.snapshot("s"), intact);
    }
    sandbox.set_up(&format!(": >empty; {encode} empty; : | {encode} -"));
    sandbox.assert_decodes_to(b"");
}

#[test]
fn a_name_that_will_be_cut_gets_a_warning() {
    let sandbox = Sandbox::new();
    for (len, is_cut) in [(226, false), (227, true)] {
        let name = "n".repeat(len) + ".txt";
        sandbox.write(&name, b"content");
        let run = sandbox.run(&format!("encode -o s {name}")).expect(CLEAN);
        assert_eq!(run.text().contains("will be cut"), is_cut);
        sandbox.run(&format!("verify --name {name} s")).expect(CLEAN);
    }
}
