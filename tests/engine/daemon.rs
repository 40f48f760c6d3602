//! Seeded properties of scrubbing, updates, range reads and partial sums, over every family.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use reknit::{Code, Error};

use crate::support::{DIRT, EVERY_KIND, Stripe, bytes_read, shuffled};

/// A stripe, and a generator for whatever else a case needs.
fn case(profile: &str, sub_chunk_len: usize, seed: u64) -> (Stripe, fastrand::Rng) {
    (Stripe::new(profile, sub_chunk_len), fastrand::Rng::with_seed(seed))
}

fn profiles() -> impl Strategy<Value = &'static str> {
    prop::sample::select(EVERY_KIND)
}

/// Some lost shards and, in random order, enough of the others.
fn loss(stripe: &Stripe, rng: &mut fastrand::Rng) -> (Vec<usize>, Vec<usize>) {
    let mut lost = shuffled(stripe.count(), rng);
    let mut available =
        lost.split_off(if rng.bool() { 1 } else { rng.usize(1..=stripe.tolerance()) });
    if rng.bool() {
        available.truncate(rng.usize(stripe.code.needed_shards()..=available.len()));
    }
    (lost, available)
}

fn some_range(len: usize, rng: &mut fastrand::Rng) -> std::ops::Range<usize> {
    let start = rng.usize(..=len);
    let longest = if rng.bool() { len - start } else { (len - start).min(90) };
    start..start + rng.usize(..=longest)
}

fn xor_into(sum: &mut [u8], terms: &[u8]) {
    sum.iter_mut().zip(terms).for_each(|(total, term)| *total ^= term);
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_update_equals_a_fresh_encode_and_stays_in_its_ranges(profile in profiles(), len in 1..80usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let code = &stripe.code;
        let data_len = |shard: usize| code.data_sub_chunks(shard) * len;
        let shard = shuffled(stripe.count(), &mut rng).into_iter().find(|&shard| data_len(shard) > 0).unwrap();
        let bytes = some_range(data_len(shard), &mut rng);
        let delta = Vec::from_iter(bytes.clone().map(|_| rng.u8(1..)));
        let mut fresh = stripe.shards.clone();
        xor_into(&mut fresh[shard][bytes.clone()], &delta);
        code.encode_shards(&mut fresh).unwrap();

        let parts = Vec::from_iter((0..stripe.count()).filter(|&shard| data_len(shard) < stripe.shard_len));
        let mut parity = Vec::from_iter(parts.iter().map(|&part| (rng.u8(..4) > 0).then(|| stripe.shards[part][data_len(part)..].to_vec())));
        code.update(shard, bytes.start, &delta, &mut parity).unwrap();
        let ranges = code.update_ranges(shard, bytes.start, bytes.len(), stripe.shard_len).unwrap();
        let (old, mut reloaded) = (stripe.fetch(&ranges), stripe.shards.clone());
        for range in &ranges {
            reloaded[range.shard][range.bytes()].copy_from_slice(&fresh[range.shard][range.bytes()]);
        }
        prop_assert_eq!(old.iter().any(Option::is_some), !delta.is_empty());
        for (&part, updated) in parts.iter().zip(&parity) {
            let expected = &fresh[part][data_len(part)..];
            prop_assert!(updated.as_ref().is_none_or(|updated| updated == expected));
            prop_assert!(&reloaded[part][data_len(part)..] == expected, "a change lies outside the reported ranges");
        }
    }

    #[test]
    fn partial_sums_equal_the_repair(profile in profiles(), len in 1..80usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let (lost, available) = loss(&stripe, &mut rng);
        let plan = stripe.code.plan_repair(&lost, &available).unwrap();
        let all_reads = stripe.assert_plan_rebuilds(&plan, &lost);
        let zeros = || Vec::from_iter(stripe.blanks(&lost).into_iter().map(|blank| blank.map(|_| vec![0; stripe.shard_len])));
        let (mut sent, mut folded) = (zeros(), zeros());
        for group in available.chunks(rng.usize(1..=available.len())) {
            let partial = plan.partial(group).unwrap();
            let reads = partial.reads(stripe.shard_len).unwrap();
            prop_assert!(reads.iter().eq(all_reads.iter().filter(|read| group.contains(&read.shard))));
            let mut share = stripe.blanks(&lost);
            partial.repair(&stripe.fetch(&reads), &mut share).unwrap();
            sent.iter_mut().flatten().zip(share.iter().flatten()).for_each(|(sum, share)| xor_into(sum, share));
            partial.accumulate(&stripe.only(group), &mut folded).unwrap();
        }
        prop_assert!(sent == stripe.only(&lost) && folded == sent);
    }

    #[test]
    fn a_range_read_equals_that_slice_of_the_shard(profile in profiles(), len in 1..80usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let (lost, available) = loss(&stripe, &mut rng);
        let bytes = some_range(stripe.shard_len, &mut rng);
        let plan = stripe.code.plan_range(lost[0], bytes.start, bytes.len(), stripe.shard_len, &available).unwrap();
        for helpers in [stripe.fetch(plan.reads()), stripe.only(&available)] {
            let mut range = vec![DIRT; bytes.len()];
            plan.recover(&helpers, &mut range).unwrap();
            prop_assert!(range == stripe.shards[lost[0]][bytes.clone()]);
        }
        let whole = bytes_read(&stripe.assert_repairs(&lost[..1], &available));
        prop_assert!(plan.cost().bytes <= whole / len * bytes.len().min(len), "columns outside the range are read");
    }

    #[test]
    fn one_corrupt_shard_is_detected_and_located_as_far_as_the_distance_allows(profile in profiles(), len in 1..80usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let spare = rng.usize(1..=stripe.tolerance());
        let present = &shuffled(stripe.count(), &mut rng)[..stripe.code.needed_shards() + spare];
        let mut have = stripe.only(present);
        prop_assert_eq!((stripe.code.verify(&have), stripe.code.locate(&have)), (Ok(()), Ok(None)));

        let start = rng.usize(..stripe.shard_len);
        let end = if rng.bool() { start + 1 } else { stripe.shard_len };
        have[present[0]].as_mut().unwrap()[start..end].iter_mut().for_each(|byte| *byte ^= rng.u8(1..));
        prop_assert!(matches!(stripe.code.verify(&have), Err(Error::Mismatch { .. })), "not detected");
        match stripe.code.locate(&have) {
            Err(Error::CannotLocate { suspects, .. }) => prop_assert!(spare == 1 && suspects.contains(&present[0])),
            located => prop_assert_eq!(located, Ok(Some(present[0]))),
        }
    }

    #[test]
    fn a_least_read_size_never_makes_a_plan_dearer(profile in profiles(), len in 1..80usize, least in 0..3000usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let (lost, available) = loss(&stripe, &mut rng);
        let price = |reads: Vec<reknit::ShardRange>| reads.iter().map(|read| read.len.max(least)).sum::<usize>();
        let plan = stripe.code.plan_repair_with_least_read(&lost, &available, stripe.shard_len, least).unwrap();
        let tuned = price(stripe.assert_plan_rebuilds(&plan, &lost));
        prop_assert!(tuned <= price(stripe.assert_repairs(&lost, &available)));
        prop_assert!(tuned <= stripe.code.needed_shards() * stripe.shard_len.max(least));
    }

    #[test]
    fn more_helpers_in_any_order_never_make_a_repair_read_more(profile in profiles(), seed: u64) {
        let (stripe, mut rng) = case(profile, 1, seed);
        let (lost, mut available) = loss(&stripe, &mut rng);
        let mut with_more = 0;
        loop {
            // Of `lrc`, `plan_repair` promises this only for helpers that are added at the end.
            if !profile.starts_with("lrc:") {
                rng.shuffle(&mut available);
            }
            let read = match stripe.code.plan_repair(&lost, &available) {
                Ok(plan) => bytes_read(&stripe.assert_plan_rebuilds(&plan, &lost)),
                Err(_) => usize::MAX,
            };
            prop_assert!(with_more <= read, "{:?} from {:?}: {} < {}", lost, available, read, with_more);
            with_more = read;
            if available.pop().is_none() {
                break;
            }
        }
    }

    #[test]
    fn helpers_added_to_the_end_never_make_any_plan_dearer(profile in profiles(), len in 1..80usize, least in 0..1000usize, seed: u64) {
        let (stripe, mut rng) = case(profile, len, seed);
        let (code, (lost, available)) = (&stripe.code, loss(&stripe, &mut rng));
        let bytes = some_range(stripe.shard_len, &mut rng);
        let price = |reads: Vec<reknit::ShardRange>| reads.iter().map(|read| read.len.max(least)).sum::<usize>();
        let mut with_fewer = [usize::MAX; 2];
        for offered in (0..=available.len()).map(|count| &available[..count]) {
            let tuned = code.plan_repair_with_least_read(&lost, offered, stripe.shard_len, least);
            let range = code.plan_range(lost[0], bytes.start, bytes.len(), stripe.shard_len, offered);
            let costs = [
                tuned.map_or(usize::MAX, |plan| price(stripe.assert_plan_rebuilds(&plan, &lost))),
                range.map_or(usize::MAX, |plan| plan.cost().bytes),
            ];
            prop_assert!(costs[0] <= with_fewer[0] && costs[1] <= with_fewer[1], "{:?} from {:?}: {:?} after {:?}", lost, offered, costs, with_fewer);
            with_fewer = costs;
        }
        prop_assert!(!with_fewer.contains(&usize::MAX));
    }
}

/// A change to a shard can go unnoticed exactly when the others leave that shard open.
#[test]
fn a_verify_that_passes_would_have_noticed_any_change() {
    let rng = &mut fastrand::Rng::with_seed(9);
    let mut passed_with_few = 0;
    for profile in EVERY_KIND {
        let stripe = Stripe::new(profile, 1);
        let (code, all) = (&stripe.code, stripe.all_but(&[]));
        // The first shards make up whole groups, which a random choice seldom does.
        for order in [all.clone(), shuffled(all.len(), rng)] {
            for present in (0..=all.len()).map(|count| &order[..count]) {
                let (mut have, few) = (stripe.only(present), present.len() <= code.needed_shards());
                if let Err(error) = code.verify(&have) {
                    assert!(
                        few && matches!(error, Error::TooFewShards { .. }),
                        "{profile}: {error}"
                    );
                    continue;
                }
                assert!(!present.is_empty(), "{profile}");
                passed_with_few += usize::from(few);
                for (index, &shard) in present.iter().enumerate() {
                    stripe.assert_decodes(
                        &[shard],
                        &[&present[..index], &present[index + 1..]].concat(),
                    );
                    for byte in 0..stripe.shard_len {
                        have[shard].as_mut().unwrap()[byte] ^= 1;
                        let verdict = code.verify(&have);
                        assert!(
                            matches!(verdict, Err(Error::Mismatch { .. })),
                            "{profile}: {present:?}"
                        );
                        have[shard].as_mut().unwrap()[byte] ^= 1;
                    }
                }
            }
        }
    }
    assert!(passed_with_few > 0, "a group verifies by itself");
}

#[test]
fn a_zeroed_shard_is_reported_and_named_but_two_are_not_blamed_on_one() {
    for profile in ["rs:k=10,m=4", "clay:k=10,m=4"] {
        let stripe = Stripe::new(profile, 9);
        let mut have = stripe.only(&stripe.all_but(&[]));
        have[6].as_mut().unwrap().fill(0);
        assert!(matches!(stripe.code.verify(&have), Err(Error::Mismatch { .. })));
        assert_eq!(stripe.code.locate(&have), Ok(Some(6)));
        have[12].as_mut().unwrap()[0] ^= 1;
        assert!(
            matches!(stripe.code.locate(&have), Err(Error::CannotLocate { suspects, .. }) if suspects.is_empty())
        );
    }
}

#[test]
fn damage_far_from_the_first_mismatch_clears_its_suspect() {
    let stripe = Stripe::new("rs:k=4,m=3", 100_000);
    let mut have = stripe.only(&stripe.all_but(&[]));
    have[1].as_mut().unwrap()[40_000] ^= 1;
    assert_eq!(stripe.code.locate(&have), Ok(Some(1)));
    have[2].as_mut().unwrap()[99_999] ^= 1;
    assert!(matches!(stripe.code.locate(&have), Err(Error::CannotLocate { .. })));
}

#[test]
fn small_writes_and_reads_cost_the_same_in_any_shard_length() {
    let code = Code::new("clay:k=10,m=4").unwrap();
    for shard_len in [1 << 20, 1 << 30] {
        let touched = code.update_ranges(3, 5, 100, shard_len).unwrap();
        assert!(touched.len() <= 14 && touched.iter().all(|range| range.len == 100), "{touched:?}");
        let cost = code
            .plan_range(3, 5, 100, shard_len, &[0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13])
            .unwrap()
            .cost();
        assert!(cost.bytes == 100 * cost.reads && cost.reads <= 20, "{cost:?}");
    }
}

#[test]
fn a_least_read_size_merges_ranges_before_it_gives_up_on_the_repair() {
    let code = Code::new("clay:k=10,m=4").unwrap();
    let cost = |lost: usize, least_read: usize| {
        let survivors = Vec::from_iter((0..14).filter(|&shard| shard != lost));
        let cost = code
            .plan_repair_with_least_read(&[lost], &survivors, 1 << 20, least_read)
            .unwrap()
            .cost(1 << 20)
            .unwrap();
        (cost.bytes >> 10, cost.reads, cost.helpers)
    };
    assert_eq!(cost(4, 0), (13 * 256, 13 * 4, 13));
    assert_eq!(cost(4, 128 << 10), (13 * 256, 13 * 4, 13));
    assert_eq!(cost(4, 256 << 10), (10 * 1024, 10, 10));
    assert_eq!(cost(0, 512 << 10), (13 * 256, 13, 13));

    let code = Code::new("layered:n=10,w=2,gamma=1").unwrap();
    let cost = |least_read| {
        code.plan_repair_with_least_read(&[9], &Vec::from_iter(0..9), 36 << 10, least_read)
            .unwrap()
            .cost(36 << 10)
            .unwrap()
    };
    assert!(cost(4 << 10).reads < cost(0).reads && cost(4 << 10).bytes < 9 * (36 << 10));
}

/// What docs/daemons.md warns of, and its remedy.
#[test]
fn wiped_parity_outvotes_a_short_object_unless_it_is_passed_as_absent() {
    for (profile, wiped) in [("rs:k=3,m=2", 2), ("rs:k=6,m=3", 3), ("rs:k=10,m=4", 3)] {
        let stripe = Stripe::holding(Code::new(profile).unwrap(), b"the only copy", 16);
        let (code, sound, kept) =
            (&stripe.code, stripe.only(&stripe.all_but(&[])), stripe.count() - wiped);
        let mut shards = sound.clone();
        shards[kept..].fill(Some(vec![0; 16]));
        let mut outvoted = shards.clone();
        code.correct(&mut outvoted).unwrap();
        assert_eq!(outvoted[0], Some(vec![0; 16]), "{profile}");

        shards[kept..].fill(None);
        code.reconstruct_missing(&mut shards).unwrap();
        assert_eq!(shards, sound, "{profile}");
    }
}
