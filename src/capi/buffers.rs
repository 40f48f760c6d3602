//! The buffers that C lends to a call, checked and turned into slices.
//!
//! Each unsafe function here needs what the header asks of callers: a pointer that is not NULL
//! is valid for its stated length during the call.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::slice;

use super::arguments::{array, null};
use super::status::{Failure, Outcome, REKNIT_ERROR_OVERLAP, REKNIT_ERROR_WRONG_LENGTH, failure};
use crate::shards::{Inputs, MAX_SHARDS, Outputs, check_count};

/// Bytes to read. A NULL `ptr` means absent.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reknit_input {
    pub ptr: *const u8,
    pub len: usize,
}

/// Bytes to write. A NULL `ptr` means not wanted.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reknit_output {
    pub ptr: *mut u8,
    pub len: usize,
}

/// An array of `reknit_input` or `reknit_output`, of the expected length, with what one pass over it
/// has shown. That settles every check of the usual call.
#[derive(Clone, Copy)]
pub(super) struct Buffers<'a, T> {
    name: &'static str,
    entries: &'a [T],
    /// The start and the end of a span that holds all entries.
    hull: (usize, usize),
    /// Whether some entry reaches into the hull of those before it, and so may overlap one.
    is_tangled: bool,
    has_nulls: bool,
}

pub(super) trait Descriptor: Copy {
    fn parts(self) -> (*const u8, usize);

    /// The addresses of its bytes; none if it is absent.
    #[inline(always)]
    fn span(self) -> Range<usize> {
        let (start, len) = self.parts();
        start.addr()..start.addr().wrapping_add(if start.is_null() { 0 } else { len })
    }

    /// Whether it shares a byte with a span that is not empty.
    #[inline(always)]
    fn meets(self, span: &Range<usize>) -> bool {
        let (start, len) = self.parts();
        start.addr() < span.end
            && span.start < start.addr().wrapping_add(len)
            && !self.span().is_empty()
    }
}

impl Descriptor for reknit_input {
    fn parts(self) -> (*const u8, usize) {
        (self.ptr, self.len)
    }
}

impl Descriptor for reknit_output {
    fn parts(self) -> (*const u8, usize) {
        (self.ptr, self.len)
    }
}

impl<'a, T: Descriptor> Buffers<'a, T> {
    pub(super) const NONE: Self =
        Self { name: "", entries: &[], hull: (0, 0), is_tangled: false, has_nulls: false };

    #[inline(always)]
    pub(super) unsafe fn new(
        name: &'static str,
        first: *const T,
        count: usize,
        expected: usize,
    ) -> Outcome<Self> {
        check_count(name, count, expected)?;
        // SAFETY: the caller's array has `count` entries.
        let entries = unsafe { array(first, count, name) }?;
        let (mut low, mut high, mut is_tangled, mut has_nulls) = (usize::MAX, 0, false, false);
        for entry in entries {
            let (start, len) = (entry.parts().0.addr(), entry.parts().1);
            if start == 0 {
                has_nulls = true;
                continue;
            }
            let Some(end) = start.checked_add(len).filter(|_| len <= isize::MAX as usize) else {
                return Err(too_long(name, entries, entry));
            };
            if start >= high {
                (low, high) = (low.min(start), end);
            } else if end <= low {
                low = start;
            } else {
                (low, high, is_tangled) = (low.min(start), high.max(end), true);
            }
        }
        Ok(Self { name, entries, hull: (low, high), is_tangled, has_nulls })
    }

    #[inline(always)]
    pub(super) fn single(name: &'static str, entry: &'a T) -> Outcome<Self> {
        // SAFETY: a reference is an array of one.
        unsafe { Self::new(name, entry, 1, 1) }?.without_failed_allocations()
    }

    /// Refuses NULL with a length: where "absent" makes no sense, that is a failed `malloc`.
    #[inline(always)]
    pub(super) fn without_failed_allocations(self) -> Outcome<Self> {
        self.refuse_null(|len| len > 0)
    }

    /// Refuses NULL, unless there are no bytes at all, here or `elsewhere` in the call.
    #[inline(always)]
    pub(super) fn all_present(self, elsewhere: bool) -> Outcome<Self> {
        self.refuse_null(|_| elsewhere || self.has_bytes())
    }

    /// The index and length of each entry.
    pub(super) fn lengths(self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.entries.iter().map(|entry| entry.parts().1).enumerate()
    }

    #[inline(always)]
    pub(super) fn has_bytes(self) -> bool {
        self.entries.iter().any(|entry| entry.parts().1 > 0)
    }

    #[inline(always)]
    fn refuse_null(self, refused: impl Fn(usize) -> bool) -> Outcome<Self> {
        let is_refused = |entry: &T| entry.parts().0.is_null() && refused(entry.parts().1);
        match self.has_nulls.then(|| self.entries.iter().position(is_refused)).flatten() {
            Some(index) => Err(null_entry(self.name, self.entries.len(), index)),
            None => Ok(self),
        }
    }

    /// Refuses an entry that shares a byte with an output.
    #[inline(always)]
    fn check_apart_from(self, outputs: Buffers<reknit_output>) -> Outcome {
        // Outputs tend to lie together, and away from the inputs.
        if self.hull.1 <= outputs.hull.0 || outputs.hull.1 <= self.hull.0 {
            return Ok(());
        }
        self.check_each(outputs, |_| self.entries.len())
    }

    /// Refuses the first entry that shares a byte with an output, of as many leading entries as
    /// `count` gives for that output's index.
    #[inline(always)]
    fn check_each(
        self,
        outputs: Buffers<reknit_output>,
        count: impl Fn(usize) -> usize,
    ) -> Outcome {
        for (output, written) in outputs.entries.iter().map(|output| output.span()).enumerate() {
            if !written.is_empty()
                && let Some(index) =
                    self.entries[..count(output)].iter().position(|entry| entry.meets(&written))
            {
                return Err(overlap(
                    (self.name, self.entries, index),
                    (outputs.name, outputs.entries, output),
                ));
            }
        }
        Ok(())
    }
}

// These take no `Buffers`, which would then have to lie in memory in every call.

fn label(name: &str, count: usize, index: usize) -> String {
    if count == 1 { name.to_owned() } else { format!("{name}[{index}]") }
}

#[cold]
fn null_entry(name: &str, count: usize, index: usize) -> Failure {
    null(&format!("{}.ptr", label(name, count, index)))
}

#[cold]
fn too_long<T: Descriptor>(name: &str, entries: &[T], entry: &T) -> Failure {
    let index = entries.iter().take_while(|other| !std::ptr::eq(*other, entry)).count();
    let (label, len) = (label(name, entries.len(), index), entry.parts().1);
    failure(REKNIT_ERROR_WRONG_LENGTH, format!("{label} has {len} bytes, more than memory holds"))
}

#[cold]
fn overlap(
    other: (&str, &[impl Descriptor], usize),
    output: (&str, &[reknit_output], usize),
) -> Failure {
    fn place((name, entries, index): (&str, &[impl Descriptor], usize)) -> String {
        let Range { start, end } = entries[index].span();
        format!("{} at {start:#x}..{end:#x}", label(name, entries.len(), index))
    }
    failure(REKNIT_ERROR_OVERLAP, format!("{} overlaps {}", place(output), place(other)))
}

/// Lends the buffers to `call` as slices, once no output is seen to overlap anything.
#[inline(always)]
pub(super) unsafe fn with_slices<T>(
    inputs: Buffers<reknit_input>,
    outputs: Buffers<reknit_output>,
    call: impl FnOnce(&Inputs, &mut Outputs) -> crate::Result<T>,
) -> Outcome<T> {
    inputs.check_apart_from(outputs)?;
    if outputs.is_tangled {
        outputs.check_each(outputs, |output| output)?;
    }
    let (mut read, mut written) = (Room::new(), Room::new());
    // SAFETY: each pointer that is not NULL is valid for its length, which `Buffers::new` saw to
    // fit in memory. The outputs were just seen to be exclusive.
    let (read, written) = unsafe {
        (
            read.fill(inputs.entries, |input| {
                (!input.ptr.is_null()).then(|| slice::from_raw_parts(input.ptr, input.len))
            }),
            written.fill(outputs.entries, |output| {
                (!output.ptr.is_null()).then(|| slice::from_raw_parts_mut(output.ptr, output.len))
            }),
        )
    };
    Ok(call(read, written)?)
}

/// Room for an item for each shard. Unlike a `PerShard`, it is filled without a test for each.
struct Room<T>([MaybeUninit<T>; MAX_SHARDS]);

impl<T> Room<T> {
    #[inline(always)]
    fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; MAX_SHARDS])
    }

    #[inline(always)]
    fn fill<E>(&mut self, entries: &[E], item: impl Fn(&E) -> T) -> &mut [T] {
        let places = &mut self.0[..entries.len()];
        places
            .iter_mut()
            .zip(entries)
            .for_each(|(place, entry)| *place = MaybeUninit::new(item(entry)));
        // SAFETY: each of these places has just been written.
        unsafe { slice::from_raw_parts_mut(places.as_mut_ptr().cast(), places.len()) }
    }
}

/// An input that has been checked. Only `with_pieces` lends any.
#[repr(transparent)]
pub(super) struct Piece(reknit_input);

impl AsRef<[u8]> for Piece {
    #[inline(always)]
    fn as_ref(&self) -> &[u8] {
        match self.0.len {
            0 => &[],
            // SAFETY: `with_pieces` saw that it is not NULL, and that no output overlaps it.
            len => unsafe { slice::from_raw_parts(self.0.ptr, len) },
        }
    }
}

/// `with_slices` for inputs of which there may be thousands. They stay in the caller's array.
#[inline]
pub(super) unsafe fn with_pieces<T>(
    pieces: Buffers<reknit_input>,
    outputs: Buffers<reknit_output>,
    call: impl FnOnce(&[Piece], &mut Outputs) -> crate::Result<T>,
) -> Outcome<T> {
    let (first, count) = (pieces.entries.as_ptr(), pieces.entries.len());
    pieces.without_failed_allocations()?.check_apart_from(outputs)?;
    check_array_apart("the array of pieces", first, count, outputs)?;
    // SAFETY: the array is the caller's, and a `Piece` is laid out as its input.
    unsafe {
        let pieces = slice::from_raw_parts(first.cast::<Piece>(), count);
        with_slices(Buffers::NONE, outputs, |_, outputs| call(pieces, outputs))
    }
}

/// Refuses an array that is in use while `outputs` are written, if it is NULL or overlaps them.
pub(super) fn check_array_apart<T>(
    name: &'static str,
    first: *const T,
    count: usize,
    outputs: Buffers<reknit_output>,
) -> Outcome {
    if first.is_null() && count > 0 {
        return Err(null(name));
    }
    let bytes = reknit_input { ptr: first.cast(), len: count.saturating_mul(size_of::<T>()) };
    Buffers::single(name, &bytes)?.check_apart_from(outputs)
}
