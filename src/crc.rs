//! CRC-32C, as in iSCSI.

/// Continues the CRC-32C `crc` over more bytes. The checksum of no bytes is 0.
///
/// ```
/// let head = reknit::crc32c(0, b"1234");
/// assert_eq!(reknit::crc32c(head, b"56789"), 0xe306_9283);
/// ```
pub fn crc32c(crc: u32, bytes: &[u8]) -> u32 {
    let state = u64::from(!crc);
    let mut digest =
        crc_fast::Digest::new_with_init_state(crc_fast::CrcAlgorithm::Crc32Iscsi, state);
    digest.update(bytes);
    digest.finalize() as u32
}

/// The CRC-32C of two runs of bytes joined, from each one's own.
///
/// ```
/// use reknit::{crc32c, crc32c_combine};
/// assert_eq!(crc32c_combine(crc32c(0, b"1234"), crc32c(0, b"56789"), 5), 0xe306_9283);
/// ```
pub fn crc32c_combine(first: u32, second: u32, second_len: u64) -> u32 {
    let algorithm = crc_fast::CrcAlgorithm::Crc32Iscsi;
    crc_fast::checksum_combine(algorithm, first.into(), second.into(), second_len) as u32
}
