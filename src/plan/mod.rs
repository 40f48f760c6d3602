//! Plans that callers hold: what to fetch, and how to rebuild from it.

#![forbid(unsafe_code)]

mod narrow;
mod object;
mod range;
mod reads;
mod repair;

pub(crate) use narrow::{Demand, Equations, Narrowed, Recovery, Span, Wanted};
pub use object::ObjectPlan;
pub(crate) use object::Stretch;
pub use range::RangePlan;
pub use reads::{Cost, ShardRange};
pub use repair::Plan;

/// Stands in for padding, a window of columns at a time.
pub(crate) static ZEROS: [u8; 4096] = [0; 4096];
