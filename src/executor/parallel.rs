//! Splits a call between threads: by byte columns where sub-chunks are long, else by tasks.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::pool::Pool;
use super::tiling::CACHE_LINE;
use super::worker::{Call, Worker};
use super::workspace::Borrowed;

/// Smaller calls end before a second thread has woken.
pub(super) const MIN_CALL_BYTES: usize = 2 << 20;

/// Threads claim pieces as they go, so a thread that starts late holds nobody up.
const PIECES_PER_THREAD: usize = 8;

const PAGE: usize = 4096;

/// Runs the whole call, with the pool's help if that pays. Returns false if a comparison fails.
#[inline(never)]
pub(super) fn run(call: &Call, workspace: Borrowed, pool: Option<&Pool>) -> bool {
    let own = &mut Worker::of_caller(call, workspace);
    match pool.filter(|pool| pool.threads() > 1 && call.tiling.bytes >= MIN_CALL_BYTES) {
        Some(pool) => split(call, own, pool),
        // SAFETY: no other thread works on this call, and the operations run in order.
        None => unsafe { own.run(0..call.schedule.operations.len(), call.columns()) },
    }
}

fn split(call: &Call, own: &mut Worker, pool: &Pool) -> bool {
    let (schedule, width) = (call.schedule, call.columns().end);
    let pieces = PIECES_PER_THREAD * pool.threads();
    let long_sub_chunks = width >= pieces * PAGE;
    let few_tasks = schedule.tasks.len() < 2 * pool.threads() * schedule.stages.len();
    if long_sub_chunks || few_tasks {
        let piece_len = match long_sub_chunks {
            true => (width / pieces).next_multiple_of(PAGE),
            false => width.div_ceil(pool.threads()).next_multiple_of(CACHE_LINE),
        };
        return share(call, own, pool, 0..width, piece_len, |worker, columns| {
            // SAFETY: no two pieces share a column, and columns do not depend on each other.
            unsafe { worker.run(0..schedule.operations.len(), columns) }
        });
    }
    schedule.stages.iter().all(|stage| {
        share(call, own, pool, stage.clone(), stage.len().div_ceil(pieces), |worker, tasks| {
            let mut runs = schedule.tasks[tasks].chunk_by(|task, next| task.end == next.start);
            // SAFETY: no two pieces share a task, tasks of one stage are independent, and
            // `share` has waited for the earlier stages.
            runs.all(|run| unsafe {
                worker.run(run[0].start as usize..run[run.len() - 1].end as usize, 0..width)
            })
        })
    })
}

/// Cuts `whole` into pieces and has `work` done once on each, until one reports a mismatch.
fn share(
    call: &Call,
    own: &mut Worker,
    pool: &Pool,
    whole: Range<usize>,
    piece_len: usize,
    work: impl Fn(&mut Worker, Range<usize>) -> bool + Sync,
) -> bool {
    let next = AtomicUsize::new(whole.start);
    let is_equal = AtomicBool::new(true);
    let drain = |worker: &mut Worker| {
        while is_equal.load(Ordering::Relaxed) {
            let start = next.fetch_add(piece_len, Ordering::Relaxed);
            if start >= whole.end {
                break;
            }
            if !work(worker, start..whole.end.min(start + piece_len)) {
                is_equal.store(false, Ordering::Relaxed);
            }
        }
    };
    // A worker that cannot get scratch leaves the work to the others.
    pool.together(|| drain(own), || Worker::new(call).iter_mut().for_each(drain));
    is_equal.into_inner()
}
