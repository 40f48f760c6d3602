//! Telling a process from the one that it was forked from.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use once_cell::race::OnceBox;

/// Grows in each child. Unlike a process ID, it costs no system call and is never used again.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// The process in which something was made.
#[derive(Clone, Copy)]
pub(crate) struct Process(usize);

impl Process {
    pub(crate) fn current() -> Self {
        #[cfg(unix)]
        count_forks();
        Self(FORKS.load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn is_current(self) -> bool {
        self.0 == FORKS.load(Ordering::Relaxed)
    }
}

/// Racing threads may each add a handler, which does no harm, where a `Once` could be inherited
/// half done. The C library removes the handlers when this library is unloaded.
#[cfg(unix)]
fn count_forks() {
    use std::sync::atomic::AtomicBool;

    static COUNTING: AtomicBool = AtomicBool::new(false);

    extern "C" fn in_child() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }

    if !COUNTING.load(Ordering::Acquire) {
        // SAFETY: the handler only adds to an atomic, which is allowed right after a fork.
        let status = unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        COUNTING.store(status == 0, Ordering::Release);
    }
}

/// Guards a dependency's setup, which waits on a lock that knows nothing of `fork`.
pub(crate) struct ForeignOnce(AtomicUsize);

impl ForeignOnce {
    /// Any other state is the process in which the setup began.
    const UNTOUCHED: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;

    pub(crate) const fn new() -> Self {
        Self(AtomicUsize::new(Self::UNTOUCHED))
    }

    /// False if this process was forked in the middle of `setup`, which would now wait for ever.
    pub(crate) fn run(&self, setup: impl FnOnce()) -> bool {
        let Process(current) = Process::current();
        match self.0.compare_exchange(Self::UNTOUCHED, current, Ordering::AcqRel, Ordering::Acquire)
        {
            Err(state) if state != current => state == Self::DONE,
            _ => {
                setup();
                self.0.store(Self::DONE, Ordering::Release);
                true
            }
        }
    }
}

/// A mutex whose value starts afresh in each process. Panics do not poison it.
#[derive(Default)]
pub(crate) struct ProcessMutex<T: Default>(OnceBox<Link<T>>);

struct Link<T: Default> {
    process: Process,
    value: Mutex<T>,
    /// That of the next descendant to lock it.
    heir: ProcessMutex<T>,
}

impl<T: Default> ProcessMutex<T> {
    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        let mut next = self;
        loop {
            let link = next.0.get_or_init(|| {
                let process = Process::current();
                Box::new(Link { process, value: Mutex::default(), heir: Self::default() })
            });
            if link.process.is_current() {
                return link.value.lock().unwrap_or_else(PoisonError::into_inner);
            }
            next = &link.heir;
        }
    }
}

impl<T: Default> Drop for Link<T> {
    /// An ancestor's value may have been half changed at the fork, so it is never dropped.
    fn drop(&mut self) {
        if !self.process.is_current() {
            mem::forget(mem::take(&mut self.value));
        }
    }
}
