//! How a command ends.

use std::io;
use std::path::Path;

use crate::text;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// The exit statuses, from best to worst. Scripts depend on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    Repairable = 1,
    Usage = 2,
    Lost = 3,
    Failed = 4,
    /// What a shell reports for a process that SIGPIPE ended.
    ClosedPipe = 141,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::Usage, message: message.into() }
    }

    pub fn lost(message: impl Into<String>) -> Self {
        Self { status: Status::Lost, message: message.into() }
    }

    pub fn failed(message: impl Into<String>) -> Self {
        Self { status: Status::Failed, message: message.into() }
    }

    /// The same, had `obstacle` not hidden some of the evidence.
    pub fn no_verdict(self, obstacle: &str) -> Self {
        Self::failed(format!(
            "no verdict on the data: cannot examine {obstacle}. Apart from that: {}",
            self.message
        ))
    }

    pub fn exists(path: &Path) -> Self {
        let name = text::name(path);
        Self::usage(format!("{name} exists; choose another --out, or replace it with --force"))
    }
}

impl From<reknit::Error> for Failure {
    fn from(error: reknit::Error) -> Self {
        use reknit::Error::{InvalidProfile, InvalidShard, LimitExceeded};
        match error {
            InvalidProfile { .. } | InvalidShard { .. } | LimitExceeded { .. } => {
                Self::usage(error.to_string())
            }
            _ => Self::failed(error.to_string()),
        }
    }
}

pub trait Context<T> {
    /// Words an error as "cannot `verb` `path`".
    fn cannot(self, verb: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn cannot(self, verb: &str, path: impl AsRef<Path>) -> Result<T> {
        use io::ErrorKind::{BrokenPipe, FileTooLarge, QuotaExceeded, StorageFull};
        self.map_err(|error| {
            let (status, advice) = match error.kind() {
                BrokenPipe => (Status::ClosedPipe, ""),
                StorageFull | QuotaExceeded => (Status::Failed, "; free some space and try again"),
                FileTooLarge => (Status::Failed, "; check `ulimit -f` and the file system's limit"),
                _ => (Status::Failed, ""),
            };
            let name = text::name(path.as_ref());
            Failure { status, message: format!("cannot {verb} {name}: {error}{advice}") }
        })
    }
}
