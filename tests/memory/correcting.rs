//! Correcting heavy damage, which takes two passes, and filling gaps.

use std::ops::Range;

use reknit::{Code, Error, Result};

use crate::allocator::{Account, account};
use crate::shortage::refusing;
use crate::support::Stripe;

type Shards = Vec<Option<Vec<u8>>>;

fn spoilt(stripe: &Stripe, gaps: &[(usize, Range<usize>)]) -> Shards {
    let (mut shards, mut rng) = (stripe.only(&stripe.all_but(&[])), fastrand::Rng::with_seed(1));
    for (shard, bytes) in gaps {
        rng.fill(&mut shards[*shard].as_mut().unwrap()[bytes.clone()]);
    }
    shards
}

fn assert_all_or_nothing(
    stripe: &Stripe,
    damaged: &Shards,
    verb: impl Fn(&Code, &mut Shards) -> Result<()> + Sync,
) {
    let sound = stripe.only(&stripe.all_but(&[]));
    for nth in 0.. {
        let (code, mut shards) = (Code::new(stripe.code.profile()).unwrap(), damaged.clone());
        // Whatever is needed again then has to be planned again.
        code.set_cache_limit(0);
        let (outcome, refused) = refusing(nth, || verb(&code, &mut shards));
        match outcome {
            Ok(()) => assert!(shards == sound, "{code} is wrong after request {nth} failed"),
            Err(Error::OutOfMemory { .. }) => assert!(shards == *damaged, "{code} wrote at {nth}"),
            Err(error) => panic!("{code}: {error}"),
        }
        if !refused {
            return assert!(nth > 0 && shards == sound, "{code}");
        }
    }
}

#[test]
fn a_shortage_in_either_pass_leaves_the_stripe_mended_or_untouched() {
    for (profile, columns) in [("rs:k=40,m=30", 5000), ("clay:k=4,m=4", 700)] {
        let stripe = Stripe::new(profile, columns);
        let half = stripe.shard_len / 2;
        let damaged = spoilt(&stripe, &[(1, 0..2 * half), (5, half..2 * half)]);
        assert_all_or_nothing(&stripe, &damaged, |code, shards| code.correct(shards).map(drop));
    }
}

#[test]
fn a_shortage_in_any_band_leaves_every_gap_as_it_was() {
    let stripe = Stripe::new("clay:k=6,m=3", 100);
    let gaps = [(0, 50..350), (2, 900..1000), (4, 1850..1950), (7, 2600..2700)];
    assert_all_or_nothing(&stripe, &spoilt(&stripe, &gaps), |code, shards| {
        code.fill_gaps(shards, &gaps)
    });
}

/// Two wrong bytes in each column, and between the columns every two pairs of neighbouring shards.
/// So each column needs a trial of its own. Returns what the call took, and what it left behind.
fn mend_every_kind_of_pair(profile: &str, limit: usize) -> Account {
    let code = Code::new(profile).unwrap();
    code.set_cache_limit(limit);
    let pairs = (0..code.shards() / 2).flat_map(|high| (0..high).map(move |low| [low, high]));
    let columns = pairs.clone().count();
    let mut shards = vec![Some(vec![0; columns * code.sub_chunks()]); code.shards()];
    code.verify(&shards).unwrap();
    for (column, pair) in pairs.enumerate() {
        pair.into_iter().for_each(|half| shards[2 * half].as_mut().unwrap()[column] = 0x5a);
    }
    // The scratch belongs to the thread, and not to the code.
    let mend = || account(|| drop(code.correct(&mut shards).unwrap())).peak;
    let peak = std::thread::scope(|scope| scope.spawn(mend).join().unwrap());
    assert!(shards.iter().flatten().flatten().all(|&byte| byte == 0), "{profile}");
    drop(shards);
    let with_the_check = Code::new(profile).unwrap();
    with_the_check.verify(&vec![Some(vec![0; code.sub_chunks()]); code.shards()]).unwrap();
    let freed_by = |code: Code| -account(|| drop(code)).live;
    Account { peak, live: freed_by(code) - freed_by(with_the_check), ..Account::default() }
}

#[test]
fn a_search_keeps_no_more_than_the_cache_limit_and_holds_few_trials_meanwhile() {
    let Account { peak, live, .. } = mend_every_kind_of_pair("clay:k=16,m=4", 64 << 10);
    assert!(live <= 64 << 10 && peak < 5 << 20, "it took {peak} bytes, and kept {live}");
}

#[test]
#[ignore = "takes up to a minute; CI runs it"]
fn the_widest_clay_code_is_mended_to_its_bound_within_the_cache_limit() {
    let Account { peak, live, .. } = mend_every_kind_of_pair("clay:k=28,m=4", 32 << 20);
    assert!(live <= 32 << 20 && peak < 512 << 20, "it took {peak} bytes, and kept {live}");
}

#[test]
fn overwritten_shards_are_corrected_in_memory_that_does_not_follow_their_length() {
    for profile in ["rs:k=4,m=4", "clay:k=4,m=4"] {
        let stripe = Stripe::new(profile, (2 << 20) / Code::new(profile).unwrap().sub_chunks());
        let mut shards = spoilt(&stripe, &[(0, 0..stripe.shard_len), (3, 0..stripe.shard_len)]);
        let peak = account(|| assert_eq!(stripe.code.correct(&mut shards).unwrap(), [0, 3])).peak;
        assert!(peak < 2 << 20, "{profile}: {peak} bytes");
    }
}
