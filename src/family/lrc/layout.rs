//! What a layout chooses: the groups, the coefficients and the order of the shards.
//!
//! Here the shards go by *symbol*: the data from 0, then the global parities, then the local ones.

use super::Lrc;
use crate::error::{Error, Result};
use crate::family::fields::choices;
use crate::family::parity_matrix::interpolation;
use crate::family::{ParityMatrix, equal_runs};
use crate::gf;
use crate::matrix::Matrix;

/// GF(256) holds the subfield GF(16), whose 15 non-zero elements are the powers of 2^17. It has
/// 17 multiples that share only zero.
const SUBFIELD_ELEMENTS: usize = 15;
const SUBFIELD_MULTIPLES: usize = 17;

/// The `layout=` of an `lrc` profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LrcLayout {
    /// The groups cover the data and the global parities, so every shard is repaired locally.
    /// At `k=48,m=3,groups=4` these are the groups of Google's 48-of-55, but not its bytes.
    #[default]
    Uniform,
    /// The groups cover the data only, which makes them smaller. At `k=12,m=2,groups=2` these are
    /// the groups of Azure's LRC(12,2,2), but not its bytes.
    Data,
    /// The bytes of Ceph's `lrc` plugin. The shards go group by group, so the data is not in the
    /// first `k`.
    Ceph,
    /// The bytes of liberasurecode's `isa_l_rs_lrc`.
    Liberasurecode,
    /// The bytes of CubeFS's modes with one local parity in each zone, such as `EC6P10L2`.
    Cubefs,
    /// The bytes of YTsaurus's `isa_lrc_12_2_2`. The local parities come before the global ones.
    Ytsaurus,
}

choices!(LrcLayout {
    Uniform => "uniform",
    Data => "data",
    Ceph => "ceph",
    Liberasurecode => "liberasurecode",
    Cubefs => "cubefs",
    Ytsaurus => "ytsaurus",
});

impl Lrc {
    /// Whether this is a Reed-Solomon stripe that is shared out equally between zones, each of
    /// which adds a parity. Such parities need not make up for one more loss.
    pub(super) fn has_zones(&self) -> bool {
        matches!(self.layout, LrcLayout::Ceph | LrcLayout::Cubefs)
    }

    /// For a stripe that is known not to have too many shards.
    pub(super) fn check_layout(&self) -> Result<()> {
        let Self { k, m, groups, layout, matrix } = *self;
        let (least_m, least_groups) =
            if layout == LrcLayout::Liberasurecode { (0, 1) } else { (1, 2) };
        let needs = match layout {
            LrcLayout::Ytsaurus if (m, groups, k % 2) != (2, 2, 0) || !(4..=28).contains(&k) => {
                "m=2, groups=2 and an even k from 4 to 28".into()
            }
            _ if m < least_m => format!("m >= {least_m}"),
            _ if groups < least_groups => format!("groups >= {least_groups}"),
            _ if self.has_zones() && (k == 0 || k % groups != 0 || m % groups != 0) => {
                "k and m to be positive multiples of groups".into()
            }
            LrcLayout::Ceph => return matrix.unwrap_or_default().check_scalar_shape(k, m),
            _ if !self.has_zones() && k < 2 * groups => "k >= 2 * groups".into(),
            LrcLayout::Liberasurecode if k + m > 254 => "k + m <= 254".into(),
            _ => {
                return matrix.map_or(Ok(()), |matrix| {
                    Err(Error::profile(format!(
                        "matrix={matrix} is for layout=ceph only; layout={layout} has its own"
                    )))
                });
            }
        };
        Err(Error::profile(format!(
            "k={k}, m={m} and groups={groups}, but lrc with layout={layout} needs {needs}"
        )))
    }

    /// For each group, the symbols that its local parity sums.
    pub(super) fn members(&self) -> Vec<Vec<usize>> {
        let Self { k, m, groups, layout, .. } = *self;
        match layout {
            LrcLayout::Uniform => equal_runs(0..k + m, groups).map(Vec::from_iter).collect(),
            LrcLayout::Data | LrcLayout::Liberasurecode | LrcLayout::Ytsaurus => {
                equal_runs(0..k, groups).map(Vec::from_iter).collect()
            }
            LrcLayout::Ceph | LrcLayout::Cubefs => equal_runs(0..k, groups)
                .zip(equal_runs(k..k + m, groups))
                .map(|(data, global)| data.chain(global).collect())
                .collect(),
        }
    }

    /// For each symbol, the shard that holds it.
    pub(super) fn shards_of_symbols(&self) -> Vec<usize> {
        let mut shards = Vec::from_iter(0..self.k + self.m + self.groups);
        if self.layout == LrcLayout::Ceph {
            let groups = self.members().into_iter().zip(self.k + self.m..);
            let symbols = groups.flat_map(|(members, parity)| members.into_iter().chain([parity]));
            symbols.enumerate().for_each(|(shard, symbol)| shards[symbol] = shard);
        } else if self.layout == LrcLayout::Ytsaurus {
            shards[self.k..].rotate_left(self.groups);
        }
        shards
    }

    /// The `m` x `k` matrix from the data to the global parities.
    pub(super) fn global_matrix(&self) -> Result<Matrix> {
        let Self { k, m, layout, matrix, .. } = *self;
        let locators = self.subfield_locators();
        let locator = |symbol| locators.as_ref().map_or(gf::pow(2, symbol), |list| list[symbol]);
        let powers = |first: usize, count: usize| {
            Matrix::from_fn(m, count, |row, column| gf::pow(locator(first + column), row + 1))
        };
        match layout {
            // These checks, on the powers 1 to m, hold over data and global parities together.
            // The local checks add up to the one for the power 0.
            LrcLayout::Uniform => {
                Ok(powers(k, m)?.solve(&powers(0, k)?)?.expect("the locators differ"))
            }
            LrcLayout::Data if locators.is_some() && m <= 2 => powers(0, k),
            LrcLayout::Data => ParityMatrix::IsalCauchy.generate(k, m),
            LrcLayout::Ceph => matrix.unwrap_or_default().generate(k, m),
            LrcLayout::Liberasurecode => self.liberasurecode_rows()?.select_rows(0..m),
            LrcLayout::Cubefs => ParityMatrix::Backblaze.generate(k, m),
            // One group counts in the low four bits, and the other in the high four.
            LrcLayout::Ytsaurus => Matrix::from_fn(m, k, |row, data| {
                gf::pow(((data % (k / 2) + 1) << (4 * (data / (k / 2)))) as u8, row + 1)
            }),
        }
    }

    /// For each member of each group in turn, its factor in the local parity.
    pub(super) fn local_weights(&self) -> Result<Vec<u8>> {
        let Self { k, m, groups, layout, .. } = *self;
        Ok(match layout {
            LrcLayout::Liberasurecode => self.liberasurecode_rows()?.row(m).to_vec(),
            LrcLayout::Cubefs => {
                ParityMatrix::Backblaze.generate((k + m) / groups, 1)?.row(0).repeat(groups)
            }
            _ => vec![1; k + m],
        })
    }

    /// A Reed-Solomon code with one parity more, which the groups share out between them.
    fn liberasurecode_rows(&self) -> Result<Matrix> {
        interpolation(self.k, self.m + 1, |symbol| gf::pow(2, symbol + 1))
    }

    /// Gives each group its own multiple of the subfield, if there are enough and they are large
    /// enough. Two losses in a group look to the global checks like one at the sum of their
    /// locators, which stays in that multiple, and so differs from any other group's. With
    /// `m <= 2` the code then decodes every loss that any code with these groups could.
    fn subfield_locators(&self) -> Option<Vec<u8>> {
        let groups = self.members();
        let locators = groups.iter().enumerate().flat_map(|(group, members)| {
            (0..members.len()).map(move |place| gf::pow(2, group + SUBFIELD_MULTIPLES * place))
        });
        (groups.len() <= SUBFIELD_MULTIPLES && groups[0].len() <= SUBFIELD_ELEMENTS)
            .then(|| locators.collect())
    }
}
