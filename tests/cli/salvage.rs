//! When part of an object is really lost, the rest is not.

use std::ops::Range;

use serde_json::Value;

use crate::mending::with_sectors;
use crate::reference::{Encoding, HEADER};
use crate::sandbox::{Sandbox, noise, shard};
use crate::{CLEAN, LOST, PROFILES};

fn ranges(list: &Value) -> Vec<Range<usize>> {
    let number = |value: &Value| value.as_u64().unwrap() as usize;
    let range =
        |item: &Value| number(&item["offset"])..number(&item["offset"]) + number(&item["bytes"]);
    list.as_array().unwrap().iter().map(range).collect()
}

/// Checks that the output is the object, but for zeros in the ranges that are reported lost.
#[track_caller]
fn salvage(sandbox: &Sandbox, object: &[u8]) -> Vec<Range<usize>> {
    let report = sandbox.run("decode --salvage --json --force --out back s").expect(LOST).json();
    let (lost, mut expected) = (ranges(&report["lost"]), object.to_vec());
    lost.iter().for_each(|range| expected[range.clone()].fill(0));
    assert!(sandbox.read("back") == expected, "{report}");
    let piped = sandbox.run("decode --salvage --out - s").expect(LOST).says("lost: bytes");
    assert!(piped.0.stdout == expected);
    lost
}

fn overwrite(sandbox: &Sandbox, index: usize, bytes: Range<usize>) {
    let noise = noise(bytes.len(), index as u64);
    sandbox.edit(index, |shard| shard[bytes].copy_from_slice(&noise));
}

#[test]
fn a_lost_stripe_costs_only_its_own_bad_blocks() {
    for profile in PROFILES {
        let encoding = Encoding::small(profile, 1);
        let (code, sandbox) = (&encoding.code, Sandbox::holding(&encoding));
        for index in 1..code.shards() {
            overwrite(&sandbox, index, encoding.block(2)..encoding.block(3));
        }
        let stripe_len = 8 * crate::reference::data_sub_chunks(code);
        let expected = 2 * stripe_len + 8 * code.data_sub_chunks(0)..3 * stripe_len;
        assert_eq!(salvage(&sandbox, &encoding.object), [expected], "{profile}");
    }
}

#[test]
fn sectors_that_are_lost_together_cost_only_themselves() {
    let encoding = with_sectors("rs:k=4,m=2");
    let sandbox = Sandbox::holding(&encoding);
    let sector = 8192..12288;
    let in_block = |block: usize| block + sector.start..block + sector.end;
    (1..3).for_each(|index| overwrite(&sandbox, index, in_block(encoding.block(0))));
    sandbox.remove([0]);
    let expected = [0, 1, 2].map(|index| in_block(index * encoding.block_len));
    assert_eq!(salvage(&sandbox, &encoding.object), expected);
}

#[test]
fn truncated_shards_give_what_lies_before_the_cut() {
    let encoding = Encoding::small("clay:k=4,m=2", 2);
    let sandbox = Sandbox::holding(&encoding);
    (0..6).for_each(|index| sandbox.edit(index, |bytes| bytes.truncate(encoding.block(3))));
    let (kept, after_the_cut) = (0..3 * 256, 3 * 256..encoding.object.len());
    assert_eq!(salvage(&sandbox, &encoding.object), [after_the_cut]);
    let report = sandbox.run("decode --salvage --json --force --out back s").json();
    assert_eq!(ranges(&report["unconfirmed"]), [kept]);
}

#[test]
fn salvaging_a_whole_object_is_a_decode() {
    let encoding = Encoding::small("rs:k=2,m=1", 3);
    let sandbox = Sandbox::holding(&encoding);
    (0..3).for_each(|index| sandbox.edit(index, |bytes| bytes.truncate(bytes.len() - HEADER - 9)));
    let report = sandbox.run("decode --salvage --json --out back s").expect(CLEAN).json();
    assert!(ranges(&report["lost"]).is_empty() && ranges(&report["unconfirmed"]).is_empty());
    assert_eq!(sandbox.read("back"), encoding.object);
}

#[test]
fn a_repair_leaves_as_much_to_salvage_as_it_found() {
    let encoding = Encoding::small("rs:k=2,m=2", 5);
    let sandbox = Sandbox::holding(&encoding);
    let cut = |index, len| sandbox.edit(index, |bytes| bytes.truncate(len));
    [0, 1].into_iter().for_each(|index| cut(index, encoding.block(5) + 1));
    cut(2, encoding.block(1));
    let before = salvage(&sandbox, &encoding.object);
    sandbox.run("repair s").expect(LOST).says("replaced damaged shard 2");
    assert_eq!(salvage(&sandbox, &encoding.object), before);
}

#[test]
fn a_repair_mends_the_sound_stripes_and_keeps_the_evidence() {
    let encoding = Encoding::small("clay:k=4,m=2", 4);
    let sandbox = Sandbox::holding(&encoding);
    let lost = encoding.block(3)..encoding.block(4);
    [1, 2].into_iter().for_each(|index| overwrite(&sandbox, index, lost.clone()));
    let evidence = [1, 2].map(|index| sandbox.read(shard(index)));
    sandbox.remove([0]);
    sandbox.flip(1, encoding.block(1));
    sandbox.flip(5, encoding.block(2));

    sandbox.run("repair s").expect(LOST).says("shard 0, but for the lost stripes").says("stripe 3");
    let mut with_a_hole = encoding.shards[0].clone();
    with_a_hole[lost].fill(0);
    assert!(sandbox.read(shard(0)) == with_a_hole);
    assert!([1, 2].map(|index| sandbox.read(shard(index))) == evidence);
    assert!(sandbox.read(shard(5)) == encoding.shards[5]);
    assert_eq!(sandbox.run("repair s").expect(LOST).0.stdout, b"", "there is nothing more to gain");

    // A copy from elsewhere completes the job.
    sandbox.write(shard(2), &encoding.shards[2]);
    sandbox.run("repair s").expect(CLEAN);
    assert_eq!(sandbox.snapshot("s"), Sandbox::holding(&encoding).snapshot("s"));
}

#[test]
fn a_damaged_block_with_none_to_spare_is_used_and_not_zeroed() {
    let encoding = Encoding::new("clay:k=10,m=4", &noise(2560 * 64, 1), 64, HEADER);
    let wrong_bytes = |damage: &dyn Fn(&Sandbox)| {
        let sandbox = Sandbox::holding(&encoding);
        sandbox.remove([0, 4, 8]);
        sandbox.flip(1, 5000);
        damage(&sandbox);
        let report = sandbox.run("decode --salvage --json --out back s").expect(LOST).json();
        let (back, unconfirmed) = (sandbox.read("back"), ranges(&report["unconfirmed"]));
        let wrong = Vec::from_iter((0..back.len()).filter(|&at| back[at] != encoding.object[at]));
        assert!(wrong.iter().all(|at| unconfirmed.iter().any(|range| range.contains(at))));
        assert_eq!(ranges(&report["lost"]), []);
        wrong.len()
    };
    let cut_checksums = |sandbox: &Sandbox| {
        for index in [1, 2, 3, 5, 6, 7, 9, 10, 11, 13] {
            sandbox.edit(index, |bytes| bytes.truncate(bytes.len() - 312));
        }
    };
    let with_checksums = wrong_bytes(&|sandbox| sandbox.remove([12]));
    let without = wrong_bytes(&|sandbox| {
        sandbox.remove([12]);
        cut_checksums(sandbox);
    });
    assert!((1..=without).contains(&with_checksums) && without < 32, "{with_checksums} {without}");
}

#[test]
fn bits_that_cannot_be_placed_cost_no_sector() {
    let encoding = with_sectors("rs:k=4,m=2");
    let sandbox = Sandbox::holding(&encoding);
    sandbox.remove([0]);
    (1..3)
        .for_each(|index| sandbox.edit(index, |b| b[encoding.block(0) + 700] ^= 37 * index as u8));
    let back = sandbox.run("decode --salvage --out - s").expect(LOST).0.stdout;
    assert!(back.iter().zip(&encoding.object).filter(|(a, b)| a != b).count() <= 3);
}

#[test]
fn a_repair_keeps_what_a_file_without_headers_knew_of_a_lost_stripe() {
    let encoding = with_sectors("rs:k=4,m=2");
    let sandbox = Sandbox::holding(&encoding);
    let sector = encoding.block(0) + 8192..encoding.block(0) + 12288;
    (0..3).for_each(|index| overwrite(&sandbox, index, sector.clone()));
    [0, encoding.shards[0].len() - 1].into_iter().for_each(|at| sandbox.flip(0, at));
    let before = salvage(&sandbox, &encoding.object);
    sandbox.run("repair s").expect(LOST).says("shard 0, but for the lost stripes");
    assert_eq!(salvage(&sandbox, &encoding.object), before);
}
