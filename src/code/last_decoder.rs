//! The small decoder that each thread used last.
//!
//! Finding one in a code's cache takes four atomic operations, on memory that all threads share. That
//! is as dear as decoding a few kilobytes, and the losses of one stripe are mostly those of the next.

use std::cell::RefCell;
use std::sync::Arc;

use super::Code;
use crate::compile::Schedule;
use crate::error::Result;
use crate::shards::ShardSet;

/// A thread keeps no larger one, since it may outlive its code, and no cache's limit counts it.
const MOST_BYTES: usize = 4 << 10;

struct LastDecoder {
    /// Its address stands for the code, and cannot be reused while it is held.
    profile: Arc<str>,
    have_and_want: [ShardSet; 2],
    schedule: Arc<Schedule>,
}

thread_local! {
    static LAST: RefCell<Option<LastDecoder>> = const { RefCell::new(None) };
}

impl Code {
    /// Lends `decoder(have, want)` to `work`.
    #[inline(always)]
    pub(super) fn with_decoder<T>(
        &self,
        have_and_want @ [have, want]: [ShardSet; 2],
        mut work: impl FnMut(&Schedule) -> Result<T>,
    ) -> Result<T> {
        let is_it = |last: &&LastDecoder| {
            Arc::ptr_eq(&last.profile, &self.profile) && last.have_and_want == have_and_want
        };
        let known =
            LAST.try_with(|last| Some(work(&last.borrow().as_ref().filter(is_it)?.schedule)));
        if let Ok(Some(outcome)) = known {
            return outcome;
        }
        let schedule = self.decoder(have, want)?;
        let outcome = work(&schedule);
        if schedule.size_in_bytes() <= MOST_BYTES {
            let new = LastDecoder { profile: Arc::clone(&self.profile), have_and_want, schedule };
            // It is in use, or gone, only if this call is within another, or the thread is exiting.
            let _ = LAST.try_with(|last| last.try_borrow_mut().map(|mut last| *last = Some(new)));
        }
        outcome
    }
}
