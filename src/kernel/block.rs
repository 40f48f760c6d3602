//! Arithmetic on a few vectors at a time.

use super::caches::prefetch;
use super::multiplier::Multiplier;
use super::prefetch::Lead;
use super::vector::Vector;

pub(crate) const CACHE_LINE: usize = 64;

/// A loop over the rows, spelled out: one too large to unroll would move the sums to memory.
macro_rules! each_row {
    ($row:ident in $rows:expr, $body:expr) => {
        each_row!($row in $rows, $body, 0 1 2 3)
    };
    ($row:ident in $rows:expr, $body:expr, $($index:literal)*) => {$(
        if const { $index < $rows } {
            let $row = $index % $rows;
            $body;
        }
    )*};
}
pub(crate) use each_row;

/// The same over the vectors of a block. Unrolling real loops would double the time to compile.
macro_rules! each_vector {
    ($index:ident in $width:expr, $body:expr) => {
        each_row!($index in $width, $body, 0 1 2 3 4 5 6 7)
    };
}

/// What happens to a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Write {
    Store,
    /// A store that bypasses the caches where it is aligned. `finish` must follow before anything
    /// reads the bytes.
    Stream,
    /// XOR into the bytes that are there.
    Add,
    /// Leave the bytes alone, and report whether they differ.
    Compare,
}

impl Write {
    /// Only such targets are worth prefetching. The CPU fetches the others in time by itself.
    #[inline(always)]
    pub(crate) fn reads_target(self) -> bool {
        matches!(self, Self::Add | Self::Compare)
    }

    /// Orders this thread's streamed stores before whatever it does next.
    #[inline]
    pub(crate) fn finish(self) {
        #[cfg(target_arch = "x86_64")]
        if self == Self::Stream {
            // SAFETY: SSE is part of x86-64.
            unsafe { std::arch::x86_64::_mm_sfence() };
        }
    }
}

/// The length of a block that may be shorter than its one vector; `None` for a whole block.
pub(crate) type Part = Option<usize>;

/// `WIDTH` vectors, which share each load of a coefficient's table.
///
/// Only unsafe functions make one, and each needs the multiplier's CPU features. So a block proves
/// that the CPU has them, and arithmetic on blocks is safe.
pub(crate) struct Block<M: Multiplier, const WIDTH: usize>([M::Vector; WIDTH]);

impl<M: Multiplier, const WIDTH: usize> Copy for Block<M, WIDTH> {}

impl<M: Multiplier, const WIDTH: usize> Clone for Block<M, WIDTH> {
    fn clone(&self) -> Self {
        *self
    }
}

/// A block with the work done that all its products share. It too proves the CPU's features.
pub(super) struct Prepared<M: Multiplier, const WIDTH: usize>([M::Source; WIDTH]);

impl<M: Multiplier, const WIDTH: usize> Block<M, WIDTH> {
    pub(crate) const BYTES: usize = WIDTH * M::Vector::BYTES;
    const LINES: usize = Self::BYTES.div_ceil(CACHE_LINE);

    /// # Safety
    ///
    /// The CPU has the multiplier's features.
    #[inline(always)]
    pub(crate) unsafe fn zero() -> Self {
        // SAFETY: the caller vouches for the CPU.
        Self([unsafe { M::Vector::zero() }; WIDTH])
    }

    /// # Safety
    ///
    /// The CPU has the multiplier's features, and the bytes of the block or part are readable.
    #[inline(always)]
    pub(crate) unsafe fn load(from: *const u8, part: Part) -> Self {
        // SAFETY: the caller vouches for the CPU and the bytes, which are those of a single lane.
        unsafe {
            match part {
                Some(len) => Self([M::Vector::load_part(from, len); WIDTH]),
                None => Self::load_lanes(from, 0, WIDTH),
            }
        }
    }

    /// # Safety
    ///
    /// As for `load`. It is the quicker way to bytes that have just been stored.
    #[inline(always)]
    pub(super) unsafe fn reload(from: *const u8, part: Part) -> Self {
        // SAFETY: the caller vouches for the CPU and the bytes.
        unsafe {
            match part {
                Some(len) => Self([M::Vector::reload_part(from, len); WIDTH]),
                None => Self::load(from, None),
            }
        }
    }

    /// Loads so many consecutive vectors from each of some places that lie `spacing` bytes apart.
    ///
    /// # Safety
    ///
    /// The CPU has the multiplier's features, and those vectors are readable.
    #[inline(always)]
    pub(super) unsafe fn load_lanes(from: *const u8, spacing: usize, vectors: usize) -> Self {
        // SAFETY: the caller vouches for the CPU, and for the vector at each of these offsets.
        unsafe {
            let mut block = Self::zero();
            each_vector!(index in WIDTH, {
                let offset = index / vectors * spacing + index % vectors * M::Vector::BYTES;
                block.0[index] = M::Vector::load(from.add(offset));
            });
            block
        }
    }

    /// The vectors of one lane, where each has `VECTORS`.
    #[inline(always)]
    pub(super) fn lane<const VECTORS: usize>(self, lane: usize) -> Block<M, VECTORS> {
        let mut vectors = [self.0[0]; VECTORS];
        each_vector!(index in VECTORS, {
            vectors[index] = self.0[(lane * VECTORS + index) % WIDTH];
        });
        Block(vectors)
    }

    /// Returns false if the bytes are compared, and differ.
    ///
    /// # Safety
    ///
    /// The bytes of the block or part are readable, and writable unless they are compared.
    #[inline(always)]
    pub(crate) unsafe fn write(mut self, to: *mut u8, part: Part, write: Write) -> bool {
        // Streaming part of a line is slower than storing it.
        let can_stream = const { Self::BYTES >= CACHE_LINE } && part.is_none();
        // SAFETY: `self` proves the CPU, the caller vouches for the bytes, and a stream is seen to
        // be aligned.
        unsafe {
            if write.reads_target() {
                self = self.plus(Self::load(to, part));
                if write == Write::Compare {
                    return self.is_zero();
                }
            } else if can_stream && write == Write::Stream && to.addr().is_multiple_of(CACHE_LINE) {
                each_vector!(index in WIDTH, {
                    self.0[index].stream(to.add(index * M::Vector::BYTES));
                });
                return true;
            }
            self.store(to, part);
        }
        true
    }

    /// # Safety
    ///
    /// The bytes of the block or part are writable.
    #[inline(always)]
    pub(super) unsafe fn store(self, to: *mut u8, part: Part) {
        // SAFETY: `self` proves the CPU, and the caller vouches for the bytes.
        unsafe {
            if let Some(len) = part {
                return self.0[0].store_part(to, len);
            }
            each_vector!(index in WIDTH, {
                self.0[index].store(to.add(index * M::Vector::BYTES));
            });
        }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: `self` proves the CPU.
        unsafe {
            let mut any = self.0[0];
            each_vector!(index in WIDTH, {
                if index > 0 {
                    any = any.or(self.0[index]);
                }
            });
            any.is_zero()
        }
    }

    /// Asks for a block at `address`, which need not be valid.
    #[inline(always)]
    pub(crate) fn prefetch(address: *const u8, lead: Lead) {
        if lead.is_into_first_level() {
            each_vector!(line in Self::LINES, {
                prefetch::<true>(address.wrapping_add(line * CACHE_LINE));
            });
        } else {
            each_vector!(line in Self::LINES, {
                prefetch::<false>(address.wrapping_add(line * CACHE_LINE));
            });
        }
    }

    #[inline(always)]
    pub(super) fn plus(mut self, other: Self) -> Self {
        each_vector!(index in WIDTH, {
            // SAFETY: `self` proves the CPU.
            self.0[index] = unsafe { self.0[index].xor(other.0[index]) };
        });
        self
    }

    #[inline(always)]
    pub(super) fn plus_both(mut self, second: Self, third: Self) -> Self {
        each_vector!(index in WIDTH, {
            // SAFETY: `self` proves the CPU.
            self.0[index] = unsafe { self.0[index].xor_both(second.0[index], third.0[index]) };
        });
        self
    }

    #[inline(always)]
    pub(super) fn times(self, factor: u8) -> Self {
        // SAFETY: `self` proves the CPU.
        self.prepared().times(unsafe { M::factor(factor) })
    }

    /// `times`, with a branch that skips the product for a factor of 1.
    #[inline(always)]
    pub(super) fn times_any(self, factor: u8) -> Self {
        if factor == 1 { self } else { self.times(factor) }
    }

    #[inline(always)]
    pub(super) fn prepared(self) -> Prepared<M, WIDTH> {
        // SAFETY: `self` proves the CPU.
        unsafe {
            let mut prepared = [M::source(self.0[0]); WIDTH];
            each_vector!(index in WIDTH, {
                if index > 0 {
                    prepared[index] = M::source(self.0[index]);
                }
            });
            Prepared(prepared)
        }
    }
}

impl<M: Multiplier, const WIDTH: usize> Prepared<M, WIDTH> {
    /// `sum + factor * self`, a vector at a time.
    #[inline(always)]
    pub(super) fn add_to(&self, mut sum: Block<M, WIDTH>, factor: M::Factor) -> Block<M, WIDTH> {
        each_vector!(index in WIDTH, {
            // SAFETY: `self` proves the CPU.
            sum.0[index] = unsafe { sum.0[index].xor(M::product(self.0[index], factor)).settled() };
        });
        sum
    }

    #[inline(always)]
    pub(super) fn times(&self, factor: M::Factor) -> Block<M, WIDTH> {
        // SAFETY: `self` proves the CPU.
        unsafe {
            let mut product = Block::zero();
            each_vector!(index in WIDTH, {
                product.0[index] = M::product(self.0[index], factor);
            });
            product
        }
    }
}
