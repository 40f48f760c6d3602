//! Turns a program into a schedule. Nothing here knows which family wrote the program.
//!
//! | Pass | Decides |
//! |---|---|
//! | `regions` | Which runs of sub-chunks are read |
//! | `fuse` | Which small steps merge into their neighbours |
//! | `emit` | The order of each operation's rows, and which term of a pair is the partner |
//! | `weights` | Which sources share their factors |
//! | `lanes` | The classes of sources, and which operations repeat the one before, a few sub-chunks further on |
//! | `square` | Which of those need no scratch between their lanes |
//! | `place` | Where each result lies, and what can run in parallel |

#![forbid(unsafe_code)]

mod display;
mod emit;
mod fuse;
mod lanes;
mod place;
mod regions;
mod schedule;
mod square;
#[cfg(test)]
mod tests;
mod touches;
mod weights;

pub(crate) use regions::Extent;
use regions::InputRegions;
pub(crate) use schedule::Schedule;
pub(crate) use touches::Touches;

use crate::error::Result;
use crate::program::Program;

/// Compiles a pruned program. Sub-chunks of a shard that follow each other, and are all read,
/// will have to be evenly spaced in memory.
pub(crate) fn compile(program: &Program) -> Result<Schedule> {
    compile_runs(program, program.sub_chunks)
}

/// Compiles a pruned program whose inputs may each lie anywhere. It is slower where they are short.
pub(crate) fn compile_scattered(program: &Program) -> Result<Schedule> {
    compile_runs(program, 1)
}

fn compile_runs(program: &Program, longest_run: usize) -> Result<Schedule> {
    let (inputs, region_of) = InputRegions::find(program, longest_run)?;
    let draft = emit::emit(&fuse::Fusion::decide(program)?, &region_of)?;
    place::place(program, draft, inputs, &region_of)
}
