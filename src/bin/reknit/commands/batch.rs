//! Doing the same to many objects, and reporting a summary and the exceptions.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};

use itertools::Itertools;
use serde_json::{Value, json};

use crate::find::{Collection, Entry};
use crate::read::ShardSet;
use crate::terminal::{self, JSON, Progress, news};
use crate::{Failure, Result, Status, text};

/// What became of one object.
pub struct Outcome {
    pub status: Status,
    /// How the summary counts it.
    pub word: &'static str,
    /// In a batch, only what is worth a mention.
    pub lines: Vec<String>,
    /// Null if it failed before there was anything to report.
    pub json: Value,
    pub failure: Option<Failure>,
}

impl Outcome {
    pub fn done(word: &'static str, lines: Vec<String>, json: Value) -> Self {
        Self { status: Status::Done, word, lines, json, failure: None }
    }

    pub fn failed(failure: Failure) -> Self {
        Self::done("", Vec::new(), Value::Null).unless(Some(failure))
    }

    /// The same report, of work that may have ended in a failure.
    pub fn unless(self, failure: Option<Failure>) -> Self {
        let Some(Failure { status, .. }) = failure else { return self };
        let word = if status == Status::Lost { "lost" } else { "failed" };
        Self { status, word, failure, ..self }
    }

    /// In a batch, even one that has nothing to report must say which it is.
    pub fn or_named(self, name: impl FnOnce() -> Value) -> Self {
        if self.json.is_null() { Self { json: name(), ..self } } else { self }
    }

    /// For the only object.
    pub fn print(mut self, collection: &Collection) -> Result<Status> {
        if !self.json.is_null() {
            self.json["ignored"] = collection.strays.json();
            terminal::report(news(&self.lines, self.status), &self.json)?;
        }
        self.failure.iter().for_each(terminal::print_failure);
        Ok(self.status)
    }
}

/// Runs `work` on every object, and returns the worst status.
pub fn for_each_object(
    collection: &Collection,
    verb: &str,
    is_batch: bool,
    mut work: impl FnMut(&ShardSet) -> Result<Outcome>,
) -> Result<Status> {
    let mut work = |entry: &Entry| {
        ShardSet::open(collection, entry).and_then(|set| work(&set)).unwrap_or_else(Outcome::failed)
    };
    let Collection { picked, headless, strays, overlooked, .. } = collection;
    let status = if let ([only, ..], false) = (&picked[..], is_batch) {
        work(only).print(collection)?
    } else {
        let bytes = picked.iter().map(|entry| entry.object.len).fold(0, u64::saturating_add);
        let mut work = |entry: &Entry| work(entry).or_named(|| entry.json(json!({})));
        let found = picked.iter().map(|entry| (entry.label(), entry.object.len, work(entry)));
        let lost = headless.iter().map(|name| {
            let loss = Outcome::failed(collection.headless_loss(name));
            (text::name(name), 0, loss.or_named(|| json!({ "name": text::unicode(name) })))
        });
        report(verb, "object", bytes, found.chain(lost), json!({ "ignored": strays.json() }))?
    };
    overlooked.clone().map_or(Ok(status), Err)
}

/// Prints each outcome as it comes, and then a summary, which in JSON has the keys of `rest` too.
/// With an outcome come its label, and its share of the `bytes`.
pub fn report(
    verb: &str,
    noun: &str,
    bytes: u64,
    outcomes: impl Iterator<Item = (String, u64, Outcome)>,
    mut rest: Value,
) -> Result<Status> {
    // A bar would overwrite the unfinished line of JSON.
    let progress = match JSON.get() && io::stdout().is_terminal() {
        true => Progress::new("", None),
        false => Progress::of_bytes(verb, Some(bytes)),
    };
    let (mut worst, mut counts) = ((Status::Done, ""), BTreeMap::<_, u64>::new());
    for (label, bytes, Outcome { status, word, lines, mut json, failure }) in outcomes {
        json["status"] = word.into();
        json["error"] = failure.as_ref().map(|failure| &*failure.message).into();
        let lines = lines.iter().map(|line| format!("{label}: {line}")).collect_vec();
        terminal::report_object(news(&lines, status), &json, counts.is_empty())?;
        if let Some(failure) = failure {
            terminal::print_failure(&Failure::new(status, format!("{label}: {failure}")));
        }
        worst = worst.max((status, word));
        *counts.entry(word).or_default() += 1;
        progress.bar.inc(bytes);
    }
    drop(progress);
    let parts = counts.iter().map(|(word, count)| format!("{count} {word}")).join(", ");
    let summary = format!("{}: {parts}", text::count(counts.values().sum::<u64>(), noun));
    [rest["status"], rest["counts"]] = [json!(worst.1), json!(counts)];
    rest["detail"] = json!(summary);
    terminal::report_summary(news(&[summary], worst.0), &rest).map(|()| worst.0)
}
