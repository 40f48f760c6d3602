//! The profile `layered`, as a caller spells it.

use std::fmt;

use crate::error::{Error, Result};
use crate::family::fields::choices;
use crate::shards::MAX_SHARDS;

/// The profile `layered`.
///
/// ```
/// use reknit::{Code, Layered};
///
/// let code = Code::from_profile(Layered::new(6, 2, 1).needed_shards(4))?;
/// assert_eq!(code.profile(), "layered:n=6,w=2,gamma=1,k=4,groups=1,outer=seeded,seed=0,spare=0");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Layered {
    pub(super) n: usize,
    pub(super) w: usize,
    pub(super) gamma: usize,
    pub(super) k: Option<usize>,
    pub(super) groups: usize,
    pub(super) local: Option<usize>,
    pub(super) outer: Outer,
    pub(super) seed: Option<u64>,
    pub(super) spare: usize,
}

/// The `outer=` of a layered profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outer {
    /// A pseudo-random matrix, checked against every set of `k` shards when the code is built.
    #[default]
    Seeded,
    /// The paper's precode. It needs no check, but multiplies the sub-chunks and the work.
    Gabidulin,
}

choices!(Outer {
    Seeded => "seeded",
    Gabidulin => "gabidulin",
});

impl Layered {
    /// The canonical code on `n` shards, with codewords of `w` data and `gamma` parity symbols.
    /// It survives `gamma` losses, and repairs a shard by reading `w` shards' worth.
    pub fn new(n: usize, w: usize, gamma: usize) -> Self {
        let outer = Outer::default();
        Self { n, w, gamma, k: None, groups: 1, local: None, outer, seed: None, spare: 0 }
    }

    /// Sets `k=`: an outer code makes any `k` shards enough to decode.
    ///
    /// With [`groups`](Self::groups), the last shards of a group hold nothing that its others do
    /// not. A `k` that ends among them is lowered, since fewer shards give the same capacity:
    /// `n=7,w=5,gamma=1,k=7,groups=2` becomes `k=6`.
    pub fn needed_shards(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// Sets `groups=`: the stripe has `groups * n` shards, of which the first `n` are one group,
    /// the next `n` another, and so on.
    ///
    /// A group repairs up to `gamma` losses from its own shards. With a group in each rack, such
    /// a repair sends nothing between racks. To survive more losses in one group, lower
    /// [`k`](Self::needed_shards): the other groups then help.
    ///
    /// ```
    /// use reknit::{Code, Layered};
    ///
    /// // Two racks of five. Any three shards may be lost, and one is repaired within its rack.
    /// let code = Code::from_profile(Layered::new(5, 3, 1).groups(2).needed_shards(7))?;
    /// let plan = code.plan_repair(&[6], &[0, 1, 2, 3, 4, 5, 7, 8, 9])?;
    /// assert!(plan.reads(4096)?.iter().all(|read| read.shard >= 5));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn groups(self, groups: usize) -> Self {
        Self { groups, ..self }
    }

    /// Sets `local=`: any `local` shards of a group rebuild that group, where it would otherwise
    /// take `n - gamma`. It needs at least two [`groups`](Self::groups).
    ///
    /// Raising `gamma` does that too, but stores more.
    ///
    /// ```
    /// use reknit::{Code, Layered};
    ///
    /// // Each rack of six survives two losses by itself.
    /// let code = Code::from_profile(Layered::new(6, 2, 1).groups(2).local(4))?;
    /// assert_eq!(code.plan_repair(&[0, 1], &[2, 3, 4, 5])?.cost(1000)?.helpers, 4);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    pub fn local(self, local: usize) -> Self {
        Self { local: Some(local), ..self }
    }

    /// Sets `outer=`.
    pub fn outer(self, outer: Outer) -> Self {
        Self { outer, ..self }
    }

    /// Sets `seed=`, which is then checked rather than searched for.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Sets `spare=`: a stripe holds so many symbols less of user data, and as many more checks.
    /// Set it to 1 when a code is refused because no seed can be found.
    ///
    /// A decode from `k` shards solves as many pseudo-random equations as it has unknowns, and
    /// about one such system in 255 has no single solution. A seed must suit every set of `k`
    /// shards, so with thousands of sets none does. One equation to spare makes failures 256
    /// times rarer, and costs one sub-chunk of the stripe.
    ///
    /// ```
    /// use reknit::{Code, Layered};
    ///
    /// let wide = Layered::new(16, 2, 1).needed_shards(12); // 1,820 sets of 12 shards
    /// assert!(Code::from_profile(wide).is_err());
    /// assert!(Code::from_profile(wide.spare(1)).is_ok());
    /// ```
    pub fn spare(self, spare: usize) -> Self {
        Self { spare, ..self }
    }

    /// The helpers of a low-traffic repair: the paper's `d`.
    pub(super) fn helpers(&self) -> usize {
        self.n.saturating_sub(self.gamma)
    }

    /// `local`, or its default.
    pub(super) fn needed_in_group(&self) -> usize {
        self.local.unwrap_or(self.helpers())
    }

    /// `k`, or its default.
    pub(super) fn needed_in_stripe(&self) -> usize {
        self.k.unwrap_or(self.default_k())
    }

    /// So many shards leave every group enough to rebuild itself.
    pub(super) fn default_k(&self) -> usize {
        self.groups.saturating_sub(1).saturating_mul(self.n).saturating_add(self.needed_in_group())
    }

    pub(super) fn has_local_checks(&self) -> bool {
        self.needed_in_group() != self.helpers()
    }

    pub(super) fn check_ranges(&self) -> Result<()> {
        let Self { n, w, gamma, groups, .. } = *self;
        if w < 2 || gamma == 0 || w.saturating_add(gamma) > n {
            return Err(Error::profile(format!(
                "n={n}, w={w} and gamma={gamma}, but layered needs w >= 2, gamma >= 1 and w + gamma <= n"
            )));
        }
        if groups == 0 {
            return Err(Error::profile("groups=0, but there must be at least 1"));
        }
        if groups.saturating_mul(n) > MAX_SHARDS {
            return Err(Error::limit(format!(
                "groups={groups} and n={n}, but groups * n must be at most {MAX_SHARDS}"
            )));
        }
        self.check_local()?;
        let (k, local) = (self.needed_in_stripe(), self.needed_in_group());
        let (least, most) = if groups == 1 { (1, local) } else { (local, groups * n) };
        if !(least..=most).contains(&k) {
            let key = if self.has_local_checks() { ("local", local) } else { ("gamma", gamma) };
            return Err(Error::profile(format!(
                "k={k}, but with n={n}, {}={} and groups={groups} it must be from {least} to {most}",
                key.0, key.1
            )));
        }
        Ok(())
    }

    fn check_local(&self) -> Result<()> {
        let (local, helpers) = (self.needed_in_group(), self.helpers());
        let reason = if local == helpers {
            return Ok(());
        } else if !(1..helpers).contains(&local) {
            format!("it must be from 1 to n - gamma = {helpers}")
        } else if self.groups == 1 {
            format!("that needs at least 2 groups; with one, use k={local}")
        } else if self.outer != Outer::Seeded {
            format!("that needs outer=seeded, not outer={}", self.outer)
        } else {
            return Ok(());
        };
        Err(Error::profile(format!("local={local}, but {reason}")))
    }
}

/// The profile with its defaults spelled out, but for a seed that has yet to be found.
impl fmt::Display for Layered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { n, w, gamma, groups, outer, spare, .. } = *self;
        let k = self.needed_in_stripe();
        write!(f, "layered:n={n},w={w},gamma={gamma},k={k},groups={groups}")?;
        if self.has_local_checks() {
            write!(f, ",local={}", self.needed_in_group())?;
        }
        write!(f, ",outer={outer}")?;
        let has_checks = k < self.default_k() || spare > 0 || self.has_local_checks();
        if let Some(seed) = self.seed.or((!has_checks).then_some(0)) {
            write!(f, ",seed={seed}")?;
        }
        write!(f, ",spare={spare}")
    }
}
