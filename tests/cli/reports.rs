//! Explanations, help, mistakes and terminals.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;

use rustix::pty;
use serde_json::json;

use crate::sandbox::{Run, Sandbox};
use crate::{CLEAN, FAILED, PROFILES, USAGE};

#[test]
fn explain_gives_the_figures_and_a_picture() {
    let sandbox = Sandbox::new();
    let report = sandbox.run("explain --json clay:k=10,m=4 --lost 13").expect(CLEAN).json();
    assert_eq!(report["storage_overhead"], 1.4);
    assert_eq!(report["tolerated_losses"], 4);
    assert_eq!(report["repair"]["bytes"], 13 << 18);
    assert_eq!(report["repair"]["reed_solomon_bytes"], 10 << 20);
    assert_eq!(report["repair"]["reads"], 13 * 64);

    let half = format!("1 {}{} 512.00 KiB", "#".repeat(32), ".".repeat(32));
    sandbox.run("explain clay:k=4,m=2").expect(CLEAN).says(&half).says("xxxx lost");
    for profile in PROFILES {
        let report = sandbox.run(&format!("explain --json {profile} --lost 1,0")).json();
        assert_eq!(report["repair"]["lost"], json!([0, 1]), "{profile}");
    }
}

#[test]
fn explain_has_figures_for_a_code_too_large_to_build() {
    let run = Sandbox::new().run("explain clay:k=100,m=2").expect(CLEAN);
    run.says("50.50 shards").says("cannot be built");
}

#[test]
fn sizes_are_read_as_people_type_them() {
    let sizes = [("4096", 4096), ("4k", 4096), (" 4 KiB ", 4096), ("4kB", 4000), ("1.5M", 3 << 19)];
    for (typed, bytes) in sizes {
        let sandbox = Sandbox::new();
        let run = Run::of(sandbox.command("explain --json rs:k=2,m=1 --shard-size").arg(typed));
        assert_eq!(run.json()["repair"]["shard_bytes"], bytes, "{typed}");
    }
}

#[test]
fn mistakes_are_named() {
    let sandbox = Sandbox::new();
    for (words, status, message) in [
        ("", USAGE, "Examples:"),
        ("verify", USAGE, "DIR|SHARD"),
        ("encode --code clay:k=10 --out new s", USAGE, "invalid profile"),
        ("encode --out new s", USAGE, "tar c FOLDER"),
        ("encode --out new typo", FAILED, "cannot open typo"),
        ("decode --json --out - s", USAGE, "both need standard output"),
        ("explain rs:k=2,m=1 --lost 3", USAGE, "the shards are 0 to 2"),
        ("explain rs:k=2,m=1 --lost 0,1", USAGE, "shards 0, 1 cannot be rebuilt"),
        ("explain rs:k=2,m=1 --shard-size 1,5M", USAGE, "such as 4096"),
        ("explain rs:k=2,m=1 --shard-size 0", USAGE, "give 1 B to"),
        ("explain rs:k=2,m=1 --shard-size 15EiB", USAGE, "give 1 B to"),
        ("bench raid:k=2", USAGE, "unknown family"),
    ] {
        sandbox.run(words).expect(status).says(message);
    }
    assert!(!sandbox.path("new").exists());
}

#[test]
fn bench_measures_every_family() {
    let report = Sandbox::new().run("bench --json").expect(CLEAN).json();
    let results = report["results"].as_array().unwrap();
    let traffic = Vec::from_iter(results.iter().map(|result| result["repair_traffic"].as_f64()));
    assert_eq!(traffic.len(), reknit::Family::ALL.len());
    assert_eq!(traffic[..6], [10.0, 3.25, 2.5, 4.0, 4.75, 7.0].map(Some));
    assert!(results.iter().all(|result| result["encode_bytes_per_second"].as_f64() > Some(0.0)));
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let sandbox = Sandbox::new();
    for command in ["encode", "decode", "list", "verify", "repair", "explain", "compare", "bench"] {
        let run = sandbox.run(&format!("{command} --help")).expect(CLEAN);
        run.says(&format!("Examples:\n  reknit {command}"));
    }
    for shell in ["bash", "zsh", "fish"] {
        sandbox.run(&format!("completions {shell}")).expect(CLEAN).says("shard-size");
    }
}

#[test]
fn a_terminal_gets_progress_and_no_binary_data() {
    let screen = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, []).unwrap();
    let terminal = || File::options().write(true).open(OsStr::from_bytes(name.as_bytes())).unwrap();
    let sandbox = Sandbox::encoded("rs:k=2,m=1", b"content");

    Run::of(sandbox.command("decode --out - s").stdout(terminal())).expect(USAGE).says("terminal");
    assert_eq!(sandbox.run("verify s").0.stderr, b"");

    let (mut kept_open, mut screen) = (terminal(), BufReader::new(File::from(screen)));
    for (words, verb) in [
        ("verify s", "checking"),
        ("encode --recursive --out t s", "encoding"),
        ("recode --code rs:k=2,m=2 t", "recoding"),
        ("decode --all --out back t", "decoding"),
    ] {
        Run::of(sandbox.command(words).env("TERM", "xterm").stderr(terminal())).expect(CLEAN);
        kept_open.write_all(b"\0").unwrap();
        let mut shown = Vec::new();
        screen.read_until(0, &mut shown).unwrap();
        assert!(String::from_utf8_lossy(&shown).contains(verb), "{words}: {shown:?}");
    }
}
