//! Threads that a caller may lend to a call.

mod invitation;

use std::sync::Arc;
use std::{fmt, mem, thread};

use crate::error::{Error, Result};
use crate::memory;
use crate::sync::{ForeignOnce, Process, Thread};
use invitation::Invitation;

const MAX_THREADS: usize = 1024;

/// With so many jobs queued for each thread, calls stop asking for help. A call leaves its jobs
/// behind when it ends, and nothing else would bound them while the threads are busy.
const MOST_JOBS_FOR_A_THREAD: usize = 32;

/// Rayon's queues share one garbage collector, which is made on first use.
static COLLECTOR: ForeignOnce = ForeignOnce::new();

/// Threads for the `par_` calls. The plain calls never start a thread.
///
/// The calling thread does its share, so a pool of `n` threads starts `n - 1`. Calls that touch
/// less than 2 MiB stay on the calling thread, where they are faster. Any number of threads may
/// share a pool, and a call that finds it busy does its own work rather than wait. Its
/// threads block every signal but those of their own faults, such as `SIGSEGV`.
///
/// Dropping a pool waits for its threads to end. In a child of `fork` it has none: calls stay on
/// the calling thread, and dropping it returns at once.
///
/// ```
/// let code = reknit::Code::new("clay:k=4,m=2")?;
/// let pool = reknit::Pool::new(2)?;
/// let data = vec![vec![7u8; 1 << 20]; 4];
/// let mut parity = vec![vec![0u8; 1 << 20]; 2];
/// code.par_encode(&data, &mut parity, &pool)?;
/// # Ok::<(), reknit::Error>(())
/// ```
pub struct Pool {
    /// Queues the jobs, and puts idle threads to sleep. A pool of one thread has none.
    workers: Option<rayon::ThreadPool>,
    started: Vec<Thread>,
    /// Each job holds a clone, which counts it.
    jobs: Arc<()>,
    process: Process,
}

impl Pool {
    /// A pool that spreads a call over `threads` threads, at most 1024. Zero means one for each
    /// CPU.
    pub fn new(threads: usize) -> Result<Self> {
        if threads > MAX_THREADS {
            return Err(Error::limit(format!(
                "a pool has at most {MAX_THREADS} threads, not {threads}"
            )));
        }
        let threads = match threads {
            0 => thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS),
            _ => threads,
        };
        let started = memory::with_room(threads - 1)?;
        let mut pool =
            Self { workers: None, started, jobs: Arc::default(), process: Process::current() };
        if threads > 1 && COLLECTOR.run(|| _ = crossbeam_epoch::default_collector()) {
            let builder =
                rayon::ThreadPoolBuilder::new().num_threads(threads - 1).spawn_handler(|worker| {
                    pool.started.push(Thread::start(c"reknit", || worker.run())?);
                    Ok(())
                });
            let workers = builder
                .build()
                .map_err(|error| Error::Threads { threads, reason: error.to_string() })?;
            pool.workers = Some(workers);
        }
        Ok(pool)
    }

    /// How many threads may work on a call, the caller's included.
    pub fn threads(&self) -> usize {
        if self.process.is_current() { self.started.len() + 1 } else { 1 }
    }

    /// Runs `own` on this thread, and `help` on each other one that is free before `own` ends.
    /// It waits only for those.
    pub(crate) fn together(&self, own: impl FnOnce(), help: impl Fn() + Sync) {
        let Some(workers) = self.workers.as_ref().filter(|_| self.process.is_current()) else {
            return own();
        };
        Invitation::open_during(&help, |invitation| {
            let most_jobs = MOST_JOBS_FOR_A_THREAD * self.started.len();
            let room = most_jobs.saturating_sub(Arc::strong_count(&self.jobs));
            for _ in 0..room.min(self.started.len()) {
                let (invitation, job) = (invitation.clone(), self.jobs.clone());
                workers.spawn(move || {
                    invitation.accept();
                    drop(job);
                });
            }
            own();
        });
    }
}

impl Drop for Pool {
    /// Joins the threads, so that the library can be unloaded afterwards.
    fn drop(&mut self) {
        let (workers, started) = (self.workers.take(), mem::take(&mut self.started));
        if self.process.is_current() {
            drop(workers);
            started.into_iter().for_each(Thread::join);
        } else {
            // Its threads stayed in the parent, and may have left their locks held.
            mem::forget((workers, started));
        }
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").field("threads", &self.threads()).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;

    /// Only a test that fails waits this long.
    const PATIENCE: Duration = Duration::from_secs(60);

    #[test]
    fn a_call_ends_while_the_pools_threads_are_held_by_another() {
        let (pool, late_help) = (Pool::new(2).unwrap(), AtomicUsize::new(0));
        let (held, released) = (Barrier::new(2), Barrier::new(2));
        let (end, ended) = mpsc::channel();
        thread::scope(|scope| {
            let hold = || _ = (held.wait(), released.wait());
            let second_call = || {
                pool.together(|| (), || _ = late_help.fetch_add(1, Ordering::Relaxed));
                end.send(()).unwrap();
            };
            let first_call = || {
                held.wait();
                scope.spawn(second_call);
                let outcome = ended.recv_timeout(PATIENCE);
                released.wait();
                outcome.expect("the second call waits for the first");
            };
            pool.together(first_call, hold);
        });
        drop(pool);
        assert_eq!(late_help.into_inner(), 0, "help came after its call had ended");
    }

    #[test]
    fn calls_leave_few_jobs_behind_while_the_pools_threads_are_held() {
        let (pool, step) = (Pool::new(2).unwrap(), Barrier::new(2));
        let mut jobs = 0;
        let many_calls = || {
            step.wait();
            (0..1000).for_each(|_| pool.together(|| (), || ()));
            jobs = Arc::strong_count(&pool.jobs) - 1;
            step.wait();
        };
        pool.together(many_calls, || _ = (step.wait(), step.wait()));
        assert!((2..=MOST_JOBS_FOR_A_THREAD).contains(&jobs), "{jobs} jobs");
    }

    #[test]
    fn every_free_thread_helps_and_its_panic_reaches_the_caller() {
        let (pool, all) = (Pool::new(4).unwrap(), Barrier::new(4));
        let fail = || {
            all.wait();
            panic!("in a pool");
        };
        let panic = catch_unwind(AssertUnwindSafe(|| pool.together(|| _ = all.wait(), fail)));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"in a pool"));
        pool.together(|| _ = all.wait(), || _ = all.wait());
    }
}
