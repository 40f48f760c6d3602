//! `reknit compare`.

mod advice;

use advice::{Assumptions, duration};
use reknit::{Code, Error, Family, Profile};
use serde_json::{Value, json};

use super::costs::{self, Repairs};
use crate::args::Compare;
use crate::coder::Coder;
use crate::failure::{Failure, Result, Status};
use crate::format::Layout;
use crate::terminal::{Report, Style};
use crate::{text, typed};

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

pub fn run(args: &Compare, style: Style) -> Result<Status> {
    let (k, m) = shape(&args.shape)?;
    let assumptions = Assumptions::of(args, m)?;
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
    lines.extend(rows.iter().flat_map(|row| row.lines(&assumptions)));
    for (family, why) in &absent {
        lines.extend(text::wrap("", &format!("No {family}: {why}.")));
    }
    for paragraph in [explain_columns(&rows), assumptions.describe(), assumptions.advice(&rows)] {
        lines.push(String::new());
        lines.extend(text::wrap("", &paragraph));
    }
    let json = json!({
        "data_shards": k,
        "parity_shards": m,
        "assumptions": assumptions.json(),
        "codes": Value::from_iter(rows.iter().map(|row| row.json(&assumptions))),
        "absent": Value::from_iter(absent.iter().map(|(family, why)| json!({ "family": family, "detail": why }))),
        "recommended": assumptions.recommend(&rows).canonical,
    });
    Report { lines, json }.print(style)?;
    Ok(Status::Done)
}

/// `10+4`, or the shape of any profile, whose family may be left out. Reed-Solomon, the yardstick,
/// must have it.
fn shape(typed: &str) -> Result<(usize, usize)> {
    let bare = typed.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\"'`“”‘’".contains(c));
    let named = Family::ALL.iter().map(|family| format!("{}:{bare}", family.name()));
    let profile = [typed.into()].into_iter().chain(named).find_map(|text| text.parse().ok());
    let (k, m) = match (typed::shape(typed), profile) {
        (Some(shape), _) => shape,
        (None, Some::<Profile>(profile)) => {
            let figures = profile.figures()?;
            let k = (figures.shards as f64 / figures.storage_overhead).round() as usize;
            (k, figures.shards - k)
        }
        (None, None) => {
            let advice = "give data and parity shards, as in 10+4";
            return Err(Failure::usage(format!("{typed:?} is no shape; {advice}")));
        }
    };
    Code::new(&format!("rs:k={k},m={m}"))?;
    Ok((k, m))
}

fn explain_columns(rows: &[Row]) -> String {
    let is_sampled = rows.iter().any(|row| row.is_sampled);
    format!(
        "Overhead is bytes stored for each byte of data. Losses are the shards that may always be \
         lost. Traffic, in shards' worth, and reads are those that rebuild one shard, as the mean \
         over all{}.",
        if is_sampled { " (over a sample, where marked ~)" } else { "" }
    )
}

impl Row {
    fn of(profile: String, coder: &Coder) -> Result<Self> {
        let sample = costs::sample(coder);
        let repairs = Repairs::of(coder, &sample)?;
        Ok(Self {
            profile,
            canonical: coder.profile().into(),
            overhead: (coder.shards() * coder.sub_chunks()) as f64
                / Layout::data_sub_chunks(coder) as f64,
            losses: coder.tolerated_losses(),
            sub_chunks: coder.sub_chunks(),
            traffic: repairs.mean(|repair| repair.traffic),
            reads: repairs.mean(|repair| repair.reads as f64),
            helpers: repairs.mean(|repair| repair.helpers as f64),
            is_sampled: sample.len() < coder.shards(),
        })
    }

    fn lines(&self, assumptions: &Assumptions) -> Vec<String> {
        let Self { overhead, losses, traffic, reads, .. } = self;
        let reads = format!("{}{reads:.0}", if self.is_sampled { "~" } else { "" });
        let cells = format!(
            "{overhead:9.2}{losses:7}{traffic:8.2}{reads:>9}{:>12}",
            duration(assumptions.seconds(self))
        );
        text::profile_row(&self.profile, PROFILE_COLUMNS, &cells)
    }

    fn json(&self, assumptions: &Assumptions) -> Value {
        json!({
            "profile": self.canonical,
            "storage_overhead": self.overhead,
            "tolerated_losses": self.losses,
            "sub_chunks": self.sub_chunks,
            "repair_traffic": self.traffic,
            "reads": self.reads,
            "repair_seconds": assumptions.seconds(self),
            "sampled": self.is_sampled,
        })
    }
}
