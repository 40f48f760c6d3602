//! Repair from pieces, and reconstruction in place.

use reknit::{Error, Pool, ShardRange};

use crate::support::{DIRT, EVERY_KIND, Stripe, shuffled};

impl Stripe {
    /// A separate allocation for each read. Fetching checks that they are sorted and merged.
    pub fn pieces(&self, reads: &[ShardRange]) -> Vec<Vec<u8>> {
        self.fetch(reads);
        reads.iter().map(|read| self.shards[read.shard][read.bytes()].to_vec()).collect()
    }
}

/// Losses of every size, with any of the others on offer.
fn for_each_loss(sub_chunk_len: usize, check: impl Fn(&Stripe, &[usize], &[usize])) {
    let rng = &mut fastrand::Rng::with_seed(sub_chunk_len as u64);
    for profile in EVERY_KIND.iter().chain(&["clay:k=10,m=4"]) {
        let stripe = Stripe::new(profile, sub_chunk_len);
        for away in 0..=stripe.tolerance() {
            let order = shuffled(stripe.count(), rng);
            for lost in [away, away / 2] {
                check(&stripe, &order[..lost], &order[away..]);
            }
        }
    }
}

#[test]
fn a_repair_takes_its_pieces_where_they_lie() {
    for sub_chunk_len in [0, 1, 16, 67, 256] {
        for_each_loss(sub_chunk_len, |stripe, lost, available| {
            let (code, shard_len) = (&stripe.code, stripe.shard_len);
            let tuned = code.plan_repair_with_least_read(lost, available, shard_len, shard_len / 4);
            for plan in [code.plan_repair(lost, available).unwrap().clone(), tuned.unwrap()] {
                assert_eq!(plan.lost(), lost);
                let (reads, cost) = (plan.reads(shard_len).unwrap(), plan.cost(shard_len).unwrap());
                let pieces = stripe.pieces(&reads);
                assert_eq!((cost.reads, cost.bytes), (pieces.len(), pieces.concat().len()));
                assert_eq!(cost.helpers, stripe.fetch(&reads).iter().flatten().count());
                let mut rebuilt = stripe.blanks(lost);
                plan.repair_pieces(shard_len, &pieces, &mut rebuilt).unwrap();
                assert!(rebuilt == stripe.only(lost), "{code}: {plan:?}");
            }
        });
    }
}

#[test]
fn a_repair_from_pieces_guesses_no_length() {
    let stripe = Stripe::new("clay:k=10,m=4", 4);
    let plan = stripe.code.plan_repair(&[0], &stripe.all_but(&[0])).unwrap();
    let mut pieces = stripe.pieces(&plan.reads(1024).unwrap());
    let refusal = |shard_len, pieces: &[Vec<u8>], shard: usize, rebuilt_len| {
        let mut rebuilt = vec![None; 14];
        rebuilt[shard] = Some(vec![DIRT; rebuilt_len]);
        let error = plan.repair_pieces(shard_len, pieces, &mut rebuilt).unwrap_err();
        assert_eq!(rebuilt[shard], Some(vec![DIRT; rebuilt_len]));
        error.to_string()
    };
    let quarter = "shard 0 has 256 bytes, but needs 1024, the stated shard length";
    assert_eq!(refusal(1024, &pieces, 0, 256), quarter);
    assert!(refusal(256, &pieces, 0, 256).starts_with("shard 1 has 256 bytes, but needs 64 in"));
    assert!(refusal(1025, &pieces, 0, 1025).contains("not a multiple"));
    assert!(refusal(1024, &pieces[1..], 0, 1024).starts_with("pieces has 12 entries"));
    assert!(refusal(1024, &pieces, 1, 1024).starts_with("shard 0 has no buffer in rebuilt"));
    pieces[12].pop();
    assert!(refusal(1024, &pieces, 0, 1024).contains("255 bytes, but needs 256 in pieces[12]"));
}

#[test]
fn reconstructing_changes_exactly_the_listed_shards_or_fills_every_gap() {
    for sub_chunk_len in [0, 33] {
        for_each_loss(sub_chunk_len, |stripe, lost, available| {
            let mut shards = stripe.only(available);
            lost.iter().for_each(|&shard| shards[shard] = Some(vec![DIRT; stripe.shard_len]));
            stripe.code.reconstruct(&mut shards, lost).unwrap();
            assert!(
                shards == stripe.only(&[lost, available].concat()),
                "{}: {lost:?}",
                stripe.code
            );

            let mut shards = stripe.only(available);
            stripe.code.reconstruct_missing(&mut shards).unwrap();
            assert!(shards == stripe.only(&stripe.all_but(&[])), "{}: {available:?}", stripe.code);
        });
    }
}

#[test]
fn a_refused_reconstruction_changes_nothing() {
    let stripe = Stripe::new("clay:k=4,m=2", 3);
    let mut shards = stripe.only(&[0, 1, 2, 3, 4]);
    shards[0] = Some(vec![DIRT; 24]);
    let before = shards.clone();
    let mut refusal = |lost: &[usize]| stripe.code.reconstruct(&mut shards, lost).unwrap_err();
    assert!(matches!(refusal(&[0, 1]), Error::TooFewShards { available: 3, .. }));
    assert!(matches!(refusal(&[0, 5]), Error::MissingBuffer { shard: 5, .. }));
    assert!(matches!(refusal(&[0, 0]), Error::InvalidShard { shard: 0, .. }));
    assert!(matches!(refusal(&[6]), Error::InvalidShard { shard: 6, .. }));
    assert_eq!(shards, before);

    let refusal = |mut shards: Vec<Option<Vec<u8>>>| {
        let before = shards.clone();
        let error = stripe.code.reconstruct_missing(&mut shards).unwrap_err();
        assert_eq!(shards, before);
        error
    };
    assert!(matches!(refusal(stripe.only(&[1, 2, 3])), Error::TooFewShards { .. }));
    assert!(matches!(refusal(stripe.only(&[])), Error::TooFewShards { .. }));
    assert!(matches!(refusal(shards[1..].to_vec()), Error::WrongCount { .. }));
    shards[2].as_mut().unwrap().pop();
    assert!(matches!(refusal(shards), Error::WrongLength { shard: 2, .. }));
}

#[test]
fn a_pool_repairs_and_reconstructs_the_same_bytes() {
    let pool = Pool::new(3).unwrap();
    for (profile, sub_chunk_len) in [("rs:k=4,m=2", 500_001), ("clay:k=10,m=4", 2049)] {
        let stripe = Stripe::new(profile, sub_chunk_len);
        let (code, whole) = (&stripe.code, stripe.only(&stripe.all_but(&[])));
        let plan = code.plan_repair(&[5], &stripe.all_but(&[5])).unwrap();
        let pieces = stripe.pieces(&plan.reads(stripe.shard_len).unwrap());
        let mut rebuilt = stripe.blanks(&[5]);
        plan.par_repair_pieces(stripe.shard_len, &pieces, &mut rebuilt, &pool).unwrap();
        assert!(rebuilt == stripe.only(&[5]), "{profile}");

        let mut shards = stripe.only(&stripe.all_but(&[0, 4]));
        code.par_reconstruct_missing(&mut shards, &pool).unwrap();
        assert!(shards == whole, "{profile}");
        shards[1].as_mut().unwrap().fill(DIRT);
        code.par_reconstruct(&mut shards, &[1], &pool).unwrap();
        assert!(shards == whole, "{profile}");
    }
}

#[test]
fn an_update_on_pieces_gives_the_parity_of_the_new_data() {
    let rng = &mut fastrand::Rng::with_seed(9);
    for profile in EVERY_KIND {
        let Stripe { code, mut shards, shard_len } = Stripe::new(profile, 70);
        for shard in (0..code.shards()).filter(|&shard| code.data_sub_chunks(shard) > 0) {
            let data_len = 70 * code.data_sub_chunks(shard);
            let offset = rng.usize(..data_len);
            let mut delta = vec![0; rng.usize(..=data_len - offset)];
            rng.fill(&mut delta);
            let ranges = code.update_ranges(shard, offset, delta.len(), shard_len).unwrap();
            let cut = |shards: &[Vec<u8>]| {
                let piece = |(index, range): (usize, &ShardRange)| {
                    (index % 3 != shard).then(|| shards[range.shard][range.bytes()].to_vec())
                };
                Vec::from_iter(ranges.iter().enumerate().map(piece))
            };
            let mut pieces = cut(&shards);
            code.update_pieces(shard, offset, &delta, shard_len, &mut pieces).unwrap();

            shards[shard][offset..]
                .iter_mut()
                .zip(&delta)
                .for_each(|(byte, change)| *byte ^= change);
            code.encode_shards(&mut shards).unwrap();
            assert!(pieces == cut(&shards), "{profile}: {} at {offset} of {shard}", delta.len());
        }
    }
}

#[test]
fn an_update_on_wrong_pieces_changes_none() {
    let code = reknit::Code::new("rs:k=2,m=2").unwrap();
    let mut pieces = [3, 4].map(|len| Some(vec![DIRT; len]));
    let refusal = code.update_pieces(0, 5, &[1; 3], 10, &mut pieces).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "shard 3 has 4 bytes, but needs 3 in pieces[1], its range at offset 5"
    );
    let too_few = code.update_pieces(0, 5, &[1; 3], 10, &mut pieces[..1]);
    assert!(matches!(too_few, Err(Error::WrongCount { expected: 2, actual: 1, .. })));
    assert_eq!(pieces[0], Some(vec![DIRT; 3]));
}
