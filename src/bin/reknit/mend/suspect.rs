//! A block that no checksum vouches for, though most of it may be right.

use std::iter::zip;
use std::ops::Range;

use itertools::Itertools;

/// Disks lose whole sectors, and none has shorter ones.
pub const SECTOR: usize = 512;

/// With up to so many differences, every mixture of two versions of a block is tried.
const MOST_TO_MIX: usize = 6;
/// With up to so many, each is tried alone.
const MOST_TO_SWAP: usize = 64;

/// Ranges of a block's bytes.
pub type Ranges = Vec<Range<usize>>;

pub struct Suspect {
    pub shard: usize,
    pub bytes: Vec<u8>,
    /// What could not be read, in order.
    pub unreadable: Ranges,
    /// Set if the file's length suggests an insertion or a deletion, which may be in this block.
    pub edit: Option<Edit>,
    /// For each unit of bytes, the least share of them that any trial decode has contradicted.
    pub(super) doubts: Vec<f32>,
}

pub struct Edit {
    /// The block as it lies if the edit came before it.
    pub aligned_to_end: Vec<u8>,
    /// Zero for an insertion.
    pub deleted: usize,
}

impl Suspect {
    /// A unit is ruined if more than this share of its bytes is wrong.
    pub(super) const RUINED: f32 = 0.25;

    /// Whatever the file has in the place of the padding, that is known.
    pub fn new(shard: usize, mut bytes: Vec<u8>, gaps: Ranges, padding: &Range<usize>) -> Self {
        bytes[padding.clone()].fill(0);
        let parts = [0..padding.start, padding.end..bytes.len()];
        let mut unreadable = Ranges::new();
        let gaps = parts.iter().flat_map(|part| within(&gaps, part));
        gaps.for_each(|gap| append(&mut unreadable, gap));
        Self { shard, bytes, unreadable, edit: None, doubts: Vec::new() }
    }

    /// Where every trial contradicted more than this share of the bytes.
    pub(super) fn doubted(&self, share: f32, unit: usize) -> Ranges {
        runs(self.doubts.iter().map(|&doubt| doubt > share), unit, self.bytes.len())
    }

    /// Runs of zeros or ones that are at least a sector long. That is what rescue tools, erased
    /// flash and a crash leave in place of lost sectors.
    pub fn blanks(&self) -> Ranges {
        let mut end = 0;
        let runs = self.bytes.chunk_by(|a, b| a == b).filter_map(|run| {
            end += run.len();
            let is_blank = matches!(run[0], 0 | 0xff) && run.len() >= SECTOR.min(self.bytes.len());
            is_blank.then_some(end - run.len()..end)
        });
        runs.collect()
    }

    /// Takes from another copy what could not be read of this one.
    pub fn fill_from(&mut self, other: &Self) {
        for gap in std::mem::take(&mut self.unreadable) {
            self.bytes[gap.clone()].copy_from_slice(&other.bytes[gap.clone()]);
            self.unreadable.extend(within(&other.unreadable, &gap));
        }
    }

    /// Where two versions of a block are wrong in different places, some mixture of them is right.
    /// Looks for one, in pieces of `unit` bytes, and leaves it in `self.bytes`. If there is none,
    /// both versions are as they were.
    pub fn mix(&mut self, other: &mut [u8], unit: usize, is_right: impl Fn(&[u8]) -> bool) -> bool {
        let differs = zip(self.bytes.chunks(unit), other.chunks(unit)).map(|(a, b)| a != b);
        let places = runs(differs, unit, other.len());
        let most = match places.len() {
            ..=MOST_TO_MIX => MOST_TO_MIX,
            count => usize::from(count <= MOST_TO_SWAP),
        };
        places.into_iter().powerset().take_while(|some| some.len() <= most).any(|some| {
            let mut swap = |bytes: &mut [u8]| {
                some.iter().for_each(|at| bytes[at.clone()].swap_with_slice(&mut other[at.clone()]))
            };
            swap(&mut self.bytes);
            let is_found = is_right(&self.bytes);
            if !is_found {
                swap(&mut self.bytes);
            }
            is_found
        })
    }
}

/// The runs of marked pieces, each piece being `unit` of `len` bytes.
pub fn runs(marks: impl Iterator<Item = bool>, unit: usize, len: usize) -> Ranges {
    let mut runs = Ranges::new();
    for (piece, _) in marks.enumerate().filter(|&(_, marked)| marked) {
        append(&mut runs, piece * unit..len.min((piece + 1) * unit));
    }
    runs
}

/// Adds a range that starts no earlier than those before it, joining ranges that touch.
pub fn append<T: Ord + Copy>(ranges: &mut Vec<Range<T>>, next: Range<T>) {
    match ranges.last_mut() {
        _ if next.is_empty() => {}
        Some(last) if next.start <= last.end => last.end = last.end.max(next.end),
        _ => ranges.push(next),
    }
}

/// What lies of some ranges within `part`.
pub fn within(ranges: &[Range<usize>], part: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let cut = ranges.iter().map(|range| range.start.max(part.start)..range.end.min(part.end));
    cut.filter(|range| !range.is_empty())
}
