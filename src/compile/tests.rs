//! The shape of schedules. Bytes are tested elsewhere.

use super::{Schedule, compile};
use crate::Profile;
use crate::kernel::{Form, Start};
use crate::program::Program;

/// For the given shards from all others.
fn decoder(profile: &str, lost: &[usize]) -> Schedule {
    let construction = profile.parse::<Profile>().unwrap().build().unwrap();
    let shape = construction.shape();
    let others = Vec::from_iter((0..shape.shards).filter(|shard| !lost.contains(shard)));
    let mut program = Program::new(shape.shards, shape.sub_chunks);
    construction.decode(&mut program, lost, &others).unwrap();
    compile(&program.pruned().unwrap()).unwrap()
}

#[test]
fn a_lost_column_of_clay_is_a_square_for_each_group_of_planes() {
    for (k, m, planes) in [(4, 2, 8), (8, 3, 81), (10, 4, 256)] {
        for first in [0, k] {
            let schedule = decoder(&format!("clay:k={k},m={m}"), &Vec::from_iter(first..first + m));
            assert_eq!(schedule.operations.len(), planes / m, "{k}+{m} from {first}");
            assert!(schedule.operations.iter().all(|operation| operation.form == Form::Square));
        }
    }
}

#[test]
fn one_row_of_a_decode_takes_no_products() {
    let schedule = decoder("rs:k=10,m=4", &[0, 3, 4, 9]);
    let [operation] = schedule.operations[..] else { panic!("{schedule}") };
    assert!(operation.mix.is_some());
    let ones = schedule
        .sources
        .iter()
        .take_while(|source| schedule.weights[source.weights.index()].has(0, 1));
    assert_eq!(ones.count(), 7, "six data shards and the first parity");
}

/// Kernels that take sources in pairs rely on it for their bytes, and not every processor has one.
#[test]
fn in_each_class_of_sources_those_with_a_one_in_the_first_row_come_first() {
    let wide = ["rs:k=40,m=17,matrix=backblaze", "lrc:k=14,m=8,groups=2", "less:k=10,m=6"];
    for profile in wide.into_iter().chain(["clay:k=3,m=8,d=4", "layered:n=9,w=3,gamma=1,k=5"]) {
        let shape = profile.parse::<Profile>().unwrap().build().unwrap().shape();
        for lost in [0..shape.shards - shape.needed, shape.needed..shape.shards] {
            let schedule = decoder(profile, &Vec::from_iter(lost));
            for operation in &schedule.operations {
                let sources = &schedule.sources[operation.source_range()];
                let classes =
                    sources[usize::from(operation.start != Start::Zero)..].iter().map(|source| {
                        (!source.has_partner(), !schedule.weights[source.weights.index()].has(0, 1))
                    });
                assert!(classes.is_sorted(), "{profile}");
            }
        }
    }
}
