//! The shapes for which the coefficients are known to tolerate every loss. Not all do: family A
//! with 5+8 shards fails.

use arrayvec::ArrayVec;

use super::parameters::{Zigzag, ZigzagRepair};
use crate::error::{Error, Result};
use crate::family::{Clay, Parameters};

/// A list of data shards, of parities or of digits. No verified shape has more than 16 of any.
pub(super) type Few<T> = ArrayVec<T, 16>;

/// One string for each digit that a data shard owns, whose character `i` is how far parity `i`
/// shifts that digit. The strings and their order are part of the format.
///
/// A repair reads the rows in which one digit of the lost shard is 0. A parity that shifts that
/// digit by `s` shows there the lost rows whose digit is `-s`, so the helping parities must shift
/// it by every amount. One digit cannot promise that for every choice of helpers, but a few
/// together *cover* all choices. With three parities, of which any two may help:
///
/// ```text
///            p0  p1  p2
/// digit 0     0   1   0      serves p0 with p1, and p1 with p2
/// digit 1     0   0   1      serves p0 with p2
/// ```
pub(super) type Cover = &'static [&'static str];

/// Families A, B and D: parity `i` shifts the one digit by `i`.
const ONE_DIGIT: Cover = &["012345"];

/// `(m, radix, largest k, cover)`, where the radix is `d - k + 1`. The tests prove for each that
/// every loss and every repair has a solution.
const VERIFIED: [(usize, usize, usize, Cover); 14] = [
    (2, 2, 16, ONE_DIGIT),
    (3, 3, 10, ONE_DIGIT),
    (4, 4, 8, ONE_DIGIT),
    (5, 5, 6, ONE_DIGIT),
    (6, 6, 6, ONE_DIGIT),
    (3, 2, 8, &["010", "001"]),
    (4, 2, 8, &["0101", "0011"]),
    (4, 3, 5, &["0122", "0012"]),
    (5, 2, 5, &["01010", "00110", "00001"]),
    (5, 3, 3, &["01201", "01022", "00121"]),
    (5, 4, 2, &["01233", "01123", "00123"]),
    (6, 2, 5, &["010101", "001100", "000011"]),
    (6, 3, 3, &["012012", "010221", "001212"]),
    (6, 5, 2, &["012344", "012234", "001234"]),
];

/// The cover of a verified shape. Any other is refused with what is allowed.
pub(super) fn cover(&Zigzag { k, m, d, repair }: &Zigzag) -> Result<Cover> {
    let refuse = |reason: String| {
        let clay = Clay::new(k, m).helpers(d);
        let advice = if clay.check().is_ok() {
            format!("; clay:k={k},m={m},d={d} has this shape")
        } else {
            String::new()
        };
        Err(Error::profile(reason + &advice))
    };
    let with_m = || {
        VERIFIED
            .iter()
            .filter(|shape| shape.0 == m && (shape.1 == m || repair == ZigzagRepair::Data))
    };
    if repair == ZigzagRepair::Compact && m != 2 {
        return refuse(format!("m={m}, but zigzag with repair=compact needs m=2"));
    }
    if with_m().next().is_none() {
        return refuse(format!("m={m}, but zigzag needs m from 2 to 6"));
    }
    let Some(&(_, radix, most, cover)) = with_m().find(|shape| k.saturating_add(shape.1 - 1) == d)
    else {
        let mut allowed: Vec<usize> = with_m().map(|shape| k.saturating_add(shape.1 - 1)).collect();
        allowed.sort_unstable();
        return refuse(format!(
            "d={d}, but zigzag with k={k}, m={m} and repair={repair} needs d to be one of {allowed:?}"
        ));
    };
    // Family B has one more digit, for its layers.
    let most = most - usize::from(repair == ZigzagRepair::All);
    if !(2..=most).contains(&k) {
        return refuse(format!(
            "k={k}, but zigzag with m={m}, d=k+{} and repair={repair} needs k from 2 to {most}",
            radix - 1
        ));
    }
    Ok(cover)
}
