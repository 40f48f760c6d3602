//! Locally repairable codes. What they can do depends on which shards survive, so the engine is
//! held to the rank of the reference's generator matrix.

use reknit::{Code, Error};

use crate::reference;
use crate::reference::lrc::{Lrc, rank};
use crate::support::{DIRT, Stripe, golden_byte, hex, shuffled, subsets};

type Shape = (&'static str, usize, usize, usize);

const SMALL: [Shape; 8] = [
    ("uniform", 4, 2, 2),
    ("uniform", 4, 3, 2),
    ("data", 5, 1, 2),
    ("ceph", 4, 2, 2),
    ("liberasurecode", 4, 2, 2),
    ("liberasurecode", 5, 0, 2),
    ("cubefs", 2, 2, 2),
    ("ytsaurus", 4, 2, 2),
];

fn profile((layout, k, m, groups): Shape) -> String {
    format!("lrc:k={k},m={m},groups={groups},layout={layout}")
}

/// Whether a shard follows from some others.
fn oracle((layout, k, m, groups): Shape) -> impl Fn(usize, &[usize]) -> bool {
    let generator = Lrc { k, m, groups, layout, matrix: "jerasure" }.generator();
    move |shard, others| {
        let rows = Vec::from_iter(others.iter().map(|&other| generator[other].clone()));
        rank([&rows[..], &generator[shard..=shard]].concat()) == rank(rows)
    }
}

fn every_subset(stripe: &Stripe) -> impl Iterator<Item = Vec<usize>> {
    (0..=stripe.count()).flat_map(|size| subsets(&stripe.all_but(&[]), size))
}

fn without(shards: &[usize], dropped: usize) -> Vec<usize> {
    shards.iter().copied().filter(|&shard| shard != dropped).collect()
}

#[test]
fn known_answers() {
    let parities = [
        (("uniform", 4, 2, 2), "79717870"),
        (("uniform", 12, 2, 2), "74acf12e"),
        (("uniform", 32, 2, 2), "f5eb8f69"),
        (("uniform", 48, 3, 4), "1cf23b0f9e2968"),
        (("uniform", 96, 5, 4), "e9b16c8fd391bf2f9a"),
        (("data", 4, 2, 2), "9f21a2a2"),
        (("data", 12, 2, 2), "7f34a2a5"),
        (("data", 32, 2, 2), "32df0ef6"),
        (("data", 48, 3, 4), "fbe8b407f4f305"),
        (("liberasurecode", 4, 2, 2), "31a51c9e"),
        (("liberasurecode", 12, 2, 2), "ae71dec1"),
        (("liberasurecode", 11, 1, 4), "296d94763d"),
        (("cubefs", 4, 2, 2), "62c0c062"),
        (("cubefs", 6, 10, 2), "53f19634d2701fbd5bf99d98"),
    ];
    let bytes = |shape| Stripe::patterned(&profile(shape), 1, golden_byte).shards.concat();
    for (shape, parity) in parities {
        assert_eq!(hex(&bytes(shape)[shape.1..]), parity, "{shape:?}");
    }
    assert_eq!(hex(&bytes(("ceph", 4, 2, 2))), "9e3c00a2da7840e2");
    let wider = bytes(("ceph", 12, 4, 2));
    assert_eq!(hex(&[6, 7, 15, 16, 8, 17].map(|shard| wider[shard])), "078214c82779");
}

/// The answer that YTsaurus's own tests hold, and the rows of its global parities.
#[test]
fn ytsaurus_has_its_published_bytes() {
    let parities = |byte: &dyn Fn(usize) -> u8| {
        Stripe::patterned(&profile(("ytsaurus", 12, 2, 2)), 1, byte).shards[12..].concat()
    };
    let data = [0x66, 0xa6, 0xfb, 0x88, 0x66, 0x17, 0x24, 0x76, 0xde, 0x7c, 0x7d, 0x44];
    assert_eq!(hex(&parities(&|index| data[index])), "c2c968db");

    let columns = Vec::from_iter((0..12).map(|one| parities(&|index| u8::from(index == one))));
    let row = |parity: usize| hex(&Vec::from_iter(columns.iter().map(|column| column[parity])));
    assert_eq!([row(2), row(3)], ["010203040506102030405060", "0104051011141d7469cdd0b9"]);
}

/// CubeFS encodes a stripe, and then what each zone holds of it. The crate has the same matrix.
#[test]
fn cubefs_is_two_backblaze_codes_in_turn() {
    let with_parity = |data: &[Vec<u8>], m: usize| {
        let mut shards = [data, &vec![vec![DIRT; data[0].len()]; m]].concat();
        tape_reed_solomon::ReedSolomon::new(data.len(), m).unwrap().encode(&mut shards).unwrap();
        shards
    };
    for (k, m, zones) in [(6, 10, 2), (16, 20, 2), (6, 3, 3), (2, 2, 2), (32, 16, 4)] {
        let stripe = Stripe::new(&profile(("cubefs", k, m, zones)), 67);
        let mut expected = with_parity(&stripe.shards[..k], m);
        let (data, global) = expected.split_at(k);
        let held = data.chunks(k / zones).zip(global.chunks(m / zones));
        let local = held.map(|(data, global)| with_parity(&[data, global].concat(), 1).pop());
        expected.extend(Vec::from_iter(local.flatten()));
        assert!(stripe.shards == expected, "{}", stripe.code);
    }
}

/// On both sides of where the locators stop fitting the subfield, and at the limits.
#[test]
fn wide_codes_satisfy_the_reference_and_survive_sampled_losses() {
    for shape in [
        ("uniform", 28, 2, 2),
        ("uniform", 29, 2, 2),
        ("uniform", 34, 1, 17),
        ("uniform", 36, 1, 18),
        ("uniform", 250, 4, 2),
        ("data", 30, 2, 2),
        ("data", 31, 2, 2),
        ("data", 12, 3, 2),
        ("data", 168, 4, 84),
        ("ceph", 30, 20, 10),
        ("liberasurecode", 50, 3, 1),
        ("cubefs", 16, 20, 2),
        ("ytsaurus", 28, 2, 2),
    ] {
        let stripe = Stripe::new(&profile(shape), 2);
        assert!(reference::is_codeword(stripe.code.profile(), &stripe.shards), "{shape:?}");
        stripe.assert_survives_sampled_losses(12);
    }
    Stripe::new(&profile(("liberasurecode", 250, 4, 2)), 2).assert_survives_sampled_losses(4);
}

#[test]
fn small_codes_survive_every_loss_that_they_promise() {
    let larger = [
        ("uniform", 9, 2, 3),
        ("data", 8, 3, 2),
        ("ceph", 6, 3, 3),
        ("liberasurecode", 7, 2, 3),
        ("cubefs", 6, 3, 3),
    ];
    for shape in SMALL.into_iter().chain(larger) {
        let stripe = Stripe::new(&profile(shape), 3);
        assert_eq!(
            stripe.tolerance(),
            shape.2 + usize::from(!matches!(shape.0, "ceph" | "cubefs"))
        );
        stripe.assert_survives_every_loss();
    }
}

#[test]
fn a_shard_is_decoded_repaired_and_read_exactly_if_it_follows_from_the_others() {
    for shape in SMALL {
        let (stripe, follows) = (Stripe::new(&profile(shape), 5), oracle(shape));
        for have in every_subset(&stripe) {
            let (found, lost): (Vec<_>, Vec<_>) =
                stripe.all_but(&have).into_iter().partition(|&shard| follows(shard, &have));
            stripe.assert_decodes(&found, &have);
            for &shard in &found {
                stripe.assert_repairs(&[shard], &have);
                let mut range = [DIRT; 3];
                let plan = stripe.code.plan_range(shard, 1, 3, 5, &have).unwrap();
                plan.recover(&stripe.fetch(plan.reads()), &mut range).unwrap();
                assert_eq!(range, stripe.shards[shard][1..4]);
            }
            for shard in lost {
                let wanted = [&found[..], &[shard]].concat();
                let mut want = stripe.blanks(&wanted);
                let errors = [
                    stripe.code.decode(&stripe.only(&have), &mut want).err(),
                    stripe.code.plan_repair(&[shard], &have).err(),
                    stripe.code.plan_range(shard, 1, 3, 5, &have).err(),
                ];
                for error in errors {
                    assert!(
                        matches!(error, Some(Error::TooFewShards { .. })),
                        "{shape:?}: {shard} from {have:?}"
                    );
                }
                assert_eq!(want, stripe.blanks(&wanted));
            }
        }
    }
}

#[test]
fn a_scrub_passes_and_locates_exactly_where_the_rank_allows() {
    for shape in SMALL {
        let (stripe, follows) = (Stripe::new(&profile(shape), 1), oracle(shape));
        for present in every_subset(&stripe).skip(1) {
            let is_checked = |shard: usize, among: &[usize]| follows(shard, &without(among, shard));
            let verdict = stripe.code.verify(&stripe.only(&present));
            if !present.iter().all(|&shard| is_checked(shard, &present)) {
                assert!(
                    matches!(verdict, Err(Error::TooFewShards { .. })),
                    "{shape:?}: {present:?}"
                );
                continue;
            }
            assert_eq!(verdict, Ok(()), "{shape:?}: {present:?}");
            for &corrupt in &present {
                let mut have = stripe.only(&present);
                have[corrupt].as_mut().unwrap()[0] ^= 0x35;
                assert!(matches!(stripe.code.verify(&have), Err(Error::Mismatch { .. })));
                // Another shard is a suspect if the damage does not show without it.
                let mut suspects = present.clone();
                suspects.retain(|&other| {
                    other == corrupt || !is_checked(corrupt, &without(&present, other))
                });
                let named = match stripe.code.locate(&have) {
                    Err(Error::CannotLocate { suspects, .. }) if suspects.len() > 1 => suspects,
                    located => Vec::from_iter(located.unwrap()),
                };
                assert_eq!(named, suspects, "{shape:?}: {corrupt} of {present:?}");
            }
        }
    }
}

#[test]
fn an_error_says_what_is_missing() {
    let stripe = Stripe::new("lrc:k=12,m=2,groups=2,layout=data", 1);
    let lost = [0, 1, 2, 3, 6];
    assert_eq!(
        stripe.code.plan_repair(&lost, &stripe.all_but(&lost)).unwrap_err().to_string(),
        "too few shards: 11 are available, and any 13 would do; these do not determine \
         shards 0, 1, 2 and 3, and having shard 3 back would be enough"
    );
    let error = stripe.code.verify(&stripe.only(&[0, 1, 2, 3, 4, 5, 14, 7, 12])).unwrap_err();
    assert!(
        error.to_string().ends_with("a change to shards 7 and 12 would go unnoticed"),
        "{error}"
    );
    assert!(matches!(stripe.code.verify(&stripe.only(&[])), Err(Error::TooFewShards { .. })));
}

#[test]
fn the_shards_that_an_error_asks_for_are_enough() {
    let stripe = Stripe::new("lrc:k=9,m=2,groups=3", 2);
    let (rng, mut refused) = (&mut fastrand::Rng::with_seed(3), 0);
    for _ in 0..300 {
        let order = shuffled(stripe.count(), rng);
        let (wanted, have) = (&order[..rng.usize(1..4)], &order[rng.usize(4..9)..]);
        if let Err(error) = stripe.code.plan_repair(wanted, have) {
            let advice = error.to_string().split_once("having").unwrap().1.replace(',', " ");
            let back = Vec::from_iter(advice.split(' ').filter_map(|word| word.parse().ok()));
            let rest = Vec::from_iter(wanted.iter().copied().filter(|shard| !back.contains(shard)));
            stripe.assert_decodes(&rest, &[have, &back].concat());
            assert!(have.len() + back.len() <= stripe.code.needed_shards(), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 100);
}

fn decodable_losses(shape: Shape, size: usize) -> usize {
    let stripe = Stripe::new(&profile(shape), 0);
    let decodes = |lost: &&Vec<usize>| stripe.code.plan_repair(lost, &stripe.all_but(lost)).is_ok();
    subsets(&stripe.all_but(&[]), size).iter().filter(decodes).count()
}

#[test]
fn one_loss_past_the_promise_decodes_as_often_as_published() {
    for (shape, size, count) in [
        (("data", 12, 2, 2), 4, 1568),
        (("uniform", 12, 2, 2), 4, 1680),
        (("liberasurecode", 12, 2, 2), 4, 1568),
        (("ytsaurus", 12, 2, 2), 4, 1568),
        (("ceph", 12, 2, 2), 3, 505),
        (("ceph", 4, 2, 2), 3, 55),
        (("ceph", 8, 4, 2), 5, 2001),
    ] {
        assert_eq!(decodable_losses(shape, size), count, "{shape:?}");
    }
}

#[test]
#[ignore = "plans 300,000 repairs; CI runs it"]
fn wide_codes_decode_as_often_as_published() {
    assert_eq!(decodable_losses(("cubefs", 6, 10, 2), 12), 18_522);
    for k in (4..=28).step_by(2) {
        let sets = (k + 4) * (k + 3) * (k + 2) / 6;
        assert_eq!(decodable_losses(("ytsaurus", k, 2, 2), 3), sets, "k={k}");
    }
    assert_eq!(decodable_losses(("uniform", 20, 4, 2), 5), 65_780);
    let share = decodable_losses(("uniform", 20, 4, 2), 6) as f64 / 230_230.0;
    assert!((share - 0.9822).abs() < 0.00005, "{share}");

    // Sampled, to within three standard deviations.
    let rng = &mut fastrand::Rng::with_seed(8);
    for (layout, failures) in [("data", 80..=144), ("uniform", 29..=71)] {
        let code = Code::new(&profile((layout, 48, 3, 4))).unwrap();
        let orders = std::iter::repeat_with(|| shuffled(55, rng)).take(20_000);
        let failed =
            orders.filter(|order| code.plan_repair(&order[..5], &order[5..]).is_err()).count();
        assert!(failures.contains(&failed), "{layout}: {failed} of 20,000 fail");
    }
}

#[test]
fn a_repair_has_the_published_traffic() {
    for (shape, mean, worst) in [
        (("data", 12, 2, 2), 6.75, 12),
        (("uniform", 12, 2, 2), 7.0, 7),
        (("liberasurecode", 12, 2, 2), 6.75, 12),
        (("ceph", 12, 2, 2), 7.0, 7),
        (("ceph", 4, 2, 2), 3.0, 3),
        (("ceph", 8, 4, 2), 6.0, 6),
        (("ytsaurus", 12, 2, 2), 6.75, 12),
        (("uniform", 20, 4, 2), 12.0, 12),
        (("data", 48, 3, 4), 13.96, 48),
        (("uniform", 48, 3, 4), 12.76, 13),
        (("uniform", 96, 5, 4), 25.26, 26),
    ] {
        let stripe = Stripe::new(&profile(shape), 2);
        let reads = |lost| stripe.assert_repairs(&[lost], &stripe.all_but(&[lost])).len();
        let reads = Vec::from_iter((0..stripe.count()).map(reads));
        let actual = reads.iter().sum::<usize>() as f64 / reads.len() as f64;
        assert!(
            (actual - mean).abs() < 0.005 && reads.iter().max() == Some(&worst),
            "{shape:?}: {reads:?}"
        );
    }
}

#[test]
fn a_local_repair_only_adds_and_ignores_the_order_of_preference() {
    let code = Code::new("lrc:k=4,m=2,groups=2").unwrap();
    let plan = code.plan_repair(&[1], &[7, 5, 4, 3, 2, 0, 6]).unwrap();
    assert_eq!(plan.to_string(), "0: out1[0] = in0[0] + in2[0] + in6[0]\n");
}

/// In Ceph's layout the first global parity is the sum of the data, which gives some shards
/// shorter equations across the groups. Wide codes have some by chance.
#[test]
fn helpers_added_to_the_list_never_cost_the_lucky_short_equations() {
    let code = Code::new("lrc:k=12,m=2,groups=2,layout=ceph").unwrap();
    let helpers = Vec::from_iter([7, 15].into_iter().chain(0..7).chain(8..14));
    assert_eq!(code.plan_repair(&[14], &helpers).unwrap().cost(1).unwrap().reads, 2);

    let rng = &mut fastrand::Rng::with_seed(2);
    for shape in [("ceph", 4, 2, 2), ("ceph", 8, 4, 4), ("uniform", 10, 4, 2)] {
        let code = Code::new(&profile(shape)).unwrap();
        for _ in 0..100 {
            let order = shuffled(code.shards(), rng);
            let (lost, helpers) = order.split_at(rng.usize(1..=2));
            let reads = (0..=helpers.len()).map(|count| {
                code.plan_repair(lost, &helpers[..count])
                    .map_or(usize::MAX, |plan| plan.cost(1).unwrap().reads)
            });
            assert!(reads.is_sorted_by(|fewer, more| fewer >= more), "{code}: {order:?}");
        }
    }
}
