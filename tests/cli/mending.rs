//! Damage counts by byte column and by sector: more bad blocks than may be lost are no loss.

use std::ops::Range;

use crate::reference::{Encoding, HEADER};
use crate::sandbox::{Sandbox, noise, shard};
use crate::{CLEAN, LOST, PROFILES, REPAIRABLE};

const SECTOR: usize = 4096;

/// One stripe and a half, with sub-chunks of at least a sector.
pub fn with_sectors(profile: &str) -> Encoding {
    let code = reknit::Code::new(profile).unwrap();
    let sub_chunk_len = SECTOR * (32 / code.sub_chunks()).max(1);
    let len = sub_chunk_len * crate::reference::data_sub_chunks(&code) * 3 / 2;
    Encoding::new(profile, &noise(len, 1), sub_chunk_len, SECTOR)
}

/// A sector of the first stripe, another for each shard.
fn sector(encoding: &Encoding, index: usize) -> Range<usize> {
    let start = encoding.block(0) + (index * 37 + 5) * SECTOR % encoding.block_len;
    start..start + SECTOR
}

#[test]
fn every_shard_may_lose_its_checksum_rows() {
    for (turn, profile) in PROFILES.into_iter().enumerate() {
        let encoding = Encoding::small(profile, 1);
        let (shards, sandbox) = (encoding.code.shards(), Sandbox::holding(&encoding));
        let cut = HEADER + [1, 6 * 8 * (shards + 1)][turn % 2];
        let truncate = |index| sandbox.edit(index, |bytes| bytes.truncate(bytes.len() - cut));
        sandbox.assert_survives(&encoding.object, || (0..shards).for_each(truncate));
    }
}

#[test]
fn without_checksums_parity_and_the_hash_decide() {
    let encoding = Encoding::small("clay:k=4,m=2", 2);
    let sandbox = Sandbox::holding(&encoding);
    let cut_rows =
        || (0..6).for_each(|index| sandbox.edit(index, |b| b.truncate(b.len() - HEADER - 6 * 56)));
    sandbox.assert_survives(&encoding.object, || {
        cut_rows();
        sandbox.flip(1, encoding.block(2));
        sandbox.edit(3, |bytes| bytes.truncate(encoding.block(4) + 5));
    });
    sandbox.assert_survives(&encoding.object, || {
        cut_rows();
        sandbox.remove([0, 5]);
    });

    // With nothing to spare only the hash can object, and no wrong byte gets out before it does.
    cut_rows();
    sandbox.remove([0, 5]);
    sandbox.flip(1, encoding.block(2));
    let before = sandbox.snapshot("s");
    assert_eq!(sandbox.run("decode --out - s").expect(LOST).0.stdout, b"");
    sandbox.run("repair s").expect(LOST);
    assert_eq!(sandbox.snapshot("s"), before);
}

#[test]
fn a_row_that_is_damaged_everywhere_is_put_together_again() {
    let encoding = Encoding::small("rs:k=4,m=2", 3);
    let sandbox = Sandbox::holding(&encoding);
    let first_row = encoding.shards[0].len() - HEADER - 6 * 56;
    sandbox.assert_survives(&encoding.object, || {
        (0..6).for_each(|index| sandbox.flip(index, first_row + index));
        // Two blocks of noise, which only their checksums can point out.
        for index in [0, 1] {
            sandbox.edit(index, |b| {
                b[encoding.block(0)..][..8].copy_from_slice(&noise(8, index as u64))
            });
        }
    });
}

#[test]
fn a_flipped_bit_in_every_shard_of_a_stripe() {
    for profile in PROFILES {
        let code = reknit::Code::new(profile).unwrap();
        let len = 32 * crate::reference::data_sub_chunks(&code);
        let encoding = Encoding::new(profile, &noise(len, 4), 32, HEADER);
        let sandbox = Sandbox::holding(&encoding);
        let flip = |index| sandbox.flip(index, HEADER + index % code.sub_chunks() * 32 + index);
        sandbox.assert_survives(&encoding.object, || (0..code.shards()).for_each(flip));
    }
}

#[test]
fn checksums_settle_what_one_spare_shard_cannot() {
    let encoding = with_sectors("rs:k=4,m=3");
    let sandbox = Sandbox::holding(&encoding);
    sandbox.assert_survives(&encoding.object, || {
        sandbox.remove([0, 1]);
        [2, 3].into_iter().for_each(|index| sandbox.flip(index, sector(&encoding, index).start));
    });
}

#[test]
fn sectors_of_zeros_or_of_noise_in_more_shards_than_may_be_lost() {
    for profile in ["rs:k=10,m=4", "clay:k=6,m=3", "zigzag:k=4,m=2"] {
        let encoding = with_sectors(profile);
        let sandbox = Sandbox::holding(&encoding);
        for filling in [vec![0; SECTOR], noise(SECTOR, 5)] {
            sandbox.assert_survives(&encoding.object, || {
                for index in 0..=encoding.code.shards() - encoding.code.needed_shards() {
                    sandbox.edit(index, |b| b[sector(&encoding, index)].copy_from_slice(&filling));
                }
            });
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn unreadable_sectors_in_more_shards_than_may_be_lost() {
    for profile in ["rs:k=10,m=4", "clay:k=10,m=4"] {
        let encoding = with_sectors(profile);
        let sandbox = Sandbox::holding(&encoding);
        let intact = sandbox.snapshot("s");
        let rules = String::from_iter([0, 3, 6, 9, 12].map(|index| {
            let Range { start, end } = sector(&encoding, index);
            format!("{} {start} {end} ", shard(index))
        }));
        let run = |words| sandbox.run_with_fault(words, "BAD_BYTES", &rules);
        assert!(run("decode --out - s").expect(CLEAN).0.stdout == encoding.object);
        run("repair s").expect(CLEAN).says("replaced damaged shard 12");
        assert_eq!(sandbox.snapshot("s"), intact);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_read_is_named() {
    let sandbox = Sandbox::holding(&Encoding::small("rs:k=2,m=1", 6));
    for calls in ["3 1000", "1 1", "2 2"] {
        let run = sandbox.run_with_fault("verify s", "BAD_CALLS", &format!("{} {calls}", shard(1)));
        run.expect(REPAIRABLE).says("file.01.shard").says("Input/output error");
    }
    sandbox.remove([0]);
    let run =
        sandbox.run_with_fault("decode --out back s", "BAD_CALLS", &format!("{} 3 1000", shard(1)));
    run.expect(LOST).says("Input/output error");
}

#[test]
fn two_damaged_copies_make_a_good_one() {
    let encoding = with_sectors("rs:k=2,m=1");
    let sandbox = Sandbox::holding(&encoding);
    sandbox.write(shard(7), &encoding.shards[0]);
    sandbox.assert_survives(&encoding.object, || {
        sandbox.remove([2]);
        [(0, 1), (7, 2), (0, 3)]
            .into_iter()
            .for_each(|(file, at)| sandbox.flip(file, sector(&encoding, at).start));
    });
}

#[test]
fn a_shard_without_either_header_still_gives_its_blocks() {
    let encoding = Encoding::small("rs:k=2,m=1", 7);
    let sandbox = Sandbox::holding(&encoding);
    sandbox.assert_survives(&encoding.object, || {
        sandbox.remove([2]);
        [0, encoding.shards[0].len() - 1].into_iter().for_each(|at| sandbox.flip(0, at));
    });
}

#[test]
fn shifted_shards_are_found_again() {
    let encoding = Encoding::new("rs:k=2,m=1", &noise(9 * 2 * 8192, 8), 8192, HEADER);
    let sandbox = Sandbox::holding(&encoding);
    let insert =
        |index, at: usize, len| sandbox.edit(index, |b| drop(b.splice(at..at, noise(len, 9))));
    let delete =
        |index, at: usize, len: usize| sandbox.edit(index, |b| drop(b.drain(at..at + len)));
    let within = |stripe| encoding.block(stripe) + 100;
    let edits: [&dyn Fn(usize); 5] = [
        &|index| insert(index, 0, 3 + index),
        &|index| insert(index, within(index), 1),
        &|index| delete(index, within(index), 1000),
        // Between two edits, neither end of the file tells the shift.
        &|index| {
            insert(index, within(5 + index), 7000);
            insert(index, within(index), 20_000);
        },
        // Nor does its length tell that there is one.
        &|index| {
            insert(index, within(5 + index), 50);
            delete(index, within(index), 50);
        },
    ];
    for edit in edits {
        sandbox.assert_survives(&encoding.object, || (0..3).for_each(edit));
    }
}

#[test]
fn the_block_that_holds_an_edit_is_recovered_too() {
    for profile in ["rs:k=4,m=2", "clay:k=6,m=3"] {
        let code = reknit::Code::new(profile).unwrap();
        let sub_chunk_len = 8192 / code.sub_chunks();
        let encoding = Encoding::new(profile, &noise(60_000, 10), sub_chunk_len, HEADER);
        let (sandbox, tolerated) =
            (Sandbox::holding(&encoding), code.shards() - code.needed_shards());
        let place = |index: usize| encoding.block(0) + 1500 * index + 333;
        let insert =
            |index, at: usize| sandbox.edit(index, |b| drop(b.splice(at..at, noise(9, 11))));
        let delete = |index, at: usize| sandbox.edit(index, |b| drop(b.drain(at..at + 20)));
        let survives = |damage: &dyn Fn()| sandbox.assert_survives(&encoding.object, damage);
        survives(&|| (0..tolerated + 2).for_each(|index| insert(index, place(index))));
        survives(&|| (0..tolerated + 1).for_each(|index| delete(index, place(index))));
        survives(&|| (0..code.shards()).for_each(|index| insert(index, place(1))));
    }
}

/// Whatever is done to the shards, all commands agree, and success means the right bytes.
#[test]
fn random_damage_never_gives_wrong_bytes() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut restored = 0;
    for trial in 0..60 {
        let encoding = Encoding::small(PROFILES[trial % PROFILES.len()], trial as u64);
        let sandbox = Sandbox::holding(&encoding);
        let intact = sandbox.snapshot("s");
        for _ in 0..random.usize(1..3 * encoding.code.shards()) {
            let (index, kind, seed) =
                (random.usize(..encoding.code.shards()), random.u8(..8), random.u64(..));
            sandbox.edit(index, |bytes| {
                let at = random.usize(HEADER..=bytes.len());
                let range = at..bytes.len().min(at + random.usize(1..40));
                match kind {
                    0 => bytes.truncate(at),
                    1 => drop(bytes.drain(range)),
                    2 => drop(bytes.splice(at..at, noise(range.len(), seed))),
                    3 => bytes[range].fill(0),
                    _ => bytes[range].iter_mut().take(2).for_each(|byte| *byte ^= seed as u8),
                }
            });
        }
        let decoded = sandbox.run("decode --out - s");
        let status = decoded.0.status.code().unwrap();
        assert!([CLEAN, LOST].contains(&status), "trial {trial}: {}", decoded.text());
        assert!(encoding.object.starts_with(&decoded.0.stdout), "trial {trial}");
        sandbox.run("decode --salvage --out - s").expect(status);
        assert_eq!(sandbox.run("verify s").0.status.code() == Some(LOST), status == LOST);
        let repaired = sandbox.run("repair --scrub s").expect(status).0.status.success();
        assert!(status == LOST || decoded.0.stdout == encoding.object, "trial {trial}");
        assert!(!repaired || sandbox.snapshot("s") == intact, "trial {trial}");
        restored += usize::from(repaired);
    }
    assert!((20..60).contains(&restored), "{restored} were restored");
}

#[test]
fn padding_is_known_without_its_shards() {
    for profile in PROFILES {
        let sandbox = Sandbox::encoded(profile, b"x");
        let shards = reknit::Code::new(profile).unwrap().shards();
        sandbox.assert_survives(b"x", || {
            sandbox.remove(1..shards);
            sandbox.run("list s").says("0 with too few left");
            sandbox.run("decode --salvage -o - s").expect(CLEAN);
        });
    }
    let sandbox = Sandbox::encoded("clay:k=10,m=4", b"hello\n");
    sandbox.assert_survives(b"hello\n", || sandbox.remove(1..6));
    sandbox.assert_survives(b"hello\n", || {
        sandbox.remove(10..14);
        sandbox.flip(0, 300);
    });

    // With its own bytes gone, it needs as many shards as any object to count as safe.
    sandbox.remove(0..5);
    for words in ["verify s", "decode -o - s", "repair s", "verify s"] {
        sandbox.run(words).expect(LOST);
    }
    assert_eq!(sandbox.run("decode --salvage -o - s").expect(LOST).0.stdout, b"hello\n");
}

/// Overwrites the start of some shards' blocks with noise.
fn ruin(sandbox: &Sandbox, shards: Range<usize>, len: usize) {
    for index in shards {
        let noise = noise(len, 100 + index as u64);
        sandbox.edit(index, |bytes| bytes[HEADER..][..len].copy_from_slice(&noise));
    }
}

/// The limit on the processor's time is far above the few seconds that each case takes.
#[test]
#[ignore = "takes some seconds"]
fn searches_end_with_any_code_and_any_number_of_stripes() {
    for (profile, len, ruined_len, status) in [
        ("clay:k=28,m=4", 1000, 65_536, CLEAN),
        ("clay:k=28,m=4", 28 << 16, 65_536, LOST),
        ("clay:k=10,m=4", 100 << 20, 10 << 20, LOST),
    ] {
        let sandbox = Sandbox::encoded(profile, &noise(len, 1));
        ruin(&sandbox, 0..5, ruined_len);
        sandbox.shell(r#"ulimit -t 40; "$0" decode --salvage -o out s"#).expect(status);
    }
}
