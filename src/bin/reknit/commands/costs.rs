//! What it costs to rebuild one shard, by the code's own plans.

use crate::{Coder, Result};

/// Planning takes time in step with the sub-chunks of a stripe. So many take about a second.
const SUB_CHUNKS_TO_PLAN: usize = 1 << 20;

/// Each has a figure for each of some shards, when that alone is lost.
#[derive(Default)]
pub struct Repairs {
    /// In shards' worth.
    pub traffic: Vec<f64>,
    pub reads: Vec<f64>,
    pub helpers: Vec<f64>,
}

pub fn repairs(coder: &Coder, shards: &[usize]) -> Result<Repairs> {
    let (mut repairs, sub_chunks) = (Repairs::default(), coder.sub_chunks());
    for &shard in shards {
        let cost = coder.plan_repair(&[shard], &coder.all_but(&[shard]))?.cost(sub_chunks)?;
        repairs.traffic.push(cost.bytes as f64 / sub_chunks as f64);
        repairs.reads.push(cost.reads as f64);
        repairs.helpers.push(cost.helpers as f64);
    }
    Ok(repairs)
}

/// Every shard, or as many as can be planned for quickly, evenly spaced.
pub fn sample(coder: &Coder) -> Vec<usize> {
    let shards = coder.shards();
    let count = (SUB_CHUNKS_TO_PLAN / (shards * coder.sub_chunks())).clamp(2, shards.max(2));
    (0..count).map(|step| step * (shards - 1) / (count - 1)).collect()
}
