//! Objects of any length, cut into many stripes.
//!
//! With `rs:k=3,m=1`, a `stripe_len` of 6 and an `align` of 1, the object `abcdefghi` is stored as
//! below. Each column is a stripe, and `p` is a byte of parity.
//!
//! ```text
//!           Even       Short
//! shard 0   ab  g      ab  gh
//! shard 1   cd  h      cd  i
//! shard 2   ef  i      ef
//! shard 3   pp  p      pp  pp
//! ```

mod encode;
mod planning;
mod share;
mod tiles;

use std::ops::Range;

use super::Code;
use crate::error::{Error, Result};
use crate::shards;

/// How an object's last stripe is stored, when it is shorter than the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tail {
    /// In shorter cells, all of one length, as in MinIO and Swift.
    Even,
    /// In cells of the usual length, as in HDFS. A data shard stores only the object's bytes in its
    /// cell, rounded up to `align`, and so perhaps none. Parity is as long as the first data shard.
    Short,
}

/// How objects of any length are cut into stripes. It is cheap to clone, and may be shared between
/// threads.
///
/// A *cell* is one shard of one stripe, and a *stored shard* is a shard's cells end to end. Each
/// stripe is what [`Code::split`] and an encode make of its bytes.
///
/// ```
/// use reknit::{Code, Striping, Tail};
///
/// let striping = Striping::new(&Code::new("rs:k=3,m=1")?, 6, 1, Tail::Short)?;
/// let object = b"abcdefghi";
/// let mut stored = Vec::new();
/// for shard in 0..4 {
///     stored.push(Some(vec![0; striping.shard_len(object.len(), shard)?]));
/// }
/// striping.encode_object(object, &mut stored, 0, &mut [])?;
/// let stored = Vec::from_iter(stored.into_iter().flatten());
/// assert_eq!(stored[..3], [&b"abgh"[..], b"cdi", b"ef"]);
///
/// let plan = striping.plan_range(object.len(), 1, 7, &[1, 2, 3])?; // shard 0 is away
/// let pieces: Vec<_> = plan.reads().iter().map(|read| &stored[read.shard][read.bytes()]).collect();
/// let mut range = [0; 7];
/// plan.read(&pieces, &mut range)?;
/// assert_eq!(&range, b"bcdefgh");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Striping {
    code: Code,
    align: usize,
    tail: Tail,
    full: Stripe,
}

/// The measures of one stripe.
#[derive(Clone, Copy, Debug)]
struct Stripe {
    /// The object's bytes in it. The rest of its data is padding.
    len: usize,
    sub_chunk_len: usize,
}

impl Stripe {
    /// With the shortest cells that hold `len` bytes, and are multiples of `align`.
    fn holding(len: usize, code: &Code, align: usize) -> Option<Self> {
        let least = len.div_ceil(code.stripe_data_sub_chunks());
        let multiple = align / greatest_common_divisor(align, code.sub_chunks());
        Some(Self { len, sub_chunk_len: least.checked_next_multiple_of(multiple)? })
    }

    /// The columns before the one in which the object ends, and the others. Within a side, the
    /// same sub-chunks are padding.
    fn sides(self) -> impl Iterator<Item = Range<usize>> {
        let edge = self.len.checked_rem(self.sub_chunk_len).unwrap_or(0);
        [0..edge, edge..self.sub_chunk_len].into_iter().filter(|columns| !columns.is_empty())
    }

    /// How many of the data's sub-chunks hold a byte of the object in this column.
    fn filled(self, column: usize) -> usize {
        self.len.saturating_sub(column).div_ceil(self.sub_chunk_len)
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Striping {
    /// A full stripe holds `stripe_len` of an object's bytes. Its cells are the shortest that hold
    /// them, and are multiples of both `align` and the code's [`sub_chunks`](Code::sub_chunks).
    ///
    /// [`Tail::Short`] needs a code without sub-chunks, and cells that need no rounding to `align`.
    pub fn new(code: &Code, stripe_len: usize, align: usize, tail: Tail) -> Result<Self> {
        let refuse = |why: String| {
            let reason = format!("stripe_len={stripe_len} and align={align}, but {why}");
            Err(Error::InvalidStriping { reason })
        };
        if stripe_len == 0 || align == 0 {
            return refuse("both must be at least 1".to_owned());
        }
        let (sub_chunks, least) =
            (code.sub_chunks(), stripe_len.div_ceil(code.stripe_data_sub_chunks()));
        if tail == Tail::Short && sub_chunks > 1 {
            return refuse(format!(
                "a Short tail needs a code without sub-chunks, and {code} has {sub_chunks}"
            ));
        }
        if tail == Tail::Short && !least.is_multiple_of(align) {
            return refuse(format!(
                "with a Short tail, align must divide the cell of {least} bytes"
            ));
        }
        let fits =
            |full: &Stripe| full.sub_chunk_len.checked_mul(sub_chunks * code.shards()).is_some();
        match Stripe::holding(stripe_len, code, align).filter(fits) {
            Some(full) => Ok(Self { code: code.clone(), align, tail, full }),
            None => refuse(format!("a stripe of {code} would have more than {} bytes", usize::MAX)),
        }
    }

    /// The code of each stripe.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The stored length of one shard of an object. With [`Tail::Short`] it depends on the shard.
    pub fn shard_len(&self, object_len: usize, shard: usize) -> Result<usize> {
        shards::check_index(shard, self.code.shards())?;
        Ok(self.cut(object_len)?.shard_len(shard))
    }

    fn cell_len(&self) -> usize {
        self.full.sub_chunk_len * self.code.sub_chunks()
    }

    fn cut(&self, object_len: usize) -> Result<Cut<'_>> {
        let (full_stripes, len) = (object_len / self.full.len, object_len % self.full.len);
        let last = match self.tail {
            Tail::Even => Stripe::holding(len, &self.code, self.align).expect("a full stripe fits"),
            Tail::Short => Stripe { len, ..self.full },
        };
        let cut = Cut { striping: self, full_stripes, last };
        let full_cells = full_stripes.checked_mul(self.cell_len());
        match full_cells.and_then(|len| len.checked_add(cut.last_cell_len(0))) {
            Some(_) => Ok(cut),
            None => Err(Error::limit(format!(
                "an object of {object_len} bytes, with a cell of {} for every {}, would have \
                 shards of more than {} bytes",
                self.cell_len(),
                self.full.len,
                usize::MAX
            ))),
        }
    }
}

/// The stripes of one object, whose stored lengths do not overflow.
#[derive(Clone, Copy)]
struct Cut<'a> {
    striping: &'a Striping,
    full_stripes: usize,
    /// The one after the full ones, which may be empty.
    last: Stripe,
}

impl Cut<'_> {
    fn stripe(&self, index: usize) -> Stripe {
        if index < self.full_stripes { self.striping.full } else { self.last }
    }

    fn shard_len(&self, shard: usize) -> usize {
        let data = &self.striping.code.parts.data;
        self.stored_len(data.binary_search_by_key(&shard, |part| part.shard).unwrap_or(0))
    }

    /// Of the data part at this place in the list. None is longer than the first, or than parity.
    fn stored_len(&self, part: usize) -> usize {
        self.full_stripes * self.striping.cell_len() + self.last_cell_len(part)
    }

    fn last_cell_len(&self, part: usize) -> usize {
        let (Striping { code, align, tail, .. }, Stripe { len, sub_chunk_len }) =
            (self.striping, self.last);
        match tail {
            Tail::Even => sub_chunk_len * code.sub_chunks(),
            Tail::Short => {
                len.saturating_sub(part * sub_chunk_len).min(sub_chunk_len).next_multiple_of(*align)
            }
        }
    }
}
