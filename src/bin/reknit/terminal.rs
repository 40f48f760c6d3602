//! All that is printed: reports on standard output, and the rest on standard error.

use std::cell::{Cell, RefCell};
use std::io::{self, ErrorKind, IsTerminal, Read, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::failure::{Context, Failure, Result, Status};
use crate::text;

/// More would bury the report.
const MAX_WARNINGS: u64 = 50;

// Only the main thread prints.
thread_local! {
    static WARNINGS: Cell<u64> = const { Cell::new(0) };
    static BAR: RefCell<Option<ProgressBar>> = const { RefCell::new(None) };
}

/// How the user wants reports.
#[derive(Clone, Copy)]
pub struct Style {
    pub json: bool,
    pub quiet: bool,
}

/// What a command has to say, in both forms.
pub struct Report {
    pub lines: Vec<String>,
    pub json: Value,
}

impl Report {
    /// Prints a report that was asked for, which is never too much to say.
    pub fn print(&self, style: Style) -> Result<()> {
        if style.json { print_json(&self.json.to_string(), "\n") } else { print_lines(&self.lines) }
    }

    /// Prints how a piece of work went. Whoever wants quiet hears only bad news.
    pub fn print_outcome(&self, style: Style, status: Status) -> Result<()> {
        if style.quiet && !style.json && status == Status::Done {
            return Ok(());
        }
        self.print(style)
    }
}

/// Whether reports go to a terminal.
pub fn is_shown() -> bool {
    io::stdout().is_terminal()
}

pub fn print_lines(lines: &[String]) -> Result<()> {
    print(lines.iter().map(|line| text::inert(line) + "\n").collect::<String>().as_bytes())
}

/// JSON itself escapes only some of the characters that a terminal acts on.
pub fn print_json(json: &str, end: &str) -> Result<()> {
    let mut line = String::with_capacity(json.len() + 1);
    for c in json.chars() {
        if text::is_active(c) { line += &format!("\\u{:04x}", c as u32) } else { line.push(c) }
    }
    line.push_str(end);
    print(line.as_bytes())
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
        print_to_stderr(&format!("error: {}", failure.message));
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
        print_to_stderr(&format!("warning: and {}", text::count(more, "more warning")));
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
    bar: ProgressBar,
    /// Where the outer bar stood, if this is within one.
    start: Option<u64>,
}

impl Progress {
    /// Counts bytes.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{msg} {wide_bar} {bytes} of {total_bytes}, {eta} left",
            None => "{msg} {bytes}, {bytes_per_sec}",
        };
        Self::with(|| styled(verb, total, template))
    }

    pub fn of_files(verb: &'static str) -> Self {
        Self::with(|| styled(verb, None, "{msg}: {human_pos} files"))
    }

    /// While this lives, no progress shows.
    pub fn hidden() -> Self {
        Self::with(ProgressBar::hidden)
    }

    pub fn advance(&self, amount: u64) {
        self.bar.inc(amount);
    }

    /// Counts what is read from `source`.
    pub fn watch(&self, source: impl Read) -> impl Read {
        self.bar.wrap_read(source)
    }

    fn with(new: impl FnOnce() -> ProgressBar) -> Self {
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

fn styled(verb: &'static str, total: Option<u64>, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are well formed");
    total.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style).with_message(verb)
}
