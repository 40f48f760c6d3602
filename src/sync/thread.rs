//! Threads that take none of the host's signals, and leave nothing behind when the library is
//! unloaded.
//!
//! On Linux, the first thread that the standard library starts takes one of the process's 1,024
//! thread keys, and never gives it back. A library that is loaded again takes another each time,
//! and aborts when there are none left. So there, threads come straight from the C library.

use std::ffi::CStr;
use std::io;

pub(crate) use system::Thread;

impl Thread {
    /// A panic in `body` aborts on Linux.
    pub(crate) fn start(name: &CStr, body: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        // A thread inherits its mask. Setting its own would leave a moment without one.
        #[cfg(unix)]
        let _blocked = super::signals::Blocked::all_but_faults();
        Self::spawn(name, body)
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::{CStr, c_void};
    use std::mem::MaybeUninit;
    use std::{io, ptr};

    /// As for the standard library's threads. The C library's own default may be far smaller.
    const STACK_BYTES: usize = 2 << 20;

    pub(crate) struct Thread(libc::pthread_t);

    // SAFETY: any thread may join another. Only some C libraries name a thread by a pointer.
    unsafe impl Send for Thread {}
    // SAFETY: a shared reference allows nothing.
    unsafe impl Sync for Thread {}

    impl Thread {
        pub(super) fn spawn<F>(name: &CStr, body: F) -> io::Result<Self>
        where
            F: FnOnce() + Send + 'static,
        {
            extern "C" fn run<F: FnOnce()>(body: *mut c_void) -> *mut c_void {
                // SAFETY: `spawn` gave up this box for this thread alone.
                let body = unsafe { Box::from_raw(body.cast::<F>()) };
                body();
                ptr::null_mut()
            }

            let body = Box::into_raw(Box::new(body));
            let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
            let attributes = attributes.as_mut_ptr();
            // SAFETY: the attributes are used between their `init`, which cannot fail on Linux,
            // and their `destroy`. Success sets `thread`; failure leaves the box with this thread.
            unsafe {
                libc::pthread_attr_init(attributes);
                libc::pthread_attr_setstacksize(attributes, STACK_BYTES);
                let status =
                    libc::pthread_create(thread.as_mut_ptr(), attributes, run::<F>, body.cast());
                libc::pthread_attr_destroy(attributes);
                if status != 0 {
                    drop(Box::from_raw(body));
                    return Err(io::Error::from_raw_os_error(status));
                }
                libc::pthread_setname_np(thread.assume_init(), name.as_ptr());
                Ok(Self(thread.assume_init()))
            }
        }

        /// Call it only in the process that started the thread.
        pub(crate) fn join(self) {
            // SAFETY: the thread was never detached, and this takes its only handle.
            unsafe { libc::pthread_join(self.0, ptr::null_mut()) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::ffi::CStr;
    use std::{io, thread};

    pub(crate) struct Thread(thread::JoinHandle<()>);

    impl Thread {
        pub(super) fn spawn(name: &CStr, body: impl FnOnce() + Send + 'static) -> io::Result<Self> {
            thread::Builder::new().name(name.to_string_lossy().into()).spawn(body).map(Self)
        }

        pub(crate) fn join(self) {
            let _ = self.0.join();
        }
    }
}
