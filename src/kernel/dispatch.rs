//! Chooses a backend at run time.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::backend::{Backend, Routine, Tuning};
use super::prefetch::Lead;
use super::update::Update;
use crate::gf;

impl<'a, R: Routine + 'a> Backend<R> {
    /// Fastest first.
    const ALL: &'a [Self] = &[
        #[cfg(target_arch = "x86_64")]
        super::avx512::gfni(),
        #[cfg(target_arch = "x86_64")]
        super::avx2::gfni(),
        #[cfg(target_arch = "x86_64")]
        super::avx512::nibbles(),
        #[cfg(target_arch = "x86_64")]
        super::avx2::nibbles(),
        #[cfg(target_arch = "x86_64")]
        super::ssse3::nibbles(),
        #[cfg(target_arch = "aarch64")]
        super::neon::nibbles(),
        super::portable::bit_masks(),
    ];
}

/// Any routine's backends can tell their names and sizes. A constant would be copied, with its
/// kernels, into every crate that inlines a look at it.
static BACKENDS: &[Backend<Update>] = Backend::ALL;

/// A backend that this CPU has, and that passed its known-answer check.
#[derive(Clone, Copy)]
pub(crate) struct Kernel(usize);

impl Kernel {
    /// The kernel of this process: the one that `REKNIT_KERNEL` names if it works here, else
    /// the fastest that does. Never allocates.
    #[inline]
    pub(crate) fn active() -> Self {
        // Racing threads agree, so there is no lock, which `fork` could copy while it is held.
        static ACTIVE: AtomicUsize = AtomicUsize::new(usize::MAX);
        let mut index = ACTIVE.load(Ordering::Relaxed);
        if index >= BACKENDS.len() {
            index = choose(BACKENDS, environment_names);
            ACTIVE.store(index, Ordering::Relaxed);
        }
        Self(index)
    }

    /// Every kernel that this CPU claims to have.
    #[cfg(test)]
    pub(super) fn supported() -> impl Iterator<Item = Self> {
        (0..BACKENDS.len()).filter(|&index| (BACKENDS[index].supported)()).map(Self)
    }

    pub(crate) fn name(self) -> &'static CStr {
        BACKENDS[self.0].name
    }

    /// Both sizes are powers of two.
    #[inline]
    pub(crate) fn vector_bytes(self) -> usize {
        BACKENDS[self.0].vector_bytes
    }

    #[inline]
    pub(crate) fn block_bytes(self) -> usize {
        BACKENDS[self.0].block_bytes
    }

    #[inline]
    pub(super) fn tuning(self) -> Tuning {
        BACKENDS[self.0].tuning
    }

    /// # Safety
    ///
    /// The routine's own contract, for so many rows.
    #[inline]
    pub(crate) unsafe fn run<R: Routine>(self, rows: usize, routine: R) -> R::Output {
        // SAFETY: `choose` saw the CPU features, and the caller vouches for the routine.
        unsafe { Backend::<R>::ALL[self.0].entry_points[rows - 1](routine) }
    }
}

/// The index of the first backend that works, with those that are `requested` in front.
#[cold]
pub(super) fn choose(backends: &[Backend<Update>], requested: impl Fn(&CStr) -> bool) -> usize {
    let first_choice = (0..backends.len()).filter(|&index| requested(backends[index].name));
    first_choice
        .chain(0..backends.len())
        .find(|&index| (backends[index].supported)() && gives_known_answers(&backends[index]))
        .expect("no kernel multiplies correctly on this machine")
}

/// Guards against a CPU or hypervisor that claims an instruction and gets it wrong.
fn gives_known_answers(supported: &Backend<Update>) -> bool {
    // Every byte value, then a single vector and a partial one for each vector width.
    const LEN: usize = 256 + 64 + 7;
    const FACTORS: [u8; 4] = [1, 0x8e, 0x1d, 0xf3];
    const OLD: u8 = 0x5a;
    let source: [u8; LEN] = std::array::from_fn(|index| (index * 29) as u8);
    let mut rows = [[OLD; LEN]; FACTORS.len()];
    let update = Update {
        source: source.as_ptr(),
        targets: rows.each_mut().map(|row| row.as_mut_ptr()),
        factors: FACTORS,
        start: 0,
        end: LEN,
        lead: Lead::NONE,
    };
    // SAFETY: the CPU has the features, and all regions are local arrays of `LEN` bytes.
    unsafe { supported.entry_points[FACTORS.len() - 1](update) };
    rows.iter()
        .zip(FACTORS)
        .all(|(row, factor)| *row == source.map(|byte| OLD ^ gf::mul(factor, byte)))
}

fn environment_names(name: &CStr) -> bool {
    with_variable(c"REKNIT_KERNEL", |value| value.eq_ignore_ascii_case(name.to_bytes()))
}

/// Lends an environment variable, trimmed, and empty if it is not set. `std::env` would allocate,
/// which the drop-in must not.
pub(super) fn with_variable<T>(name: &CStr, read: impl FnOnce(&[u8]) -> T) -> T {
    unsafe extern "C" {
        fn getenv(name: *const c_char) -> *const c_char;
    }
    // SAFETY: `getenv` gives null or a C string, which lasts while nobody changes the
    // environment; whoever changes it beside other threads has promised that none reads it.
    let value = unsafe {
        let value = getenv(name.as_ptr());
        if value.is_null() { c"" } else { CStr::from_ptr(value) }
    };
    read(value.to_bytes().trim_ascii())
}
