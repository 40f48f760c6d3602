//! CRC-32C, as in iSCSI.
//!
//! The crates that are as fast also link their tables for CRC-64, and choose their instructions
//! under a lock that `fork` could copy while it is held.
//!
//! Inside this module, a *state* is a checksum with its bits inverted.

#[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"))]
mod folding;
mod polynomial;

#[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"))]
use folding::METHODS;
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
const METHODS: [Method; 0] = [];

/// A way to continue a state, and whether this CPU has the instructions for it.
struct Method {
    is_supported: fn() -> bool,
    update: unsafe fn(u32, &[u8]) -> u32,
}

/// Continues the CRC-32C `crc` over more bytes. The checksum of no bytes is 0.
///
/// ```
/// let head = reknit::crc32c(0, b"1234");
/// assert_eq!(reknit::crc32c(head, b"56789"), 0xe306_9283);
/// ```
pub fn crc32c(crc: u32, bytes: &[u8]) -> u32 {
    for method in METHODS {
        if (method.is_supported)() {
            // SAFETY: the CPU has the method's instructions.
            return !unsafe { (method.update)(!crc, bytes) };
        }
    }
    !polynomial::update(!crc, bytes)
}

/// The CRC-32C of two runs of bytes joined, from each one's own.
///
/// ```
/// use reknit::{crc32c, crc32c_combine};
/// assert_eq!(crc32c_combine(crc32c(0, b"1234"), crc32c(0, b"56789"), 5), 0xe306_9283);
/// ```
pub fn crc32c_combine(first: u32, second: u32, second_len: u64) -> u32 {
    polynomial::followed_by_zeros(first, second_len) ^ second
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bit_by_bit(state: u32, byte: u8) -> u32 {
        (0..8).fold(state ^ u32::from(byte), |state, _| (state >> 1) ^ ((state & 1) * 0x82f6_3b78))
    }

    #[test]
    fn every_method_agrees_with_the_definition_at_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes = Vec::from_iter((0..1400).map(|_| rng.u8(..)));
        let portable = Method { is_supported: || true, update: polynomial::update };
        let methods = METHODS.into_iter().chain([portable]).enumerate();
        for (index, method) in methods.filter(|(_, method)| (method.is_supported)()) {
            let (start, first) = (rng.usize(..64), rng.u32(..));
            let mut expected = first;
            for end in start..bytes.len() {
                // SAFETY: the CPU has the method's instructions.
                let state = unsafe { (method.update)(first, &bytes[start..end]) };
                assert_eq!(state, expected, "method {index}, bytes {start}..{end}");
                expected = bit_by_bit(expected, bytes[end]);
            }
        }
    }

    /// The examples of RFC 3720, appendix B.4.
    #[test]
    fn the_checksums_are_those_of_iscsi() {
        let rising: [u8; 32] = std::array::from_fn(|index| index as u8);
        let sums = [[0; 32], [0xff; 32], rising].map(|bytes| crc32c(0, &bytes));
        assert_eq!(sums, [0x8a91_36aa, 0x62a8_ab43, 0x46dd_794e]);
    }

    #[test]
    fn checksums_combine_at_every_cut_and_over_any_length() {
        let bytes = Vec::from_iter((0..600).map(|index| (index % 251) as u8));
        for (head, tail) in (0..=bytes.len()).map(|cut| bytes.split_at(cut)) {
            let joined = crc32c_combine(crc32c(0, head), crc32c(0, tail), tail.len() as u64);
            assert_eq!(joined, crc32c(0, &bytes));
        }
        for len in (0..63).map(|bit| 1 << bit) {
            let twice = crc32c_combine(crc32c_combine(0x1234_5678, 0, len), 0, len);
            assert_eq!(crc32c_combine(0x1234_5678, 0, 2 * len), twice);
        }
    }
}
