//! Compiles a generic loop for one instruction set.

use std::ffi::CStr;

use super::multiplier::Multiplier;
use super::operation::MAX_ROWS;

/// The multiplier of a backend.
pub(crate) trait Tuned: Multiplier {
    const TUNING: Tuning;
}

/// A loop over blocks, together with its arguments.
pub(crate) trait Routine {
    type Output;

    /// Runs with `ROWS` sums of `WIDTH` vectors each. It must be `#[inline(always)]`, like all
    /// that it calls, so that it ends up in a function that enables the CPU features.
    ///
    /// # Safety
    ///
    /// The CPU has the multiplier's features, and the routine's own contract holds.
    unsafe fn run<M: Tuned, const ROWS: usize, const WIDTH: usize>(self) -> Self::Output;
}

/// Which loops a backend has. Each costs time to build, and pays only where the arithmetic is quick
/// enough for the rest to show. A level has all the loops of those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tuning {
    /// Whole blocks, and parts of a vector.
    Least,
    /// Whole blocks with prefetching, and single vectors.
    Prefetch,
    /// Strips of two vectors, and squares of two rows in whole blocks.
    Pairs,
    /// Lanes side by side, which need 32 registers.
    Lanes,
    /// Strips of three vectors, and squares of packed lanes.
    Most,
}

impl Tuning {
    /// Keeps a routine's code out of the backends that are never asked for it.
    pub(crate) const fn has(self, level: Self) -> bool {
        self as u8 >= level as u8
    }
}

/// A routine for an instruction set, which this CPU may or may not have.
pub(super) struct Backend<R: Routine> {
    pub name: &'static CStr,
    pub supported: fn() -> bool,
    pub vector_bytes: usize,
    /// The bytes of the widest block, which those of the others divide.
    pub block_bytes: usize,
    pub tuning: Tuning,
    /// For one row, for two, and so on. Each is a function of its own, with the registers to itself.
    pub entry_points: [unsafe fn(R) -> R::Output; MAX_ROWS],
}

/// Defines `const fn $function<R>() -> Backend<R>`. `widths` gives the vectors of a block for each
/// number of rows: as many as the registers hold.
macro_rules! backend {
    ($function:ident {
        name: $name:literal,
        $(features: $features:literal,)?
        supported: $supported:expr,
        multiplier: $multiplier:ty,
        tuning: $tuning:ident,
        widths: [$one:literal, $two:literal, $three:literal, $four:literal],
    }) => {
        impl $crate::kernel::backend::Tuned for $multiplier {
            const TUNING: $crate::kernel::backend::Tuning = $crate::kernel::backend::Tuning::$tuning;
        }

        pub(in crate::kernel) const fn $function<R: $crate::kernel::backend::Routine>()
        -> $crate::kernel::backend::Backend<R> {
            use $crate::kernel::backend::{Backend, Routine, Tuning};
            use $crate::kernel::multiplier::Multiplier;

            $(#[target_feature(enable = $features)])?
            unsafe fn enter<R: Routine, const ROWS: usize, const WIDTH: usize>(
                routine: R,
            ) -> R::Output {
                // SAFETY: `Kernel::run`, the only caller, has seen the CPU's features, and its own
                // caller vouches for the routine.
                unsafe { routine.run::<$multiplier, ROWS, WIDTH>() }
            }
            let vector_bytes = size_of::<<$multiplier as Multiplier>::Vector>();
            Backend {
                name: $name,
                supported: || $supported,
                vector_bytes,
                block_bytes: $one * vector_bytes,
                tuning: Tuning::$tuning,
                entry_points: [
                    enter::<R, 1, $one>,
                    enter::<R, 2, $two>,
                    enter::<R, 3, $three>,
                    enter::<R, 4, $four>,
                ],
            }
        }
    };
}
pub(super) use backend;
