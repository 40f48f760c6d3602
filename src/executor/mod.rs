//! Runs a schedule on bytes.
//!
//! The interface is safe. Callers lend slices, and every buffer is checked against what the
//! schedule touches before the first pointer is formed, in release builds too.

mod checksums;
mod layout;
mod parallel;
mod pool;
mod run;
#[cfg(test)]
mod tests;
mod tiling;
mod update;
mod worker;
mod workspace;

pub(crate) use checksums::{Checksums, checksum};
pub(crate) use layout::{Layout, Repeat};
pub use pool::Pool;
pub(crate) use run::{Run, Sink};
pub(crate) use update::add_multiple;
