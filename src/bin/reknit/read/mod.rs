//! Getting an object's stripes out of its files.

mod file;
mod ladder;
mod pace;
mod reader;
mod restore;
mod set;
mod shifts;
mod survey;

pub use file::ShardFile;
pub use ladder::Rung;
pub use pace::Pace;
pub use reader::Reader;
pub use restore::{Verdict, restore};
pub use set::ShardSet;
pub use survey::{Prospects, survey};
