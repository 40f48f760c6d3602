//! Every kernel that this CPU has, against multiplication by shifts.

mod batches;

use std::ptr;

use super::backend::{Backend, backend};
use super::caches::Caches;
use super::dispatch::choose;
use super::multiplier::{Affine, Transform};
use super::*;
use crate::gf::slow_mul;

/// GFNI's affine transform as its manual defines it, so that the bit matrices are checked on
/// CPUs without the instruction too.
impl Transform for u64 {
    unsafe fn bit_matrix(bits: u64) -> Self {
        bits
    }

    unsafe fn transform(self, bit_matrix: Self) -> Self {
        let masks = bit_matrix.to_be_bytes();
        let transform =
            |byte: u8| (0..8).map(|bit| ((masks[bit] & byte).count_ones() as u8 & 1) << bit).sum();
        Self::from_ne_bytes(self.to_ne_bytes().map(transform))
    }
}

backend! {
    gfni_model {
        name: c"gfni-model",
        supported: true,
        multiplier: Affine<u64>,
        tuning: Least,
        widths: [2, 2, 2, 2],
    }
}

/// Bytes that end, or start, at a page which faults when touched.
struct Guarded {
    mapping: *mut u8,
    start: *mut u8,
    len: usize,
}

impl Guarded {
    /// A multiple of every page size in use.
    const PAGE: usize = 1 << 19;

    fn random(len: usize, rng: &mut fastrand::Rng) -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a fresh mapping of three pages, of which the middle one is opened.
        let guarded = unsafe {
            let mapping =
                libc::mmap(ptr::null_mut(), 3 * Self::PAGE, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            let open = mapping.cast::<u8>().add(Self::PAGE);
            assert_eq!(
                libc::mprotect(open.cast(), Self::PAGE, libc::PROT_READ | libc::PROT_WRITE),
                0
            );
            Self {
                mapping: mapping.cast(),
                start: open.add(if rng.bool() { 0 } else { Self::PAGE - len }),
                len,
            }
        };
        // SAFETY: the bytes are open, and nothing else refers to them.
        rng.fill(unsafe { std::slice::from_raw_parts_mut(guarded.start, len) });
        guarded
    }

    fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the bytes are open, and no kernel is running.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own.
        unsafe { libc::munmap(self.mapping.cast(), 3 * Self::PAGE) };
    }
}

/// Often 1, which the kernels treat apart.
fn factor(rng: &mut fastrand::Rng) -> u8 {
    if rng.bool() { 1 } else { rng.u8(1..) }
}

#[test]
fn every_kernel_updates_any_number_of_targets_and_nothing_beside_them() {
    let rng = &mut fastrand::Rng::with_seed(2);
    for (kernel, len) in
        Kernel::supported().flat_map(|kernel| (0..=330).map(move |len| (kernel, len)))
    {
        let (rows, factors) = (1 + len % MAX_ROWS, [(); MAX_ROWS].map(|()| factor(rng)));
        let mut source = Guarded::random(len, rng);
        let mut targets = [(); MAX_ROWS].map(|()| Guarded::random(len, rng));
        let mut expected = targets.each_mut().map(|target| target.bytes().to_vec());
        for (target, factor) in expected.iter_mut().zip(factors).take(rows) {
            target
                .iter_mut()
                .zip(source.bytes())
                .for_each(|(sum, byte)| *sum ^= slow_mul(factor, *byte));
        }
        let starts = targets.each_ref().map(|target| target.start);
        let update = Update {
            source: source.start,
            targets: starts,
            factors,
            start: 0,
            end: len,
            lead: Lead::new(len as u16 % 3 * 256, 1 + len as u8 % 2),
        };
        // SAFETY: the regions are separate, and each holds `len` bytes.
        unsafe { kernel.run(rows, update) };
        let found = targets.each_mut().map(|target| target.bytes().to_vec());
        assert_eq!(found, expected, "{:?}, {len} bytes", kernel.name());
    }
}

#[test]
fn every_multiplier_knows_every_pair_of_bytes() {
    let model = gfni_model::<Update>().entry_points[0];
    for kernel in Kernel::supported().map(Some).chain([None]) {
        for factor in 0..=255 {
            let mut bytes: [u8; 256] = std::array::from_fn(|byte| byte as u8);
            let region = bytes.as_mut_ptr();
            let (targets, factors) = ([region; MAX_ROWS], [factor; MAX_ROWS]);
            let update =
                Update { source: region, targets, factors, start: 0, end: 256, lead: Lead::NONE };
            // SAFETY: the one target is exactly the source.
            unsafe { kernel.map_or_else(|| model(update), |kernel| kernel.run(1, update)) };
            let expected = std::array::from_fn(|byte| slow_mul(factor ^ 1, byte as u8));
            assert_eq!(bytes, expected, "{:?}", kernel.map(Kernel::name));
        }
    }
}

#[test]
fn a_kernel_that_is_absent_or_wrong_is_passed_over_even_when_requested() {
    let absent = Backend {
        name: c"absent",
        supported: || false,
        entry_points: [|_| panic!("an absent kernel ran"); MAX_ROWS],
        ..gfni_model()
    };
    let wrong = Backend { name: c"wrong", entry_points: [|_| (); MAX_ROWS], ..gfni_model() };
    let backends = [absent, wrong, portable::bit_masks(), gfni_model()];
    for (requested, chosen) in [
        (c"absent", c"portable"),
        (c"wrong", c"portable"),
        (c"", c"portable"),
        (c"gfni-model", c"gfni-model"),
    ] {
        assert_eq!(backends[choose(&backends, |name| name == requested)].name, chosen);
    }
}

/// CI names the kernel that each emulated CPU must get.
#[test]
fn the_active_kernel_is_the_expected_one() {
    let active = Kernel::active().name().to_str().unwrap();
    match std::env::var("REKNIT_EXPECT_KERNEL") {
        Ok(expected) => assert_eq!(active, expected),
        Err(_) => assert!(Kernel::supported().any(|kernel| kernel.name().to_str() == Ok(active))),
    }
}

#[test]
fn implausible_cache_sizes_give_way_to_the_fallback() {
    let (core, shared) = (2 << 20, 96 << 20);
    assert_eq!(Caches::from_answers(Some(core), Some(shared)), Caches { core, shared });
    for answer in [None, Some(0), Some(4096)] {
        assert_eq!(
            Caches::from_answers(answer, answer),
            Caches { core: 1 << 20, shared: 32 << 20 }
        );
    }
}

#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
#[ignore = "needs a real CPU that Linux describes; CI runs it"]
fn the_cache_sizes_are_those_that_linux_found() {
    for level in [2, 3] {
        let path = format!("/sys/devices/system/cpu/cpu0/cache/index{level}/size");
        let found = caches::size_of_level(level).map(|bytes| format!("{}K\n", bytes >> 10));
        assert_eq!(found, std::fs::read_to_string(path).ok());
    }
}
