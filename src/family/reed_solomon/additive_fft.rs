//! A quicker way to Backblaze's parity for wide codes, after Lin, Chung and Han, "Novel Polynomial
//! Basis and Its Application to Reed-Solomon Erasure Codes".
//!
//! That matrix takes shard `i` to be the value at the point `i` of a polynomial of degree below
//! `k`. The points `0..2^b` are closed under addition, so the polynomial `t_b` that is 0 on them,
//! and 1 at `2^b`, is constant on every aligned run of `2^b` points. Write `f = g + t_b * h`, with
//! `g` and `h` of half the degree. On a run where `t_b` is `w`, and on the next, where it is
//! `w + 1`, `f` is then
//!
//! ```text
//! low = g + w * h        high = low + h
//! ```
//!
//! which are two problems of half the size. With `k = 2`, `t_0(x) = x`. The data is `g` and `g + h`
//! at the points 0 and 1, and the parity at 2 and 3 is `g + 2h` and `g + 3h`.
//!
//! So the data goes backwards through one such *butterfly* for each bit of an index, and comes out
//! forwards at the parity's points. Two bits make one step, which is all that a kernel's rows hold.
//! At 32+32 that is 448 products in place of 1,024.

use std::ops::Range;

use crate::error::Result;
use crate::gf;
use crate::matrix::Matrix;
use crate::program::{Program, Value};

/// Whether this takes few enough products to make up for its passes through scratch.
pub(super) fn pays(k: usize, m: usize) -> bool {
    k.is_power_of_two() && k >= 16 && m >= 16
}

pub(super) fn encode(program: &mut Program, k: usize, m: usize) -> Result<()> {
    let bits = k.ilog2() as usize;
    // The top bits are undone and done again in one step.
    let top = (bits - 2) / 2 * 2..bits;
    let lower = || (0..top.start).step_by(2).map(|bit| bit..bit + 2);

    let mut coefficients = Vec::from_iter((0..k).map(|shard| program.input(shard, 0)));
    for bits in lower() {
        apply(program, &mut coefficients, &bits, |first| backwards(&bits, first))?;
    }
    for start in (k..k + m).step_by(k) {
        let mut values = coefficients.clone();
        let moved = forwards(&top, start)?.times(&backwards(&top, 0)?)?;
        apply(program, &mut values, &top, |_| moved.select_rows(0..moved.rows()))?;
        for bits in lower().rev() {
            apply(program, &mut values, &bits, |first| forwards(&bits, start + first))?;
        }
        for (shard, value) in (start..k + m).zip(values) {
            program.output(shard, 0, value);
        }
    }
    Ok(())
}

/// Transforms each set of values whose indices differ only in `bits`, by the matrix for its first.
fn apply(
    program: &mut Program,
    values: &mut [Value],
    bits: &Range<usize>,
    matrix: impl Fn(usize) -> Result<Matrix>,
) -> Result<()> {
    let size = 1 << bits.len();
    for first in (0..values.len()).filter(|index| (index >> bits.start).is_multiple_of(size)) {
        let indices = (first..).step_by(1 << bits.start).take(size);
        let sources = Vec::from_iter(indices.clone().map(|index| values[index]));
        let results = program.product(&matrix(first)?, &sources)?;
        indices.zip(results).for_each(|(index, result)| values[index] = result);
    }
    Ok(())
}

/// The butterflies of these bits, highest first, for the points that start at `first`.
fn forwards(bits: &Range<usize>, first: usize) -> Result<Matrix> {
    let mut matrix = Matrix::identity(1 << bits.len())?;
    for bit in bits.clone().rev() {
        let half = 1 << (bit - bits.start);
        for low in (0..matrix.rows()).filter(|index| index & half == 0) {
            let w = vanishing(bit, first + (low << bits.start));
            for column in 0..matrix.columns() {
                matrix[(low, column)] ^= gf::mul(w, matrix[(low + half, column)]);
                matrix[(low + half, column)] ^= matrix[(low, column)];
            }
        }
    }
    Ok(matrix)
}

fn backwards(bits: &Range<usize>, first: usize) -> Result<Matrix> {
    Ok(forwards(bits, first)?.inverse()?.expect("each butterfly can be undone"))
}

/// `t_bit(point)`.
fn vanishing(bit: usize, point: usize) -> u8 {
    let product =
        |x: usize| (0..1 << bit).fold(1, |product, root| gf::mul(product, (x ^ root) as u8));
    gf::div(product(point), product(1 << bit))
}
