//! Estimating how long a repair takes, and recommending a code by that.

use clap::ValueEnum;
use serde_json::{Value, json};

use super::Row;
use crate::args::{Compare, Device};
use crate::commands::costs;
use crate::failure::{Failure, Result};
use crate::text;

/// The estimate is too rough to set codes apart by less, so then the simpler one wins.
const NEAR_TIE: f64 = 1.06;

/// As in the docs' measurements of a disk.
const MANY_IN_FLIGHT: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Assumptions {
    device: Device,
    shard_len: usize,
    latency: f64,
    bandwidth: u64,
    in_flight: u32,
    /// What a code must survive to be recommended.
    losses: usize,
}

impl Assumptions {
    pub(super) fn of(args: &Compare, m: usize) -> Result<Self> {
        let (latency, bandwidth) = match args.device {
            Device::Hdd => (8e-3, 200_000_000),
            Device::Ssd => (100e-6, 2_000_000_000),
            Device::Network => (50e-6, 125_000_000),
        };
        let losses = args.losses.unwrap_or(m);
        if !(1..=m).contains(&losses) {
            let range = format!("with {m} parity shards, give 1 to {m}");
            return Err(Failure::usage(format!("--losses is {losses}; {range}")));
        }
        Ok(Self {
            device: args.device,
            shard_len: costs::check_shard_size(args.shard_size)?,
            latency: args.latency.unwrap_or(latency),
            bandwidth: args.bandwidth.unwrap_or(bandwidth),
            in_flight: args.in_flight.get(),
            losses,
        })
    }

    /// A disk starts afresh for each range, but one request brings all the ranges of a helper.
    pub(super) fn seconds(&self, row: &Row) -> f64 {
        let starts = if matches!(self.device, Device::Network) { row.helpers } else { row.reads };
        let bytes = row.traffic * self.shard_len.next_multiple_of(row.sub_chunks) as f64;
        let waits = (starts / f64::from(self.in_flight)).max(1.0);
        waits * self.latency + bytes / self.bandwidth as f64
    }

    /// The quickest to repair of those that survive enough, and store no more than Reed-Solomon,
    /// which is the first.
    pub(super) fn recommend<'a>(&self, rows: &'a [Row]) -> &'a Row {
        let rs = &rows[0];
        let fit =
            rows.iter().filter(|row| row.losses >= self.losses && row.overhead <= rs.overhead);
        let quickest = fit.clone().map(|row| self.seconds(row)).fold(f64::INFINITY, f64::min);
        let near = fit.filter(|row| self.seconds(row) <= quickest * NEAR_TIE);
        near.min_by_key(|row| row.sub_chunks).unwrap_or(rs)
    }

    /// The recommendation, and the assumptions that would change it.
    pub(super) fn advice(&self, rows: &[Row]) -> String {
        let (best, rs) = (self.recommend(rows), &rows[0]);
        let mut advice = format!("Recommended: {}. ", best.profile);
        advice += &if best.profile == rs.profile {
            "No code that stores as little and tolerates as much repairs notably sooner.".into()
        } else {
            format!(
                "It stores as little as Reed-Solomon, survives any {} lost, and repairs in {:.0}% of the time.",
                best.losses,
                100.0 * self.seconds(best) / self.seconds(rs)
            )
        };
        let (losses, in_flight) = ((self.losses - 1).max(1), self.in_flight.max(MANY_IN_FLIGHT));
        for (flag, changed) in [
            (format!("--losses={losses}"), Self { losses, ..*self }),
            (format!("--in-flight={in_flight}"), Self { in_flight, ..*self }),
        ] {
            let other = &changed.recommend(rows).profile;
            if *other != best.profile {
                advice += &format!(" With {flag}, take {other} instead.");
            }
        }
        advice
    }

    fn device_name(&self) -> String {
        self.device.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    pub(super) fn describe(&self) -> String {
        let request = match self.device {
            Device::Network => "one request to each helper, for all of its ranges",
            _ => "one request for each read",
        };
        format!(
            "The time is an estimate for --device {} and shards of {} (--shard-size). It assumes \
             {request}, {} at a time (--in-flight), that each takes {} to start (--latency), that \
             bytes arrive at {}/s (--bandwidth), and that computing takes no time.",
            self.device_name(),
            text::size(self.shard_len as u64),
            self.in_flight,
            duration(self.latency),
            indicatif::DecimalBytes(self.bandwidth)
        )
    }

    pub(super) fn json(&self) -> Value {
        json!({
            "device": self.device_name(),
            "shard_bytes": self.shard_len,
            "latency_seconds": self.latency,
            "bytes_per_second": self.bandwidth,
            "in_flight": self.in_flight,
            "losses": self.losses,
        })
    }
}

pub(super) fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} us", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..1e6 => format!("{seconds:.1} s"),
        _ => format!("{seconds:.1e} s"),
    }
}
