//! A schedule as equations, one a line, with factors in hexadecimal. Targets that are computed
//! together share a number.

use std::fmt::{self, Formatter};

use super::schedule::Schedule;
use crate::gf;
use crate::kernel::{Finish, Operand, Operation, PARTNER, Source, Weights};

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let lanes = self.operations.iter().flat_map(|operation| {
            let sources = &self.sources[operation.source_range()];
            let finishes = self.finishes[operation.finish_range()].chunks(operation.rows.into());
            finishes.enumerate().map(move |(lane, finishes)| {
                (operation, sources, lane * usize::from(operation.lane_step), finishes)
            })
        });
        for (number, (operation, sources, shift, finishes)) in lanes.enumerate() {
            for (row, finish) in finishes.iter().enumerate() {
                self.write_row(
                    f,
                    number,
                    finish,
                    Sum { schedule: self, operation, sources, shift, row },
                )?;
            }
        }
        Ok(())
    }
}

impl Schedule {
    fn write_row(
        &self,
        f: &mut Formatter,
        number: usize,
        finish: &Finish,
        sum: Sum,
    ) -> fmt::Result {
        let target = self.name(finish.target, 0);
        write!(f, "{number}: {target} = ")?;
        if finish.addend_factor == 0 {
            return writeln!(f, "{sum}");
        }
        let addend = self.name(finish.addend, 0);
        let Some(twin) = finish.twin else {
            return writeln!(f, "{sum} + {}{addend}", Factor(finish.addend_factor));
        };
        let (scale, factor) = (Factor(twin.scale.get()), Factor(finish.addend_factor));
        writeln!(f, "{scale}({sum} + {factor}{addend})")?;
        let (of_target, of_addend) = (Factor(twin.of_target), Factor(twin.of_addend));
        let twin = self.name(twin.target, 0);
        writeln!(f, "{number}: {twin} = {of_target}{target} + {of_addend}{addend}")
    }

    fn name(&self, Operand { region, index }: Operand, shift: usize) -> String {
        let index = usize::from(index) + shift;
        match self.shard_of(region) {
            Some(shard) if (region as usize) < self.output_region(0) => {
                format!("in{shard}[{index}]")
            }
            Some(shard) => format!("out{shard}[{index}]"),
            None => {
                let further = region as usize - self.scratch_regions.start;
                format!("t{}", further * Self::SLOTS_PER_REGION + index)
            }
        }
    }
}

/// One row of one lane.
struct Sum<'a> {
    schedule: &'a Schedule,
    operation: &'a Operation,
    sources: &'a [Source],
    shift: usize,
    row: usize,
}

impl Sum<'_> {
    /// With the operation's mix multiplied out.
    fn coefficient(&self, weights: &Weights) -> u8 {
        let factors = self.operation.mix.filter(|_| self.row == 0).into_iter().flatten();
        let mixed = factors.zip(1..self.operation.rows.into());
        mixed.fold(weights.factor(self.row), |sum, (factor, row)| {
            sum ^ gf::mul(factor.get(), weights.factor(row))
        })
    }
}

impl fmt::Display for Sum<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = |operand| self.schedule.name(operand, self.shift);
        for (index, source) in self.sources.iter().enumerate() {
            let plus = if index == 0 { "" } else { " + " };
            let weights = &self.schedule.weights[source.weights.index()];
            write!(f, "{plus}{}", Factor(self.coefficient(weights)))?;
            match weights.factor(PARTNER) {
                0 => f.write_str(&name(source.own))?,
                factor => write!(
                    f,
                    "({} + {}{})",
                    name(source.own),
                    Factor(factor),
                    name(source.partner)
                )?,
            }
        }
        f.write_str(if self.sources.is_empty() { "0" } else { "" })
    }
}

/// Stands before its term, unless it is 1.
struct Factor(u8);

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0 == 1 { Ok(()) } else { write!(f, "{:02x}*", self.0) }
    }
}
