//! `reknit compare`.

mod advice;

use reknit::{Code, Error, Family, Profile};
use serde_json::{Value, json};

use super::costs;
use crate::args::Compare;
use crate::format::Layout;
use crate::{Coder, Result, terminal, text, typed};

const PROFILE_COLUMNS: usize = 34;

/// The repair figures are means over the shard that is lost.
struct Row {
    profile: String,
    canonical: String,
    overhead: f64,
    losses: usize,
    sub_chunks: usize,
    traffic: f64,
    reads: f64,
    helpers: f64,
    /// Whether the means are over some of the shards only.
    is_sampled: bool,
}

pub fn run(args: &Compare) -> Result<()> {
    let (k, m) = shape(&args.shape)?;
    let losses = args.losses.unwrap_or(m);
    if !(1..=m).contains(&losses) {
        return Err(usage!("--losses is {losses}; with {m} parity shards, give 1 to {m}"));
    }
    let (mut rows, mut absent) = (Vec::new(), Vec::new());
    for family in Family::ALL {
        let (before, mut refusal) = (rows.len(), None);
        for profile in family.profiles_near(k, m) {
            match Code::new(&profile) {
                Ok(code) => rows.push(Row::of(profile, &Coder::new(code))?),
                // The user typed no profile, so none of theirs is invalid.
                Err(Error::InvalidProfile { reason, .. }) => refusal = refusal.or(Some(reason)),
                Err(error) => refusal = refusal.or(Some(error.to_string())),
            }
        }
        if rows.len() == before {
            absent.push((family.name(), refusal.unwrap_or_else(|| "it needs more shards".into())));
        }
    }

    let heading = " overhead losses traffic    reads repair time";
    let mut lines = vec![format!("{:PROFILE_COLUMNS$}{heading}", "profile")];
    lines.extend(rows.iter().flat_map(|row| row.lines(args.seconds(row))));
    let refusals = absent.iter().map(|(family, why)| format!("No {family}: {why}.\n"));
    let is_sampled = rows.iter().any(|row| row.is_sampled);
    let sample = if is_sampled { " (over a sample, where marked ~)" } else { "" };
    let notes = format!(
        "{}\nOverhead is bytes stored for each byte of data. Losses are the shards that may always \
         be lost. Traffic, in shards' worth, and reads are those that rebuild one shard, as the \
         mean over all{sample}.\n\n{}\n\n{}",
        String::from_iter(refusals),
        args.describe(),
        args.advice(&rows, losses)
    );
    lines.extend(text::wrap("", &notes));
    let absent = absent.iter().map(|(family, why)| json!({ "family": family, "detail": why }));
    let json = json!({
        "data_shards": k,
        "parity_shards": m,
        "assumptions": args.json(losses),
        "codes": Value::from_iter(rows.iter().map(|row| row.json(args.seconds(row)))),
        "absent": Value::from_iter(absent),
        "recommended": args.recommend(&rows, losses).canonical,
    });
    terminal::report(&lines, &json)
}

/// `10+4`, or the shape of any profile, whose family may be left out. Reed-Solomon, the yardstick,
/// must have it.
fn shape(typed: &str) -> Result<(usize, usize)> {
    let bare = typed.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\"'`“”‘’".contains(c));
    let named = Family::ALL.iter().map(|family| format!("{}:{bare}", family.name()));
    let profile = [typed.into()].into_iter().chain(named).find_map(|text| text.parse().ok());
    let (k, m) = typed::shape(typed).map(Ok).unwrap_or_else(|| -> Result<_> {
        let mistake = || usage!("{typed:?} is no shape; give data and parity shards, as in 10+4");
        let figures = Profile::figures(&profile.ok_or_else(mistake)?)?;
        let k = (figures.shards as f64 / figures.storage_overhead).round() as usize;
        Ok((k, figures.shards - k))
    })?;
    Code::new(&format!("rs:k={k},m={m}"))?;
    Ok((k, m))
}

impl Row {
    fn of(profile: String, coder: &Coder) -> Result<Self> {
        let (sample, sub_chunks) = (costs::sample(coder), coder.sub_chunks());
        let costs::Repairs { traffic, reads, helpers } = costs::repairs(coder, &sample)?;
        let mean = |figures: Vec<f64>| figures.iter().sum::<f64>() / figures.len() as f64;
        Ok(Self {
            profile,
            canonical: coder.profile().into(),
            overhead: (coder.shards() * sub_chunks) as f64 / Layout::data_sub_chunks(coder) as f64,
            losses: coder.tolerated_losses(),
            sub_chunks,
            traffic: mean(traffic),
            reads: mean(reads),
            helpers: mean(helpers),
            is_sampled: sample.len() < coder.shards(),
        })
    }

    fn lines(&self, seconds: f64) -> Vec<String> {
        let (Self { overhead, losses, traffic, .. }, time) = (self, advice::duration(seconds));
        let reads = format!("{}{:.0}", if self.is_sampled { "~" } else { "" }, self.reads);
        let cells = format!("{overhead:9.2}{losses:7}{traffic:8.2}{reads:>9}{time:>12}");
        text::profile_row(&self.profile, PROFILE_COLUMNS, &cells)
    }

    fn json(&self, seconds: f64) -> Value {
        json!({
            "profile": self.canonical,
            "storage_overhead": self.overhead,
            "tolerated_losses": self.losses,
            "sub_chunks": self.sub_chunks,
            "repair_traffic": self.traffic,
            "reads": self.reads,
            "repair_seconds": seconds,
            "sampled": self.is_sampled,
        })
    }
}
