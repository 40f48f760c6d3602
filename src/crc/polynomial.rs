//! Arithmetic on states, which needs no special instruction.
//!
//! A state is a polynomial over GF(2), modulo Castagnoli's. Its highest bit stands for 1, the next
//! for `x`, and its lowest for `x^31`. A zero byte of input multiplies it by `x^8`.

#![forbid(unsafe_code)]

const ONE: u32 = 1 << 31;

/// What `x^32` comes to.
const WRAP: u32 = 0x82f6_3b78;

const fn times_x(state: u32) -> u32 {
    (state >> 1) ^ ((state & 1) * WRAP)
}

const fn product(mut left: u32, mut right: u32) -> u32 {
    let mut sum = 0;
    while left != 0 {
        sum ^= (left >> 31) * right;
        (left, right) = (left << 1, times_x(right));
    }
    sum
}

pub(super) const fn x_to_the(mut exponent: usize) -> u32 {
    let mut power = ONE;
    while exponent > 0 {
        (power, exponent) = (times_x(power), exponent - 1);
    }
    power
}

/// Entry `i` is what `2^i` zero bytes multiply a state by.
static SKIPS: [u32; 64] = {
    let (mut skips, mut index) = ([x_to_the(8); 64], 1);
    while index < skips.len() {
        skips[index] = product(skips[index - 1], skips[index - 1]);
        index += 1;
    }
    skips
};

pub(super) fn followed_by_zeros(state: u32, len: u64) -> u32 {
    let bits = (0..SKIPS.len()).filter(|bit| len >> bit & 1 == 1);
    bits.fold(state, |state, bit| product(state, SKIPS[bit]))
}

/// By place in a word of eight bytes: the state that each byte there leaves at the word's end.
static SHARES: [[u32; 256]; 8] = {
    let (mut shares, mut index) = ([[0; 256]; 8], 0);
    while index < 8 * 256 {
        let (place, byte) = (index / 256, index % 256);
        shares[place][byte] = product(byte as u32, x_to_the(8 * (8 - place)));
        index += 1;
    }
    shares
};

pub(super) fn update(mut state: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    for &word in words {
        let word = (u64::from_le_bytes(word) ^ u64::from(state)).to_le_bytes();
        state = (0..8).fold(0, |sum, place| sum ^ SHARES[place][usize::from(word[place])]);
    }
    rest.iter()
        .fold(state, |state, &byte| (state >> 8) ^ SHARES[7][usize::from(state as u8 ^ byte)])
}
