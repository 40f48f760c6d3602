//! Random programs, compiled and run, against the same arithmetic done on the spot.
//!
//! The families write only regular programs. These are regular too, so that lanes and squares
//! form, but with flaws that must keep them from forming.

use fastrand::Rng;

use super::{Layout, Run, Sink};
use crate::compile::{Schedule, compile};
use crate::gf::slow_mul;
use crate::kernel::Form;
use crate::matrix::Matrix;
use crate::program::{Program, Value};

/// So many shards are read, and as many after them are written.
const SHARDS: usize = 4;
const SUB_CHUNKS: usize = 64;
const DIRT: u8 = 0xd7;

/// A value, with the bytes that it must have.
type Known = (Value, Vec<u8>);

struct Writer {
    program: Program,
    rng: Rng,
    len: usize,
    /// The inputs, and then the outputs as they must end up.
    shards: Vec<Vec<u8>>,
    /// The outputs that no square takes.
    spare: Vec<(usize, usize)>,
}

impl Writer {
    fn new(seed: u64, len: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut shards = vec![vec![DIRT; SUB_CHUNKS * len]; 2 * SHARDS];
        shards[..SHARDS].iter_mut().for_each(|shard| rng.fill(shard));
        let spare = (16..SUB_CHUNKS).flat_map(|index| (0..SHARDS).map(move |shard| (shard, index)));
        Self {
            program: Program::new(2 * SHARDS, SUB_CHUNKS),
            rng,
            len,
            shards,
            spare: spare.collect(),
        }
    }

    fn is_flawed(&mut self) -> bool {
        self.rng.u8(..40) == 0
    }

    fn factors(&mut self, count: usize) -> Vec<u8> {
        let factor =
            |_| [0, 1, 1, self.rng.u8(2..), self.rng.u8(2..), 2, 3, 4][self.rng.usize(..8)];
        (0..count).map(factor).collect()
    }

    fn input(&self, shard: usize, index: usize) -> Known {
        (
            self.program.input(shard, index),
            self.shards[shard][index * self.len..][..self.len].to_vec(),
        )
    }

    fn apply(&mut self, entries: &[u8], sources: &[Known]) -> Vec<Known> {
        let (rows, columns) = (entries.len() / sources.len(), sources.len());
        let matrix = Matrix::from_fn(rows, columns, |row, column| entries[row * columns + column]);
        let mut results = vec![Value::ZERO; rows];
        let values = Vec::from_iter(sources.iter().map(|source| source.0));
        self.program.apply(&matrix.unwrap(), &values, &mut results);
        let byte = |row: &[u8], at: usize| {
            row.iter()
                .zip(sources)
                .fold(0, |sum, (&entry, source)| sum ^ slow_mul(entry, source.1[at]))
        };
        let bytes =
            entries.chunks(columns).map(|row| (0..self.len).map(|at| byte(row, at)).collect());
        results.into_iter().zip(bytes).collect()
    }

    fn output(&mut self, (shard, index): (usize, usize), (value, bytes): &Known) {
        self.program.output(SHARDS + shard, index, *value);
        self.shards[SHARDS + shard][index * self.len..][..self.len].copy_from_slice(bytes);
    }

    fn output_anywhere(&mut self, known: &Known) {
        let place = self.spare.pop().unwrap();
        self.output(place, known);
    }

    /// Any steps on any earlier values.
    fn write_tangle(&mut self) {
        let mut known = Vec::from_iter((0..SHARDS).map(|shard| self.input(shard, 3)));
        for _ in 0..self.rng.usize(..12) {
            let (rows, columns) =
                (self.rng.usize(1..6).saturating_sub(1).max(1), self.rng.usize(1..4));
            let recent = known.len().saturating_sub(5)..known.len();
            let sources =
                Vec::from_iter((0..columns).map(|_| known[self.rng.usize(recent.clone())].clone()));
            let entries = self.factors(rows * columns);
            for result in self.apply(&entries, &sources) {
                if self.rng.u8(..4) == 0 {
                    self.output_anywhere(&result);
                }
                known.push(result);
            }
        }
        self.output_anywhere(&known[known.len() - 1].clone());
    }

    /// The rows of each of `size` lanes, one lane whenever it is called.
    fn lane_writer(
        &mut self,
        size: usize,
        step: usize,
    ) -> impl FnMut(&mut Self, usize) -> Vec<Known> + use<> {
        let count = self.rng.usize(2..8);
        let places = Vec::from_iter(
            (0..2 * count).map(|_| (self.rng.usize(..SHARDS), self.rng.usize(..50))),
        );
        let (partner_factors, mut entries) = (self.factors(count), self.factors(size * count));
        if self.rng.bool() {
            for column in 0..count {
                entries[column] = (1..size).fold(1, |sum, row| sum ^ entries[row * count + column]);
            }
        }
        move |writer, lane| {
            let mut sources = Vec::new();
            for (pair, &factor) in places.chunks(2).zip(&partner_factors) {
                let [own, partner] = [0, 1].map(|side| {
                    let index = pair[side].1 + lane * step + usize::from(writer.rng.u8(..100) == 0);
                    writer.input(pair[side].0, index)
                });
                let factor = factor ^ u8::from(writer.rng.u8(..100) == 0) << 3;
                sources.extend(writer.apply(&[1, factor], &[own, partner]));
            }
            let mut entries = entries.clone();
            if writer.is_flawed() {
                entries[..count].fill(1);
            }
            if !writer.is_flawed() {
                return writer.apply(&entries, &sources);
            }
            sources.push(writer.input(0, 0));
            let longer = entries.chunks(count).flat_map(|row| row.iter().copied().chain([7]));
            writer.apply(&Vec::from_iter(longer), &sources)
        }
    }

    /// A group of planes, as a Clay code would write it.
    fn write_square(&mut self, first: usize) {
        let (size, step) = (self.rng.usize(1..=4), self.rng.usize(1..=2));
        let (mut write_lane, coupling) = (self.lane_writer(size, step), self.factors(4));
        let has_twins = self.rng.u8(..4) > 0;
        let mut lanes: Vec<Vec<Known>> = Vec::new();
        for lane in 0..size {
            lanes.push(write_lane(self, lane));
            let mut done = Vec::new();
            for (row, own) in lanes[lane].iter().cloned().enumerate() {
                if row == lane || !has_twins {
                    let factors =
                        if self.is_flawed() || !has_twins { self.factors(2) } else { vec![1, 0] };
                    let sum = self.apply(&factors, &[own, self.input(1, 1)]);
                    done.push((row, lane, sum[0].clone()));
                } else if row < lane {
                    let mut waiting = lanes[row][lane].clone();
                    match self.rng.u8(..60) {
                        0 => self.output_anywhere(&waiting),
                        1 => self.output_anywhere(&(waiting.0.times(2), times_two(&waiting.1))),
                        2 => waiting = self.apply(&[1, 5], &[waiting, self.input(2, 2)]).remove(0),
                        _ => {}
                    }
                    let matrix = if self.is_flawed() { self.factors(4) } else { coupling.clone() };
                    let pair = self.apply(&matrix, &[own, waiting]);
                    done.extend([(row, lane, pair[0].clone()), (lane, row, pair[1].clone())]);
                }
            }
            for (row, lane, known) in done {
                match self.is_flawed() {
                    true => self.output_anywhere(&known),
                    false => self.output((row, first + lane * step), &known),
                }
            }
        }
    }
}

fn times_two(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().map(|&byte| slow_mul(2, byte)).collect()
}

/// Puts the tasks of each stage in the opposite order, as a pool might.
fn reverse_tasks(schedule: &mut Schedule) {
    let tasks = schedule.stages.iter().flat_map(|stage| schedule.tasks[stage.clone()].iter().rev());
    let order = tasks.flat_map(|task| task.clone());
    schedule.operations = order.map(|index| schedule.operations[index as usize]).collect();
}

/// Runs on dirty outputs, from inputs that hold only what is read.
fn run(program: &Program, schedule: &Schedule, inputs: &[Vec<u8>], sink: Sink) -> Vec<Vec<u8>> {
    let (fetches, len) = (program.fetches().unwrap(), inputs[0].len() / program.sub_chunks);
    let joined = Vec::from_iter(fetches.iter().map(|fetch| {
        let runs =
            fetch.runs.iter().map(|run| &inputs[fetch.shard][run.start * len..run.end * len]);
        Vec::from_iter(runs).concat()
    }));
    let mut outputs = vec![vec![DIRT; inputs[0].len()]; inputs.len()];
    let mut run = Run::new(schedule, len, sink).unwrap();
    for (fetch, bytes) in fetches.iter().zip(&joined) {
        run.input_joined(fetch.shard, &fetch.runs, bytes);
    }
    for (bytes, shard) in outputs.iter_mut().zip(inputs.len()..) {
        run.output(shard, bytes, Layout::whole(len));
    }
    run.finish(None).unwrap();
    outputs
}

#[test]
fn random_programs_give_their_values() {
    let (mut squares, mut mixed) = (0, 0);
    for seed in 0..3000 {
        let mut writer = Writer::new(seed, if seed % 16 == 0 { 64 } else { 3 });
        writer.write_square(0);
        writer.write_tangle();
        writer.write_square(8);
        let (program, (inputs, expected)) =
            (writer.program.pruned().unwrap(), writer.shards.split_at(SHARDS));
        let mut schedule = compile(&program).unwrap();
        squares += schedule.operations.iter().filter(|each| each.form == Form::Square).count();
        mixed += schedule.operations.iter().filter(|operation| operation.mix.is_some()).count();
        assert!(run(&program, &schedule, inputs, Sink::Overwrite) == expected, "seed {seed}");

        if !schedule.reads_outputs() {
            let mut added = run(&program, &schedule, inputs, Sink::Add);
            for slot in program.rows.iter().filter_map(|row| row.output) {
                let shard = &mut added[usize::from(slot.shard) - SHARDS];
                let bytes = shard.chunks_mut(writer.len).nth(slot.sub_chunk.into()).unwrap();
                bytes.iter_mut().for_each(|byte| *byte ^= DIRT);
            }
            assert!(added == expected, "seed {seed}, added");
        }
        reverse_tasks(&mut schedule);
        assert!(
            run(&program, &schedule, inputs, Sink::Overwrite) == expected,
            "seed {seed}, reversed"
        );
    }
    assert!(squares > 100 && mixed > 100, "{squares} squares and {mixed} mixes");
}

#[test]
fn scratch_may_have_more_slots_than_an_operand_counts() {
    let sub_chunks = 40_000;
    let mut inputs = vec![vec![0; sub_chunks]; 2];
    inputs.iter_mut().zip(1..).for_each(|(shard, seed)| Rng::with_seed(seed).fill(shard));
    let mut program = Program::new(4, sub_chunks);
    let sum = |program: &mut Program, index, factor| {
        program.sum([program.input(0, index), program.input(1, index).times(factor)])
    };
    let sums = Vec::from_iter(
        (0..sub_chunks).map(|index| [1, 2].map(|factor| sum(&mut program, index, factor))),
    );
    // `(a + b) + (a + 2b) = 3b`, and `2(a + b) + (a + 2b) = 3a`.
    for (index, [first, second]) in sums.into_iter().enumerate() {
        for (shard, factor) in [(2, 2), (3, 1)] {
            let value = program.sum([first.times(factor), second]);
            program.output(shard, index, value);
        }
    }
    let program = program.pruned().unwrap();
    let schedule = compile(&program).unwrap();
    assert!(schedule.scratch_slots > Schedule::SLOTS_PER_REGION);
    let tripled = |shard: &Vec<u8>| Vec::from_iter(shard.iter().map(|&byte| slow_mul(3, byte)));
    assert!(
        run(&program, &schedule, &inputs, Sink::Overwrite)
            == Vec::from_iter(inputs.iter().map(tripled))
    );
}
