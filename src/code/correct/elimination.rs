//! Solves sparse equations by Gaussian elimination, and writes the steps as a program.

use super::budget::Budget;
use crate::error::Result;
use crate::gf;
use crate::memory::{self, Grow};
use crate::program::{Program, Value};

/// The sum of the `(unknown, factor)`, which are in order, equals `total`.
pub(super) struct Equation {
    pub terms: Vec<(u32, u8)>,
    pub total: Value,
}

/// The value of each unknown, or `Err` with one that the equations leave open. Short equations
/// are preferred, and no more are used than it takes.
pub(super) fn solve(
    mut equations: Vec<Equation>,
    unknowns: usize,
    program: &mut Program,
    budget: &mut Budget,
) -> Result<Result<Vec<Value>, usize>> {
    equations.sort_unstable_by_key(|equation| (equation.terms.len(), equation.total.node));
    // By unknown: the equation that starts with it.
    let mut pivots: Vec<Option<Equation>> = memory::collected((0..unknowns).map(|_| None))?;
    let (mut rank, mut parts, mut merged) = (0, Vec::new(), Vec::new());
    for Equation { mut terms, total } in equations {
        if rank == unknowns {
            break;
        }
        parts.clear();
        parts.try_push(total)?;
        while let Some(&(first, factor)) = terms.first() {
            let Some(pivot) = &pivots[first as usize] else {
                budget.spend_on_planning(parts.len() + terms.len())?;
                let total = program.sum(parts.iter().copied());
                pivots[first as usize] = Some(Equation { terms: memory::collected(terms)?, total });
                rank += 1;
                break;
            };
            budget.spend((terms.len() + pivot.terms.len()) as u64)?;
            let factor = gf::div(factor, pivot.terms[0].1);
            parts.try_push(pivot.total.times(factor))?;
            merge(&terms, factor, &pivot.terms, &mut merged)?;
            std::mem::swap(&mut terms, &mut merged);
        }
    }

    let mut values = memory::filled(Value::ZERO, unknowns)?;
    for unknown in (0..unknowns).rev() {
        let Some(Equation { terms, total }) = &pivots[unknown] else { return Ok(Err(unknown)) };
        let later = terms[1..].iter().map(|&(other, factor)| values[other as usize].times(factor));
        values[unknown] = program.sum(later.chain([*total])).times(gf::inv(terms[0].1));
    }
    Ok(Ok(values))
}

/// `sum = left + factor * right`, without the terms that cancel.
fn merge(
    mut left: &[(u32, u8)],
    factor: u8,
    right: &[(u32, u8)],
    sum: &mut Vec<(u32, u8)>,
) -> Result<()> {
    sum.clear();
    sum.make_room(left.len() + right.len())?;
    for &(unknown, entry) in right {
        let mut total = gf::mul(factor, entry);
        while let Some((&(other, entry), rest)) = left.split_first()
            && other <= unknown
        {
            if other == unknown {
                total ^= entry
            } else {
                sum.push((other, entry))
            }
            left = rest;
        }
        if total != 0 {
            sum.push((unknown, total));
        }
    }
    sum.extend_from_slice(left);
    Ok(())
}
