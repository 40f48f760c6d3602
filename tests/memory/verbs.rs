//! Every verb, in one form, for tests that treat them all alike.

use reknit::{Code, ObjectPlan, Plan, Result, ShardRange, Striping, Tail};

use crate::allocator::ungated;
use crate::support::{DIRT, Stripe, data_sub_chunks};

const SUB_CHUNK_LEN: usize = 70;

/// A stripe, with what the verbs read.
pub struct Case {
    pub stripe: Stripe,
    lost: Vec<usize>,
    available: Vec<usize>,
    have: Vec<Option<Vec<u8>>>,
    /// Whole, but for one byte.
    rotten: Vec<Option<Vec<u8>>>,
    /// The first that holds data.
    data_shard: usize,
    /// Two stripes and a shorter one, and their stored shards.
    object: Vec<u8>,
    stored: Vec<Option<Vec<u8>>>,
}

/// All that a verb may write.
#[derive(Clone, PartialEq)]
pub struct Results {
    shards: Vec<Vec<u8>>,
    gaps: Vec<Option<Vec<u8>>>,
    rotten: Vec<Option<Vec<u8>>>,
    rebuilt: Vec<Option<Vec<u8>>>,
    parity: Vec<Option<Vec<u8>>>,
    stored: Vec<Option<Vec<u8>>>,
    bytes: Vec<u8>,
    checksums: Vec<u32>,
    ranges: Vec<ShardRange>,
    verdict: Option<Option<usize>>,
}

impl Case {
    /// Loses so many shards, or as many as may be lost, from the first with data on.
    pub fn new(profile: &str, losses: usize) -> Self {
        let stripe = Stripe::new(profile, SUB_CHUNK_LEN);
        let data_shard = (0..).find(|&shard| stripe.code.data_sub_chunks(shard) > 0).unwrap();
        let lost = Vec::from_iter(data_shard..data_shard + losses.min(stripe.tolerance()));
        let (available, mut rotten) = (stripe.all_but(&lost), stripe.only(&stripe.all_but(&[])));
        rotten[1].as_mut().unwrap()[5] ^= 1;
        let striping = striping(&stripe.code).unwrap();
        let object_len = data_sub_chunks(&stripe.code) * (2 * SUB_CHUNK_LEN + 9) - 1;
        let object = Vec::from_iter((0..251).cycle().take(object_len));
        let blank = |shard| Some(vec![DIRT; striping.shard_len(object_len, shard).unwrap()]);
        let mut stored = Vec::from_iter((0..stripe.count()).map(blank));
        striping.encode_object(&object, &mut stored, 0, &mut []).unwrap();
        let have = stripe.only(&available);
        Self { have, stripe, lost, available, rotten, data_shard, object, stored }
    }

    pub fn blank(&self) -> Results {
        let Stripe { code, shard_len, .. } = &self.stripe;
        let rests = (0..code.shards()).map(|shard| shard_len - self.data_len(shard));
        Results {
            shards: self.rotten.iter().flatten().cloned().collect(),
            gaps: self.have.clone(),
            rotten: self.rotten.clone(),
            rebuilt: self.stripe.blanks(&self.lost),
            parity: rests.filter(|&len| len > 0).map(|len| Some(vec![DIRT; len])).collect(),
            stored: self
                .stored
                .iter()
                .flatten()
                .map(|shard| Some(vec![DIRT; shard.len()]))
                .collect(),
            bytes: vec![DIRT; data_sub_chunks(code) * SUB_CHUNK_LEN],
            checksums: vec![0; code.shards() * code.sub_chunks()],
            ranges: Vec::new(),
            verdict: None,
        }
    }

    fn data_len(&self, shard: usize) -> usize {
        self.stripe.code.data_sub_chunks(shard) * SUB_CHUNK_LEN
    }

    fn pieces(&self, reads: &[ShardRange]) -> Vec<&[u8]> {
        ungated(|| reads.iter().map(|read| &self.stripe.shards[read.shard][read.bytes()]).collect())
    }

    fn plan(&self, code: &Code) -> Result<Plan> {
        code.plan_repair(&self.lost, &self.available)
    }

    fn repair(&self, plan: &Plan, out: &mut Results) -> Result<()> {
        let reads = plan.reads(self.stripe.shard_len)?;
        plan.repair_pieces(self.stripe.shard_len, &self.pieces(&reads), &mut out.rebuilt)?;
        out.ranges = reads;
        Ok(())
    }

    fn read_stored(&self, plan: &ObjectPlan, range: &mut [u8]) -> Result<()> {
        let piece = |read: &ShardRange| &self.stored[read.shard].as_ref().unwrap()[read.bytes()];
        plan.read(&ungated(|| Vec::from_iter(plan.reads().iter().map(piece))), range)
    }
}

fn striping(code: &Code) -> Result<Striping> {
    Striping::new(code, data_sub_chunks(code) * SUB_CHUNK_LEN, 1, Tail::Even)
}

pub type Verb = fn(&Code, &Case, &mut Results) -> Result<()>;

/// Each builds something that the code keeps, and writes only as its last step.
pub const VERBS: &[(&str, Verb)] = &[
    ("encode", |code, _, out| code.encode_shards(&mut out.shards)),
    ("encode with checksums", |code, _, out| {
        code.encode_checksummed(&mut out.shards, SUB_CHUNK_LEN, &mut out.checksums)
    }),
    ("decode", |code, case, out| code.decode(&case.have, &mut out.rebuilt)),
    ("reconstruct", |code, _, out| code.reconstruct_missing(&mut out.gaps)),
    ("repair", |code, case, out| case.plan(code)?.repair(&case.have, &mut out.rebuilt)),
    ("repair from pieces", |code, case, out| case.repair(&case.plan(code)?, out)),
    ("repair with a least read", |code, case, out| {
        let Case { stripe, lost, available, .. } = case;
        case.repair(&code.plan_repair_with_least_read(lost, available, stripe.shard_len, 999)?, out)
    }),
    ("accumulate", |code, case, out| case.plan(code)?.accumulate(&case.have, &mut out.rebuilt)),
    ("partial", |code, case, out| {
        case.repair(&case.plan(code)?.partial(&case.available[1..])?, out)
    }),
    ("recover a range", |code, case, out| {
        let shard_len = case.stripe.shard_len;
        let plan = code.plan_range(case.lost[0], 3, shard_len - 7, shard_len, &case.available)?;
        plan.recover(&case.have, &mut out.bytes[..shard_len - 7])
    }),
    ("read an object", |code, case, out| {
        let len = out.bytes.len() - 7;
        let plan = code.plan_object_range(3, len, case.stripe.shard_len, &case.available)?;
        plan.read(&case.pieces(plan.reads()), &mut out.bytes[..len])
    }),
    ("encode a striped object", |code, case, out| {
        let checksums = &mut out.checksums[..code.shards()];
        striping(code)?.encode_object(&case.object, &mut out.stored, 1 << 30, checksums)
    }),
    ("read a striped object", |code, case, out| {
        let (object_len, len) = (case.object.len(), out.bytes.len());
        let plan =
            striping(code)?.plan_range(object_len, object_len - len, len, &case.available)?;
        case.read_stored(&plan, &mut out.bytes)
    }),
    ("rebuild a striped shard", |code, case, out| {
        let (shard, object_len) = (case.lost[0], case.object.len());
        let rebuilt = out.stored[shard].as_mut().unwrap();
        let plan =
            striping(code)?.plan_shard(object_len, shard, 0, rebuilt.len(), &case.available)?;
        case.read_stored(&plan, rebuilt)
    }),
    ("update", |code, case, out| {
        let delta = &case.stripe.shards[case.data_shard][..case.data_len(case.data_shard)];
        code.update(case.data_shard, 0, delta, &mut out.parity)
    }),
    ("update ranges", |code, case, out| {
        let len = case.data_len(case.data_shard) - 7;
        out.ranges = code.update_ranges(case.data_shard, 3, len, case.stripe.shard_len)?;
        Ok(())
    }),
    ("verify", |code, case, out| {
        let whole = ungated(|| Vec::from_iter(case.stripe.shards.iter().map(Some)));
        code.verify(&whole).map(|()| out.verdict = Some(None))
    }),
    ("locate", |code, case, out| code.locate(&case.rotten).map(|found| out.verdict = Some(found))),
    ("correct", |code, _, out| code.correct(&mut out.rotten).map(drop)),
];
