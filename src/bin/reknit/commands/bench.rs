//! `reknit bench`.

use std::time::{Duration, Instant};

use itertools::Itertools;
use reknit::Code;
use serde_json::{Value, json};

use crate::format::{Layout, Row};
use crate::stripe::{Sources, Stripe, Targets};
use crate::terminal::{self, Progress};
use crate::{Result, text};

const SHARD_LEN: usize = 1 << 20;
/// What the figures leave of a line.
const PROFILE_COLUMNS: usize = text::COLUMNS - 33;
const LEAST_TIME: Duration = Duration::from_millis(200);
const LEAST_RUNS: usize = 5;

pub fn run(profiles: &[String]) -> Result<()> {
    let codes: Vec<_> = profiles.iter().map(|profile| Code::new(profile)).try_collect()?;
    let width = codes.iter().map(|code| code.profile().len()).filter(|&len| len <= PROFILE_COLUMNS);
    let (width, kernel) = (width.fold("profile".len(), usize::max), reknit::kernel_name());
    let mut lines = vec![
        format!("kernel {kernel}, one thread, shards of about 1 MiB, median GB/s"),
        format!("{:width$}  encode  decode  repair  traffic", "profile"),
    ];
    let progress = Progress::new("{wide_bar} {pos}/{len}", Some(codes.len() as u64));
    progress.bar.tick();
    let mut results = Vec::new();
    for code in &codes {
        let (cells, json) = measure(code)?;
        lines.extend(text::profile_row(code.profile(), width, &cells));
        results.push(json);
        progress.bar.inc(1);
    }
    drop(progress);
    lines.extend([
        "encode, decode: data of the stripe; decode with as many shards lost as may be".into(),
        "repair: bytes of shard 0 rebuilt; traffic: bytes read for each of them".into(),
    ]);
    terminal::report(&lines, &json!({ "kernel": kernel, "results": results }))
}

/// The figures, for the table and for JSON.
fn measure(code: &Code) -> Result<(String, Value)> {
    let sub_chunk_len = SHARD_LEN.div_ceil(code.sub_chunks()).next_multiple_of(64);
    let shard_len = sub_chunk_len * code.sub_chunks();
    let data_len = (sub_chunk_len * Layout::data_sub_chunks(code)) as f64;
    let mut stripe = Stripe::new(code.shards(), shard_len)?;
    let mut noise = blake3::Hasher::new().finalize_xof();
    stripe.blocks_mut().for_each(|block| noise.fill(block));
    let mut blocks = Vec::from_iter(stripe.blocks_mut());
    let encode = data_len / median_seconds(|| code.encode_shards(&mut blocks))?;

    // The first blocks are wiped, and a time counts only for the right bytes.
    let (row, all) = (Row::of(stripe.blocks()), Vec::from_iter(0..code.shards()));
    let mut time = |lost, rebuild: &dyn Fn(&Sources, &mut Targets) -> reknit::Result<()>| {
        stripe.blocks_mut().take(lost).for_each(|block| block.fill(0));
        let (have, mut want) = stripe.lend(&all[lost..], &all[..lost]);
        let seconds = median_seconds(|| rebuild(&have, &mut want))?;
        let is_right = (0..lost).all(|shard| row.matches(shard, stripe.block(shard)));
        let wrong = "a rebuilt shard differs from the original; test this machine's memory";
        if is_right { Ok(seconds) } else { Err(failed!("{wrong}")) }
    };
    let (most, plan) = (code.shards() - code.needed_shards(), code.plan_repair(&[0], &all[1..])?);
    let decode = data_len / time(most, &|have, want| code.decode(have, want))?;
    let repair = shard_len as f64 / time(1, &|have, want| plan.repair(have, want))?;
    let traffic = plan.cost(shard_len)?.bytes as f64 / shard_len as f64;
    let json = json!({
        "profile": code.profile(),
        "shard_bytes": shard_len,
        "encode_bytes_per_second": encode.round(),
        "decode_bytes_per_second": decode.round(),
        "repair_bytes_per_second": repair.round(),
        "repair_traffic": traffic,
    });
    let speeds = [encode, decode, repair].map(|speed| format!("{:8.2}", speed / 1e9));
    Ok((format!("{}{traffic:9.2}", speeds.concat()), json))
}

/// The first run, which plans, is not timed.
fn median_seconds(mut work: impl FnMut() -> reknit::Result<()>) -> Result<f64> {
    work()?;
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < LEAST_RUNS || start.elapsed() < LEAST_TIME {
        let run = Instant::now();
        work()?;
        times.push(run.elapsed());
    }
    times.sort_unstable();
    Ok(times[times.len() / 2].as_secs_f64())
}
