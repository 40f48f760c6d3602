//! Correcting: everything within the bound is mended, and a failure writes nothing.

use fastrand::Rng;
use reknit::{Error, Pool};

use crate::support::{EVERY_KIND, Stripe, shuffled};

/// Codes with room for several culprits, between them taking every way of finding those.
const ROOMY: &[&str] = &[
    "rs:k=1,m=6",
    "rs:k=10,m=4",
    "rs:k=6,m=7,matrix=backblaze",
    "rs:k=4,m=9,matrix=isal-vandermonde",
    "clay:k=3,m=6,d=4",
    "less:k=5,m=6,alpha=2",
    "lrc:k=8,m=3,groups=2",
    "lrc:k=8,m=4,groups=2,layout=ceph",
];

/// A stripe, and a copy of some of its shards to do harm to.
struct Victim {
    stripe: Stripe,
    present: Vec<usize>,
    shards: Vec<Option<Vec<u8>>>,
    columns: usize,
    rng: Rng,
}

impl Victim {
    fn new(profile: &str, columns: usize, absent: usize, seed: u64) -> Self {
        let (stripe, mut rng) = (Stripe::new(profile, columns), Rng::with_seed(seed));
        let present = shuffled(stripe.count(), &mut rng).split_off(absent);
        Self { shards: stripe.only(&present), stripe, present, columns, rng }
    }

    fn bound(&self) -> usize {
        (self.present.len() - self.stripe.code.needed_shards()) / 2
    }

    fn some_shards(&mut self, count: usize) -> Vec<usize> {
        self.rng.shuffle(&mut self.present);
        self.present[..count].to_vec()
    }

    fn flip(&mut self, shard: usize, sub_chunk: usize, column: usize) {
        let offset = sub_chunk * self.columns + column;
        self.shards[shard].as_mut().unwrap()[offset] ^= 1 << self.rng.u8(..8);
    }

    fn flip_anywhere(&mut self, shard: usize, column: usize) {
        let sub_chunk = self.rng.usize(..self.stripe.code.sub_chunks());
        self.flip(shard, sub_chunk, column);
    }

    /// Changes the column's byte in every sub-chunk.
    fn garble(&mut self, shard: usize, column: usize) {
        let bytes = self.shards[shard].as_mut().unwrap()[column..].iter_mut();
        bytes.step_by(self.columns).for_each(|byte| *byte ^= self.rng.u8(1..));
    }

    fn overwrite(&mut self, shards: &[usize]) {
        shards.iter().for_each(|&shard| self.rng.fill(self.shards[shard].as_mut().unwrap()));
    }

    #[track_caller]
    fn assert_mended_by(
        &mut self,
        verb: impl FnOnce(&reknit::Code, &mut [Option<Vec<u8>>]) -> reknit::Result<Vec<usize>>,
    ) {
        let sound = self.stripe.only(&self.present);
        let damaged = Vec::from_iter((0..sound.len()).filter(|&at| self.shards[at] != sound[at]));
        let code = &self.stripe.code;
        assert_eq!(verb(code, &mut self.shards), Ok(damaged), "{code} with {:?}", self.present);
        assert!(self.shards == sound, "{code} gives wrong bytes");
    }

    #[track_caller]
    fn assert_corrected(&mut self) {
        self.assert_mended_by(|code, shards| code.correct(shards));
    }

    /// Returns the message.
    #[track_caller]
    fn assert_refused(&mut self) -> String {
        let before = self.shards.clone();
        let outcome = self.stripe.code.correct(&mut self.shards);
        assert!(self.shards == before, "{} wrote, and gave {outcome:?}", self.stripe.code);
        match outcome {
            Err(error @ Error::CannotLocate { .. }) => error.to_string(),
            other => panic!("{}: {other:?}", self.stripe.code),
        }
    }
}

fn profiles() -> impl Iterator<Item = &'static str> {
    EVERY_KIND.iter().chain(ROOMY).copied()
}

#[test]
fn each_column_may_have_its_own_culprits_up_to_the_bound() {
    for profile in profiles() {
        let tolerance = Stripe::new(profile, 1).tolerance();
        for (absent, columns) in (0..tolerance).flat_map(|absent| [(absent, 1), (absent, 300)]) {
            let mut victim = Victim::new(profile, columns, absent, columns as u64);
            victim.assert_corrected();
            for column in 0..columns {
                let count = victim.bound().saturating_sub(column % 3);
                for shard in victim.some_shards(count) {
                    match victim.rng.bool() {
                        true => victim.garble(shard, column),
                        false => victim.flip_anywhere(shard, column),
                    }
                }
            }
            victim.assert_corrected();
        }
    }
}

#[test]
fn overwritten_shards_are_mended_alone_and_among_scattered_bits() {
    for profile in profiles() {
        let mut victim = Victim::new(profile, 2500, 0, 1);
        let culprits = victim.some_shards(victim.bound());
        victim.overwrite(&culprits);
        victim.assert_corrected();

        if let Some((_, fewer)) = culprits.split_first() {
            victim.overwrite(fewer);
            for column in (0..2500).step_by(7) {
                victim.flip_anywhere(column / 7 % victim.stripe.count(), column);
            }
            victim.assert_corrected();
        }
    }
}

#[test]
fn wide_reed_solomon_codes_are_mended_up_to_the_bound_in_long_shards_and_in_single_columns() {
    for matrix in ["jerasure", "isal-cauchy", "backblaze", "zfec"] {
        for (k, m, columns, absent) in [(29, 51, 9000, 0), (128, 128, 3, 0), (200, 56, 9, 11)] {
            let profile = format!("rs:k={k},m={m},matrix={matrix}");
            let mut victim = Victim::new(&profile, columns, absent, 2);
            let culprits = victim.some_shards(victim.bound());
            victim.overwrite(&culprits);
            victim.assert_corrected();

            for column in (0..columns).step_by(1 + columns / 50) {
                let culprits = victim.some_shards(victim.bound());
                culprits.into_iter().for_each(|shard| victim.garble(shard, column));
            }
            victim.assert_corrected();

            let too_many = victim.some_shards(victim.bound() + 1);
            victim.overwrite(&too_many);
            victim.assert_refused();
        }
    }
}

#[test]
fn wide_local_codes_are_mended_up_to_the_bound_in_single_columns() {
    for shape in [
        "k=96,m=11,groups=4",
        "k=96,m=11,groups=4,layout=data",
        "k=40,m=21,groups=3,layout=liberasurecode",
        "k=40,m=20,groups=20,layout=ceph",
        "k=30,m=20,groups=5,layout=ceph",
    ] {
        for absent in [0, 1, 2] {
            let mut victim = Victim::new(&format!("lrc:{shape}"), 40, absent, 7);
            for column in 0..40 {
                let culprits = victim.some_shards(victim.bound());
                culprits.into_iter().for_each(|shard| victim.garble(shard, column));
            }
            victim.assert_corrected();
        }
    }
}

#[test]
fn a_code_of_many_sub_chunks_is_mended_across_windows_and_with_a_pool() {
    let pool = Pool::new(2).unwrap();
    let mut victim = Victim::new("clay:k=10,m=4", 1300, 0, 3);
    (0..14).for_each(|shard| victim.flip_anywhere(shard, 97 * shard));
    victim.assert_corrected();

    victim.overwrite(&[6]);
    (0..14).for_each(|shard| victim.flip_anywhere(shard, 97 * shard));
    victim.assert_mended_by(|code, shards| code.par_correct(shards, &pool));
}

#[test]
fn one_hopeless_column_at_the_end_leaves_all_the_others_unmended() {
    for profile in ["rs:k=10,m=5", "rs:k=3,m=7,matrix=isal-vandermonde", "clay:k=4,m=3"] {
        let mut victim = Victim::new(profile, 40_000, 0, 4);
        let culprits = victim.some_shards(victim.bound() + 1);
        victim.overwrite(&culprits[1..]);
        culprits.iter().for_each(|&shard| victim.garble(shard, 39_999));
        let message = victim.assert_refused();
        assert!(message.contains("wrong in byte column 39999"), "{message}");
    }
}

#[test]
fn one_shard_past_the_bound_is_always_refused_when_an_odd_number_are_spare() {
    for profile in profiles() {
        let tolerance = Stripe::new(profile, 1).tolerance();
        for seed in 0..8 {
            let mut victim = Victim::new(profile, 2, (tolerance + 1) % 2, seed);
            for shard in victim.some_shards(victim.bound() + 1) {
                victim.flip_anywhere(shard, 1);
            }
            victim.assert_refused();
        }
    }
}

/// All 65,536 valid columns are listed, and the nearest is found by looking at each.
#[test]
fn any_column_is_changed_exactly_if_a_valid_one_lies_within_the_bound() {
    for matrix in ["jerasure", "isal-vandermonde"] {
        let profile = format!("rs:k=2,m=4,matrix={matrix}");
        let all = Stripe::patterned(&profile, 1 << 16, |at| (at >> (8 * (at >> 16))) as u8);
        let column = |at: usize| std::array::from_fn::<u8, 6, _>(|shard| all.shards[shard][at]);
        let valid = Vec::from_iter((0..1 << 16).map(column));
        let (mut rng, mut verdicts) = (Rng::with_seed(5), [0; 2]);
        for _ in 0..100 {
            // A mixture of two valid columns is near enough to either only now and then.
            let parents = [valid[rng.usize(..1 << 16)], valid[rng.usize(..1 << 16)]];
            let given: [u8; 6] = std::array::from_fn(|shard| parents[rng.usize(..2)][shard]);
            let distance = |other: &[u8; 6]| (0..6).filter(|&at| other[at] != given[at]).count();
            let nearest = valid.iter().find(|other| distance(other) <= 2);

            let mut shards = given.map(|byte| Some([byte]));
            assert_eq!(all.code.correct(&mut shards).is_ok(), nearest.is_some(), "{given:?}");
            assert_eq!(&shards.map(|shard| shard.unwrap()[0]), nearest.unwrap_or(&given));
            verdicts[usize::from(nearest.is_some())] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 10), "{verdicts:?}");
    }
}

#[test]
fn five_flips_in_one_column_are_mended_only_by_guessing() {
    for (profile, sub_chunks) in
        [("clay:k=10,m=4", [0, 37, 101, 182, 255]), ("zigzag:k=5,m=4", [3, 37, 101, 182, 255])]
    {
        let mut victim = Victim::new(profile, 8, 0, 0);
        // The flips are given, because a guess may go wrong with others.
        for (shard, sub_chunk) in [0, 2, 3, 6, 8].into_iter().zip(sub_chunks) {
            let bytes = victim.shards[shard].as_mut().unwrap();
            bytes[8 * sub_chunk + 3] ^= 0x10;
            bytes[8 * (sub_chunk / 2) + 4] ^= 1 << (shard % 8);
        }
        victim.garble(7, 6);
        victim.assert_refused();
        victim.assert_mended_by(|code, shards| code.correct_or_guess(shards));
    }
}

#[test]
fn a_budget_pays_for_the_same_search_every_time_and_one_step_less_writes_nothing() {
    let mut searches = 0;
    for profile in profiles() {
        // The wider stripe is damaged heavily enough to take a second pass.
        for columns in [3, 2500] {
            let mut victim = Victim::new(profile, columns, 0, 8);
            let culprits = victim.some_shards(victim.bound());
            victim.overwrite(&culprits);
            let (damaged, mut left) = (victim.shards.clone(), u64::MAX);
            victim.assert_mended_by(|code, shards| code.correct_within(shards, &mut left));
            let mut price = u64::MAX - left;

            victim.shards.clone_from(&damaged);
            if let Some(mut too_little) = price.checked_sub(1) {
                let outcome =
                    victim.stripe.code.correct_within(&mut victim.shards, &mut too_little);
                assert!(
                    matches!(outcome, Err(Error::BudgetSpent { .. })),
                    "{profile}: {outcome:?}"
                );
                assert!(too_little == 0 && victim.shards == damaged, "{profile}");
                searches += 1;
            }
            victim.assert_mended_by(|code, shards| code.correct_within(shards, &mut price));
            assert_eq!(price, 0, "{profile}");
        }
    }
    assert!(searches > 10, "{searches}");
}

#[test]
fn a_spent_budget_is_told_from_damage_past_the_bound_and_guessing_draws_on_it_too() {
    let mut victim = Victim::new("clay:k=10,m=4", 1, 0, 9);
    [(0, 0), (3, 101), (8, 255)].into_iter().for_each(|(shard, at)| victim.flip(shard, at, 0));
    let (code, mut left) = (victim.stripe.code.clone(), u64::MAX);
    let searched = code.correct_within(&mut victim.shards, &mut left);
    assert!(matches!(searched, Err(Error::CannotLocate { .. })), "{searched:?}");
    let guessed = code.correct_or_guess_within(&mut victim.shards, &mut (u64::MAX - left));
    assert!(matches!(guessed, Err(Error::BudgetSpent { .. })), "{guessed:?}");
    victim.assert_mended_by(|code, shards| code.correct_or_guess_within(shards, &mut left));
}

#[test]
fn garbage_is_not_guessed_at() {
    for profile in profiles() {
        let mut victim = Victim::new(profile, 50, 0, 6);
        let culprits = victim.some_shards(victim.stripe.tolerance() + 1);
        victim.overwrite(&culprits);
        let before = victim.shards.clone();
        let outcome = victim.stripe.code.correct_or_guess(&mut victim.shards);
        assert!(matches!(outcome, Err(Error::CannotLocate { .. })), "{profile}: {outcome:?}");
        assert!(victim.shards == before, "{profile}");
    }
}

#[test]
fn bad_arguments_are_refused_as_in_a_verify() {
    let stripe = Stripe::new("clay:k=4,m=2", 3);
    let correct = |mut shards: Vec<Option<Vec<u8>>>| stripe.code.correct(&mut shards);
    let mut uneven = stripe.only(&stripe.all_but(&[]));
    uneven[2].as_mut().unwrap().pop();
    assert!(matches!(correct(uneven), Err(Error::WrongLength { shard: 2, .. })));
    assert!(matches!(correct(vec![None; 5]), Err(Error::WrongCount { .. })));
    assert!(matches!(correct(vec![None; 6]), Err(Error::TooFewShards { .. })));
    assert!(matches!(correct(stripe.only(&[0, 1, 3, 5])), Err(Error::TooFewShards { .. })));
    assert_eq!(correct(vec![Some(Vec::new()); 6]), Ok(Vec::new()));
}
