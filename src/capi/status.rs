//! Status codes, and each thread's last message.

use std::cell::RefCell;
use std::ffi::{c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Error;

/// Success.
pub const REKNIT_OK: c_int = 0;
/// A pointer that must not be NULL is.
pub const REKNIT_ERROR_NULL_POINTER: c_int = -1;
/// The profile is malformed, or names a code that does not exist.
pub const REKNIT_ERROR_INVALID_PROFILE: c_int = -2;
/// The request is past one of the stated limits.
pub const REKNIT_ERROR_LIMIT_EXCEEDED: c_int = -3;
/// An array has the wrong number of entries.
pub const REKNIT_ERROR_WRONG_COUNT: c_int = -4;
/// A length does not fit the code or the other buffers.
pub const REKNIT_ERROR_WRONG_LENGTH: c_int = -5;
/// A shard index is out of range, repeated, or in two lists that exclude each other.
pub const REKNIT_ERROR_INVALID_SHARD: c_int = -6;
/// An output overlaps an input or another output.
pub const REKNIT_ERROR_OVERLAP: c_int = -7;
/// The shards at hand do not determine the answer.
pub const REKNIT_ERROR_TOO_FEW_SHARDS: c_int = -8;
/// The shards do not agree: at least one is corrupt.
pub const REKNIT_ERROR_MISMATCH: c_int = -9;
/// The shards disagree, and the redundancy cannot tell which are at fault.
pub const REKNIT_ERROR_CANNOT_LOCATE: c_int = -10;
/// There is nothing to locate: the shards agree.
pub const REKNIT_ERROR_NO_MISMATCH: c_int = -11;
/// A byte range reaches past the end of what it refers to.
pub const REKNIT_ERROR_OUT_OF_RANGE: c_int = -12;
/// The call reads or writes a shard for which no buffer was given.
pub const REKNIT_ERROR_MISSING_BUFFER: c_int = -13;
/// An array has too little room for the answer.
pub const REKNIT_ERROR_CAPACITY: c_int = -14;
/// There is not enough memory.
pub const REKNIT_ERROR_OUT_OF_MEMORY: c_int = -15;
/// A pool's threads could not be started.
pub const REKNIT_ERROR_THREADS: c_int = -16;
/// A selector is none of those that this release knows.
pub const REKNIT_ERROR_UNKNOWN_SELECTOR: c_int = -17;
/// A bug in Reknit. Outputs may have been partly written.
pub const REKNIT_ERROR_INTERNAL: c_int = -18;
/// A search used up the work that its caller allowed. With more, it might still succeed.
pub const REKNIT_ERROR_BUDGET_SPENT: c_int = -19;

/// The name of a status's constant, such as "REKNIT_ERROR_OVERLAP", or "unknown". The text lasts
/// as long as the library.
#[unsafe(no_mangle)]
pub extern "C" fn reknit_status_name(status: c_int) -> *const c_char {
    macro_rules! name_among {
        ($($name:ident),*) => {
            match status {
                $($name => concat!(stringify!($name), "\0"),)*
                _ => "unknown\0",
            }
        };
    }
    let name = name_among!(
        REKNIT_OK,
        REKNIT_ERROR_NULL_POINTER,
        REKNIT_ERROR_INVALID_PROFILE,
        REKNIT_ERROR_LIMIT_EXCEEDED,
        REKNIT_ERROR_WRONG_COUNT,
        REKNIT_ERROR_WRONG_LENGTH,
        REKNIT_ERROR_INVALID_SHARD,
        REKNIT_ERROR_OVERLAP,
        REKNIT_ERROR_TOO_FEW_SHARDS,
        REKNIT_ERROR_MISMATCH,
        REKNIT_ERROR_CANNOT_LOCATE,
        REKNIT_ERROR_NO_MISMATCH,
        REKNIT_ERROR_OUT_OF_RANGE,
        REKNIT_ERROR_MISSING_BUFFER,
        REKNIT_ERROR_CAPACITY,
        REKNIT_ERROR_OUT_OF_MEMORY,
        REKNIT_ERROR_THREADS,
        REKNIT_ERROR_UNKNOWN_SELECTOR,
        REKNIT_ERROR_INTERNAL,
        REKNIT_ERROR_BUDGET_SPENT
    );
    name.as_ptr().cast()
}

pub(super) struct Failure {
    status: c_int,
    message: String,
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

#[cold]
pub(super) fn failure(status: c_int, message: String) -> Failure {
    Failure { status, message }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let status = match error {
            Error::InvalidProfile { .. } => REKNIT_ERROR_INVALID_PROFILE,
            Error::LimitExceeded { .. } => REKNIT_ERROR_LIMIT_EXCEEDED,
            Error::WrongCount { .. } => REKNIT_ERROR_WRONG_COUNT,
            Error::WrongLength { .. }
            | Error::WrongRangeLength { .. }
            | Error::InvalidStriping { .. }
            | Error::InvalidShardLength { .. } => REKNIT_ERROR_WRONG_LENGTH,
            Error::InvalidShard { .. } => REKNIT_ERROR_INVALID_SHARD,
            Error::OutOfRange { .. } => REKNIT_ERROR_OUT_OF_RANGE,
            Error::MissingBuffer { .. } => REKNIT_ERROR_MISSING_BUFFER,
            Error::TooFewShards { .. } => REKNIT_ERROR_TOO_FEW_SHARDS,
            Error::Mismatch { .. } => REKNIT_ERROR_MISMATCH,
            Error::CannotLocate { .. } => REKNIT_ERROR_CANNOT_LOCATE,
            Error::BudgetSpent { .. } => REKNIT_ERROR_BUDGET_SPENT,
            Error::OutOfMemory { .. } => REKNIT_ERROR_OUT_OF_MEMORY,
            Error::Threads { .. } => REKNIT_ERROR_THREADS,
        };
        failure(status, error.to_string())
    }
}

const MESSAGE_BYTES: usize = 1536;

thread_local! {
    /// A plain array needs no destructor, so it works while a thread exits.
    static LAST_ERROR: RefCell<[u8; MESSAGE_BYTES]> = const { RefCell::new([0; MESSAGE_BYTES]) };
}

/// Runs the body of an exported function, and turns its failure or panic into a status.
#[inline]
pub(super) fn status_of(body: impl FnOnce() -> Outcome) -> c_int {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => REKNIT_OK,
        Ok(Err(failure)) => record(&failure),
        Err(panic) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            record(&failure(
                REKNIT_ERROR_INTERNAL,
                format!("internal error: {}", text.unwrap_or("a panic")),
            ))
        }
    }
}

/// For an exported function that has no status: after a panic, it gives `fallback`.
pub(super) fn value_or<T>(fallback: T, body: impl FnOnce() -> T) -> T {
    let mut value = fallback;
    status_of(|| {
        value = body();
        Ok(())
    });
    value
}

#[cold]
fn record(Failure { status, message }: &Failure) -> c_int {
    let len = (0..MESSAGE_BYTES).rfind(|&len| message.is_char_boundary(len)).unwrap_or(0);
    LAST_ERROR.with_borrow_mut(|text| {
        text[..len].copy_from_slice(&message.as_bytes()[..len]);
        text[len] = 0;
    });
    *status
}

/// This thread's last failure, with the offending values; empty if there was none. The text
/// lasts until the thread's next failure or its end.
#[unsafe(no_mangle)]
pub extern "C" fn reknit_last_error() -> *const c_char {
    LAST_ERROR.with(|text| text.as_ptr().cast())
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_long_message_is_cut_between_characters() {
        assert_eq!(
            status_of(|| panic!("{}", "\u{e9}".repeat(MESSAGE_BYTES))),
            REKNIT_ERROR_INTERNAL
        );
        // SAFETY: the message is a C string that this thread has not replaced.
        let message = unsafe { CStr::from_ptr(reknit_last_error()) }.to_str().unwrap();
        assert!(message.starts_with("internal error: \u{e9}"), "{message}");
    }
}
