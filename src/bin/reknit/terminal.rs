//! All that is printed: reports on standard output, and the rest on standard error.

use std::cell::{Cell, RefCell};
use std::io::{self, ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::{Context, Failure, Result, Status, text};

/// More would bury the report.
const MAX_WARNINGS: u64 = 50;

// Only the main thread prints.
thread_local! {
    /// What the user asked for, with `--json` and `--quiet`.
    pub static JSON: Cell<bool> = const { Cell::new(false) };
    pub static QUIET: Cell<bool> = const { Cell::new(false) };
    static WARNINGS: Cell<u64> = const { Cell::new(0) };
    static BAR: RefCell<Option<ProgressBar>> = const { RefCell::new(None) };
}

macro_rules! warn { ($($message:tt)*) => { $crate::terminal::warn(&format!($($message)*)) } }

/// Prints a report in the form that the user wants.
pub fn report(lines: &[String], json: &Value) -> Result<()> {
    if JSON.get() { print_json(&json.to_string(), "\n") } else { print_lines(lines) }
}

/// Prints one of the `objects` of a report, which could be too long to keep in memory.
pub fn report_object(lines: &[String], json: &Value, is_first: bool) -> Result<()> {
    let before = if is_first { r#"{"objects":["# } else { "," };
    if JSON.get() { print_json(&format!("{before}{json}"), "") } else { print_lines(lines) }
}

/// Ends such a report, with the other keys.
pub fn report_summary(lines: &[String], json: &Value) -> Result<()> {
    let keys = &json.to_string()[1..];
    if JSON.get() { print_json(&format!("],{keys}"), "\n") } else { print_lines(lines) }
}

/// Whoever wants quiet hears only bad news.
pub fn news(lines: &[String], status: Status) -> &[String] {
    if QUIET.get() && status == Status::Done { &[] } else { lines }
}

fn print_lines(lines: &[String]) -> Result<()> {
    lines.iter().try_for_each(|line| print((text::inert(line) + "\n").as_bytes()))
}

/// JSON itself escapes only some of the characters that a terminal acts on.
fn print_json(json: &str, end: &str) -> Result<()> {
    print((text::escape_active(json, |c| format!("\\u{:04x}", c as u32)) + end).as_bytes())
}

/// A reader that has left is no failure: the exit status still carries the verdict.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    match above_bar(|| out.write_all(bytes).and_then(|()| out.flush())) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.cannot("write to", "standard output"),
    }
}

pub fn print_to_stderr(message: &str) {
    for line in message.lines() {
        // There is nowhere left to report a failure.
        let _ = above_bar(|| writeln!(io::stderr(), "{}", text::inert(line)));
    }
}

pub fn print_failure(failure: &Failure) {
    if failure.status != Status::ClosedPipe {
        print_to_stderr(&format!("error: {failure}"));
    }
}

pub fn warn(message: &str) {
    if WARNINGS.replace(WARNINGS.get() + 1) < MAX_WARNINGS {
        print_to_stderr(&format!("warning: {message}"));
    }
}

/// Says how many warnings were left out.
pub fn close_warnings() {
    if let Some(more @ 1..) = WARNINGS.take().checked_sub(MAX_WARNINGS) {
        warn!("and {}", text::count(more, "more warning"));
    }
}

fn above_bar<T>(print: impl FnOnce() -> T) -> T {
    BAR.with_borrow(|bar| match bar {
        Some(bar) => bar.suspend(print),
        None => print(),
    })
}

/// It shows only on a terminal, and clears itself when dropped. There is one bar at a time: work
/// within other work moves the outer bar on, and takes that back when it ends.
pub struct Progress {
    pub bar: ProgressBar,
    /// Where the outer bar stood, if this is within one.
    start: Option<u64>,
}

impl Progress {
    pub fn of_bytes(verb: &str, total: Option<u64>) -> Self {
        let figures = match total {
            Some(_) => "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            None => "{bytes}, {bytes_per_sec}",
        };
        Self::new(&format!("{verb} {figures}"), total)
    }

    pub fn of_search() -> Self {
        Self::new("searching: {human_pos} files", None)
    }

    /// The template is indicatif's. With an empty one, no progress shows while this lives.
    pub fn new(template: &str, total: Option<u64>) -> Self {
        let new = || match ProgressStyle::with_template(template) {
            Ok(style) if !template.is_empty() && !QUIET.get() => {
                total.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style)
            }
            _ => ProgressBar::hidden(),
        };
        BAR.with_borrow_mut(|bar| {
            let start = bar.as_ref().map(ProgressBar::position);
            Self { bar: bar.get_or_insert_with(new).clone(), start }
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        match self.start {
            Some(start) => self.bar.set_position(start),
            None => BAR.set(None),
        }
    }
}
