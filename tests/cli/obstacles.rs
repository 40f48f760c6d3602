//! Permissions, locks, limits and other programs.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

use crate::reference::Encoding;
use crate::sandbox::{Run, Sandbox, noise, shard};
use crate::{CLEAN, FAILED, REPAIRABLE};

/// From now on, the programs that this test starts are bound by permissions, even as root.
fn obey_permissions() {
    const DAC_OVERRIDE_AND_READ_SEARCH: [libc::c_ulong; 2] = [1, 2];
    for capability in DAC_OVERRIDE_AND_READ_SEARCH {
        // SAFETY: It takes no pointer and affects only this thread. Unless the tests run as root,
        // it fails and is not needed.
        unsafe { libc::prctl(libc::PR_CAPBSET_DROP, capability) };
    }
}

#[test]
fn an_input_that_changes_is_not_published() {
    let overwrite = "printf changed | dd of=file conv=notrunc status=none";
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"older");
    let older = sandbox.snapshot("s");
    let encode_while = |change: &str| {
        sandbox.write("file", &noise(600_000, 1));
        sandbox.shell("touch -d '1 hour ago' file && touch -r file time").expect(0);
        let words = "encode --force --code rs:k=2,m=1 --out s file";
        sandbox.run_with_fault(words, "MEANWHILE", &format!("/file {change}"))
    };
    let hidden = format!("sleep 0.02; {overwrite}; touch -r time file");
    for change in ["truncate -s 400000 file", "echo more >>file", overwrite, &hidden] {
        encode_while(change).expect(FAILED).says("file changed while it was being read");
        assert_eq!(sandbox.snapshot("s"), older, "{change}");
    }
    encode_while("chmod 600 file; mv file moved").expect(CLEAN);
    sandbox.assert_decodes_to(&noise(600_000, 1));
    sandbox.run("encode --out t /proc/version").expect(CLEAN);
}

#[test]
fn what_cannot_be_examined_is_no_verdict() {
    obey_permissions();
    let sandbox = Sandbox::encoded("rs:k=4,m=2", b"content");
    sandbox.shell("chmod 0 s/file.00.shard").expect(0);
    sandbox.run("verify s").expect(REPAIRABLE);
    sandbox.shell("chmod 0 s/file.0[12].shard").expect(0);
    for command in ["verify s", "decode --out back s", "repair s", "decode --salvage --out part s"]
    {
        sandbox.run(command).expect(FAILED).says("no verdict").says("Permission denied");
    }
    sandbox.shell("chmod 644 s/* && mkdir d && mv s/file.0[0-2].shard d").expect(0);
    sandbox.run("verify s typo").expect(FAILED).says("no verdict");

    // Nor does a whole object stand in for one that is out of reach.
    sandbox.shell(r#"echo other | "$0" encode --out s - && chmod 0 s/stdin.*"#).expect(CLEAN);
    sandbox.run("verify s d").expect(FAILED).says("could examine no shard of stdin");
    sandbox.run("decode --out - s d").expect(FAILED).says("--name");
    sandbox.run("decode --name file --out - s d").expect(CLEAN);
}

/// Tries limits on memory, in KiB, and closes in on each page at which the error changes: there,
/// some allocation is granted with nothing to spare.
fn try_each_edge(low: u32, high: u32, error_at: impl Fn(u32) -> Option<String>) {
    let (low, high) = ((low, error_at(low)), (high, error_at(high)));
    assert!(low.1.is_some() && high.1.is_none(), "{low:?} {high:?}");
    let mut spans = vec![(low, high)];
    while let Some((low, high)) = spans.pop() {
        if low.1 != high.1 && high.0 - low.0 > 4 {
            let kib = (low.0 + high.0) / 2;
            let middle = (kib, error_at(kib));
            spans.extend([(low, middle.clone()), (middle, high)]);
        }
    }
}

#[test]
fn a_shortage_of_memory_is_an_error_at_every_limit() {
    let sandbox = Sandbox::encoded("rs:k=4,m=2", &vec![1; 13_000_000]);
    let older = sandbox.snapshot("s");
    for words in ["encode --force --out t file", "recode --code clay:k=10,m=4 t"] {
        try_each_edge(20_000, 70_000, |kib| {
            sandbox.set_up("rm -rf t; cp -al s t");
            let run = sandbox.run_with_fault(words, "MEMORY", &kib.to_string());
            if run.0.status.success() {
                return None;
            }
            assert_eq!(sandbox.counts(["t"]), [older.len()]);
            Some(run.expect(FAILED).says("could not allocate").text())
        });
    }
    assert!(sandbox.snapshot("s") == older);
}

#[test]
fn a_shortage_among_small_allocations_is_no_crash() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    let list = || sandbox.shell(r#"ulimit -v 20000; "$0" list s"#);
    list().expect(CLEAN);
    for copy in 0..30_000 {
        let name = format!("s/{copy:0200}.00.shard");
        fs::hard_link(sandbox.path(shard(0)), sandbox.path(name)).unwrap();
    }
    list().expect(FAILED).says("memory allocation of");
}

#[test]
fn good_copies_of_read_only_shards_go_to_out() {
    obey_permissions();
    let encoding = Encoding::small("rs:k=2,m=2", 1);
    let sandbox = Sandbox::holding(&encoding);
    sandbox.remove([0]);
    sandbox.flip(1, encoding.block(0));
    sandbox.shell("chmod 555 s").expect(0);
    let runs = ["repair --scrub s", "repair --scrub --out w s", "repair --out w s w"]
        .map(|w| sandbox.run(w));
    sandbox.shell("chmod 755 s").expect(0);

    let [without_out, with_out, again] = runs;
    without_out.expect(FAILED).says("--out");
    with_out.expect(CLEAN);
    again.expect(CLEAN).says("damaged, and read-only");
    assert_eq!(sandbox.snapshot("w").len(), 2);
    assert!(
        (0..2)
            .all(|index| sandbox.read(format!("w/file.0{index}.shard")) == encoding.shards[index])
    );
}

#[test]
fn a_write_only_folder_takes_every_kind_of_output() {
    obey_permissions();
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    sandbox.remove([0]);
    sandbox.shell("mkdir -m 300 w").expect(0);
    let runs = ["decode --out w/back s", "repair --out w s", "encode --force --out w file"]
        .map(|w| sandbox.run(w));
    sandbox.shell("chmod 700 w").expect(0);
    runs.into_iter().for_each(|run| _ = run.expect(CLEAN));
    assert_eq!(sandbox.snapshot("w").len(), 15);
}

/// Runs the command until it says that it waits, and then releases what it waits for.
fn release_when_asked(sandbox: &Sandbox, words: &str, held: File) -> Run {
    let mut command = sandbox.command(words);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (sender, said) = std::sync::mpsc::channel();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    std::thread::spawn(move || lines.for_each(|line| _ = sender.send(line.unwrap())));
    let line = said.recv_timeout(std::time::Duration::from_secs(30));
    drop(held);
    let run = Run(child.wait_with_output().unwrap());
    assert!(line.unwrap().starts_with("waiting for another program"));
    run
}

#[test]
fn a_wait_for_a_lock_is_announced() {
    let sandbox = Sandbox::new();
    sandbox.write("file", b"content");
    let folder = File::open(sandbox.path("s")).unwrap();
    folder.lock().unwrap();
    release_when_asked(&sandbox, "encode --out s file", folder).expect(CLEAN);
}

#[test]
fn a_shard_under_a_lease_is_intact() {
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");
    let leased = File::open(sandbox.path(shard(1))).unwrap();
    // SAFETY: Neither call takes a pointer, and nothing else in the tests uses this signal, which
    // tells the holder of a lease to let go.
    let granted = unsafe {
        libc::signal(libc::SIGIO, libc::SIG_IGN);
        libc::fcntl(leased.as_raw_fd(), libc::F_SETLEASE, libc::F_WRLCK)
    };
    assert_eq!(granted, 0, "{}", std::io::Error::last_os_error());
    release_when_asked(&sandbox, "verify s", leased).expect(CLEAN);
}

#[test]
fn there_may_be_more_copies_than_open_files() {
    let encoding = Encoding::small("rs:k=2,m=1", 2);
    let sandbox = Sandbox::holding(&encoding);
    (0..60).for_each(|copy| sandbox.write(format!("s/copy{copy}"), &encoding.shards[0][..400]));
    let run = |words| sandbox.shell(&format!(r#"ulimit -n 40; "$0" {words} s"#));
    run("verify").expect(REPAIRABLE);
    run("repair").expect(CLEAN);
    run("verify").expect(CLEAN);
    assert!(run("decode --out -").expect(CLEAN).0.stdout == encoding.object);
}

#[test]
#[ignore = "needs root"]
fn new_files_are_no_more_open_than_their_source() {
    let sandbox = Sandbox::new();
    let access = |name: &str| {
        let metadata = fs::metadata(sandbox.path(name)).unwrap();
        (metadata.uid(), metadata.gid(), metadata.mode() & 0o777)
    };
    sandbox
        .shell("umask 22; echo secret >file; chown 1001:2002 file; chmod 640 file; chmod 777 . s")
        .expect(0);
    let as_user = |groups, words| {
        // The user may be unable to reach the build folder, so the command is opened beforehand.
        let user = format!("setpriv --reuid 1001 --regid 1001 {groups}");
        sandbox.shell(&format!(r#"umask 22; {user} /proc/self/fd/3 {words} 3<"$0""#)).expect(CLEAN)
    };
    as_user("--groups 2002", "encode --out s file");
    as_user("--groups 2002", "decode --out back s");
    as_user("--clear-groups", "encode --out t file");
    assert_eq!([access(&shard(0)), access("back")], [(1001, 2002, 0o640); 2]);
    assert_eq!(access("t/file.00.shard"), (1001, 1001, 0o600));

    sandbox.remove([3]);
    sandbox.shell(r#"umask 22; "$0" repair s"#).expect(CLEAN);
    assert_eq!(access(&shard(3)), (1001, 2002, 0o640));
}
