//! Multiply-accumulate over bytes: a few generic loops, instantiated for each instruction set.
//!
//! A kernel knows nothing of codes. This module and `gf` import nothing else from the crate,
//! because the ISA-L drop-in compiles them too.
//!
//! From the bottom up: a `Vector` is a register, a `Multiplier` multiplies one by a constant, and
//! a `Block` is a few of them. A `Routine` is a loop over blocks. A `Backend` compiles a routine
//! for one instruction set, and a `Kernel` is the backend that this process has chosen.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod batch;
pub(crate) mod block;
mod caches;
mod dispatch;
mod finish;
mod multiplier;
#[cfg(target_arch = "aarch64")]
mod neon;
mod opaque;
mod operation;
mod portable;
mod prefetch;
mod reach;
mod sources;
#[cfg(target_arch = "x86_64")]
mod ssse3;
mod strips;
pub(crate) mod sum;
#[cfg(test)]
mod tests;
mod update;
mod vector;
mod weights;

#[allow(unused_imports, reason = "the drop-in has a routine of its own")]
pub(crate) use {
    backend::{Routine, Tuned, Tuning},
    multiplier::Multiplier,
};

pub(crate) use batch::{Addresses, Batch, Starts};
pub(crate) use block::{CACHE_LINE, Write};
pub(crate) use dispatch::Kernel;
pub(crate) use operation::{
    Finish, Form, MAX_ROWS, Operand, Operation, Source, Start, Twin, lanes_side_by_side, row_groups,
};
pub(crate) use prefetch::{Lead, Slices, fixed_lead};
pub(crate) use reach::Reach;
pub(crate) use update::Update;
pub(crate) use weights::{PARTNER, Weights, WeightsAt};
