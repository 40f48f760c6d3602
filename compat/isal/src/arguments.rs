//! ISA-L's `int` counts and bare pointers, as sizes and slices.

use std::ffi::c_int;
use std::io::{self, Write};
use std::{fmt, process, slice};

/// A length or a number of rows. A negative one means that there is nothing to do, as in ISA-L.
pub(crate) fn count(value: c_int) -> usize {
    usize::try_from(value).unwrap_or(0)
}

/// Ends the process. ISA-L's coding calls return nothing, so returning would pass off bad parity
/// as good.
#[cold]
pub(crate) fn refuse(reason: fmt::Arguments) -> ! {
    let _ = writeln!(io::stderr(), "libreknit_isal: {reason}");
    process::abort()
}

/// A value that locates coefficients. A negative one is refused.
pub(crate) fn position(name: &str, value: c_int) -> usize {
    usize::try_from(value)
        .unwrap_or_else(|_| refuse(format_args!("{name} is {value}; it must not be negative")))
}

/// # Safety
///
/// Unless `len` is 0, the contract of `slice::from_raw_parts`.
pub(crate) unsafe fn array<'a, T>(first: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller vouches for `len` items. C may pass null for an empty array.
    if len == 0 { &[] } else { unsafe { slice::from_raw_parts(first, len) } }
}

/// # Safety
///
/// Unless `len` is 0, the contract of `slice::from_raw_parts_mut`.
pub(crate) unsafe fn array_mut<'a, T>(first: *mut T, len: usize) -> &'a mut [T] {
    // SAFETY: the caller lends `len` items exclusively. C may pass null for an empty array.
    if len == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(first, len) } }
}
