//! Reading byte ranges of objects and of shards, with shards away.

use std::ops::Range;

use reknit::{Code, Error, ObjectPlan};

use crate::support::{DIRT, EVERY_KIND, Stripe, bytes_read, data_sub_chunks, shuffled};

struct Stored {
    object: Vec<u8>,
    stripe: Stripe,
}

impl Stored {
    fn new(profile: &str, sub_chunk_len: usize) -> Self {
        let code = Code::new(profile).unwrap();
        let mut object = vec![0; data_sub_chunks(&code) * sub_chunk_len];
        fastrand::Rng::with_seed(sub_chunk_len as u64).fill(&mut object);
        let shard_len = code.sub_chunks() * sub_chunk_len;
        Self { stripe: Stripe::holding(code, &object, shard_len), object }
    }

    /// Reads from nothing but the planned pieces.
    fn assert_reads(&self, bytes: Range<usize>, available: &[usize]) -> ObjectPlan {
        let Stripe { code, shard_len, .. } = &self.stripe;
        let case = format!("{code}: {bytes:?} of {shard_len}-byte shards {available:?}");
        let plan = code.plan_object_range(bytes.start, bytes.len(), *shard_len, available);
        let plan = plan.expect(&case);
        assert!(plan.reads().iter().all(|read| available.contains(&read.shard)), "{case}");
        let mut range = vec![DIRT; bytes.len()];
        plan.read(&self.stripe.pieces(plan.reads()), &mut range).expect(&case);
        assert!(range == self.object[bytes], "{case}");
        assert_eq!(plan.cost().bytes, bytes_read(plan.reads()), "{case}");
        plan
    }
}

#[test]
fn any_range_of_an_object_is_right_and_reads_no_more_than_a_decode() {
    let rng = &mut fastrand::Rng::with_seed(16);
    for profile in EVERY_KIND.iter().chain(&["clay:k=10,m=4"]) {
        for sub_chunk_len in [1, 7, 64] {
            let stored = Stored::new(profile, sub_chunk_len);
            let (stripe, size) = (&stored.stripe, stored.object.len());
            for losses in 0..=stripe.tolerance() {
                let available = &shuffled(stripe.count(), rng)[losses..];
                for longest in [1, sub_chunk_len, 3 * sub_chunk_len, stripe.shard_len, size, size] {
                    let len = rng.usize(1..=longest.min(size));
                    let start = rng.usize(..=size - len);
                    for bytes in [start..start + len, 0..size - start] {
                        let columns = bytes.len().min(sub_chunk_len);
                        let read = stored.assert_reads(bytes.clone(), available).cost().bytes;
                        let decode =
                            stripe.code.needed_shards() * stripe.code.sub_chunks() * columns;
                        assert!(read <= decode, "{profile}: {bytes:?} from {available:?}: {read}");
                        assert!(losses > 0 || read == bytes.len(), "{profile}: {bytes:?}");
                    }
                }
            }
        }
    }
}

#[test]
fn every_range_of_a_small_object_is_right_whatever_was_planned_before() {
    for profile in ["rs:k=3,m=2", "clay:k=3,m=2", "layered:n=4,w=2,gamma=1"] {
        let stored = Stored::new(profile, 3);
        for lost in [&[1][..], &[0, 2][..stored.stripe.tolerance()]] {
            for end in 0..=stored.object.len() {
                for start in 0..=end {
                    stored.assert_reads(start..end, &stored.stripe.all_but(lost));
                }
            }
        }
    }
}

#[test]
fn a_whole_object_costs_its_own_size_and_a_lost_shard_its_repair() {
    for (profile, repair) in [("rs:k=10,m=4", 10.0), ("clay:k=10,m=4", 3.25)] {
        let stored = Stored::new(profile, 2);
        let (size, shard_len) = (stored.object.len(), stored.stripe.shard_len);
        for lost in [&[9][..], &[2, 7], &[0, 1, 5, 11]] {
            let parity_first = Vec::from_iter(stored.stripe.all_but(lost).into_iter().rev());
            let cost = stored.assert_reads(0..size, &parity_first).cost();
            assert_eq!((cost.bytes, cost.reads), (size, 10), "{profile}: {lost:?}");
        }
        let plan = stored.assert_reads(3 * shard_len..4 * shard_len, &stored.stripe.all_but(&[3]));
        assert_eq!(plan.cost().bytes as f64, repair * shard_len as f64, "{profile}");
    }
}

#[test]
fn a_range_within_one_shard_needs_only_that_shard_or_the_preferred_helpers() {
    let stored = Stored::new("rs:k=4,m=3", 100);
    let shards = |plan: ObjectPlan| Vec::from_iter(plan.reads().iter().map(|read| read.shard));
    assert_eq!(shards(stored.assert_reads(110..120, &[1])), [1]);
    assert_eq!(shards(stored.assert_reads(110..110, &[])), [0; 0]);
    assert_eq!(shards(stored.assert_reads(110..120, &[6, 5, 4, 3, 2, 0])), [3, 4, 5, 6]);
    assert_eq!(shards(stored.assert_reads(110..120, &[0, 2, 3, 4, 5, 6])), [0, 2, 3, 4]);
}

#[test]
fn a_bad_read_is_refused_with_nothing_written() {
    let Stored { stripe, .. } = Stored::new("clay:k=4,m=2", 10);
    let plan = |offset, len, shard_len, available: &[usize]| {
        stripe.code.plan_object_range(offset, len, shard_len, available)
    };
    assert!(matches!(plan(300, 21, 80, &[0]), Err(Error::OutOfRange { size: 320, .. })));
    assert!(matches!(plan(usize::MAX, 2, 80, &[0]), Err(Error::OutOfRange { .. })));
    assert!(matches!(plan(0, 1, 81, &[0]), Err(Error::InvalidShardLength { .. })));
    assert!(matches!(plan(0, 1, 80, &[0, 0]), Err(Error::InvalidShard { shard: 0, .. })));
    assert!(matches!(plan(0, 81, 80, &[0, 2, 3]), Err(Error::TooFewShards { available: 3, .. })));
    assert!(plan(0, 0, 0, &[]).unwrap().reads().is_empty());

    let plan = plan(75, 20, 80, &[0, 2, 3, 4, 5]).unwrap();
    let (mut pieces, mut range) = (stripe.pieces(plan.reads()), [DIRT; 20]);
    let short = plan.read(&pieces, &mut range[1..]);
    assert!(matches!(short, Err(Error::WrongRangeLength { actual: 19, expected: 20, .. })));
    assert!(matches!(plan.read(&pieces[1..], &mut range), Err(Error::WrongCount { .. })));
    pieces.last_mut().unwrap().push(0);
    assert!(matches!(plan.read(&pieces, &mut range), Err(Error::WrongLength { .. })));
    assert_eq!(range, [DIRT; 20]);
}

/// No such shard fits in memory. But columns are independent, so its last few are a small stripe.
#[test]
fn offsets_past_half_of_the_address_space_give_the_right_bytes() {
    for profile in EVERY_KIND {
        let (small, len) = (Stripe::new(profile, 5), 3);
        let (code, survivors) = (&small.code, small.all_but(&[0]));
        let sub_chunk_len = usize::MAX / code.sub_chunks();
        let shard_len = sub_chunk_len * code.sub_chunks();
        let fetch = |read: &reknit::ShardRange| {
            let end = read.bytes().end / sub_chunk_len * 5;
            &small.shards[read.shard][end - read.len..end]
        };

        let plan = code.plan_range(0, shard_len - len, len, shard_len, &survivors).unwrap();
        let mut helpers = vec![None::<Vec<u8>>; small.count()];
        for read in plan.reads() {
            helpers[read.shard].get_or_insert_default().extend(fetch(read));
        }
        let mut range = [DIRT; 3];
        plan.recover(&helpers, &mut range).unwrap();
        assert_eq!(range, small.shards[0][small.shard_len - len..], "{profile}");

        let (data, mut range) = (code.data_sub_chunks(0), [DIRT; 3]);
        if data > 0 {
            let plan =
                code.plan_object_range(data * sub_chunk_len - len, len, shard_len, &survivors);
            let plan = plan.unwrap();
            plan.read(&Vec::from_iter(plan.reads().iter().map(fetch)), &mut range).unwrap();
            assert_eq!(range, small.shards[0][data * 5 - len..data * 5], "{profile}");
        }
    }
}

#[test]
fn a_read_within_one_sub_chunk_of_clay_takes_as_many_pieces_as_the_docs_say() {
    let code = reknit::Code::new("clay:k=10,m=4").unwrap();
    let (rng, mut most) = (&mut fastrand::Rng::with_seed(1), 0);
    for lost in 0..14 {
        let mut available = Vec::from_iter((0..14).filter(|&shard| shard != lost));
        for _ in 0..2 {
            let plan = |index: usize| code.plan_range(lost, 2 * index, 1, 512, &available).unwrap();
            most = (0..256).map(|sub_chunk| plan(sub_chunk).reads().len()).fold(most, usize::max);
            rng.shuffle(&mut available);
        }
    }
    let sentence = format!("reads up to {most} pieces");
    assert!(include_str!("../../docs/daemons.md").contains(&sentence), "{sentence}");
}
