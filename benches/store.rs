//! What the calls of an object store cost: planning small degraded reads, and repairing from
//! pieces. It prints the median of many calls, since a plan for an offset can be new only once.

mod timing;

use reknit::{Buffer, Code};
use timing::{median, microseconds};

const PROFILE: &str = "clay:k=10,m=4";
const READ_LEN: usize = 4096;
const ROUNDS: usize = 15;

/// Microseconds for a pattern's first plan, for offsets that are new, and for those again.
fn planning(shard_len: usize, plan: impl Fn(&Code, usize)) -> [f64; 3] {
    let (mut first, mut new, mut again) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let code = Code::new(PROFILE).unwrap();
        first.push(microseconds(|| plan(&code, 0)));
        // Unaligned, and so far apart that no two reads share a sub-chunk.
        let offsets = (READ_LEN + 100..shard_len - READ_LEN).step_by(READ_LEN + shard_len / 128);
        for samples in [&mut new, &mut again] {
            samples.extend(offsets.clone().map(|offset| microseconds(|| plan(&code, offset))));
        }
    }
    [first, new, again].map(median)
}

fn plan_small_reads() {
    println!("Microseconds to plan a read of {READ_LEN} bytes of a lost shard of {PROFILE}\n");
    println!("| Call | Shard | Shards away | First plan | New offset | Offset seen before |");
    println!("|---|---|---|---|---|---|");
    for shard_len in [64 << 10, 1 << 20, 16 << 20] {
        for away in [&[0][..], &[0, 5], &[0, 5, 9, 12]] {
            let available = Vec::from_iter((0..14).filter(|shard| !away.contains(shard)));
            let object = planning(shard_len, |code, offset| {
                code.plan_object_range(offset, READ_LEN, shard_len, &available).unwrap();
            });
            let range = planning(shard_len, |code, offset| {
                code.plan_range(0, offset, READ_LEN, shard_len, &available).unwrap();
            });
            for (call, [first, new, again]) in
                [("plan_object_range", object), ("plan_range", range)]
            {
                let (kib, away) = (shard_len >> 10, away.len());
                println!("| `{call}` | {kib} KiB | {away} | {first:.0} | {new:.1} | {again:.1} |");
            }
        }
    }
}

fn copy_of(bytes: &[u8]) -> Buffer {
    let mut buffer = Buffer::zeroed(bytes.len());
    buffer.copy_from_slice(bytes);
    buffer
}

/// The speed of a repair from pieces, over that of one whose helpers were joined beforehand.
fn pieces_over_joined(code: &Code, lost: usize, shard_len: usize) -> f64 {
    let available = Vec::from_iter((0..code.shards()).filter(|&shard| shard != lost));
    let (plan, shard) = (code.plan_repair(&[lost], &available).unwrap(), vec![0xa7; shard_len]);
    let reads = plan.reads(shard_len).unwrap();
    let pieces = Vec::from_iter(reads.iter().map(|read| copy_of(&shard[read.bytes()])));
    let joined = Vec::from_iter((0..code.shards()).map(|helper| {
        let len = reads.iter().filter(|read| read.shard == helper).map(|read| read.len).sum();
        Some(copy_of(&shard[..len]))
    }));
    let mut rebuilt = vec![None; code.shards()];
    rebuilt[lost] = Some(copy_of(&shard));
    let calls = 0..((8 << 20) / shard_len).max(3);
    let ratio = |_| {
        let from_joined =
            calls.clone().map(|_| microseconds(|| plan.repair(&joined, &mut rebuilt).unwrap()));
        let from_joined = median(from_joined.collect());
        let from_pieces = calls.clone().map(|_| {
            microseconds(|| plan.repair_pieces(shard_len, &pieces, &mut rebuilt).unwrap())
        });
        from_joined / median(from_pieces.collect())
    };
    median((0..ROUNDS).map(ratio).collect())
}

fn repair_from_pieces() {
    println!("\nThe speed of `repair_pieces` over that of `repair`, for each shard of {PROFILE}\n");
    println!("| Shard | Mean | Worst |\n|---|---|---|");
    let code = Code::new(PROFILE).unwrap();
    for shard_len in [64 << 10, 256 << 10, 1 << 20, 4 << 20] {
        let ratios = (0..code.shards()).map(|lost| pieces_over_joined(&code, lost, shard_len));
        let (sum, worst) =
            ratios.fold((0.0, f64::MAX), |(sum, worst), ratio| (sum + ratio, ratio.min(worst)));
        println!("| {} KiB | {:.2} | {worst:.2} |", shard_len >> 10, sum / code.shards() as f64);
    }
}

fn main() {
    plan_small_reads();
    repair_from_pieces();
}
