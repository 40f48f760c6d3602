//! A small object store over one folder for each shard. `ffi-examples/store.c` is the same in C.
//!
//! ```text
//! store PROFILE ROOT put NAME FILE         spreads a file over ROOT/0, ROOT/1 and so on
//! store PROFILE ROOT get NAME OFFSET LEN   prints a range of it, whichever folders are away
//! store PROFILE ROOT heal NAME             rebuilds missing shards, reading as little as it can
//! store PROFILE ROOT scrub NAME            reads every shard, and mends whatever is wrong
//! ```
//!
//! `ROOT/NAME.index` holds the object's length and checksums. It stands for the metadata that a
//! real store would keep in a replicated database.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use reknit::{Code, ShardRange, Striping, Tail, crc32c};

type Result<T = Vec<u8>, E = Box<dyn Error>> = std::result::Result<T, E>;

const STRIPE_LEN: usize = 1 << 20;
/// Each block of a shard has a checksum, and each cell is whole blocks.
const BLOCK_LEN: usize = 512;

struct Object<'a> {
    striping: Striping,
    root: &'a Path,
    name: &'a str,
    len: usize,
    shard_len: usize,
    /// Shard after shard.
    checksums: Vec<u32>,
}

impl Object<'_> {
    fn put(&mut self, content: &[u8]) -> Result<()> {
        self.checksums = vec![0; self.set_len(content.len())?];
        let mut stored = vec![Some(vec![0; self.shard_len]); self.shards().len()];
        self.striping.encode_object(content, &mut stored, BLOCK_LEN, &mut self.checksums)?;
        stored.iter().flatten().zip(0..).try_for_each(|(bytes, shard)| self.write(shard, bytes))?;
        let mut index = (self.len as u64).to_le_bytes().to_vec();
        index.extend(self.checksums.iter().flat_map(|checksum| checksum.to_le_bytes()));
        Ok(replace(&self.index_path(), &index)?)
    }

    /// Returns the shards that it rewrote: the lost ones, and any helper that proved bad.
    fn heal(&self, mut lost: Vec<usize>) -> Result<Vec<usize>> {
        let mut done = 0;
        while let Some(&shard) = lost.get(done) {
            self.write(shard, &self.read(Some(shard), 0, self.shard_len, &mut lost)?)?;
            done += 1;
        }
        Ok(lost)
    }

    /// Returns the shards that it rewrote.
    fn scrub(&self) -> Result<Vec<usize>> {
        let read = |shard| fs::read(self.path(shard)).unwrap_or_default();
        let mut stored = Vec::from_iter(self.shards().map(read));
        let is_bad = |&shard: &usize| !self.is_sound(shard, &stored[shard]);
        let bad = Vec::from_iter(self.shards().filter(is_bad));
        if let Ok(rewritten) = self.heal(bad.clone()) {
            return Ok(rewritten);
        }
        // Too many shards are bad to do without them, but most of their bytes may be good.
        stored.iter_mut().for_each(|bytes| bytes.resize(self.shard_len, 0));
        let (code, cell_len) = (self.striping.code(), self.striping.shard_len(STRIPE_LEN, 0)?);
        for start in (0..self.shard_len).step_by(cell_len) {
            let cell = start..self.shard_len.min(start + cell_len);
            let mut cells = Vec::new();
            for (shard, bytes) in stored.iter().map(|bytes| &bytes[cell.clone()]).enumerate() {
                // Cells that were wiped agree with each other, and could outvote the only data.
                let wiped = bytes.iter().all(|&b| b == 0) && !self.vouches_for(shard, start, bytes);
                cells.push((!wiped).then(|| bytes.to_vec()));
            }
            code.correct(&mut cells)?;
            code.reconstruct_missing(&mut cells)?;
            for (bytes, mended) in stored.iter_mut().zip(cells.iter().flatten()) {
                bytes[cell.clone()].copy_from_slice(mended);
            }
        }
        bad.iter().try_for_each(|&shard| self.write(shard, &stored[shard]))?;
        Ok(bad)
    }

    /// Bytes of a `lost` shard, or else of the object. A helper that fails joins those `away`.
    fn read(&self, lost: Option<usize>, at: usize, len: usize, away: &mut Vec<usize>) -> Result {
        loop {
            let up = Vec::from_iter(self.shards().filter(|shard| !away.contains(shard)));
            let plan = match lost {
                Some(shard) => self.striping.plan_shard(self.len, shard, at, len, &up)?,
                None => self.striping.plan_range(self.len, at, len, &up)?,
            };
            let pieces = plan.reads().iter().map(|read| self.serve(read).ok_or(read.shard));
            match pieces.collect::<Result<Vec<_>, _>>() {
                Ok(pieces) => {
                    let mut range = vec![0; len];
                    plan.read(&pieces, &mut range)?;
                    return Ok(range);
                }
                Err(bad) => away.push(bad),
            }
        }
    }

    /// What the node with the shard does: it checks the blocks around a range, and sends the range.
    fn serve(&self, read: &ShardRange) -> Option<Vec<u8>> {
        let start = read.offset / BLOCK_LEN * BLOCK_LEN;
        let mut blocks = vec![0; read.bytes().end.next_multiple_of(BLOCK_LEN) - start];
        let mut file = File::open(self.path(read.shard)).ok()?;
        file.seek(SeekFrom::Start(start as u64)).and_then(|_| file.read_exact(&mut blocks)).ok()?;
        self.vouches_for(read.shard, start, &blocks)
            .then(|| blocks[read.offset - start..][..read.len].to_vec())
    }

    fn write(&self, shard: usize, bytes: &[u8]) -> Result<()> {
        match self.is_sound(shard, bytes) {
            true => Ok(replace(&self.path(shard), bytes)?),
            false => Err(format!("shard {shard} is beyond repair").into()),
        }
    }

    fn is_sound(&self, shard: usize, bytes: &[u8]) -> bool {
        bytes.len() == self.shard_len && self.vouches_for(shard, 0, bytes)
    }

    fn vouches_for(&self, shard: usize, start: usize, blocks: &[u8]) -> bool {
        let checksums = &self.checksums[(shard * self.shard_len + start) / BLOCK_LEN..];
        blocks.chunks(BLOCK_LEN).zip(checksums).all(|(block, &sum)| crc32c(0, block) == sum)
    }

    fn load_index(&mut self) -> Result<()> {
        let index = fs::read(self.index_path())?;
        let (len, checksums) = index.split_first_chunk().ok_or("the index is cut short")?;
        self.checksums = checksums.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        if self.set_len(u64::from_le_bytes(*len).try_into()?)? != self.checksums.len() {
            return Err("the index does not fit the profile".into());
        }
        Ok(())
    }

    /// Returns how many checksums such an object has.
    fn set_len(&mut self, len: usize) -> Result<usize> {
        (self.len, self.shard_len) = (len, self.striping.shard_len(len, 0)?);
        Ok(self.shard_len / BLOCK_LEN * self.shards().len())
    }

    fn shards(&self) -> std::ops::Range<usize> {
        0..self.striping.code().shards()
    }

    fn path(&self, shard: usize) -> PathBuf {
        self.root.join(format!("{shard}/{}.shard", self.name))
    }

    fn index_path(&self) -> PathBuf {
        self.root.join(format!("{}.index", self.name))
    }
}

/// Writes a file whole or not at all.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension("draft");
    let mut file = File::create(&draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(draft, path)
}

/// Carries out a command line, and returns what it has to print.
pub fn run(arguments: &[&str]) -> Result {
    const USAGE: &str = "usage: store PROFILE ROOT put|get|heal|scrub NAME [FILE | OFFSET LEN]";
    let [profile, root, verb, name, rest @ ..] = arguments else { return Err(USAGE.into()) };
    let striping = Striping::new(&Code::new(profile)?, STRIPE_LEN, BLOCK_LEN, Tail::Even)?;
    let (root, checksums) = (Path::new(root), Vec::new());
    let mut object = Object { striping, root, name, len: 0, shard_len: 0, checksums };
    if let ("put", [file]) = (*verb, rest) {
        return object.put(&fs::read(file)?).map(|()| Vec::new());
    }
    object.load_index()?;
    let mut away = Vec::from_iter(object.shards().filter(|&shard| !object.path(shard).exists()));
    let mut rewritten = match (*verb, rest) {
        ("get", [offset, len]) => {
            return object.read(None, offset.parse()?, len.parse()?, &mut away);
        }
        ("heal", []) => object.heal(away)?,
        ("scrub", []) => object.scrub()?,
        _ => return Err(USAGE.into()),
    };
    rewritten.sort_unstable();
    Ok(String::from_iter(rewritten.iter().map(|shard| format!("rewrote shard {shard}\n"))).into())
}

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let printed = run(&Vec::from_iter(arguments.iter().map(String::as_str)))
        .and_then(|output| Ok(io::stdout().write_all(&output)?));
    printed
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
