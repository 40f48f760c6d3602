//! Writes fused steps as operations, with rows and partners chosen for the fewest products.

use std::num::NonZeroU8;

use arrayvec::ArrayVec;

use super::fuse::{Ending, Fusion};
use super::lanes::{Draft, Term, operand};
use super::weights::WeightList;
use crate::error::Result;
use crate::gf;
use crate::kernel::{Finish, MAX_ROWS, PARTNER, Twin, row_groups};
use crate::memory::{self, Grow};
use crate::program::{Node, Step, Value};

pub(super) fn emit(fusion: &Fusion, region_of: &[u32]) -> Result<Draft> {
    let (mut operations, mut sources, mut rows) = (0, 0, 0);
    for (step, terms) in fusion.steps() {
        let groups = row_groups(step.rows as usize).len();
        (operations, sources, rows) =
            (operations + groups, sources + groups * terms, rows + step.rows as usize);
    }
    // Lists that grew by doubling would take up to three times the memory on the way.
    let mut draft = Draft {
        operations: memory::with_room(operations)?,
        sources: memory::with_room(sources)?,
        weights: WeightList::default(),
        finishes: memory::with_room(rows)?,
        first_lane: Vec::new(),
    };
    let mut emitter = Emitter {
        fusion,
        rows: Vec::new(),
        is_mixed: false,
        lead: Vec::new(),
        columns: Vec::new(),
    };
    let mut sources = Vec::new();
    for (step, terms) in fusion.steps() {
        emitter.order_rows(step)?;
        emitter.list_columns(step, terms)?;
        for group in row_groups(emitter.rows.len()) {
            let rows = &emitter.rows[group];
            let finishes = rows.iter().map(|&row| finish(fusion.ending(row)));
            sources.clear();
            sources.make_room(terms)?;
            sources.extend(emitter.terms(step, rows));
            draft.push(&sources, finishes, emitter.mix(), region_of)?;
        }
    }
    Ok(draft)
}

/// A source of a step: `scale * (own + partner)`.
#[derive(Clone, Copy)]
struct Column {
    /// The step's own column that gives the coefficients.
    index: usize,
    own: Value,
    partner: Value,
}

/// Reuses its lists from one step to the next.
struct Emitter<'a> {
    fusion: &'a Fusion<'a>,
    rows: Vec<Node>,
    /// Whether the first row is summed by the entries in `lead`, and mixed with the others.
    is_mixed: bool,
    lead: Vec<u8>,
    columns: Vec<Column>,
}

impl Emitter<'_> {
    /// Puts the row with the most ones first, where a one costs no product.
    ///
    /// The sum of all rows may have more. When a code's first parity is plain XOR, the unknown
    /// symbols add up to the known ones, so every column of a decoding matrix adds up to 1:
    ///
    /// ```text
    /// x = 8f*a + 46*b                      y = 8e*a + 47*b
    /// y = 8e*a + 47*b      is run as       x = a + b, and then x += y
    /// ```
    fn order_rows(&mut self, step: &Step) -> Result<()> {
        let (fusion, lead) = (self.fusion, &mut self.lead);
        let entries = |row| fusion.program.coefficients(step, row);
        let count =
            |entries: &[u8], wanted| entries.iter().filter(|&&entry| entry == wanted).count();
        let ones = |row| count(entries(row), gf::inv(fusion.ending(row).scale));
        let mut first = step.row_nodes().start;
        if step.rows > 1 {
            first = step.row_nodes().rev().max_by_key(|&row| ones(row)).unwrap_or(first);
        }

        self.is_mixed = false;
        let unscaled = step.row_nodes().find(|&row| fusion.ending(row).scale == 1);
        if let Some(row) = unscaled.filter(|_| (2..=MAX_ROWS).contains(&(step.rows as usize))) {
            lead.clear();
            lead.try_extend(entries(row).iter().copied())?;
            for other in step.row_nodes().filter(|&other| other != row) {
                lead.iter_mut().zip(entries(other)).for_each(|(sum, entry)| *sum ^= entry);
            }
            if count(lead, 1) >= ones(first) + step.rows as usize {
                (first, self.is_mixed) = (row, true);
            }
        }
        self.rows.clear();
        self.rows.try_push(first)?;
        self.rows.try_extend(step.row_nodes().filter(|&row| row != first))
    }

    /// The entries by which a row is summed.
    fn entries(&self, step: &Step, row: Node) -> &[u8] {
        match self.is_mixed && row == self.rows[0] {
            true => &self.lead,
            false => self.fusion.program.coefficients(step, row),
        }
    }

    /// The other rows are added to the first without the scale that they have taken on.
    fn mix(&self) -> Option<[NonZeroU8; MAX_ROWS - 1]> {
        let mut factors = self.is_mixed.then_some([NonZeroU8::MIN; MAX_ROWS - 1])?;
        for (factor, &row) in factors.iter_mut().zip(&self.rows[1..]) {
            *factor =
                NonZeroU8::new(gf::inv(self.fusion.ending(row).scale)).expect("no scale is zero");
        }
        Some(factors)
    }

    /// Of a pair, the term that has a one in the first row becomes the source, and the other its
    /// partner.
    fn list_columns(&mut self, step: &Step, terms: usize) -> Result<()> {
        let (fusion, lead) = (self.fusion, self.rows[0]);
        let mut columns = std::mem::take(&mut self.columns);
        let nodes = fusion.program.sources(step).iter();
        columns.clear();
        columns.make_room(terms)?;
        for (index, (&node, &entry)) in nodes.zip(self.entries(step, lead)).enumerate() {
            let lead_entry = gf::mul(entry, fusion.ending(lead).scale);
            let leads_with_one = |own: Value| own.times(lead_entry).scale == 1;
            let mut add = |own, partner| columns.push(Column { index, own, partner });
            if step.rows == 1 {
                fusion.expand(Value::of(node), &mut |own| add(own, Value::ZERO));
                continue;
            }
            let mut pair = ArrayVec::<Value, 2>::new();
            fusion.expand(Value::of(node), &mut |value| pair.push(value));
            match pair[..] {
                [a, b] if a.node == b.node => {
                    add(Value { scale: a.scale ^ b.scale, ..a }, Value::ZERO)
                }
                [a, b] => {
                    let (own, partner) = if leads_with_one(b) { (b, a) } else { (a, b) };
                    add(own, partner.times(gf::inv(own.scale)));
                }
                _ => add(pair[0], Value::ZERO),
            }
        }
        self.columns = columns;
        Ok(())
    }

    fn terms(&self, step: &Step, rows: &[Node]) -> impl Iterator<Item = Term> {
        let fusion = self.fusion;
        let rows = rows.iter().map(|&row| (self.entries(step, row), fusion.ending(row).scale));
        let rows = ArrayVec::<_, MAX_ROWS>::from_iter(rows);
        self.columns.iter().map(move |&Column { index, own, partner }| {
            let mut factors = [0; PARTNER + 1];
            for (coefficient, &(entries, scale)) in factors.iter_mut().zip(&rows) {
                *coefficient = match gf::mul(own.scale, scale) {
                    1 => entries[index],
                    factor => gf::mul(factor, entries[index]),
                };
            }
            factors[PARTNER] = partner.scale;
            let partner = if partner.scale == 0 { own } else { partner };
            Term { own: own.node, partner: partner.node, factors }
        })
    }
}

fn finish(Ending { node, addend, twin, .. }: Ending) -> Finish {
    Finish {
        target: operand(node),
        addend: operand(addend.node),
        addend_factor: addend.scale,
        twin: twin.map(|twin| Twin {
            target: operand(twin.node),
            scale: twin.scale,
            of_target: twin.of_target,
            of_addend: twin.of_addend,
            only_scales: [addend.scale, twin.of_target, twin.of_addend] == [1; 3],
        }),
    }
}
