//! CRC-32C.

use std::slice;

use super::buffers::{Buffers, reknit_input};
use super::status::status_of;

/// Continues the CRC-32C `crc` over more bytes. The checksum of no bytes is 0, and that of
/// "123456789" is 0xe3069283. A NULL `ptr` leaves `crc` as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reknit_crc32c(mut crc: u32, bytes: reknit_input) -> u32 {
    status_of(|| {
        if Buffers::single("bytes", &bytes)?.has_bytes() {
            // SAFETY: `bytes` was seen not to be NULL, so it has its stated length.
            crc = crate::crc32c(crc, unsafe { slice::from_raw_parts(bytes.ptr, bytes.len) });
        }
        Ok(())
    });
    crc
}

/// The CRC-32C of two runs of bytes joined, from each one's own.
#[unsafe(no_mangle)]
pub extern "C" fn reknit_crc32c_combine(first: u32, second: u32, second_len: u64) -> u32 {
    crate::crc32c_combine(first, second, second_len)
}
