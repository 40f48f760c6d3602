//! Allocation: none when warm, bounded always, and an error when there is none to be had.

#[path = "../support/stored.rs"]
mod stored;
#[path = "../support/mod.rs"]
mod support;

mod allocator;
mod correcting;
mod racing;
mod shortage;
mod striped;
mod verbs;

use allocator::account;
use reknit::{Buffer, Code, Error, Striping, Tail};
use support::{EVERY_KIND, Stripe};
use verbs::{Case, VERBS};

#[test]
fn a_warm_call_allocates_nothing() {
    for profile in EVERY_KIND {
        let stripe = Stripe::new(profile, 100);
        let (code, lost) = (&stripe.code, Vec::from_iter(0..stripe.tolerance()));
        let (mut shards, all) = (stripe.shards.clone(), stripe.only(&stripe.all_but(&[])));
        let (have, mut want) = (stripe.only(&stripe.all_but(&lost)), stripe.blanks(&lost));
        let plan = code.plan_repair(&lost, &stripe.all_but(&lost)).unwrap();
        let helpers = stripe.fetch(&plan.reads(stripe.shard_len).unwrap());
        let range = code.plan_range(0, 30, 50, stripe.shard_len, &stripe.all_but(&lost)).unwrap();
        let object =
            code.plan_object_range(30, 150, stripe.shard_len, &stripe.all_but(&lost)).unwrap();
        let pieces = |reads: &[reknit::ShardRange]| {
            Vec::from_iter(reads.iter().map(|read| &stripe.shards[read.shard][read.bytes()]))
        };
        let (of_plan, of_object) =
            (pieces(&plan.reads(stripe.shard_len).unwrap()), pieces(object.reads()));
        let (mut in_place, data_shard) =
            (all.clone(), (0..).find(|&shard| code.data_sub_chunks(shard) > 0).unwrap());
        let rests =
            (0..stripe.count()).map(|shard| stripe.shard_len - 100 * code.data_sub_chunks(shard));
        let mut parity = Vec::from_iter(rests.filter(|&len| len > 0).map(|len| Some(vec![0; len])));
        let striping = Striping::new(code, 1000, 1, Tail::Even).unwrap();
        let blank = |shard| Some(vec![0; striping.shard_len(2345, shard).unwrap()]);
        let mut stored = Vec::from_iter((0..stripe.count()).map(blank));
        let mut checksums = vec![0; stripe.count()];
        let striped = striping.plan_range(2345, 900, 1300, &stripe.all_but(&lost)).unwrap();
        let of_striped = Vec::from_iter(striped.reads().iter().map(|read| vec![0; read.len]));
        let mut every_verb = || {
            code.encode_shards(&mut shards).unwrap();
            code.decode(&have, &mut want).unwrap();
            code.verify(&all).unwrap();
            code.update(data_shard, 7, &[1; 90], &mut parity).unwrap();
            plan.repair(&helpers, &mut want).unwrap();
            plan.accumulate(&helpers, &mut want).unwrap();
            plan.repair_pieces(stripe.shard_len, &of_plan, &mut want).unwrap();
            code.reconstruct(&mut in_place, &lost).unwrap();
            range.recover(&have, &mut [0; 50]).unwrap();
            object.read(&of_object, &mut [0; 150]).unwrap();
            striping.encode_object(&[7; 2345], &mut stored, 1 << 30, &mut checksums).unwrap();
            striped.read(&of_striped, &mut [0; 1300]).unwrap();
        };
        assert!(account(&mut every_verb).allocations > 0, "the first round plans");
        assert_eq!(account(&mut every_verb).allocations, 0, "{profile}");
    }
}

/// An overflow aborts, and names this thread.
#[test]
fn every_verb_fits_the_documented_stack_even_with_the_most_shards() {
    let every_verb = || {
        for profile in EVERY_KIND.iter().chain(&["rs:k=250,m=6", "lrc:k=200,m=6,groups=50"]) {
            let case = Case::new(profile, 2);
            // With one spare shard there is nothing to locate or to correct.
            let is_too_small = |error| matches!(error, Error::CannotLocate { .. });
            for (name, verb) in VERBS {
                let outcome = verb(&case.stripe.code, &case, &mut case.blank());
                assert!(outcome.err().is_none_or(is_too_small), "{profile}: {name}");
            }
        }
    };
    let small = std::thread::Builder::new().name("small stack".to_owned()).stack_size(128 << 10);
    small.spawn(every_verb).unwrap().join().unwrap();
}

#[test]
fn scratch_stays_under_two_mebibytes_whatever_the_shard_length() {
    for (k, m) in [(4, 2), (8, 3), (10, 4), (16, 4)] {
        let code = Code::new(&format!("clay:k={k},m={m}")).unwrap();
        let spread_losses = [0, 1, k / 2, k / 2 + 1];
        let calls = |sub_chunk_len: usize| {
            let mut shards = vec![vec![0; code.sub_chunks() * sub_chunk_len]; k + m];
            account(|| {
                code.encode_shards(&mut shards).unwrap();
                code.verify(&Vec::from_iter(shards.iter().map(Some))).unwrap();
                let sort = |(shard, bytes)| {
                    if spread_losses[..m].contains(&shard) {
                        (None, Some(bytes))
                    } else {
                        (Some(bytes), None)
                    }
                };
                let (have, mut want): (Vec<_>, Vec<_>) =
                    shards.iter_mut().enumerate().map(sort).unzip();
                code.decode(&have, &mut want).unwrap();
            })
        };
        calls(1);
        let fresh_thread =
            std::thread::scope(|scope| scope.spawn(|| calls(20_000)).join().unwrap());
        assert!((1..2 << 20).contains(&fresh_thread.peak), "{k}+{m}: {} bytes", fresh_thread.peak);
    }
}

fn assert_memory_is_bounded_over(patterns: usize, limit: usize) {
    let stripe = Stripe::new("rs:k=32,m=32", 1);
    assert_eq!(stripe.code.cache_limit(), 32 << 20);
    stripe.code.set_cache_limit(limit);
    let mut lost = [0, 1, 2, 3, 4];
    let peak = account(|| {
        for _ in 0..patterns {
            let have = Vec::from_iter(
                (0..64).map(|shard| (!lost.contains(&shard)).then_some(&stripe.shards[shard])),
            );
            let mut want =
                Vec::from_iter((0..64).map(|shard| lost.contains(&shard).then_some([0])));
            stripe.code.decode(&have, &mut want).unwrap();
            assert!(lost.iter().all(|&shard| want[shard] == Some([stripe.shards[shard][0]])));
            let moved =
                (0..5).find(|&index| index == 4 || lost[index] + 1 < lost[index + 1]).unwrap();
            lost[moved] += 1;
            lost[..moved].copy_from_slice(&[0, 1, 2, 3][..moved]);
        }
    });
    assert!((limit / 2..limit + limit / 8).contains(&(peak.peak as usize)), "{} bytes", peak.peak);
    let kept = peak.live + account(|| stripe.code.set_cache_limit(0)).live;
    assert!(kept < 16 << 10, "{kept} of {} bytes", peak.live);
}

#[test]
fn more_loss_patterns_than_the_cache_holds_leave_memory_bounded() {
    assert_memory_is_bounded_over(3_000, 1 << 20);
}

#[test]
#[ignore = "takes half a minute; CI runs it"]
fn a_million_loss_patterns_leave_memory_bounded() {
    assert_memory_is_bounded_over(1_000_000, 32 << 20);
}

#[test]
fn updates_of_every_shard_of_a_large_code_keep_no_more_than_the_cache_limit() {
    let (code, limit) = (Code::new("clay:k=20,m=4").unwrap(), 1 << 20);
    code.set_cache_limit(limit);
    let update = |shard| drop(code.update_ranges(shard, 0, 1, code.sub_chunks()).unwrap());
    let kept = account(|| (0..6).for_each(update)).live;
    assert!((1..=limit).contains(&(kept as usize)), "{kept} bytes");
    let mut parity = vec![Some(vec![0; code.sub_chunks()]); 4];
    assert_eq!(account(|| code.update(5, 0, &[1], &mut parity).unwrap()).allocations, 0);
}

#[test]
fn a_warm_range_plan_takes_memory_for_its_own_sub_chunks_alone() {
    let (code, survivors) = (Code::new("clay:k=10,m=4").unwrap(), Vec::from_iter(1..14));
    let plan = |offset| {
        drop(code.plan_range(0, offset, 4096, 1 << 20, &survivors).unwrap());
        drop(code.plan_object_range(offset + 8192, 4096, 1 << 20, &survivors).unwrap());
    };
    let cold = account(|| plan(0)).peak;
    for offset in (20_000..1_000_000).step_by(99_991) {
        let unseen = account(|| plan(offset)).peak;
        assert!(unseen < cold / 10, "{unseen} bytes at {offset}, and {cold} for the first plan");
    }
}

#[test]
fn a_large_buffer_leaves_its_zeroing_to_the_system_and_clones_stay_aligned() {
    assert!(account(|| drop(Buffer::zeroed(1 << 28))).zeroed >= 1 << 28);
    for len in 0..130 {
        let mut buffer = Buffer::zeroed(len);
        assert_eq!(*buffer, vec![0; len]);
        buffer.fill(7);
        let clone = buffer.clone();
        assert!(
            clone == buffer && *clone == vec![7; len] && (len == 0 || clone != Buffer::zeroed(len))
        );
        assert_eq!((buffer.as_ptr().addr() % 64, clone.as_ptr().addr() % 64), (0, 0));
    }
}

#[test]
fn clones_of_codes_and_plans_allocate_nothing() {
    let (code, survivors) = (Code::new("clay:k=4,m=2").unwrap(), [1, 2, 3, 4, 5]);
    let all = (
        code.plan_repair(&[0], &survivors).unwrap(),
        code.plan_range(0, 1, 9, 80, &survivors).unwrap(),
        code.plan_object_range(1, 99, 80, &survivors).unwrap(),
        code,
    );
    assert_eq!(account(|| drop(all.clone())).allocations, 0);
}

#[test]
#[ignore = "takes 5 GiB; CI runs it"]
fn a_shard_of_more_than_four_gibibytes_works() {
    let code = Code::new("clay:k=2,m=2").unwrap();
    let len = (4 << 30) + 4 * 4099;
    // Pages that are only read stay unbacked, so the data costs no memory.
    let mut data = [vec![0u8; len], vec![0u8; len]];
    let marks = [0, len / 4 - 1, (1 << 31) + 1, (4 << 30) - 1, 4 << 30, len - 1];
    marks.iter().zip(1..).for_each(|(&offset, byte)| data[0][offset] = byte);
    let mut want = [None, None, Some(vec![0u8; len]), None];
    code.decode(&[Some(&data[0]), Some(&data[1]), None, None], &mut want).unwrap();

    let have = [Some(&data[0]), Some(&data[1]), want[2].as_ref(), None];
    code.verify(&have).unwrap();
    for (offset, byte) in marks.into_iter().zip(1..) {
        let mut recovered = [0];
        code.plan_range(0, offset, 1, len, &[1, 2])
            .unwrap()
            .recover(&have, &mut recovered)
            .unwrap();
        assert_eq!(recovered, [byte]);
    }
    assert_eq!(
        code.plan_repair(&[1], &[0, 2, 3]).unwrap().reads(len).unwrap()[0].bytes(),
        len / 2..len
    );
    data[1][len - 1] = 1;
    assert!(matches!(
        code.verify(&[Some(&data[0]), Some(&data[1]), want[2].as_ref(), None]),
        Err(Error::Mismatch { .. })
    ));
}
