//! Recognises an operation whose twins all come from its own lanes, so that a kernel can keep
//! them in registers. See [`Form::Square`](crate::kernel::Form::Square).

use super::lanes::node;
use crate::kernel::{Finish, Operand, Operation};
use crate::program::{Node, Program};

/// `finishes` are the operation's own, still naming nodes. `reads` counts the uses of a node.
pub(super) fn is_square(
    program: &Program,
    operation: &Operation,
    finishes: &[Finish],
    reads: impl Fn(Node) -> u32,
) -> bool {
    let size = usize::from(operation.rows);
    if size == 1 || usize::from(operation.lanes) != size {
        return false;
    }
    let finish = |row: usize, lane: usize| &finishes[lane * size + row];
    // Where a target would lie if it were in the first lane.
    let origin = |target: Operand, lane: usize| {
        let slot = program.output_of(node(target))?;
        let shift = lane * usize::from(operation.lane_step);
        Some((slot.shard, usize::from(slot.sub_chunk).checked_sub(shift)?))
    };
    let lies_at = |target: Operand, row: usize, lane: usize| {
        origin(target, lane).is_some_and(|own| Some(own) == origin(finish(row, row).target, row))
    };
    let factors = |finish: &Finish| {
        finish.twin.map(|twin| (finish.addend_factor, twin.scale, twin.of_target, twin.of_addend))
    };
    let is_pair = |low: usize, high: usize| {
        let (waiting, second) = (finish(high, low), finish(low, high));
        second.twin.is_some_and(|twin| lies_at(twin.target, high, low))
            && lies_at(second.target, low, high)
            && factors(second) == factors(finish(0, 1))
            && (waiting.addend_factor, waiting.target) == (0, second.addend)
            && reads(node(waiting.target)) == 1
            && program.output_of(node(waiting.target)).is_none()
    };
    (0..size).all(|high| {
        finish(high, high).addend_factor == 0 && (0..high).all(|low| is_pair(low, high))
    })
}
