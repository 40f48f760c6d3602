//! Keeping the host's signals away from the threads that Reknit starts.

use std::mem::MaybeUninit;
use std::ptr;

/// The kernel sends these to the thread that caused them. If that thread blocks them, the process
/// dies without the host's crash handler.
const FAULTS: [libc::c_int; 6] =
    [libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSEGV, libc::SIGSYS, libc::SIGTRAP];

/// The mask that this thread had before, which it gets back at the drop.
pub(super) struct Blocked(libc::sigset_t);

impl Blocked {
    pub(super) fn all_but_faults() -> Self {
        let (mut blocked, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
        // SAFETY: zeros are a valid set, and with valid arguments none of these calls can fail.
        unsafe {
            libc::sigfillset(blocked.as_mut_ptr());
            for fault in FAULTS {
                libc::sigdelset(blocked.as_mut_ptr(), fault);
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, blocked.as_ptr(), before.as_mut_ptr());
            Self(before.assume_init())
        }
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: the set is valid, and the old mask need not be returned.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
    }
}
