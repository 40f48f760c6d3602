//! Sharing between threads, in ways that survive `fork`.
//!
//! A child inherits every lock as it was, but not the thread that held it. So nothing here waits
//! on a lock that an ancestor made.

mod fork;
mod lazy;
#[cfg(unix)]
mod signals;
mod thread;

pub(crate) use fork::{ForeignOnce, Process, ProcessMutex};
pub(crate) use lazy::Lazy;
pub(crate) use thread::Thread;
