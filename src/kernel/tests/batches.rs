//! Random operations on every kernel, against a model that takes one byte at a time.

use std::cell::Cell;
use std::num::NonZeroU8;

use super::{Guarded, factor};
use crate::gf::slow_mul;
use crate::kernel::*;

/// The regions of a case, of which the inputs have `SUB_CHUNKS` sub-chunks.
const INPUTS: u32 = 3;
const OUTPUT: u32 = INPUTS;
const SCRATCH: u32 = OUTPUT + 1;
/// The scratch of squares, which a kernel may or may not write.
const WAITING: u32 = SCRATCH + 1;

const SUB_CHUNKS: u16 = 12;
/// The other regions have so many sub-chunks for ordinary targets, and then room for two squares.
const SCATTERED: u16 = 80;

/// Two random operations that use every feature.
#[derive(Default)]
struct Case {
    operations: Vec<Operation>,
    sources: Vec<Source>,
    weights: Vec<Weights>,
    finishes: Vec<Finish>,
    /// The sub-chunks of the output, and of scratch, that are still to be written.
    unwritten: Vec<Operand>,
}

/// With the mix multiplied out.
fn coefficient(weights: &Weights, operation: &Operation, row: usize) -> u8 {
    let others = (1..operation.rows.into()).map(|other| weights.factor(other));
    let mixed = others.zip(operation.mix.filter(|_| row == 0).into_iter().flatten());
    mixed.fold(weights.factor(row), |sum, (other, factor)| sum ^ slow_mul(other, factor.get()))
}

fn twin(target: Operand, scale: u8, factors @ [_, of_target, of_addend]: [u8; 3]) -> Twin {
    let scale = NonZeroU8::new(scale).unwrap();
    Twin { target, scale, of_target, of_addend, only_scales: factors == [1; 3] }
}

impl Case {
    fn random(rng: &mut fastrand::Rng) -> Self {
        let sub_chunks = |region| (0..SCATTERED).map(move |index| Operand { region, index });
        let unwritten = [OUTPUT, SCRATCH].into_iter().flat_map(sub_chunks).collect();
        let mut case = Self { unwritten, ..Self::default() };
        rng.shuffle(&mut case.unwritten);
        (0..2).for_each(|_| case.add_operation(rng));
        case
    }

    fn add_operation(&mut self, rng: &mut fastrand::Rng) {
        let (rows, lane_step) = (rng.u8(1..=4), rng.u16(1..=2));
        let is_square = rows > 1 && rng.u8(..3) == 0;
        let lanes = if is_square { rows.into() } else { rng.u16(1..=5) };
        let starts = [Start::Zero, Start::Source, Start::SourceWithPartner];
        let start = starts[rng.usize(..if rows > 1 { 3 } else { 2 })];
        let (with_partners, alone) = (if rows > 1 { rng.usize(..4) } else { 0 }, rng.usize(..5));
        let has_lanes = usize::from(lanes) >= lanes_side_by_side(rows.into());
        let mut operation = Operation {
            first_source: self.sources.len() as u32,
            rows,
            mix: (rows > 1 && rng.bool())
                .then(|| [(); 3].map(|()| NonZeroU8::new(factor(rng)).unwrap())),
            lanes,
            lane_step,
            form: match has_lanes && rng.u8(..4) > 0 {
                _ if is_square => Form::Square,
                true => Form::SideBySide,
                false => Form::InTurn,
            },
            first_finish: self.finishes.len() as u32,
            ..Operation::of_classes(start, with_partners, alone)
        };
        let input = |rng: &mut fastrand::Rng| Operand {
            region: rng.u32(..INPUTS),
            index: rng.u16(..SUB_CHUNKS - (lanes - 1) * lane_step),
        };
        let classes = [
            (usize::from(start != Start::Zero), start == Start::SourceWithPartner),
            (with_partners, true),
            (alone, false),
        ];
        for (class, (count, has_partners)) in classes.into_iter().enumerate() {
            let ones = rng.usize(..=count);
            for index in 0..count {
                let mut factors = [(); PARTNER + 1].map(|()| rng.u8(..));
                factors[0] = if index < ones { 1 } else { rng.u8(2..) * u8::from(rng.u8(..8) > 0) };
                factors[..if class == 0 { MAX_ROWS } else { 0 }].fill(1);
                factors[PARTNER] = if has_partners { factor(rng) } else { 0 };
                let (own, weights) = (input(rng), WeightsAt::new(self.weights.len()).unwrap());
                let partner = if has_partners { input(rng) } else { own };
                self.weights.push(Weights::new(factors));
                self.sources.push(Source { own, partner, weights });
            }
        }
        let may_add = rows > 1 && rng.u8(..4) > 0;
        if is_square {
            self.add_square(&operation, rng);
        }
        for _ in 0..if is_square { 0 } else { lanes } {
            let earlier = self.finishes.iter().map(|finish| finish.target);
            let waiting = earlier.rev().find(|target| target.region == SCRATCH);
            for _ in 0..rows {
                let addend = waiting.filter(|_| rng.bool()).unwrap_or_else(|| input(rng));
                let addend_factor = u8::from(may_add && rng.bool()) * factor(rng);
                let twin = (addend_factor != 0 && rng.bool()).then(|| {
                    let factors = [addend_factor, factor(rng) - rng.u8(..2), factor(rng)];
                    twin(self.unwritten.pop().unwrap(), factor(rng), factors)
                });
                let target = self.unwritten.pop().unwrap();
                self.finishes.push(Finish { target, addend, addend_factor, twin });
            }
        }
        let finishes = &self.finishes[operation.finish_range()];
        operation.has_addends = finishes.iter().any(|finish| finish.addend_factor != 0);
        self.operations.push(operation);
    }

    fn add_square(&mut self, operation: &Operation, rng: &mut fastrand::Rng) {
        let (size, first) = (operation.lanes, SCATTERED + 32 * self.operations.len() as u16);
        let cell = |region, row: u16, lane: u16| Operand {
            region,
            index: first + 8 * row + lane * operation.lane_step,
        };
        let factors @ [addend_factor, ..] =
            if rng.bool() { [1; 3] } else { [(); 3].map(|()| factor(rng)) };
        let scale = factor(rng);
        for (lane, row) in (0..size).flat_map(|lane| (0..size).map(move |row| (lane, row))) {
            let target = cell(if row > lane { WAITING } else { OUTPUT }, row, lane);
            let twin = twin(cell(OUTPUT, lane, row), scale, factors);
            self.finishes.push(match row < lane {
                true => Finish {
                    target,
                    addend: cell(WAITING, lane, row),
                    addend_factor,
                    twin: Some(twin),
                },
                false => Finish { target, ..Finish::default() },
            });
        }
    }

    /// Runs one byte column the slow way, and gives the outputs that it wrote.
    fn model(&self, memory: &mut [Vec<u8>], len: usize, column: usize, add: bool) -> Vec<usize> {
        let place =
            |operand: Operand, shift: usize| (usize::from(operand.index) + shift) * len + column;
        let mut outputs = Vec::new();
        for operation in &self.operations {
            for (index, finish) in self.finishes[operation.finish_range()].iter().enumerate() {
                let (lane, row) =
                    (index / usize::from(operation.rows), index % usize::from(operation.rows));
                let byte = |operand: Operand, shift| {
                    memory[operand.region as usize][place(operand, shift)]
                };
                let shift = lane * usize::from(operation.lane_step);
                let addend = byte(finish.addend, 0);
                let mut sum = slow_mul(finish.addend_factor, addend);
                for source in &self.sources[operation.source_range()] {
                    let weights = &self.weights[source.weights.index()];
                    let partner = slow_mul(weights.factor(PARTNER), byte(source.partner, shift));
                    sum ^= slow_mul(
                        coefficient(weights, operation, row),
                        byte(source.own, shift) ^ partner,
                    );
                }
                let twin = finish.twin.map(|twin| {
                    sum = slow_mul(twin.scale.get(), sum);
                    (twin.target, slow_mul(twin.of_target, sum) ^ slow_mul(twin.of_addend, addend))
                });
                for (target, value) in twin.into_iter().chain([(finish.target, sum)]) {
                    let old = &mut memory[target.region as usize][place(target, 0)];
                    *old = if add && target.region == OUTPUT { *old ^ value } else { value };
                    outputs.extend((target.region == OUTPUT).then_some(place(target, 0)));
                }
            }
        }
        outputs
    }
}

/// Runs one case on every kernel, and checks every byte of every region.
fn check_random_batch(len: usize, seed: u64, regions: &mut [Guarded]) {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let case = Case::random(rng);
    let write = rng.choice([Write::Store, Write::Stream, Write::Add, Write::Compare]).unwrap();
    let columns = if rng.bool() { 0..len } else { rng.usize(..=len / 2)..rng.usize(len / 2..=len) };
    let mut before = Vec::from_iter(regions.iter_mut().map(|region| region.bytes().to_vec()));
    let mut after = before.clone();
    let model = |column| case.model(&mut after, len, column, write == Write::Add);
    let outputs = Vec::from_iter(columns.clone().flat_map(model));
    let mut agrees = true;
    if write == Write::Compare {
        if let Some(&place) = rng.choice(&outputs).filter(|_| rng.bool()) {
            after[OUTPUT as usize][place] ^= 1 << rng.u8(..8);
            agrees = false;
        }
        before[OUTPUT as usize].clone_from(&after[OUTPUT as usize]);
    }

    let origins = Vec::from_iter(regions.iter().map(|region| region.start));
    let strides = vec![len; regions.len()];
    let mut lists = [[Starts::NONE; 8]; 2];
    let batch = Batch {
        operations: &case.operations,
        sources: case.sources.as_ptr(),
        weights: case.weights.as_ptr(),
        finishes: case.finishes.as_ptr(),
        addresses: Addresses { origins: origins.as_ptr(), strides: strides.as_ptr() },
        lists: lists.each_mut().map(|list| list.as_mut_ptr()),
        write,
        first_scratch: SCRATCH,
        lead: Lead::new(rng.choice([0, 0, 512, 2048]).unwrap(), rng.u8(1..=2)),
        gap: rng.usize(..),
        skew: rng.usize(..CACHE_LINE),
        source_stride: len,
        differs: Cell::new(false),
    };
    for kernel in Kernel::supported() {
        let context = format!("{:?}, {len} bytes, seed {seed}", kernel.name());
        batch.differs.set(false);
        regions
            .iter_mut()
            .zip(&before)
            .for_each(|(region, old)| region.bytes().copy_from_slice(old));
        // SAFETY: every operand lies in its region, and no target is written twice.
        assert_eq!(unsafe { batch.run_on(kernel, 0..2, columns.clone()) }, agrees, "{context}");
        write.finish();
        // A failed comparison may leave scratch half done.
        let checked = regions.iter_mut().zip(&after).take(SCRATCH as usize + usize::from(agrees));
        checked.for_each(|(region, new)| assert!(region.bytes() == new, "{context}"));
    }
}

#[test]
fn every_kernel_equals_the_reference_and_stays_inside_its_regions() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let lengths = (0..=70).chain([96, 127, 128, 129, 192, 255, 256, 257, 320, 333, 512, 680, 2100]);
    for len in lengths {
        let sub_chunks =
            |region| usize::from(if region < INPUTS { SUB_CHUNKS } else { SCATTERED + 64 });
        let mut regions = Vec::from_iter(
            (0..=WAITING).map(|region| Guarded::random(sub_chunks(region) * len, rng)),
        );
        for round in 0..if len.is_multiple_of(16) { 60 } else { 12 } {
            check_random_batch(len, 100 * len as u64 + round, &mut regions);
        }
    }
}
