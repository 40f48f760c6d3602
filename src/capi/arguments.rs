//! Turns C's pointers into references, refusing everything that can be seen to be wrong.
//!
//! Each unsafe function here needs what the header asks of callers: a pointer that is not NULL
//! is valid for its stated length during the call.

use std::ffi::{CStr, c_char};
use std::ptr::NonNull;
use std::slice;

use super::status::*;
use crate::shards::MAX_SHARDS;
use crate::{Error, ShardRange};

/// A range of a shard, in bytes.
#[repr(C)]
pub struct reknit_read {
    pub shard: usize,
    pub offset: usize,
    pub len: usize,
}

#[cold]
pub(super) fn null(name: &str) -> Failure {
    failure(REKNIT_ERROR_NULL_POINTER, format!("{name} is NULL"))
}

pub(super) unsafe fn handle<'a, T>(pointer: *const T, name: &str) -> Outcome<&'a T> {
    // SAFETY: unless it is NULL, it is a handle that has not been freed.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

/// A place for a result, which may hold anything beforehand.
pub(super) fn result<T>(pointer: *mut T, name: &str) -> Outcome<NonNull<T>> {
    NonNull::new(pointer).ok_or_else(|| null(name))
}

/// Moves what `make` gives to the heap, and hands it to the caller.
pub(super) unsafe fn hand_over<T>(
    pointer: *mut *mut T,
    name: &str,
    make: impl FnOnce() -> Outcome<T>,
) -> Outcome {
    let place = result(pointer, name)?;
    let value = Box::new(make()?);
    // SAFETY: `place` was seen not to be NULL, so it is writable.
    unsafe { place.write(Box::into_raw(value)) };
    Ok(())
}

/// Frees NULL or what `hand_over` gave, which the caller uses no more.
pub(super) unsafe fn take_back<T>(pointer: *mut T) {
    if !pointer.is_null() {
        // SAFETY: the pointer came from `Box::into_raw`.
        value_or((), || drop(unsafe { Box::from_raw(pointer) }));
    }
}

pub(super) unsafe fn profile<'a>(text: *const c_char) -> Outcome<&'a str> {
    if text.is_null() {
        return Err(null("profile"));
    }
    // SAFETY: it is not NULL, so it is a C string.
    let text = unsafe { CStr::from_ptr(text) };
    Ok(text.to_str().map_err(|error| Error::profile(format!("it is not UTF-8: {error}")))?)
}

pub(super) unsafe fn array<'a, T>(first: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err(null(name)),
        // SAFETY: it is not NULL, so it has `count` entries.
        _ => Ok(unsafe { slice::from_raw_parts(first, count) }),
    }
}

pub(super) unsafe fn indices<'a>(
    first: *const usize,
    count: usize,
    name: &str,
) -> Outcome<&'a [usize]> {
    if count > MAX_SHARDS {
        return Err(failure(
            REKNIT_ERROR_WRONG_COUNT,
            format!("{name} has {count} entries, but no code has more than {MAX_SHARDS} shards"),
        ));
    }
    // SAFETY: unless it is NULL, the list has `count` entries.
    unsafe { array(first, count, name) }
}

/// Writes `items` to `list`, or with `list` NULL only counts them.
pub(super) unsafe fn write_list<T>(
    noun: &str,
    items: impl ExactSizeIterator<Item = T>,
    list: *mut T,
    capacity: usize,
    count: *mut usize,
) -> Outcome {
    let (count, len) = (result(count, "count")?, items.len());
    if !list.is_null() {
        if capacity < len {
            let message = format!("there are {len} {noun}, but room for {capacity}");
            return Err(failure(REKNIT_ERROR_CAPACITY, message));
        }
        for (index, item) in (0..len).zip(items) {
            // SAFETY: `index` is below `capacity`.
            unsafe { list.add(index).write(item) };
        }
    }
    // SAFETY: `count` was seen not to be NULL, so it is writable.
    unsafe { count.write(len) };
    Ok(())
}

pub(super) unsafe fn write_ranges(
    ranges: &[ShardRange],
    reads: *mut reknit_read,
    capacity: usize,
    count: *mut usize,
) -> Outcome {
    let ranges =
        ranges.iter().map(|&ShardRange { shard, offset, len }| reknit_read { shard, offset, len });
    // SAFETY: unless NULL, `reads` has room for `capacity`, and `count` is writable.
    unsafe { write_list("ranges", ranges, reads, capacity, count) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_while_freeing_is_contained() {
        struct Bomb;

        impl Drop for Bomb {
            fn drop(&mut self) {
                panic!("while freeing");
            }
        }

        // SAFETY: the pointer is a box's, and the message a C string that nothing has replaced.
        let message = unsafe {
            take_back(Box::into_raw(Box::new(Bomb)));
            CStr::from_ptr(reknit_last_error())
        };
        assert_eq!(message, c"internal error: while freeing");
    }
}
