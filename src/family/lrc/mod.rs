//! Locally repairable codes, in the structures of Huang et al., "Erasure Coding in Windows Azure
//! Storage", and Kadekodi et al., "Practical Design Considerations for Wide Locally Recoverable
//! Codes".
//!
//! `m` *global* parities cover all the data, and each group of shards has a *local* parity of its
//! own. One loss in a group is rebuilt from the rest of that group. These codes are not MDS: which
//! shards survive matters, and not only how many.

mod equations;
mod layout;
mod solver;

use std::fmt;
use std::sync::Arc;

use equations::Equations;
pub use layout::LrcLayout;
use solver::LrcCode;

use super::{Construction, Family, Figures, MAX_SHARDS, Parameters, ParityMatrix, Shape};
use crate::error::{Error, Result};

pub(super) const FAMILY: Family = Family {
    example: "lrc:k=12,m=2,groups=2",
    samples: &[
        "lrc:k=6,m=2,groups=3",
        "lrc:k=7,m=2,groups=2,layout=data",
        "lrc:k=4,m=2,groups=2,layout=ceph,matrix=isal-cauchy",
        "lrc:k=5,m=1,groups=2,layout=liberasurecode",
        "lrc:k=6,m=2,groups=2,layout=cubefs",
        "lrc:k=6,m=2,groups=2,layout=ytsaurus",
    ],
    keys: &["k", "m", "groups", "layout", "matrix"],
    parse: |fields| {
        Ok(Arc::new(Lrc {
            k: fields.required("k")?,
            m: fields.required("m")?,
            groups: fields.required("groups")?,
            layout: fields.choice("layout", LrcLayout::ALL)?.unwrap_or_default(),
            matrix: fields.choice("matrix", ParityMatrix::ALL)?,
        }))
    },
    near: |k, m| {
        // The local parities together survive one more loss. So with one global parity fewer
        // than `m` it survives as much as Reed-Solomon, and with `groups` fewer it stores as much.
        let groups = k.div_ceil(12).max(2);
        let kind = |fewer: usize, layout| {
            let keys = || format!("k={k},m={},groups={groups}{layout}", m - fewer);
            Vec::from_iter((m > fewer).then(keys))
        };
        vec![kind(1, ""), kind(groups, ""), kind(groups, ",layout=data")]
    },
};

/// The profile `lrc`.
///
/// ```
/// use reknit::{Code, Lrc, LrcLayout};
///
/// let code = Code::from_profile(Lrc::new(12, 2, 2).layout(LrcLayout::Data))?;
/// assert_eq!(code.profile(), "lrc:k=12,m=2,groups=2,layout=data");
///
/// // The rest of its group and their local parity rebuild shard 0.
/// let plan = code.plan_repair(&[0], &[1, 2, 3, 4, 5, 14])?;
/// assert_eq!(plan.cost(4096)?.helpers, 6);
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Lrc {
    k: usize,
    m: usize,
    groups: usize,
    layout: LrcLayout,
    matrix: Option<ParityMatrix>,
}

impl Lrc {
    /// `k` data shards, `m` global parities, and one local parity for each of the `groups`.
    pub fn new(k: usize, m: usize, groups: usize) -> Self {
        Self { k, m, groups, layout: LrcLayout::default(), matrix: None }
    }

    /// Sets `layout=`.
    pub fn layout(self, layout: LrcLayout) -> Self {
        Self { layout, ..self }
    }

    /// Sets `matrix=`, that of the global parities. Only [`LrcLayout::Ceph`] takes one.
    pub fn matrix(self, matrix: ParityMatrix) -> Self {
        Self { matrix: Some(matrix), ..self }
    }

    fn shape(&self) -> Result<Shape> {
        let Self { k, m, groups, .. } = *self;
        let shards = k.saturating_add(m).saturating_add(groups);
        if shards > MAX_SHARDS {
            return Err(Error::limit(format!(
                "k={k}, m={m} and groups={groups}, but k + m + groups must be at most {MAX_SHARDS}"
            )));
        }
        self.check_layout()?;
        let tolerated_losses = if self.has_zones() { m } else { m + 1 };
        Ok(Shape { shards, sub_chunks: 1, needed: shards - tolerated_losses })
    }
}

impl Parameters for Lrc {
    fn figures(&self) -> Result<Figures> {
        let (shape, k) = (self.shape()?, self.k);
        // A repair reads as many shards as the group has members, or else decodes.
        let mut traffic = vec![k; shape.shards];
        for (group, members) in self.members().iter().enumerate() {
            for &symbol in members.iter().chain(&[k + self.m + group]) {
                traffic[symbol] = members.len().min(k);
            }
        }
        let mean = |traffic: &[usize]| traffic.iter().sum::<usize>() as f64 / traffic.len() as f64;
        Ok(Figures {
            shards: shape.shards,
            tolerated_losses: shape.shards - shape.needed,
            sub_chunks: 1.0,
            storage_overhead: shape.shards as f64 / k as f64,
            repair_helpers: traffic[0],
            repair_traffic: mean(&traffic[..k]),
            parity_repair_traffic: mean(&traffic[k..]),
        })
    }

    fn build(&self) -> Result<Box<dyn Construction>> {
        let shape = self.shape()?;
        Ok(Box::new(LrcCode { k: self.k, shape, equations: Equations::new(self)? }))
    }
}

/// The profile, with every default spelled out.
impl fmt::Display for Lrc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k, m, groups, layout, matrix } = *self;
        write!(f, "lrc:k={k},m={m},groups={groups},layout={layout}")?;
        if matrix.is_some() || layout == LrcLayout::Ceph {
            write!(f, ",matrix={}", matrix.unwrap_or_default())?;
        }
        Ok(())
    }
}
