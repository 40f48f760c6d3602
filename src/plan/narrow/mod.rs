//! Recovering only some bytes of lost shards.
//!
//! Byte columns are independent. The two ends of a range cut the columns into at most three
//! *bands*, and within a band the range is a set of whole sub-chunks. With sub-chunks of 10
//! bytes, the bytes 7 to 23 are
//!
//! ```text
//! columns       0-3  4-6  7-9
//! sub-chunk 0    .    .    x
//! sub-chunk 1    x    x    x
//! sub-chunk 2    x    .    .
//! ```
//!
//! Each band runs the part of the whole shards' equations that its sub-chunks need. Where
//! those ask for padding, they are lent zeros, so that objects of all lengths share them.

mod equations;
mod recovery;
mod wanted;

pub(crate) use equations::{Equations, Narrowed};
pub(crate) use recovery::{Demand, Recovery};
pub(crate) use wanted::{Span, Wanted};
