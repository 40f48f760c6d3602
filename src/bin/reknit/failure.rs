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

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

/// A failure with `status`, and a message as for `format!`.
macro_rules! failure {
    ($status:ident, $($message:tt)*) => {
        $crate::failure::Failure::new($crate::failure::Status::$status, format!($($message)*))
    };
}
macro_rules! usage { ($($message:tt)*) => { failure!(Usage, $($message)*) } }
macro_rules! lost { ($($message:tt)*) => { failure!(Lost, $($message)*) } }
macro_rules! failed { ($($message:tt)*) => { failure!(Failed, $($message)*) } }

impl Failure {
    pub fn new(status: Status, message: String) -> Self {
        Self { status, message }
    }

    /// The same, with more to say.
    pub fn and(self, more: &str) -> Self {
        Self::new(self.status, self.message + more)
    }

    /// A loss is no verdict on the data if `obstacle` has hidden some of the evidence.
    pub fn in_doubt(self, obstacle: Option<String>) -> Self {
        let Some(what) = obstacle else { return self };
        failed!("no verdict on the data: cannot examine {what}. Apart from that: {self}")
    }

    pub fn exists(path: &Path) -> Self {
        usage!("{} exists; choose another --out, or replace it with --force", text::name(path))
    }
}

impl From<reknit::Error> for Failure {
    fn from(error: reknit::Error) -> Self {
        use reknit::Error::{InvalidProfile, InvalidShard, LimitExceeded};
        match error {
            InvalidProfile { .. } | InvalidShard { .. } | LimitExceeded { .. } => usage!("{error}"),
            _ => failed!("{error}"),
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
            Failure::new(status, format!("cannot {verb} {}: {error}{advice}", text::name(path)))
        })
    }
}
