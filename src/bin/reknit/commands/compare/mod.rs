//! `reknit compare`.

use clap::ValueEnum;
use reknit::{Code, Error, Family, Profile};
use serde_json::{Value, json};

use super::costs::{self, Repairs};
use crate::args::{Compare, Device};
use crate::coder::Coder;
use crate::failure::{Failure, Result, Status};
use crate::format::Layout;
use crate::terminal::{Report, Style};
use crate::{text, typed};

const PROFILE_COLUMNS: usize = 34;

/// The estimate is too rough to set codes apart by less, so then the simpler one wins.
const NEAR_TIE: f64 = 1.05;

/// The estimate takes a repair's reads one after another.
struct Assumptions {
    device: String,
    shard_len: usize,
    latency: f64,
    bandwidth: u64,
}

/// The repair figures are means over the shard that is lost.
struct Row {
    profile: String,
    canonical: String,
    overhead: f64,
    losses: usize,
    sub_chunks: usize,
    traffic: f64,
    reads: f64,
    seconds: f64,
    /// Whether the means are over some of the shards only.
    is_sampled: bool,
}

pub fn run(args: &Compare, style: Style) -> Result<Status> {
    let (k, m) = shape(&args.shape)?;
    let assumptions = Assumptions::of(args)?;
    let (mut rows, mut absent) = (Vec::new(), Vec::new());
    for family in Family::ALL {
        let (before, mut refusal) = (rows.len(), None);
        for profile in family.profiles_near(k, m) {
            match Code::new(&profile) {
                Ok(code) => rows.push(Row::of(profile, &Coder::new(code), &assumptions)?),
                // The user typed no profile, so none of theirs is invalid.
                Err(Error::InvalidProfile { reason, .. }) => refusal = refusal.or(Some(reason)),
                Err(error) => refusal = refusal.or(Some(error.to_string())),
            }
        }
        if rows.len() == before {
            absent.push((family.name(), refusal.unwrap_or_else(|| "it needs more shards".into())));
        }
    }
    let best = recommend(&rows);

    let heading = " overhead losses traffic    reads repair time";
    let mut lines = vec![format!("{:PROFILE_COLUMNS$}{heading}", "profile")];
    lines.extend(rows.iter().flat_map(Row::lines));
    for (family, why) in &absent {
        lines.extend(text::wrap("", &format!("No {family}: {why}.")));
    }
    for paragraph in
        [explain_columns(&rows), assumptions.describe(), describe_choice(best, &rows[0])]
    {
        lines.push(String::new());
        lines.extend(text::wrap("", &paragraph));
    }
    let json = json!({
        "data_shards": k,
        "parity_shards": m,
        "assumptions": assumptions.json(),
        "codes": Value::from_iter(rows.iter().map(Row::json)),
        "absent": Value::from_iter(absent.iter().map(|(family, why)| json!({ "family": family, "detail": why }))),
        "recommended": best.canonical,
    });
    Report { lines, json }.print(style)?;
    Ok(Status::Done)
}

/// `10+4`, or the shape of any profile. Reed-Solomon, the yardstick, must have it.
fn shape(typed: &str) -> Result<(usize, usize)> {
    let of_profile = || {
        let figures = typed.parse::<Profile>().ok()?.figures().ok()?;
        let k = (figures.shards as f64 / figures.storage_overhead).round() as usize;
        Some((k, figures.shards - k))
    };
    let (k, m) = typed::shape(typed).or_else(of_profile).ok_or_else(|| {
        Failure::usage(format!("{typed:?} is no shape; give data and parity shards, as in 10+4"))
    })?;
    Code::new(&format!("rs:k={k},m={m}"))?;
    Ok((k, m))
}

/// The quickest to repair of those that give up nothing against Reed-Solomon, which is the first.
fn recommend(rows: &[Row]) -> &Row {
    let rs = &rows[0];
    let equals = rows.iter().filter(|row| row.losses >= rs.losses && row.overhead <= rs.overhead);
    let quickest = equals.clone().map(|row| row.seconds).fold(rs.seconds, f64::min);
    let near = equals.filter(|row| row.seconds <= quickest * NEAR_TIE);
    near.min_by_key(|row| row.sub_chunks).unwrap_or(rs)
}

fn describe_choice(best: &Row, rs: &Row) -> String {
    let reason = if best.profile == rs.profile {
        "No code that stores as little and tolerates as much repairs notably sooner.".into()
    } else {
        format!(
            "It stores as little and tolerates as much as Reed-Solomon, and repairs in {:.0}% of the time.",
            100.0 * best.seconds / rs.seconds
        )
    };
    format!("Recommended: {}. {reason}", best.profile)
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

impl Assumptions {
    fn of(args: &Compare) -> Result<Self> {
        let (latency, bandwidth) = match args.device {
            Device::Hdd => (8e-3, 200_000_000),
            Device::Ssd => (100e-6, 2_000_000_000),
            Device::Network => (50e-6, 125_000_000),
        };
        Ok(Self {
            device: args
                .device
                .to_possible_value()
                .map(|v| v.get_name().into())
                .unwrap_or_default(),
            shard_len: costs::check_shard_size(args.shard_size)?,
            latency: args.latency.unwrap_or(latency),
            bandwidth: args.bandwidth.unwrap_or(bandwidth),
        })
    }

    fn describe(&self) -> String {
        format!(
            "The time is an estimate for --device {} and shards of {} (--shard-size). It assumes \
             that reads follow one another, that each takes {} to start (--latency), that bytes \
             arrive at {}/s (--bandwidth), and that computing takes no time.",
            self.device,
            text::size(self.shard_len as u64),
            duration(self.latency),
            indicatif::DecimalBytes(self.bandwidth)
        )
    }

    fn json(&self) -> Value {
        json!({
            "device": self.device,
            "shard_bytes": self.shard_len,
            "latency_seconds": self.latency,
            "bytes_per_second": self.bandwidth,
        })
    }
}

impl Row {
    fn of(profile: String, coder: &Coder, assumptions: &Assumptions) -> Result<Self> {
        let sample = costs::sample(coder);
        let repairs = Repairs::of(coder, &sample)?;
        let traffic = repairs.mean(|repair| repair.traffic);
        let reads = repairs.mean(|repair| repair.reads as f64);
        let bytes = traffic * assumptions.shard_len.next_multiple_of(coder.sub_chunks()) as f64;
        Ok(Self {
            profile,
            canonical: coder.profile().into(),
            overhead: (coder.shards() * coder.sub_chunks()) as f64
                / Layout::data_sub_chunks(coder) as f64,
            losses: coder.tolerated_losses(),
            sub_chunks: coder.sub_chunks(),
            traffic,
            reads,
            seconds: reads * assumptions.latency + bytes / assumptions.bandwidth as f64,
            is_sampled: sample.len() < coder.shards(),
        })
    }

    fn lines(&self) -> Vec<String> {
        let Self { overhead, losses, traffic, reads, .. } = self;
        let reads = format!("{}{reads:.0}", if self.is_sampled { "~" } else { "" });
        let cells = format!(
            "{overhead:9.2}{losses:7}{traffic:8.2}{reads:>9}{:>12}",
            duration(self.seconds)
        );
        text::profile_row(&self.profile, PROFILE_COLUMNS, &cells)
    }

    fn json(&self) -> Value {
        json!({
            "profile": self.canonical,
            "storage_overhead": self.overhead,
            "tolerated_losses": self.losses,
            "sub_chunks": self.sub_chunks,
            "repair_traffic": self.traffic,
            "reads": self.reads,
            "repair_seconds": self.seconds,
            "sampled": self.is_sampled,
        })
    }
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} us", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..1e6 => format!("{seconds:.1} s"),
        _ => format!("{seconds:.1e} s"),
    }
}
