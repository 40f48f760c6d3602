//! A folder in which to run the command.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

use crate::reference::Encoding;
use crate::{CLEAN, toolchain};

pub const REKNIT: &str = env!("CARGO_BIN_EXE_reknit");

pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    bytes
}

/// The name of a shard of `file` in the folder `s`.
pub fn shard(index: usize) -> String {
    format!("s/file.{index:02}.shard")
}

/// `faults.c`, compiled.
static FAULTS: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cli-faults.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/faults.c");
    let mut compiler = toolchain::compiler(0);
    toolchain::stdout_of(compiler.args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(&library));
    library
});

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        // The command syncs all that it writes, which in memory costs nothing.
        let sandbox = Self(TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap());
        fs::create_dir(sandbox.path("s")).unwrap();
        sandbox
    }

    /// With `file`, and its shards as the command writes them.
    pub fn encoded(profile: &str, object: &[u8]) -> Self {
        let sandbox = Self::new();
        sandbox.write("file", object);
        sandbox.run(&format!("encode --code {profile} --out s file")).expect(CLEAN);
        sandbox
    }

    /// With shards from the reference writer, whose stripes can be short.
    pub fn holding(encoding: &Encoding) -> Self {
        let sandbox = Self::new();
        for (index, bytes) in encoding.shards.iter().enumerate() {
            sandbox.write(shard(index), bytes);
        }
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn remove(&self, shards: impl IntoIterator<Item = usize>) {
        shards.into_iter().for_each(|index| fs::remove_file(self.path(shard(index))).unwrap());
    }

    pub fn edit(&self, index: usize, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(shard(index));
        change(&mut bytes);
        self.write(shard(index), &bytes);
    }

    pub fn flip(&self, index: usize, offset: usize) {
        self.edit(index, |bytes| bytes[offset] ^= 0x10);
    }

    /// The hash of each regular file in a folder.
    pub fn snapshot(&self, folder: &str) -> BTreeMap<OsString, String> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let hash = |path| blake3::hash(&fs::read(path).unwrap()).to_string();
        let files = entries.filter(|entry| entry.path().is_file());
        files.map(|entry| (entry.file_name(), hash(entry.path()))).collect()
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(REKNIT);
        command.args(words.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn run(&self, words: &str) -> Run {
        Run::of(&mut self.command(words))
    }

    /// `faults.c` lists the kinds of fault and their rules.
    pub fn run_with_fault(&self, words: &str, kind: &str, rule: &str) -> Run {
        // A path in LD_PRELOAD cannot have a space, and one in LD_LIBRARY_PATH can.
        let mut command = self.command(words);
        command.env("LD_LIBRARY_PATH", FAULTS.parent().unwrap());
        Run::of(command.env("LD_PRELOAD", FAULTS.file_name().unwrap()).env(kind, rule))
    }

    /// In the script, `$0` is the command.
    pub fn shell(&self, script: &str) -> Run {
        Run::of(Command::new("sh").args(["-c", script, REKNIT]).current_dir(&self.0))
    }

    /// Runs a script that must succeed, in which `reknit` is the command.
    #[track_caller]
    pub fn set_up(&self, script: &str) {
        self.shell(&format!("set -e; reknit() {{ \"$0\" \"$@\"; }}; {script}")).expect(0);
    }

    /// How many files each folder has.
    pub fn counts<const N: usize>(&self, folders: [&str; N]) -> [usize; N] {
        folders.map(|folder| self.snapshot(folder).len())
    }

    #[track_caller]
    pub fn assert_decodes_to(&self, object: &[u8]) {
        let run = self.run("decode --out - s").expect(CLEAN);
        assert!(run.0.stdout == object, "the decoded bytes differ");
    }

    /// Damages the shards, and follows them through decode, verify and repair back to clean.
    #[track_caller]
    pub fn assert_survives(&self, object: &[u8], damage: impl FnOnce()) {
        let intact = self.snapshot("s");
        damage();
        self.assert_decodes_to(object);
        self.run("verify s").expect(crate::REPAIRABLE);
        self.run("repair --scrub s").expect(CLEAN);
        assert_eq!(self.snapshot("s"), intact);
    }
}

pub struct Run(pub Output);

impl Run {
    pub fn of(command: &mut Command) -> Self {
        Self(command.output().unwrap())
    }

    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(status), "{:.2000}", self.text());
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text().contains(words), "no {words:?} in: {:.2000}", self.text());
        self
    }

    /// Standard error, then standard output.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&[&self.0.stderr[..], &self.0.stdout].concat()).into()
    }

    /// The value of one key for each object of a JSON report.
    pub fn column(&self, key: &str) -> Value {
        self.json()["objects"]
            .as_array()
            .unwrap()
            .iter()
            .map(|object| object[key].clone())
            .collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout).unwrap()
    }
}
