//! The bytes of every format. Stored data depends on them, so none of this may ever change.

use reknit::{Code, Family};

use crate::reference;
use crate::support::{EVERY_KIND, Stripe};

/// Each line is a canonical profile and the CRC-32 of a stripe of it.
const PINNED: &str = include_str!("pinned.txt");

fn pinned_line(profile: &str) -> String {
    // The period is prime, so swapped sub-chunks show.
    let byte = |index| ((index % 251) * (index % 241) + index / 251) as u8;
    let Stripe { code, shards, .. } = Stripe::patterned(profile, 3, byte);
    assert!(!has_reference(&code) || reference::is_codeword(code.profile(), &shards), "{code}");
    format!("{code} {:08x}\n", crc32fast::hash(&shards.concat()))
}

fn has_reference(code: &Code) -> bool {
    !code.profile().contains("gabidulin")
}

#[test]
fn pinned_stripes_keep_their_bytes_and_satisfy_the_reference() {
    let pinned = PINNED.lines().map(|line| line.split(' ').next().unwrap());
    let is_new = |family: &&Family| !PINNED.contains(&format!("{}:", family.name()));
    let new = Family::ALL.iter().filter(is_new).flat_map(Family::samples).copied();
    let actual = String::from_iter(pinned.chain(new).map(pinned_line));
    assert!(actual == PINNED, "the formats changed; they now give:\n{actual}");
}

#[test]
fn the_reference_rejects_a_stripe_with_one_wrong_bit() {
    for profile in EVERY_KIND {
        let mut stripe = Stripe::new(profile, 2);
        stripe.shards[1][1] ^= 4;
        assert!(
            !has_reference(&stripe.code)
                || !reference::is_codeword(stripe.code.profile(), &stripe.shards)
        );
    }
}

/// Around the edges of vectors, blocks and the executor's windows.
#[test]
fn every_length_encodes_and_decodes() {
    for profile in ["rs:k=5,m=6", "clay:k=3,m=3", "zigzag:k=2,m=2,repair=all"] {
        for sub_chunk_len in
            [1, 15, 31, 33, 63, 64, 65, 255, 256, 257, 321, 4097, 16_383, 16_385, 33_000]
        {
            let stripe = Stripe::new(profile, sub_chunk_len);
            assert!(
                reference::is_codeword(stripe.code.profile(), &stripe.shards),
                "{profile}, {sub_chunk_len}"
            );
            stripe.assert_survives_sampled_losses(2);
        }
    }
}

#[test]
fn empty_shards_work_in_every_call() {
    for profile in EVERY_KIND {
        let stripe = Stripe::new(profile, 0);
        stripe.assert_survives_sampled_losses(2);
        assert_eq!(stripe.assert_repairs(&[0], &stripe.all_but(&[0])), []);
        stripe.code.verify(&stripe.only(&stripe.all_but(&[]))).unwrap();
        assert_eq!(stripe.code.update_ranges(0, 0, 0, 0).unwrap(), []);
        stripe
            .code
            .plan_range(0, 0, 0, 0, &stripe.all_but(&[0]))
            .unwrap()
            .recover(&stripe.only(&[]), &mut [])
            .unwrap();
    }
}

/// Large enough that results are streamed past the caches, which needs alignment.
#[test]
fn large_stripes_encode_alike_at_every_alignment() {
    for profile in ["rs:k=4,m=2", "clay:k=4,m=2"] {
        let code = Code::new(profile).unwrap();
        let stripe = Stripe::new(profile, (8 << 20) / code.sub_chunks() + 64);
        for offset in [0, 1, 32] {
            let mut buffers = vec![reknit::Buffer::zeroed(stripe.shard_len + offset); 2];
            let mut parity: Vec<&mut [u8]> =
                buffers.iter_mut().map(|buffer| &mut buffer[offset..]).collect();
            code.encode(&stripe.shards[..4], &mut parity).unwrap();
            assert!(parity == stripe.shards[4..], "{profile} at offset {offset}");
        }
        code.verify(&stripe.only(&stripe.all_but(&[]))).unwrap();
    }
}
