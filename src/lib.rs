//! Erasure coding for storage daemons: Reed-Solomon, and regenerating codes that rebuild a lost
//! shard from a fraction of the bytes.
//!
//! A [`Code`] is named by a [`Profile`]. It encodes, decodes, verifies, corrects and updates
//! stripes. It also says which bytes to fetch: a [`Plan`] for a repair, and an [`ObjectPlan`] for
//! reading part of an object while shards are away. A [`Striping`] cuts objects of any length into
//! many stripes, as HDFS, Ceph or MinIO do.
//!
//! ```
//! let code = reknit::Code::new("clay:k=10,m=4")?;
//! let object = vec![42; 1_000_000];
//! let shard_len = code.shard_len(object.len());
//!
//! let mut shards = vec![reknit::Buffer::zeroed(shard_len); code.shards()];
//! code.split(&object, &mut shards)?;
//! code.encode_shards(&mut shards)?;
//!
//! // Shard 0 is lost. Reed-Solomon would read 10 shards to rebuild it; this reads 3.25.
//! let plan = code.plan_repair(&[0], &Vec::from_iter(1..14))?;
//! assert_eq!(plan.cost(shard_len)?.bytes, shard_len * 13 / 4);
//!
//! let reads = plan.reads(shard_len)?;
//! let pieces: Vec<_> = reads.iter().map(|read| &shards[read.shard][read.bytes()]).collect();
//! let mut rebuilt = vec![None; 14];
//! rebuilt[0] = Some(reknit::Buffer::zeroed(shard_len));
//! plan.repair_pieces(shard_len, &pieces, &mut rebuilt)?;
//! assert_eq!(rebuilt[0].as_ref(), Some(&shards[0]));
//! # Ok::<(), reknit::Error>(())
//! ```

mod buffer;
mod capi;
mod code;
mod compile;
mod crc;
mod error;
mod executor;
mod family;
mod gf;
mod kernel;
mod matrix;
mod memory;
mod plan;
mod profile;
mod program;
mod shards;
mod sync;

pub use buffer::Buffer;
pub use code::{Code, Striping, Tail};
pub use crc::{crc32c, crc32c_combine};
pub use error::{Error, Result};
pub use executor::Pool;
pub use family::*;
pub use plan::{Cost, ObjectPlan, Plan, RangePlan, ShardRange};
pub use profile::Profile;

/// The SIMD kernel that this process uses: `avx512-gfni`, `avx2-gfni`, `avx512`, `avx2`,
/// `ssse3`, `neon` or `portable`.
///
/// It is the fastest that the CPU has, unless the environment variable `REKNIT_KERNEL` names
/// another that it has. The variable is read once, at first use.
pub fn kernel_name() -> &'static str {
    kernel::Kernel::active().name().to_str().expect("kernel names are ASCII")
}

/// The example in the docs runs too.
#[cfg(doctest)]
#[doc = include_str!("../docs/api.md")]
struct ApiPage;
