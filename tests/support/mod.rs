//! An encoded stripe, and the checks that many tests make on one.

#![allow(dead_code, reason = "each test binary uses its own part")]

use reknit::{Code, Family, Plan, ShardRange};

/// What output buffers hold beforehand, so that a byte that was never written shows.
pub const DIRT: u8 = 0xd7;

/// A small code of every kind: the samples of all families, end to end.
pub const EVERY_KIND: &[&str] = {
    const PADDED: ([&str; 100], usize) = {
        let (mut all, mut len, mut families) = ([""; 100], 0, Family::ALL);
        while let [family, later @ ..] = families {
            let samples = family.samples();
            all.split_at_mut(len).1.split_at_mut(samples.len()).0.copy_from_slice(samples);
            (len, families) = (len + samples.len(), later);
        }
        (all, len)
    };
    PADDED.0.split_at(PADDED.1).0
};

pub struct Stripe {
    pub code: Code,
    pub shards: Vec<Vec<u8>>,
    pub shard_len: usize,
}

impl Stripe {
    /// Random data, seeded by the shape.
    pub fn new(profile: &str, sub_chunk_len: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(
            u64::from(crc32fast::hash(profile.as_bytes())) + sub_chunk_len as u64,
        );
        Self::filled(profile, sub_chunk_len, |object| rng.fill(object))
    }

    /// Byte `i` of the user data is `byte(i)`.
    pub fn patterned(profile: &str, sub_chunk_len: usize, byte: impl Fn(usize) -> u8) -> Self {
        Self::filled(profile, sub_chunk_len, |object| {
            object.iter_mut().zip(0..).for_each(|(place, index)| *place = byte(index))
        })
    }

    fn filled(profile: &str, sub_chunk_len: usize, fill: impl FnOnce(&mut [u8])) -> Self {
        let code = Code::new(profile).unwrap_or_else(|error| panic!("{profile}: {error}"));
        let mut object = vec![0; data_sub_chunks(&code) * sub_chunk_len];
        fill(&mut object);
        let shard_len = code.sub_chunks() * sub_chunk_len;
        Self::holding(code, &object, shard_len)
    }

    pub fn holding(code: Code, object: &[u8], shard_len: usize) -> Self {
        let mut shards = vec![vec![DIRT; shard_len]; code.shards()];
        code.split(object, &mut shards).unwrap();
        code.encode_shards(&mut shards).unwrap();
        Self { code, shards, shard_len }
    }

    pub fn count(&self) -> usize {
        self.shards.len()
    }

    pub fn tolerance(&self) -> usize {
        self.count() - self.code.needed_shards()
    }

    pub fn all_but(&self, shards: &[usize]) -> Vec<usize> {
        (0..self.count()).filter(|shard| !shards.contains(shard)).collect()
    }

    pub fn only(&self, shards: &[usize]) -> Vec<Option<Vec<u8>>> {
        (0..self.count())
            .map(|shard| shards.contains(&shard).then(|| self.shards[shard].clone()))
            .collect()
    }

    pub fn blanks(&self, shards: &[usize]) -> Vec<Option<Vec<u8>>> {
        (0..self.count())
            .map(|shard| shards.contains(&shard).then(|| vec![DIRT; self.shard_len]))
            .collect()
    }

    /// Each helper's ranges, joined.
    pub fn fetch(&self, reads: &[ShardRange]) -> Vec<Option<Vec<u8>>> {
        let separate = |pair: &[ShardRange]| {
            (pair[0].shard, pair[0].bytes().end) < (pair[1].shard, pair[1].offset)
        };
        assert!(reads.windows(2).all(separate), "reads are not sorted and merged: {reads:?}");
        let mut helpers: Vec<Option<Vec<u8>>> = vec![None; self.count()];
        for read in reads {
            helpers[read.shard]
                .get_or_insert_default()
                .extend(&self.shards[read.shard][read.bytes()]);
        }
        helpers
    }

    pub fn assert_decodes(&self, wanted: &[usize], have: &[usize]) {
        let mut want = self.blanks(wanted);
        let outcome = self.code.decode(&self.only(have), &mut want);
        assert!(
            outcome.is_ok() && want == self.only(wanted),
            "{}: decoding {wanted:?} from {have:?}: {outcome:?}",
            self.code
        );
    }

    /// Repairs from nothing but the planned ranges, and returns those.
    pub fn assert_repairs(&self, lost: &[usize], available: &[usize]) -> Vec<ShardRange> {
        let plan = self
            .code
            .plan_repair(lost, available)
            .unwrap_or_else(|error| panic!("{}: {lost:?} from {available:?}: {error}", self.code));
        let reads = self.assert_plan_rebuilds(&plan, lost);
        assert!(reads.iter().all(|read| available.contains(&read.shard)));
        reads
    }

    pub fn assert_plan_rebuilds(&self, plan: &Plan, lost: &[usize]) -> Vec<ShardRange> {
        let reads = plan.reads(self.shard_len).unwrap();
        let mut rebuilt = self.blanks(lost);
        plan.repair(&self.fetch(&reads), &mut rebuilt).unwrap();
        assert!(rebuilt == self.only(lost), "{}: {plan:?} gives wrong bytes", self.code);
        reads
    }

    /// Every pattern of as many losses as the code tolerates, and each lost shard wanted alone.
    pub fn assert_survives_every_loss(&self) {
        for count in 1..=self.tolerance() {
            for lost in subsets(&self.all_but(&[]), count) {
                let have = self.all_but(&lost);
                self.assert_decodes(&lost, &have);
                self.assert_decodes(&lost[count / 2..][..1], &have);
            }
        }
    }

    pub fn assert_survives_sampled_losses(&self, samples: usize) {
        let rng = &mut fastrand::Rng::with_seed(self.shard_len as u64);
        for sample in 0..samples {
            let order = shuffled(self.count(), rng);
            let (lost, have) = order.split_at(self.tolerance() - sample % self.tolerance());
            self.assert_decodes(lost, have);
        }
    }
}

pub fn data_sub_chunks(code: &Code) -> usize {
    (0..code.shards()).map(|shard| code.data_sub_chunks(shard)).sum()
}

pub fn bytes_read(reads: &[ShardRange]) -> usize {
    reads.iter().map(|read| read.len).sum()
}

/// The offsets read from one shard.
pub fn offsets_read(reads: &[ShardRange], shard: usize) -> Vec<usize> {
    reads.iter().filter(|read| read.shard == shard).flat_map(ShardRange::bytes).collect()
}

pub fn shuffled(count: usize, rng: &mut fastrand::Rng) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    rng.shuffle(&mut order);
    order
}

pub fn subsets(items: &[usize], size: usize) -> Vec<Vec<usize>> {
    match items.split_first() {
        _ if size == 0 => vec![Vec::new()],
        Some((&first, rest)) if items.len() >= size => {
            let with_first =
                subsets(rest, size - 1).into_iter().map(|tail| [vec![first], tail].concat());
            with_first.chain(subsets(rest, size)).collect()
        }
        _ => Vec::new(),
    }
}

/// The data of the published known answers: `9e 3c da 78` and so on.
pub fn golden_byte(index: usize) -> u8 {
    ((index as u32 + 1).wrapping_mul(2_654_435_761) >> 24) as u8
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
