//! Locally repairable codes, as their generator matrices.

use super::field::{apply, inv, mul, pow};
use super::reed_solomon::{lagrange, parity_matrix};

pub struct Lrc<'a> {
    pub k: usize,
    pub m: usize,
    pub groups: usize,
    pub layout: &'a str,
    pub matrix: &'a str,
}

impl Lrc<'_> {
    pub fn is_codeword(&self, shards: &[Vec<u8>]) -> bool {
        let order = self.order();
        let data = (0..self.k).map(|j| shards[order.iter().position(|&i| i == j).unwrap()].clone());
        apply(&self.generator(), &Vec::from_iter(data)) == shards
    }

    /// Each shard as a combination of the data.
    pub fn generator(&self) -> Vec<Vec<u8>> {
        let Self { k, m, layout, .. } = *self;
        let unit = |i: usize| Vec::from_iter((0..k).map(|j| u8::from(i == j)));
        let mut rows = Vec::from_iter((0..k).map(unit).chain(self.global_rows()));
        for members in self.members() {
            let weight = |i: usize| match layout {
                "liberasurecode" if members.contains(&i) => self.evaluation(m, i),
                "cubefs" => members.iter().position(|&member| member == i).map_or(0, |h| {
                    let g = members.len() as u8;
                    lagrange(&Vec::from_iter(0..g), h, Some(g))
                }),
                _ => u8::from(members.contains(&i)),
            };
            rows.extend(apply(&[Vec::from_iter((0..k + m).map(weight))], &rows[..k + m]));
        }
        self.order().into_iter().map(|i| rows[i].clone()).collect()
    }

    fn global_rows(&self) -> Vec<Vec<u8>> {
        let Self { k, m, groups, layout, matrix } = *self;
        let members = self.members();
        let small = groups <= 17 && members.iter().all(|group| group.len() <= 15);
        let v = |i: usize| {
            let t = members.iter().position(|group| group.contains(&i)).unwrap();
            pow(2, if small { t + 17 * (i - members[t][0]) } else { i })
        };
        let table = |entry: &dyn Fn(usize, usize) -> u8| {
            (0..m).map(|r| (0..k).map(|j| entry(r, j)).collect()).collect()
        };
        match layout {
            "uniform" => {
                let x = Vec::from_iter((k..k + m).map(v));
                table(&|r, j| mul(mul(v(j), inv(x[r])), lagrange(&x, r, Some(v(j)))))
            }
            "data" if small && m <= 2 => table(&|r, j| pow(v(j), r + 1)),
            "data" => parity_matrix("isal-cauchy", k, m),
            "ceph" => parity_matrix(matrix, k, m),
            "liberasurecode" => table(&|r, j| self.evaluation(r, j)),
            "cubefs" => parity_matrix("backblaze", k, m),
            "ytsaurus" => {
                let half = 1..=k as u8 / 2;
                let v = Vec::from_iter(half.clone().chain(half.map(|count| 16 * count)));
                table(&|r, j| pow(v[j], r + 1))
            }
            _ => panic!("no layout {layout}"),
        }
    }

    /// The factor of data `j` in parity `r` of liberasurecode's Reed-Solomon code.
    fn evaluation(&self, r: usize, j: usize) -> u8 {
        let points = Vec::from_iter((1..=self.k).map(|exponent| pow(2, exponent)));
        lagrange(&points, j, Some(pow(2, self.k + r + 1)))
    }

    fn members(&self) -> Vec<Vec<usize>> {
        let Self { k, m, groups, layout, .. } = *self;
        let cut = |mut items: std::ops::Range<usize>| {
            Vec::from_iter((1..=groups).rev().map(|left| {
                let len = items.len().div_ceil(left);
                Vec::from_iter(items.by_ref().take(len))
            }))
        };
        match layout {
            "uniform" => cut(0..k + m),
            "ceph" | "cubefs" => {
                cut(0..k).into_iter().zip(cut(k..k + m)).map(|(a, b)| [a, b].concat()).collect()
            }
            _ => cut(0..k),
        }
    }

    /// What each shard holds, counting data, then global parities, then local ones.
    fn order(&self) -> Vec<usize> {
        let locals = self.k + self.m..self.k + self.m + self.groups;
        match self.layout {
            "ceph" => (self.members().into_iter().zip(locals))
                .flat_map(|(group, local)| [group, vec![local]].concat())
                .collect(),
            "ytsaurus" => (0..self.k).chain(locals).chain(self.k..self.k + self.m).collect(),
            _ => Vec::from_iter(0..locals.end),
        }
    }
}

/// The dimension of the space that the rows span.
pub fn rank(mut rows: Vec<Vec<u8>>) -> usize {
    let mut rank = 0;
    while let Some(row) = rows.pop() {
        if let Some(column) = row.iter().position(|&entry| entry != 0) {
            rank += 1;
            for other in &mut rows {
                let (own, theirs) = (row[column], other[column]);
                other.iter_mut().zip(&row).for_each(|(a, &b)| *a = mul(*a, own) ^ mul(b, theirs));
            }
        }
    }
    rank
}
