//! The header, with which a shard describes itself.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};
use reknit::Profile;
use twox_hash::XxHash3_64;

pub const HEADER_LEN: usize = size_of::<Stored>();

const MAGIC: [u8; 8] = *b"\x89REKNIT\n";
const VERSION: u16 = 1;
const PROFILE_LEN: usize = 124;

/// With these limits no offset in a shard file can overflow, and a stripe fits in memory.
const MAX_OBJECT_LEN: u64 = 1 << 50;
const MAX_STRIPE_LEN: u64 = 256 << 20;
const MAX_BLOCKS_OFFSET: u32 = 4096;

/// The header as it lies on disk. Its integers are little-endian.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stored {
    magic: [u8; 8],
    version: u16,
    index: u16,
    sub_chunk_len: u32,
    object_len: u64,
    blake3: [u8; 32],
    blocks_offset: u32,
    profile: [u8; PROFILE_LEN],
    checksum: u64,
}

/// What all shards of one encoding share. Shards belong together only if all of it is equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Object {
    pub profile: String,
    pub len: u64,
    pub blake3: [u8; 32],
    /// In every stripe but a short last one.
    pub sub_chunk_len: u32,
    pub blocks_offset: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub object: Object,
    pub index: usize,
}

impl Object {
    /// The header of one of its shards. The object has passed [`check`](Self::check).
    pub fn header(&self, index: usize) -> Vec<u8> {
        bytemuck::bytes_of(&self.stored(index)).to_vec()
    }

    /// Ties checksum rows to this object.
    pub fn seed(&self) -> u64 {
        u64::from_le(self.stored(0).checksum)
    }

    pub fn blake3_hex(&self) -> String {
        let halves = self.blake3.as_chunks().0.iter().map(|&half| u128::from_be_bytes(half));
        halves.map(|half| format!("{half:032x}")).collect()
    }

    /// Holds every claim to its limit, by formulas alone: no code is built.
    pub fn check(&self) -> Result<reknit::Figures, String> {
        let Self { profile, len, sub_chunk_len, blocks_offset: offset, .. } = self;
        Self::check_profile_len(profile)?;
        let figures = profile.parse::<Profile>().and_then(|profile| profile.figures());
        let figures = figures.map_err(|error| error.to_string())?;
        let stripe = figures.shards as f64 * figures.sub_chunks * f64::from(*sub_chunk_len);
        Err(if !(1.0..=MAX_STRIPE_LEN as f64).contains(&stripe) {
            format!("a stripe of {stripe:.0} bytes is not from 1 to {MAX_STRIPE_LEN}")
        } else if *len > MAX_OBJECT_LEN {
            format!("an object of {len} bytes is past the limit of {MAX_OBJECT_LEN}")
        } else if !(HEADER_LEN as u32..=MAX_BLOCKS_OFFSET).contains(offset) {
            format!("a block offset of {offset} is not from {HEADER_LEN} to {MAX_BLOCKS_OFFSET}")
        } else {
            return Ok(figures);
        })
    }

    pub fn check_profile_len(profile: &str) -> Result<(), String> {
        match profile.len() {
            ..=PROFILE_LEN => Ok(()),
            len => Err(format!(
                "the profile is too long: spelled out, it has {len} bytes, and a shard file's \
                 header holds {PROFILE_LEN}"
            )),
        }
    }

    fn stored(&self, index: usize) -> Stored {
        let mut stored = Stored {
            magic: MAGIC,
            version: VERSION.to_le(),
            index: (index as u16).to_le(),
            sub_chunk_len: self.sub_chunk_len.to_le(),
            object_len: self.len.to_le(),
            blake3: self.blake3,
            blocks_offset: self.blocks_offset.to_le(),
            ..Stored::zeroed()
        };
        stored.profile[..self.profile.len()].copy_from_slice(self.profile.as_bytes());
        let fields = &bytemuck::bytes_of(&stored)[..offset_of!(Stored, checksum)];
        stored.checksum = XxHash3_64::oneshot(fields).to_le();
        stored
    }
}

impl Header {
    /// Nothing if it is another kind of file, or damaged. An error is for a shard that this release
    /// cannot read, and so must leave alone.
    pub fn parse(bytes: &[u8; HEADER_LEN]) -> Result<Option<Self>, String> {
        let stored: Stored = bytemuck::pod_read_unaligned(bytes);
        let (version, index) = (u16::from_le(stored.version), u16::from_le(stored.index).into());
        if stored.magic == MAGIC && version > VERSION {
            return Err(format!(
                "its format is version {version}, and this release reads version {VERSION}; \
                 use a later reknit"
            ));
        }
        let object = Object {
            profile: str::from_utf8(&stored.profile).unwrap_or("").trim_end_matches('\0').into(),
            len: u64::from_le(stored.object_len),
            blake3: stored.blake3,
            sub_chunk_len: u32::from_le(stored.sub_chunk_len),
            blocks_offset: u32::from_le(stored.blocks_offset),
        };
        // Writing the header again tests its checksum, and every byte that has one right value.
        if object.header(index) != bytes {
            return Ok(None);
        }
        match object.check()?.shards {
            shards if index < shards => Ok(Some(Self { object, index })),
            shards => Err(format!("it claims to be shard {index} of a code with {shards} shards")),
        }
    }
}
