//! Encoding with checksums, against a plain encode and a CRC that is computed bit by bit.

use reknit::{Code, Error, Pool, crc32c, crc32c_combine};

use crate::support::{DIRT, EVERY_KIND, Stripe};

pub fn slow_crc32c(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0x82f6_3b78);
    let table: [u32; 256] = std::array::from_fn(|byte| (0..8).fold(byte as u32, shift));
    !bytes.iter().fold(!0, |crc, &byte| (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)])
}

fn assert_checksums(stripe: &Stripe, block_len: usize, pool: Option<&Pool>) {
    let (code, mut shards) = (&stripe.code, stripe.shards.clone());
    let sub_chunk_len = stripe.shard_len / code.sub_chunks();
    for (shard, bytes) in shards.iter_mut().enumerate() {
        bytes[code.data_sub_chunks(shard) * sub_chunk_len..].fill(DIRT);
    }
    let blocks = stripe.shards.iter().flat_map(|shard| shard.chunks(block_len));
    let expected = Vec::from_iter(blocks.map(slow_crc32c));
    let mut checksums = vec![u32::from(DIRT); expected.len()];
    match pool {
        Some(pool) => code.par_encode_checksummed(&mut shards, block_len, &mut checksums, pool),
        None => code.encode_checksummed(&mut shards, block_len, &mut checksums),
    }
    .unwrap();
    let context = format!("{code}: {} bytes in blocks of {block_len}", stripe.shard_len);
    assert!(shards == stripe.shards && checksums == expected, "{context}");
}

#[test]
fn small_stripes_get_the_checksum_of_every_block() {
    assert_eq!(slow_crc32c(b"123456789"), 0xe306_9283);
    for profile in EVERY_KIND {
        for (sub_chunk_len, block_len) in [(0, 1), (3, 7), (70, 512), (5, usize::MAX)] {
            assert_checksums(&Stripe::new(profile, sub_chunk_len), block_len, None);
        }
    }
}

/// These are checksummed piece by piece, as the encode reaches them.
#[test]
fn stripes_that_outgrow_the_cache_get_them_too_however_blocks_and_sub_chunks_fall() {
    let pool = Pool::new(3).unwrap();
    for (index, profile) in EVERY_KIND.iter().chain(&["clay:k=10,m=4"]).enumerate() {
        let code = Code::new(profile).unwrap();
        let least = (3 << 20) / (code.shards() * code.sub_chunks());
        let stripe = Stripe::new(profile, least.next_multiple_of([64, 4096, 1][index % 3]));
        let block_lens = [4096, 5000, 100_000, usize::MAX];
        assert_checksums(&stripe, block_lens[index % 4], None);
        assert_checksums(&stripe, block_lens[(index + 1) % 4], Some(&pool));
    }
}

#[test]
fn bad_arguments_leave_shards_and_checksums_as_they_were() {
    let code = Code::new("rs:k=2,m=1").unwrap();
    let (mut shards, mut checksums) = ([[1; 10], [2; 10], [DIRT; 10]], [7; 7]);
    let no_blocks = code.encode_checksummed(&mut shards, 0, &mut checksums).unwrap_err();
    assert_eq!(
        no_blocks.to_string(),
        "a shard length of 10 bytes cannot be cut into blocks of 0 bytes"
    );
    for count in [5, 7] {
        let outcome = code.encode_checksummed(&mut shards, 5, &mut checksums[..count]);
        assert!(matches!(outcome, Err(Error::WrongCount { expected: 6, .. })), "{outcome:?}");
    }
    assert_eq!((shards[2], checksums), ([DIRT; 10], [7; 7]));
}

#[test]
fn a_checksum_is_continued_and_combined_wherever_the_bytes_are_cut() {
    let mut bytes = vec![0; 70_000];
    fastrand::Rng::with_seed(32).fill(&mut bytes);
    for len in (0..300).chain([4095, 4096, 70_000]) {
        let expected = slow_crc32c(&bytes[..len]);
        for cut in [0, len / 3, len] {
            let (first, second) = (crc32c(0, &bytes[..cut]), &bytes[cut..len]);
            assert_eq!(crc32c(first, second), expected, "{cut} of {len}");
            let combined = crc32c_combine(first, crc32c(0, second), second.len() as u64);
            assert_eq!(combined, expected, "{cut} of {len}");
        }
    }
    // Runs too long to make must still join to the same in either order.
    let ([a, b, c], long) = ([b"a", b"b", b"c"].map(|run| crc32c(0, run)), (1 << 32) - 5);
    assert_eq!(
        crc32c_combine(crc32c_combine(a, b, long), c, 70_000),
        crc32c_combine(a, crc32c_combine(b, c, 70_000), long + 70_000)
    );
}
