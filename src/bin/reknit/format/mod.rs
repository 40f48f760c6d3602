//! The shard file, as `docs/shard-file.md` specifies it. Nothing here touches a file.
//!
//! ```text
//! header | padding | one block for each stripe | one checksum row for each stripe | header
//! ```

mod header;
mod layout;
mod row;

pub use header::{HEADER_LEN, Header, Object};
pub use layout::Layout;
pub use row::Row;
