//! Striped objects: `encode_object` against the other ways to do its work, and plans for many
//! stripes. Each ratio is the median of rounds in which both sides take turns on the same buffers.
//!
//! It fetches ISA-L 2.32 with `tests/fetch-peer`.

mod timing;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{CStr, CString, c_int};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use reknit::{Buffer, Code, Striping, Tail};
use timing::{median, microseconds};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const BLOCK_LEN: usize = 4096;
const ROUNDS: usize = 9;

/// A name, a profile, `stripe_len`, `align` and a tail.
const LAYOUTS: [(&str, &str, usize, usize, Tail); 9] = [
    ("HDFS", "rs:k=6,m=3,matrix=isal-cauchy", 6 * MIB, 1, Tail::Short),
    ("HDFS", "rs:k=10,m=4,matrix=isal-cauchy", 10 * MIB, 1, Tail::Short),
    ("MinIO", "rs:k=12,m=4,matrix=backblaze", MIB, 1, Tail::Even),
    ("Ceph", "rs:k=4,m=2", 16 * KIB, 4 * KIB, Tail::Even),
    ("Ceph", "rs:k=8,m=3", 128 * KIB, 4 * KIB, Tail::Short),
    ("Ceph", "clay:k=4,m=2", 256 * KIB, 64 * KIB, Tail::Even),
    ("Ceph", "clay:k=10,m=4", 640 * KIB, 64 * KIB, Tail::Even),
    ("Large cells", "clay:k=4,m=2", 4 * MIB, 4 * KIB, Tail::Even),
    ("Large cells", "clay:k=10,m=4", 10 * MIB, 4 * KIB, Tail::Even),
];

struct Buffers {
    k: usize,
    object: Buffer,
    shards: Vec<Buffer>,
    checksums: Vec<u32>,
}

impl Buffers {
    /// For whole stripes of about so many bytes.
    fn new(striping: &Striping, stripe_len: usize, len: usize) -> Self {
        let (code, mut object) =
            (striping.code(), Buffer::zeroed(len.next_multiple_of(stripe_len)));
        fastrand::Rng::with_seed(1).fill(&mut object);
        let shard_len = striping.shard_len(object.len(), 0).unwrap();
        Self {
            k: code.needed_shards(),
            object,
            shards: vec![Buffer::zeroed(shard_len); code.shards()],
            checksums: vec![0; code.shards() * shard_len.div_ceil(BLOCK_LEN)],
        }
    }

    fn encode_parity(&mut self, striping: &Striping) {
        let wanted = self
            .shards
            .iter_mut()
            .zip(0..)
            .map(|(bytes, shard)| (shard >= self.k).then_some(bytes));
        striping.encode_object(&self.object, &mut Vec::from_iter(wanted), 0, &mut []).unwrap();
    }

    /// Our gigabytes a second, and our speed over theirs.
    fn race(&mut self, ours: impl Fn(&mut Self), theirs: impl Fn(&mut Self)) -> String {
        let calls = (16 * MIB).div_ceil(self.object.len());
        // The first call of a turn leaves the caches as that side's own calls would.
        let mut turn = |side: &dyn Fn(&mut Self)| {
            side(self);
            microseconds(|| (0..calls).for_each(|_| side(self))) / calls as f64
        };
        let rounds = (0..ROUNDS).map(|_| (turn(&ours), turn(&theirs)));
        let (times, ratios) = rounds.map(|(ours, theirs)| (ours, theirs / ours)).unzip();
        format!("{:.1} | {:.2}", self.object.len() as f64 / median(times) / 1e3, median(ratios))
    }
}

fn against_our_other_calls() {
    println!(
        "| Layout | Profile | Cell | Object | Parity only, GB/s | Over `encode` | All, GB/s | Over `split` and `encode_checksummed` |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, profile, stripe_len, align, tail) in LAYOUTS {
        let code = Code::new(profile).unwrap();
        let striping = Striping::new(&code, stripe_len, align, tail).unwrap();
        for len in [16 * MIB, 128 * MIB] {
            let mut buffers = Buffers::new(&striping, stripe_len, len);
            let parity = buffers.race(
                |buffers| buffers.encode_parity(&striping),
                |Buffers { k, object, shards, .. }| {
                    let len = object.len() / *k / code.sub_chunks() * code.sub_chunks();
                    let parity = shards[*k..].iter_mut().map(|shard| &mut shard[..len]);
                    let data = Vec::from_iter(object.chunks_exact(len));
                    code.encode(&data, &mut Vec::from_iter(parity)).unwrap();
                },
            );
            let all = buffers.race(
                |Buffers { object, shards, checksums, .. }| {
                    let stored = &mut Vec::from_iter(shards.iter_mut().map(Some));
                    striping.encode_object(object, stored, BLOCK_LEN, checksums).unwrap();
                },
                |Buffers { object, shards, checksums, .. }| {
                    code.split(object, shards).unwrap();
                    code.encode_checksummed(shards, BLOCK_LEN, checksums).unwrap();
                },
            );
            let (cell, mib) =
                (striping.shard_len(stripe_len, 0).unwrap(), buffers.object.len() / MIB);
            println!("| {name} | `{profile}` | {cell} | {mib} MiB | {parity} | {all} |");
        }
    }
}

/// The three functions of ISA-L that an encoder needs.
struct Isal {
    cauchy: unsafe extern "C" fn(*mut u8, c_int, c_int),
    init_tables: unsafe extern "C" fn(c_int, c_int, *const u8, *mut u8),
    encode: unsafe extern "C" fn(c_int, c_int, c_int, *const u8, *const *const u8, *const *mut u8),
}

impl Isal {
    fn load() -> Self {
        let fetch = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fetch-peer");
        let output = Command::new(fetch).arg("isal").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let path = CString::new(output.stdout.trim_ascii_end()).unwrap();
        // SAFETY: the names are C strings, and each function has the type that ISA-L declares.
        unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
            let find = |name: &CStr| {
                let function = libc::dlsym(library, name.as_ptr());
                assert!(!library.is_null() && !function.is_null(), "{path:?} lacks {name:?}");
                function
            };
            Self {
                cauchy: std::mem::transmute_copy(&find(c"gf_gen_cauchy1_matrix")),
                init_tables: std::mem::transmute_copy(&find(c"ec_init_tables")),
                encode: std::mem::transmute_copy(&find(c"ec_encode_data")),
            }
        }
    }

    /// A loop over the stripes, which writes their parity.
    fn encoder(&self, k: usize, m: usize, cell_len: usize) -> impl Fn(&mut Buffers) {
        let (mut matrix, mut tables) = (vec![0; (k + m) * k], Buffer::zeroed(32 * k * m));
        // SAFETY: both have the size that ISA-L asks for.
        unsafe {
            (self.cauchy)(matrix.as_mut_ptr(), (k + m) as c_int, k as c_int);
            (self.init_tables)(
                k as c_int,
                m as c_int,
                matrix[k * k..].as_ptr(),
                tables.as_mut_ptr(),
            );
        }
        move |Buffers { object, shards, .. }| {
            let mut data = Vec::from_iter(object.chunks(cell_len).take(k).map(<[u8]>::as_ptr));
            let mut parity = Vec::from_iter(shards[k..].iter_mut().map(|shard| shard.as_mut_ptr()));
            let [len, sources, rows] = [cell_len, k, m].map(|count| count as c_int);
            for _ in 0..object.len() / (k * cell_len) {
                // SAFETY: the object is whole stripes, and each parity has a cell for each.
                unsafe {
                    (self.encode)(
                        len,
                        sources,
                        rows,
                        tables.as_ptr(),
                        data.as_ptr(),
                        parity.as_ptr(),
                    )
                };
                data.iter_mut().for_each(|cell| *cell = cell.wrapping_add(k * cell_len));
                parity.iter_mut().for_each(|cell| *cell = cell.wrapping_add(cell_len));
            }
        }
    }
}

fn against_isal() {
    println!(
        "\n| Cells of 4 KiB | Object | Parity only, GB/s | Over a loop on ISA-L |\n|---|---|---|---|"
    );
    let isal = Isal::load();
    for (k, m) in [(4, 2), (6, 3), (10, 4)] {
        let code = Code::new(&format!("rs:k={k},m={m},matrix=isal-cauchy")).unwrap();
        let striping = Striping::new(&code, k * 4 * KIB, 4 * KIB, Tail::Even).unwrap();
        let theirs = isal.encoder(k, m, 4 * KIB);
        for len in [256 * KIB, 4 * MIB, 128 * MIB] {
            let mut buffers = Buffers::new(&striping, k * 4 * KIB, len);
            buffers.encode_parity(&striping);
            let ours = buffers.shards[k..].to_vec();
            buffers.shards[k..].iter_mut().for_each(|shard| shard.fill(0));
            theirs(&mut buffers);
            assert!(buffers.shards[k..] == ours, "ISA-L gives other bytes");
            let figures = buffers.race(|buffers| buffers.encode_parity(&striping), &theirs);
            println!("| {k}+{m} | {} KiB | {figures} |", buffers.object.len() / KIB);
        }
    }
}

/// Counts the bytes that are allocated and not yet freed.
struct Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, bytes: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(bytes, layout) }
    }
}

fn plans() {
    println!(
        "\n| Profile | Plan, with shard 1 away | Stripes | Reads | Microseconds | Bytes besides the reads |"
    );
    println!("|---|---|---|---|---|---|");
    for profile in ["rs:k=4,m=2", "clay:k=4,m=2"] {
        let striping =
            Striping::new(&Code::new(profile).unwrap(), 16 * KIB, 4 * KIB, Tail::Even).unwrap();
        for (what, stripes) in ["The object", "The shard"]
            .into_iter()
            .flat_map(|what| [(what, 10_000), (what, 100_000)])
        {
            let (len, available) = (stripes * 16 * KIB + 5000, [0, 2, 3, 4, 5]);
            let plan = || match what {
                "The object" => striping.plan_range(len, 0, len, &available).unwrap(),
                _ => striping.plan_shard(len, 1, 0, (stripes + 1) * 4 * KIB, &available).unwrap(),
            };
            let time = median((0..ROUNDS).map(|_| microseconds(plan)).collect());
            let (before, plan) = (HELD.load(Ordering::Relaxed), plan());
            let reads = plan.reads().len();
            let besides = HELD.load(Ordering::Relaxed) - before - size_of_val(plan.reads());
            println!("| `{profile}` | {what} | {stripes} | {reads} | {time:.1} | {besides} |");
        }
    }
}

fn main() {
    against_our_other_calls();
    against_isal();
    plans();
}
