//! `reknit explain`.

use itertools::Itertools;
use reknit::{Code, Error, Figures, Profile, ShardRange};
use serde_json::{Value, json};

use super::costs::{self, Repairs};
use crate::args::Explain;
use crate::format::Layout;
use crate::{Coder, Result, terminal, text};

const PICTURE_COLUMNS: usize = 64;

pub fn run(args: &Explain) -> Result<()> {
    let profile: Profile = args.profile.parse()?;
    let figures = profile.figures()?;
    let (coder, unbuildable) = match Code::from_profile(profile.clone()) {
        Err(error @ Error::LimitExceeded { .. }) => (None, Some(error.to_string())),
        built => (Some(Coder::new(built?)), None),
    };
    let profile = coder.as_ref().map_or(profile.to_string(), |coder| coder.profile().into());
    let mut lines = text::wrap("", &profile);
    for (label, value) in describe_code(&figures, coder.as_ref())? {
        lines.extend(text::wrap(&format!("  {label:12}"), &value));
    }
    let why = unbuildable.iter().map(|why| format!("cannot be built, {why}"));
    lines.extend(why.flat_map(|why| text::wrap("  ", &why)));
    let repair = coder.map(|coder| describe_repair(&coder, args, &mut lines)).transpose()?;
    let count = figures.sub_chunks;
    let json = json!({
        "profile": profile,
        "shards": figures.shards,
        "tolerated_losses": figures.tolerated_losses,
        "sub_chunks": if count < 1e15 { json!(count as u64) } else { json!(count) },
        "storage_overhead": figures.storage_overhead,
        "repair_helpers": figures.repair_helpers,
        "repair_traffic": figures.repair_traffic,
        "parity_repair_traffic": figures.parity_repair_traffic,
        "repair": repair,
        "unbuildable": unbuildable,
    });
    terminal::report(&lines, &json)
}

fn describe_code(figures: &Figures, coder: Option<&Coder>) -> Result<Vec<(&'static str, String)>> {
    let Figures { shards, tolerated_losses, sub_chunks: count, storage_overhead, .. } = *figures;
    let mut tolerance = format!("any {tolerated_losses} of the {shards} shards may be lost");
    if let Some(most) = coder.map(most_losses).transpose()?.filter(|&n| n > tolerated_losses) {
        tolerance += &format!(", and some sets of {most}");
    }
    let mut rows = vec![
        ("overhead", format!("{storage_overhead:.2} bytes stored for each byte of data")),
        ("tolerance", tolerance),
    ];
    rows.extend(["traffic", ""].into_iter().zip(describe_traffic(figures, coder)?));
    let count = if count < 1e15 { count.to_string() } else { format!("{count:.1e}") };
    rows.push(("sub-chunks", format!("{count} in a shard")));
    rows.extend(coder.map(|coder| ("data", format!("in {}", text::shards(&coder.data_shards())))));
    Ok(rows)
}

/// The size of some loss that the object survives: it drops each shard that it can do without.
fn most_losses(coder: &Coder) -> Result<usize> {
    let mut lost = Vec::new();
    for shard in (0..coder.shards()).rev() {
        lost.push(shard);
        if !coder.can_restore(&coder.all_but(&lost))? {
            lost.pop();
        }
    }
    Ok(lost.len())
}

/// For data shards and for the others. In some families it differs from shard to shard, so it comes
/// from their plans wherever those are quick to make.
fn describe_traffic(figures: &Figures, coder: Option<&Coder>) -> Result<Vec<String>> {
    let Some(coder) = coder.filter(|coder| costs::sample(coder).len() == coder.shards()) else {
        let helpers = text::count(figures.repair_helpers, "helper");
        return Ok(vec![
            format!("{:.2} shards, from {helpers}, rebuild a data shard", figures.repair_traffic),
            format!("{:.2} shards rebuild a parity shard", figures.parity_repair_traffic),
        ]);
    };
    let kinds = [("data", coder.data_shards()), ("parity", coder.all_but(&coder.data_shards()))];
    let lines = kinds.iter().filter(|(_, shards)| !shards.is_empty()).map(|(kind, shards)| {
        let Repairs { traffic, helpers, .. } = costs::repairs(coder, shards)?;
        let (traffic, helpers) = (span(traffic, 2), span(helpers, 0));
        let plural = if helpers == "1" { "" } else { "s" };
        Ok(format!("{traffic} shards, from {helpers} helper{plural}, rebuild a {kind} shard"))
    });
    lines.collect()
}

/// "3.25", or "4.50 to 4.75".
fn span(figures: Vec<f64>, decimals: usize) -> String {
    let (least, most) = figures.into_iter().minmax().into_option().unwrap_or_default();
    [least, most].iter().map(|figure| format!("{figure:.decimals$}")).dedup().join(" to ")
}

/// Adds to the `lines`, and returns the same for JSON.
fn describe_repair(code: &Coder, args: &Explain, lines: &mut Vec<String>) -> Result<Value> {
    let lost = args.lost.iter().flat_map(|list| &list.0).copied().sorted().collect_vec();
    let named = text::shards(&lost);
    let plan = match code.plan_repair(&lost, &code.all_but(&lost)) {
        Err(why @ Error::TooFewShards { .. }) => Err(usage!("{named} cannot be rebuilt: {why}"))?,
        plan => plan?,
    };
    let sub_chunk_len = args.shard_size.div_ceil(code.sub_chunks());
    let shard_len = sub_chunk_len * code.sub_chunks();
    let (reads, cost) = (plan.reads(shard_len)?, plan.cost(shard_len)?);
    let shortest = reads.iter().map(|read| read.len).min().unwrap_or(0);
    let reed_solomon = sub_chunk_len * Layout::data_sub_chunks(code);
    let (size, from) = (|bytes| text::size(bytes as u64), text::count(cost.helpers, "helper"));

    let heading = format!("\nTo rebuild {named}, with shards of {}:", size(shard_len));
    lines.extend(text::wrap("", &heading));
    lines.extend([
        format!("  bytes       {}", text::traffic(cost.bytes as u64, "", reed_solomon as u64)),
        format!("  reads       {} from {from}, the shortest of {}", cost.reads, size(shortest)),
        String::new(),
    ]);
    let mut helpers = Vec::new();
    for shard in 0..code.shards() {
        let own = Vec::from_iter(reads.iter().filter(|read| read.shard == shard).copied());
        let bytes: usize = own.iter().map(|read| read.len).sum();
        let row = picture(&own, code.sub_chunks(), sub_chunk_len);
        lines.push(match lost.contains(&shard) {
            true => format!("{shard:3} {} lost", "x".repeat(row.len())),
            false => format!("{shard:3} {row} {}", size(bytes)),
        });
        let helper = json!({ "index": shard, "bytes": bytes, "reads": own.len() });
        helpers.extend((bytes > 0).then_some(helper));
    }
    lines.push("    # read   + partly read   . not read   x lost".into());
    Ok(json!({
        "lost": lost,
        "shard_bytes": shard_len,
        "bytes": cost.bytes,
        "reed_solomon_bytes": reed_solomon,
        "reads": cost.reads,
        "shortest_read": shortest,
        "helpers": helpers,
    }))
}

/// One shard from left to right. Each sub-chunk has the same number of columns, where they fit.
fn picture(reads: &[ShardRange], sub_chunks: usize, sub_chunk_len: usize) -> String {
    let mut is_read = vec![false; sub_chunks];
    for read in reads {
        is_read[read.offset / sub_chunk_len..read.bytes().end / sub_chunk_len].fill(true);
    }
    let cells = is_read.chunks(sub_chunks.div_ceil(PICTURE_COLUMNS)).map(|cell| {
        match (cell.contains(&true), cell.contains(&false)) {
            (true, false) => "#",
            (true, true) => "+",
            (false, _) => ".",
        }
    });
    cells.map(|cell| cell.repeat((PICTURE_COLUMNS / sub_chunks).max(1))).collect()
}
