//! Estimating how long a repair takes, and recommending a code by that.

use std::num::NonZeroU32;

use serde_json::{Value, json};

use super::Row;
use crate::args::{Compare, Device};
use crate::text;

/// The estimate is too rough to set codes apart by less, so then the simpler one wins.
const NEAR_TIE: f64 = 1.06;

/// As in the docs' measurements of a disk.
const MANY_IN_FLIGHT: NonZeroU32 = NonZeroU32::new(16).unwrap();

impl Compare {
    /// Its name, its latency in seconds, and its bytes in a second.
    fn device(&self) -> (&'static str, f64, u64) {
        let (name, latency, bandwidth) = match self.device {
            Device::Hdd => ("hdd", 8e-3, 200_000_000),
            Device::Ssd => ("ssd", 100e-6, 2_000_000_000),
            Device::Network => ("network", 50e-6, 125_000_000),
        };
        (name, self.latency.unwrap_or(latency), self.bandwidth.unwrap_or(bandwidth))
    }

    /// A disk starts afresh for each range, but one request brings all the ranges of a helper.
    pub(super) fn seconds(&self, row: &Row) -> f64 {
        let (_, latency, bandwidth) = self.device();
        let starts = if self.device == Device::Network { row.helpers } else { row.reads };
        let bytes = row.traffic * self.shard_size.next_multiple_of(row.sub_chunks) as f64;
        (starts / f64::from(self.in_flight.get())).max(1.0) * latency + bytes / bandwidth as f64
    }

    /// The quickest to repair of those that survive `losses`, and store no more than Reed-Solomon,
    /// which is the first.
    pub(super) fn recommend<'a>(&self, rows: &'a [Row], losses: usize) -> &'a Row {
        let rs = &rows[0];
        let fit = rows.iter().filter(|row| row.losses >= losses && row.overhead <= rs.overhead);
        let quickest = fit.clone().map(|row| self.seconds(row)).fold(f64::INFINITY, f64::min);
        let near = fit.filter(|row| self.seconds(row) <= quickest * NEAR_TIE);
        near.min_by_key(|row| row.sub_chunks).unwrap_or(rs)
    }

    /// The recommendation, and the assumptions that would change it.
    pub(super) fn advice(&self, rows: &[Row], losses: usize) -> String {
        let (best, rs) = (self.recommend(rows, losses), &rows[0]);
        let (most, share) = (best.losses, 100.0 * self.seconds(best) / self.seconds(rs));
        let mut advice = format!("Recommended: {}. ", best.profile);
        advice += &if best.profile == rs.profile {
            "No code that stores as little and tolerates as much repairs notably sooner.".into()
        } else {
            format!(
                "It stores as little as Reed-Solomon, survives any {most} lost, and repairs in \
                 {share:.0}% of the time."
            )
        };
        let fewer = (losses - 1).max(1);
        let busy = Self { in_flight: self.in_flight.max(MANY_IN_FLIGHT), ..self.clone() };
        for (flag, other) in [
            (format!("--losses={fewer}"), &self.recommend(rows, fewer).profile),
            (format!("--in-flight={}", busy.in_flight), &busy.recommend(rows, losses).profile),
        ] {
            if *other != best.profile {
                advice += &format!(" With {flag}, take {other} instead.");
            }
        }
        advice
    }

    pub(super) fn describe(&self) -> String {
        let ((device, latency, bandwidth), in_flight) = (self.device(), self.in_flight);
        let (size, latency) = (text::size(self.shard_size as u64), duration(latency));
        let request = match self.device {
            Device::Network => "one request to each helper, for all of its ranges",
            _ => "one request for each read",
        };
        format!(
            "The time is an estimate for --device {device} and shards of {size} (--shard-size). It \
             assumes {request}, {in_flight} at a time (--in-flight), that each takes {latency} to \
             start (--latency), that bytes arrive at {}/s (--bandwidth), and that computing takes \
             no time.",
            indicatif::DecimalBytes(bandwidth)
        )
    }

    pub(super) fn json(&self, losses: usize) -> Value {
        let (device, latency, bandwidth) = self.device();
        json!({
            "device": device,
            "shard_bytes": self.shard_size,
            "latency_seconds": latency,
            "bytes_per_second": bandwidth,
            "in_flight": self.in_flight,
            "losses": losses,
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
