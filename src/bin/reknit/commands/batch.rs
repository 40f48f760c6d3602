//! Doing the same to many objects, and reporting a summary and the exceptions.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::failure::{Failure, Result, Status};
use crate::find::{Collection, Entry};
use crate::read::ShardSet;
use crate::terminal::{self, Progress, Report, Style};
use crate::text;

/// What became of one object.
pub struct Outcome {
    pub status: Status,
    /// How the summary counts it.
    pub word: &'static str,
    pub report: Option<Report>,
    pub failure: Option<Failure>,
}

impl Outcome {
    pub fn done(word: &'static str, report: Report) -> Self {
        Self { status: Status::Done, word, report: Some(report), failure: None }
    }

    pub fn failed(failure: Failure, report: Option<Report>) -> Self {
        let word = if failure.status == Status::Lost { "lost" } else { "failed" };
        Self { status: failure.status, word, report, failure: Some(failure) }
    }
}

/// Runs `work` on every object, and returns the worst status. In a batch, a report should have
/// lines only for what is worth a mention.
pub fn for_each_object(
    collection: &Collection,
    style: Style,
    verb: &'static str,
    is_batch: bool,
    mut work: impl FnMut(&ShardSet) -> Result<Outcome>,
) -> Result<Status> {
    let mut work = |entry: &Entry| {
        let outcome = ShardSet::open(collection, entry).and_then(|set| work(&set));
        outcome.unwrap_or_else(|failure| Outcome::failed(failure, None))
    };
    let ignored = || if style.json { collection.strays.json() } else { Value::Null };
    let status = if let Some(only) = collection.picked().next().filter(|_| !is_batch) {
        let Outcome { status, report, failure, .. } = work(only);
        if let Some(mut report) = report {
            report.json["ignored"] = ignored();
            report.print_outcome(style, status)?;
        }
        failure.iter().for_each(terminal::print_failure);
        status
    } else {
        let lens = collection.picked().map(|entry| entry.object.len);
        let mut batch = Batch::new(style, verb, lens.fold(0, u64::saturating_add))?;
        for entry in collection.picked() {
            batch.add(&entry.label(), entry.object.len, || entry.json(json!({})), work(entry))?;
        }
        for name in &collection.headless {
            let loss = Outcome::failed(collection.headless_loss(name), None);
            batch.add(&text::name(name), 0, || json!({ "name": text::unicode(name) }), loss)?;
        }
        batch.finish(json!({ "ignored": ignored() }), "object")?
    };
    collection.overlooked.clone().map_or(Ok(status), Err)
}

/// Reports each outcome as it comes, and keeps only counts.
pub struct Batch {
    style: Style,
    progress: Progress,
    worst: (Status, &'static str),
    counts: BTreeMap<&'static str, u64>,
}

impl Batch {
    pub fn new(style: Style, verb: &'static str, bytes: u64) -> Result<Self> {
        // A bar would overwrite the unfinished line of JSON.
        let progress = match style.json && terminal::is_shown() {
            true => Progress::hidden(),
            false => Progress::new(verb, Some(bytes)),
        };
        if style.json {
            terminal::print_json(r#"{"objects":["#, "")?;
        }
        Ok(Self { style, progress, worst: (Status::Done, ""), counts: BTreeMap::new() })
    }

    /// `identity` gives the JSON for an object that has no report.
    pub fn add(
        &mut self,
        label: &str,
        bytes: u64,
        identity: impl Fn() -> Value,
        Outcome { status, word, report, failure }: Outcome,
    ) -> Result<()> {
        let Report { mut lines, mut json } =
            report.unwrap_or_else(|| Report { lines: Vec::new(), json: identity() });
        if self.style.json {
            json["status"] = word.into();
            json["error"] = failure.as_ref().map(|failure| &*failure.message).into();
            let comma = if self.counts.is_empty() { "" } else { "," };
            terminal::print_json(&format!("{comma}{json}"), "")?;
        } else if !lines.is_empty() {
            lines.iter_mut().for_each(|line| *line = format!("{label}: {line}"));
            Report { lines, json }.print_outcome(self.style, status)?;
        }
        if let Some(Failure { status, message }) = failure {
            terminal::print_failure(&Failure { status, message: format!("{label}: {message}") });
        }
        self.worst = self.worst.max((status, word));
        *self.counts.entry(word).or_default() += 1;
        self.progress.advance(bytes);
        Ok(())
    }

    /// Prints the summary. In JSON it has the keys of `json` too.
    pub fn finish(self, mut json: Value, noun: &str) -> Result<Status> {
        let Self { style, progress, worst: (status, word), counts } = self;
        drop(progress);
        let parts = Vec::from_iter(counts.iter().map(|(word, count)| format!("{count} {word}")));
        let summary =
            format!("{}: {}", text::count(counts.values().sum::<u64>(), noun), parts.join(", "));
        if style.json {
            (json["status"], json["counts"]) = (word.into(), json!(counts));
            json["detail"] = summary.into();
            terminal::print_json(&format!("],{}", &json.to_string()[1..]), "\n")?;
        } else {
            Report { lines: vec![summary], json }.print_outcome(style, status)?;
        }
        Ok(status)
    }
}
