//! How a change to one shard spreads: the program, turned around to be indexed by input.

#![forbid(unsafe_code)]

use std::ops::Range;

use super::{Program, Slot};
use crate::error::Result;
use crate::gf;
use crate::memory::{self, Grow};

/// A change to a sub-chunk, times `factor`, is the change to a sub-chunk of an output buffer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Effect {
    pub buffer: u16,
    pub sub_chunk: u16,
    pub factor: u8,
}

/// The effects of each sub-chunk of one shard, so that an update visits only those of its delta.
pub(crate) struct Spread {
    /// Sub-chunk `i` has the effects `starts[i]..starts[i + 1]`, each on a different output.
    starts: Vec<u32>,
    effects: Vec<Effect>,
}

impl Spread {
    /// `locate` gives an output's buffer, and its place there.
    pub(crate) fn of(
        program: &Program,
        shard: usize,
        locate: impl Fn(Slot) -> (usize, usize),
    ) -> Result<Self> {
        let program = program.with_inputs(|other| other == shard)?;
        // Each row as a sum over the shard's sub-chunks: (sub-chunk, factor), sorted.
        let mut sums: Vec<Vec<(u16, u8)>> = memory::with_room(program.rows.len())?;
        let mut found = Vec::new();
        for step in &program.steps {
            for row in step.row_nodes() {
                let mut sum = Vec::new();
                for term in program.terms(step, row) {
                    match program.row_index(term.node) {
                        Some(earlier) => {
                            sum.try_extend(sums[earlier].iter().map(|&(sub_chunk, factor)| {
                                (sub_chunk, gf::mul(factor, term.scale))
                            }))?
                        }
                        None => {
                            sum.try_push((program.input_slot(term.node).sub_chunk, term.scale))?
                        }
                    }
                }
                gf::collect_like_terms(&mut sum);
                if let Some((buffer, place)) = program.output_of(row).map(&locate) {
                    let effect =
                        |factor| Effect { buffer: buffer as u16, sub_chunk: place as u16, factor };
                    found.try_extend(
                        sum.iter().map(|&(sub_chunk, factor)| (sub_chunk, effect(factor))),
                    )?;
                }
                sums.push(memory::collected(sum.iter().copied())?);
            }
        }
        found.sort_unstable();
        let start =
            |sub_chunk| found.partition_point(|&(other, _)| usize::from(other) < sub_chunk) as u32;
        Ok(Self {
            starts: memory::collected((0..=program.sub_chunks).map(start))?,
            effects: memory::collected(found.iter().map(|&(_, effect)| effect))?,
        })
    }

    pub(crate) fn size_in_bytes(&self) -> usize {
        size_of::<Self>() + memory::held_by(&self.starts) + memory::held_by(&self.effects)
    }

    pub(crate) fn effects(&self, sub_chunk: usize) -> &[Effect] {
        &self.effects[self.starts[sub_chunk] as usize..self.starts[sub_chunk + 1] as usize]
    }

    /// Cuts a byte range of a shard into `(sub-chunk, columns)`.
    #[inline]
    pub(crate) fn pieces(
        bytes: Range<usize>,
        sub_chunk_len: usize,
    ) -> impl Iterator<Item = (usize, Range<usize>)> {
        let sub_chunks = if bytes.is_empty() {
            0..0
        } else {
            bytes.start / sub_chunk_len..bytes.end.div_ceil(sub_chunk_len)
        };
        sub_chunks.map(move |sub_chunk| {
            let start = sub_chunk * sub_chunk_len;
            (sub_chunk, bytes.start.saturating_sub(start)..sub_chunk_len.min(bytes.end - start))
        })
    }
}
