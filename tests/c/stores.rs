//! Striped objects from C, and the two example stores with folders removed and bytes damaged.

#[path = "../../examples/store.rs"]
#[allow(dead_code, reason = "its `main` only prints what `run` returns")]
mod example;

use std::fs;

use tempfile::TempDir;

use crate::{Program, library};

/// A whole stripe and a short one.
const OBJECT_LEN: usize = 1_150_001;

/// Takes a command line, and gives what was printed or else the error.
type Store<'a> = &'a dyn Fn(&[&str]) -> Result<Vec<u8>, String>;

struct Site<'a> {
    store: Store<'a>,
    profile: &'a str,
    root: TempDir,
}

impl<'a> Site<'a> {
    fn holding(store: Store<'a>, profile: &'a str, object: &[u8]) -> Self {
        let site = Self { store, profile, root: tempfile::tempdir().unwrap() };
        let file = site.root.path().join("input");
        fs::write(&file, object).unwrap();
        site.run("put", &[file.to_str().unwrap()]).unwrap();
        site
    }

    fn run(&self, verb: &str, rest: &[&str]) -> Result<Vec<u8>, String> {
        let root = self.root.path().join("the store");
        (self.store)(&[&[self.profile, root.to_str().unwrap(), verb, "a.b"], rest].concat())
    }

    fn get(&self, offset: usize, len: usize) -> Result<Vec<u8>, String> {
        self.run("get", &[&offset.to_string(), &len.to_string()])
    }

    #[track_caller]
    fn assert_rewrites(&self, verb: &str, shards: &[usize]) {
        let lines =
            String::from_iter(shards.iter().map(|shard| format!("rewrote shard {shard}\n")));
        assert_eq!(self.run(verb, &[]), Ok(lines.into_bytes()), "{}", self.profile);
    }

    fn path(&self, shard: usize) -> std::path::PathBuf {
        self.root.path().join(format!("the store/{shard}/a.b.shard"))
    }

    fn shards(&self) -> Vec<Option<Vec<u8>>> {
        (0..9).map(|shard| fs::read(self.path(shard)).ok()).collect()
    }

    fn remove(&self, shard: usize) {
        fs::remove_dir_all(self.path(shard).parent().unwrap()).unwrap();
    }

    fn damage(&self, shard: usize, harm: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(shard)).unwrap();
        harm(&mut bytes);
        fs::write(self.path(shard), bytes).unwrap();
    }
}

/// A stripe of zeros is valid, so wiped parity and padding together can outvote a short object.
fn mend_wiped_parity(store: Store, object: &[u8]) {
    let site = Site::holding(store, "rs:k=6,m=3", &object[..1]);
    let sound = site.shards();
    (6..9).for_each(|shard| site.damage(shard, |bytes| bytes.fill(0)));
    site.remove(5);
    site.assert_rewrites("scrub", &[5, 6, 7, 8]);
    assert!(site.shards() == sound);

    // Taken for present, the wiped shard would be a second error in each damaged column.
    let site = Site::holding(store, "rs:k=6,m=3", &object[..6000]);
    let sound = site.shards();
    site.damage(8, |bytes| bytes.fill(0));
    (0..4).for_each(|shard| site.damage(shard, |bytes| bytes[shard] ^= 1));
    site.assert_rewrites("scrub", &[0, 1, 2, 3, 8]);
    assert!(site.shards() == sound);
}

#[test]
fn objects_are_striped_and_ranges_are_rewritten_from_c99() {
    Program::build("tests/c/striping.c", &["-std=c99"], &[library("a")]).run(&[]);
}

fn put_through_its_paces(store: Store) {
    let mut object = vec![0; OBJECT_LEN];
    fastrand::Rng::with_seed(1).fill(&mut object);
    mend_wiped_parity(store, &object);
    let empty = Site::holding(store, "clay:k=6,m=3", &[]);
    empty.remove(4);
    assert_eq!(empty.get(0, 0), Ok(Vec::new()));
    empty.assert_rewrites("heal", &[4]);
    empty.assert_rewrites("scrub", &[]);

    for profile in ["clay:k=6,m=3", "rs:k=6,m=3"] {
        let site = Site::holding(store, profile, &object);
        let sound = site.shards();
        site.assert_rewrites("heal", &[]);
        site.assert_rewrites("scrub", &[]);
        assert!(site.get(OBJECT_LEN, 1).is_err());

        site.remove(0);
        site.remove(3);
        site.damage(1, |bytes| bytes.fill(0));
        for (offset, len) in [(0, OBJECT_LEN), (1_040_000, 9000), (OBJECT_LEN, 0)] {
            assert!(site.get(offset, len).unwrap() == object[offset..][..len], "{profile}");
        }
        site.assert_rewrites("heal", &[0, 1, 3]);
        assert!(site.shards() == sound);

        site.remove(8);
        site.damage(2, |bytes| bytes.truncate(5));
        site.damage(4, |bytes| bytes[9999] ^= 1);
        site.assert_rewrites("scrub", &[2, 4, 8]);
        assert!(site.shards() == sound);

        site.remove(8);
        (0..8).for_each(|shard| site.damage(shard, |bytes| bytes[100 * shard] ^= 0x20));
        site.assert_rewrites("scrub", &[0, 1, 2, 3, 4, 5, 6, 7, 8]);
        assert!(site.shards() == sound);

        (0..4).for_each(|shard| site.damage(shard, |bytes| bytes.fill(7)));
        let hopeless = site.shards();
        assert!(site.get(0, OBJECT_LEN).unwrap_err().contains("too few shards"));
        assert!(site.run("scrub", &[]).unwrap_err().contains("the shards disagree"));
        assert!(site.shards() == hopeless);
    }
}

#[test]
fn the_store_in_rust_outlives_lost_folders_and_damaged_bytes() {
    put_through_its_paces(&|arguments| example::run(arguments).map_err(|error| error.to_string()));
}

#[test]
fn the_store_in_c_outlives_lost_folders_and_damaged_bytes() {
    let store = Program::build("ffi-examples/store.c", &["-std=c11"], &[library("a")]);
    put_through_its_paces(&|arguments| {
        let output = store.command().args(arguments).output().unwrap();
        match output.status.success() {
            true => Ok(output.stdout),
            false => Err(String::from_utf8_lossy(&output.stderr).into_owned()),
        }
    });
}
