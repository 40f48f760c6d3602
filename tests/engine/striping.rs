//! Objects of many stripes, against a model that makes one stripe at a time.

use std::ops::Range;

use reknit::{Code, Error, ObjectPlan, Pool, Striping, Tail, crc32c, crc32c_combine};

use crate::checksums::slow_crc32c;
use crate::stored::{blanks, encoded, stored_lens};
use crate::support::{DIRT, EVERY_KIND, Stripe, data_sub_chunks, hex, shuffled, subsets};

const M: usize = 1 << 20;

fn striping(profile: &str, stripe_len: usize, align: usize, tail: Tail) -> Striping {
    Striping::new(&Code::new(profile).unwrap(), stripe_len, align, tail).unwrap()
}

/// An object without a zero byte, and the shards that it should have.
struct Model {
    striping: Striping,
    object: Vec<u8>,
    stored: Vec<Vec<u8>>,
    /// For each stored byte, whether it is in a data part and yet not the object's.
    is_padding: Vec<Vec<bool>>,
    name: String,
}

impl Model {
    fn new(code: &Code, stripe_len: usize, align: usize, tail: Tail, len: usize) -> Self {
        let mut object = vec![0; len];
        fastrand::Rng::with_seed(len as u64).fill(&mut object);
        object.iter_mut().for_each(|byte| *byte = (*byte).max(1));
        let (mut stored, mut is_padding) =
            (vec![Vec::new(); code.shards()], vec![Vec::new(); code.shards()]);
        for bytes in object.chunks(stripe_len) {
            let held = if tail == Tail::Even { bytes.len() } else { stripe_len };
            let least = held.div_ceil(data_sub_chunks(code)) * code.sub_chunks();
            let cell_len =
                (least..).step_by(code.sub_chunks()).find(|len| len % align == 0).unwrap();
            for (shard, cell) in
                Stripe::holding(code.clone(), bytes, cell_len).shards.iter().enumerate()
            {
                let data_len = cell_len / code.sub_chunks() * code.data_sub_chunks(shard);
                let kept = match data_len {
                    _ if tail == Tail::Even || bytes.len() == stripe_len => cell_len,
                    0 => bytes.len().min(cell_len).next_multiple_of(align),
                    _ => cell.iter().filter(|&&byte| byte != 0).count().next_multiple_of(align),
                };
                stored[shard].extend(&cell[..kept]);
                is_padding[shard].extend((0..kept).map(|at| at < data_len && cell[at] == 0));
            }
        }
        let name =
            format!("{code}, {len} bytes in stripes of {stripe_len}, align {align}, {tail:?}");
        let striping = Striping::new(code, stripe_len, align, tail).unwrap();
        Self { striping, object, stored, is_padding, name }
    }

    fn assert_encodes(
        &self,
        wanted: impl Fn(usize) -> bool,
        block_len: usize,
        pool: Option<&Pool>,
    ) {
        let Self { striping, object, name, .. } = self;
        let blocks =
            self.stored.iter().filter(|_| block_len > 0).flat_map(|shard| shard.chunks(block_len));
        let expected = Vec::from_iter(blocks.map(|block| crc32c(0, block)));
        let mut stored = blanks(striping, object.len(), wanted);
        let mut checksums = vec![u32::from(DIRT); expected.len()];
        match pool {
            Some(pool) => {
                striping.par_encode_object(object, &mut stored, block_len, &mut checksums, pool)
            }
            None => striping.encode_object(object, &mut stored, block_len, &mut checksums),
        }
        .unwrap_or_else(|error| panic!("{name}: {error}"));
        for (shard, bytes) in stored.iter().enumerate() {
            assert!(
                bytes.as_ref().is_none_or(|bytes| *bytes == self.stored[shard]),
                "{name}: shard {shard}"
            );
        }
        assert!(checksums == expected, "{name}: blocks of {block_len}");
    }

    /// Runs a plan, after checking that it reads only what it may.
    fn run(&self, plan: &ObjectPlan, len: usize, available: &[usize]) -> Vec<u8> {
        let (reads, name) = (plan.reads(), &self.name);
        for pair in reads.windows(2) {
            assert!(
                (pair[0].shard, pair[0].bytes().end) < (pair[1].shard, pair[1].offset),
                "{name}"
            );
        }
        for read in reads {
            assert!(read.len > 0 && available.contains(&read.shard), "{name}: {read:?}");
            assert!(!self.is_padding[read.shard][read.bytes()].contains(&true), "{name}: {read:?}");
        }
        let pieces =
            Vec::from_iter(reads.iter().map(|read| self.stored[read.shard][read.bytes()].to_vec()));
        let mut range = vec![DIRT; len];
        plan.read(&pieces, &mut range).unwrap();
        range
    }

    /// Returns how many bytes it read, as does the next.
    fn assert_reads(&self, bytes: Range<usize>, available: &[usize]) -> usize {
        let context = format!("{}: {bytes:?} from {available:?}", self.name);
        let plan = self.striping.plan_range(self.object.len(), bytes.start, bytes.len(), available);
        let plan = plan.unwrap_or_else(|error| panic!("{context}: {error}"));
        assert!(self.run(&plan, bytes.len(), available) == self.object[bytes], "{context}");
        plan.cost().bytes
    }

    fn assert_rebuilds(&self, shard: usize, bytes: Range<usize>, available: &[usize]) -> usize {
        let context = format!("{}: {bytes:?} of shard {shard} from {available:?}", self.name);
        let plan =
            self.striping.plan_shard(self.object.len(), shard, bytes.start, bytes.len(), available);
        let plan = plan.unwrap_or_else(|error| panic!("{context}: {error}"));
        assert!(self.run(&plan, bytes.len(), available) == self.stored[shard][bytes], "{context}");
        plan.cost().bytes
    }
}

/// Every kind of code, with stripes that fit their cells and that do not, and every kind of tail.
fn for_each_model(check: impl Fn(&Model, &mut fastrand::Rng)) {
    let rng = &mut fastrand::Rng::with_seed(22);
    for profile in EVERY_KIND {
        let code = Code::new(profile).unwrap();
        let snug = data_sub_chunks(&code) * 12;
        let mut stripings =
            vec![(snug, 1, Tail::Even), (snug - 5, 1, Tail::Even), (snug / 2 + 1, 20, Tail::Even)];
        if code.sub_chunks() == 1 {
            stripings.extend([
                (snug, 1, Tail::Short),
                (snug, 4, Tail::Short),
                (snug - 1, 3, Tail::Short),
            ]);
        }
        for (stripe_len, align, tail) in stripings {
            for len in [
                0,
                1,
                2 * stripe_len,
                2 * stripe_len - 1,
                rng.usize(..stripe_len),
                rng.usize(3 * stripe_len..5 * stripe_len),
            ] {
                check(&Model::new(&code, stripe_len, align, tail, len), rng);
            }
        }
    }
}

fn some_range(len: usize, rng: &mut fastrand::Rng) -> Range<usize> {
    let (a, b) = (rng.usize(..=len), rng.usize(..=len));
    a.min(b)..a.max(b)
}

#[test]
fn any_shards_of_an_object_are_written_and_all_are_checksummed() {
    for_each_model(|model, rng| {
        let (code, some) = (model.striping.code(), rng.u64(..));
        model.assert_encodes(|_| true, 0, None);
        model.assert_encodes(|_| true, rng.usize(1..50), None);
        model.assert_encodes(|shard| code.data_sub_chunks(shard) == 0, 0, None);
        model.assert_encodes(|shard| (some >> shard) & 1 == 1, rng.usize(..2) * 7, None);
        model.assert_encodes(|_| false, usize::MAX, None);
    });
}

#[test]
fn long_objects_and_cells_are_the_same_with_a_pool() {
    let pool = Pool::new(3).unwrap();
    for (profile, stripe_len, align, tail, len, block_len) in [
        ("rs:k=4,m=2", 4 * 4096, 4096, Tail::Short, 3 * M + 5000, 4096),
        ("rs:k=6,m=3", 6 * M, 1, Tail::Short, 2 * M + 70_001, 512),
        ("rs:k=12,m=4", M, 1, Tail::Even, 3 * M + 1000, 87_382),
        ("rs:k=3,m=2", 3 * M, M, Tail::Even, 20_000, 5000),
        ("lrc:k=4,m=2,groups=2,layout=ceph", 4 * M, 64, Tail::Short, M + 9999, 4096),
        ("clay:k=4,m=2", 100_000, 1, Tail::Even, 3 * M, 4096),
        ("clay:k=4,m=2", 64 * M, 4096, Tail::Even, 3 * M + 1, 1024),
        ("layered:n=6,w=3,gamma=2", 50_000, 1, Tail::Even, 2 * M, 1000),
    ] {
        let model = Model::new(&Code::new(profile).unwrap(), stripe_len, align, tail, len);
        model.assert_encodes(|_| true, block_len, None);
        model.assert_encodes(|_| true, block_len, Some(&pool));
        model.assert_encodes(|shard| shard % 2 == 1, block_len, Some(&pool));
        model.assert_encodes(
            |shard| model.striping.code().data_sub_chunks(shard) == 0,
            0,
            Some(&pool),
        );
        let available = Vec::from_iter(2..model.stored.len());
        model.assert_reads(1..len, &available);
        model.assert_rebuilds(1, 0..model.stored[1].len(), &available);
    }
}

#[test]
fn any_range_is_read_or_rebuilt_from_stored_bytes_that_are_not_padding() {
    for_each_model(|model, rng| {
        let (code, len) = (model.striping.code(), model.object.len());
        let tolerance = code.shards() - code.needed_shards();
        assert_eq!(model.assert_reads(0..len, &Vec::from_iter(0..code.shards())), len);
        for away in [1, tolerance] {
            let order = shuffled(code.shards(), rng);
            let (lost, available) = (order[0], &order[away..]);
            let stored_len = model.stored[lost].len();
            model.assert_reads(0..len, available);
            model.assert_reads(some_range(len, rng), available);
            model.assert_rebuilds(lost, 0..stored_len, available);
            model.assert_rebuilds(lost, some_range(stored_len, rng), available);
        }
    });
}

/// Cells from one byte to several tiles, where the cases above have only a few bytes.
#[test]
fn stripings_of_any_measures_are_written_read_and_rebuilt() {
    let (rng, pool) = (&mut fastrand::Rng::with_seed(5), Pool::new(3).unwrap());
    let of_any_size = |most_bits: u32, rng: &mut fastrand::Rng| {
        let most = 1 << rng.u32(..=most_bits);
        rng.usize(1..=most)
    };
    for code in EVERY_KIND.iter().map(|profile| Code::new(profile).unwrap()) {
        for _ in 0..3 {
            let (stripe_len, align) = (of_any_size(19, rng), of_any_size(8, rng));
            let cell_len = stripe_len.div_ceil(code.needed_shards()).next_multiple_of(align);
            let snug = cell_len * data_sub_chunks(&code) - rng.usize(..2);
            let (stripe_len, tail) = match Striping::new(&code, snug, align, Tail::Short) {
                Ok(_) if rng.bool() => (snug, Tail::Short),
                _ => (stripe_len, Tail::Even),
            };
            let len = rng.usize(..4) * stripe_len + of_any_size(19, rng) % stripe_len;
            let model = Model::new(&code, stripe_len, align, tail, len);
            let (some, pool) = (rng.u64(..), rng.bool().then_some(&pool));
            model.assert_encodes(|shard| (some >> shard) & 1 == 1, of_any_size(17, rng), pool);
            model.assert_encodes(|shard| (some >> shard) & 1 == 0, 0, pool);
            model.assert_encodes(|shard| code.data_sub_chunks(shard) == 0, 0, pool);

            let order = shuffled(code.shards(), rng);
            let available = &order[rng.usize(1..=code.shards() - code.needed_shards())..];
            let stored_len = model.stored[order[0]].len();
            model.assert_reads(some_range(len, rng), available);
            model.assert_rebuilds(order[0], some_range(stored_len, rng), available);
            model.assert_rebuilds(order[0], 0..stored_len, available);
        }
    }
}

#[test]
fn a_shards_rebuild_reads_no_more_than_its_codes_repair() {
    for profile in EVERY_KIND.iter().chain(&["clay:k=10,m=4"]) {
        let code = Code::new(profile).unwrap();
        let stripe_len = data_sub_chunks(&code) * 4;
        let model =
            Model::new(&code, stripe_len, 1, Tail::Even, 3 * stripe_len + stripe_len / 2 - 3);
        for lost in [0, code.shards() / 2, code.shards() - 1] {
            let available = Vec::from_iter((0..code.shards()).filter(|&shard| shard != lost));
            let (len, repair) =
                (model.stored[lost].len(), code.plan_repair(&[lost], &available).unwrap());
            let read = model.assert_rebuilds(lost, 0..len, &available);
            assert!(read <= repair.cost(len).unwrap().bytes, "{profile}: {read} for shard {lost}");
        }
    }
}

#[test]
fn a_short_object_survives_while_it_has_as_many_shards_as_it_fills() {
    for (profile, align, tail) in [
        ("rs:k=4,m=2", 1, Tail::Short),
        ("rs:k=4,m=2", 64, Tail::Even),
        ("clay:k=4,m=2", 64, Tail::Even),
        ("less:k=4,m=2", 64, Tail::Even),
        ("zigzag:k=4,m=2", 64, Tail::Even),
    ] {
        for len in [1, 64, 65, 150] {
            let model = Model::new(&Code::new(profile).unwrap(), 4 * 64, align, tail, len);
            let filled = len.div_ceil(64);
            let useful = Vec::from_iter((0..filled).chain(4..6));
            for available in subsets(&useful, filled) {
                model.assert_reads(0..len, &available);
                for lost in (0..6).filter(|shard| !available.contains(shard)) {
                    model.assert_rebuilds(lost, 0..model.stored[lost].len(), &available);
                }
                let refusal = model.striping.plan_range(len, 0, len, &available[1..]).unwrap_err();
                let counted =
                    format!("3 are available, and any 4 would do; that counts {} with", 4 - filled);
                assert!(refusal.to_string().contains(&counted), "{refusal}");
            }
            assert_eq!(model.assert_rebuilds(3, 0..model.stored[3].len(), &[]), 0);
        }
    }
}

#[test]
fn an_object_may_come_a_few_stripes_at_a_time() {
    for (profile, tail) in [("rs:k=3,m=2", Tail::Short), ("clay:k=4,m=2", Tail::Even)] {
        let Model { striping, object, stored, .. } =
            Model::new(&Code::new(profile).unwrap(), 300, 1, tail, 2950);
        let mut joined = vec![(Vec::new(), 0); stored.len()];
        for part in object.chunks(900) {
            let (mut cells, mut checksums) =
                (blanks(&striping, part.len(), |_| true), vec![0; stored.len()]);
            striping.encode_object(part, &mut cells, usize::MAX, &mut checksums).unwrap();
            for ((bytes, crc), (cells, checksum)) in
                joined.iter_mut().zip(cells.iter().flatten().zip(checksums))
            {
                bytes.extend(cells);
                *crc = crc32c_combine(*crc, checksum, cells.len() as u64);
            }
        }
        assert!(
            joined.into_iter().eq(stored.iter().map(|shard| (shard.clone(), slow_crc32c(shard))))
        );
    }
}

#[test]
fn the_bytes_of_hdfs_and_of_minio_are_pinned() {
    let object = Vec::from_iter(0x41..=0x51);
    let shown = |striping| {
        Vec::from_iter(encoded(&striping, &object).iter().map(|shard| hex(shard))).join(" ")
    };
    assert_eq!(
        shown(striping("rs:k=3,m=2,matrix=isal-cauchy", 12, 1, Tail::Short)),
        "414243444d4e4f50 4546474851 494a4b4c da572c549d3ace30 8231ab1be39dda14"
    );
    assert_eq!(
        shown(striping("rs:k=3,m=2,matrix=backblaze", 10, 1, Tail::Even)),
        "414243444b4c4d 454647484e4f50 494a0000510000 4d4e040c54031d 5152f4a13fe116"
    );
}

#[test]
fn stored_lengths_are_those_of_real_stores() {
    // Each run is so many shards of one length.
    let check = |shape, stripe_len, align, tail, object_len, runs: &[(usize, usize)]| {
        let striping = striping(&format!("rs:{shape}"), stripe_len, align, tail);
        let expected = Vec::from_iter(runs.iter().flat_map(|&(count, len)| vec![len; count]));
        assert_eq!(stored_lens(&striping, object_len), expected, "{striping:?}");
    };
    // HDFS
    check("k=6,m=3", 6 * M, 1, Tail::Short, 500_000, &[(1, 500_000), (5, 0), (3, 500_000)]);
    check(
        "k=3,m=2",
        3 * M,
        1,
        Tail::Short,
        4_194_309,
        &[(1, 2 * M), (1, M + 5), (1, M), (2, 2 * M)],
    );
    check(
        "k=10,m=4",
        10 * M,
        1,
        Tail::Short,
        26_214_523,
        &[(5, 3 * M), (1, 2_097_275), (4, 2 * M), (4, 3 * M)],
    );
    // MinIO
    check("k=3,m=2", M, 1, Tail::Even, 644_520, &[(5, 214_840)]);
    check("k=12,m=4", M, 1, Tail::Even, 3_146_728, &[(16, 262_230)]);
    // Ceph's legacy pools, and its optimised ones
    check("k=4,m=2", 16_384, 4096, Tail::Even, 20_000, &[(6, 8192)]);
    check("k=4,m=2", 16_384, 4096, Tail::Short, 1, &[(1, 4096), (3, 0), (2, 4096)]);
    check("k=4,m=2", 65_536, 4096, Tail::Short, 70_000, &[(1, 24_576), (3, 16_384), (2, 24_576)]);
    check(
        "k=8,m=3",
        131_072,
        4096,
        Tail::Short,
        4_214_304,
        &[(1, 540_672), (1, 528_384), (6, 524_288), (3, 540_672)],
    );
}

/// Anything that was done once a stripe would never end.
#[test]
fn a_plan_with_few_reads_takes_no_longer_for_more_stripes() {
    let (striping, len) = (striping("rs:k=4,m=2", 16, 1, Tail::Short), usize::MAX - 9);
    let (stored_len, available) = (striping.shard_len(len, 1).unwrap(), [0, 2, 3, 5]);
    assert_eq!(stored_len, usize::MAX / 4 - 1);
    for plan in [
        striping.plan_shard(len, 1, 0, stored_len, &available),
        striping.plan_range(len, 0, len, &available),
    ] {
        let reads =
            Vec::from_iter(plan.unwrap().reads().iter().map(|read| (read.shard, read.bytes())));
        let full = len / 16 * 4;
        assert_eq!(reads[1..], [(2, 0..full), (3, 0..full), (5, 0..full + 2)]);
    }
    let striping = self::striping("clay:k=4,m=2", 32, 1, Tail::Even);
    let endless = striping.plan_shard(len, 1, 0, len / 4, &[0, 2, 3, 4, 5]);
    assert!(matches!(endless, Err(Error::OutOfMemory { .. })), "{endless:?}");
}

#[test]
#[cfg(target_pointer_width = "64")]
#[ignore = "reads 4 GiB"]
fn an_object_past_four_gibibytes_is_encoded_and_read() {
    let (striping, len) = (striping("rs:k=64,m=1", 64 * M, 1, Tail::Short), (1 << 32) + 3 * M + 7);
    // Pages that are only read take no memory.
    let mut object = reknit::Buffer::zeroed(len);
    let marked = (1 << 32) - 2..(1 << 32) + 3;
    object[marked.clone()].copy_from_slice(b"reach");
    let mut stored = blanks(&striping, len, |shard| shard == 64);
    let mut checksums = [0; 65];
    striping.encode_object(&object, &mut stored, usize::MAX, &mut checksums).unwrap();
    let mut parity = vec![0; 65 * M];
    parity[64 * M - 2..][..5].copy_from_slice(b"reach");
    assert!(stored[64].as_ref() == Some(&parity) && checksums[64] == crc32c(0, &parity));
    let mut stored = blanks(&striping, len, |shard| shard == 64);
    striping.encode_object(&object, &mut stored, 0, &mut []).unwrap();
    assert!(stored[64].as_ref() == Some(&parity));

    let plan = striping.plan_range(len, marked.start, 5, &Vec::from_iter(1..65)).unwrap();
    let piece = |read: &reknit::ShardRange| match read.shard {
        64 => &parity[read.bytes()],
        shard => &object[(read.offset / M * 64 + shard) * M + read.offset % M..][..read.len],
    };
    let mut word = [DIRT; 5];
    plan.read(&Vec::from_iter(plan.reads().iter().map(piece)), &mut word).unwrap();
    assert_eq!(&word, b"reach");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_bad_striping_is_refused_with_its_values() {
    let (rs, clay) = (Code::new("rs:k=4,m=2").unwrap(), Code::new("clay:k=4,m=2").unwrap());
    assert_refused(Striping::new(&rs, 0, 8, Tail::Even), "stripe_len=0 and align=8");
    assert_refused(Striping::new(&rs, 8, 0, Tail::Short), "stripe_len=8 and align=0");
    assert_refused(Striping::new(&clay, 4096, 1, Tail::Short), "without sub-chunks");
    assert_refused(Striping::new(&rs, 4000, 512, Tail::Short), "divide the cell of 1000 bytes");
    for (code, stripe_len, align) in
        [(&rs, usize::MAX, 1), (&rs, 1, usize::MAX), (&clay, 1, usize::MAX / 2)]
    {
        assert_refused(Striping::new(code, stripe_len, align, Tail::Even), "would have more than");
    }
}

#[test]
fn bad_lengths_and_ranges_are_refused_with_nothing_written() {
    let (short, object) = (striping("rs:k=2,m=1", 8, 1, Tail::Short), [1; 11]);
    let (mut stored, mut checksums) = ([7, 4, 7].map(|len| Some(vec![DIRT; len])), [9; 6]);
    assert_refused(
        short.encode_object(&object[1..], &mut stored, 0, &mut []),
        "shard 0 has 7 bytes, but needs 6 for an object of 10",
    );
    assert_refused(
        short.encode_object(&object, &mut stored[1..], 0, &mut []),
        "stored has 2 entries",
    );
    assert_refused(
        short.encode_object(&object, &mut stored, 4, &mut checksums),
        "6 entries, but this code needs 5",
    );
    assert_refused(
        short.encode_object(&object, &mut stored, 0, &mut checksums),
        "6 entries, but this code needs 0",
    );
    stored[2] = Some(Vec::new());
    assert_refused(
        short.encode_object(&object, &mut stored, 4, &mut checksums[1..]),
        "shard 2 has 0 bytes",
    );
    assert!(stored.iter().flatten().flatten().all(|&byte| byte == DIRT) && checksums == [9; 6]);

    assert_refused(short.shard_len(11, 3), "shard 3 does not exist");
    assert_refused(
        short.plan_range(11, 9, 3, &[0, 1]),
        "3 bytes at offset 9 do not fit in the 11 bytes",
    );
    assert_refused(short.plan_range(11, 1, usize::MAX, &[0, 1]), "do not fit");
    assert_refused(short.plan_range(11, 0, 0, &[0, 0]), "shard 0 is repeated");
    assert_refused(short.plan_shard(11, 1, 0, 5, &[0, 2]), "the 4 bytes of the stored shard");
    assert_refused(short.plan_shard(11, 1, 0, 4, &[1, 2]), "shard 1 is both lost and available");
    assert_refused(short.plan_shard(11, 1, 0, 4, &[2]), "too few shards");

    let wasteful = striping("rs:k=2,m=1", 1, 4096, Tail::Even);
    assert_refused(wasteful.shard_len(usize::MAX / 100, 0), "a cell of 4096 for every 1");
    assert_refused(
        wasteful.plan_range(usize::MAX / 100, 0, 1, &[0, 1]),
        "would have shards of more",
    );
}
