//! The CPU's caches: how large they are, and how to fill them ahead of time.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The sizes of the caches, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Caches {
    /// The second level, which a core has to itself on most CPUs.
    pub core: usize,
    /// The third level.
    pub shared: usize,
}

impl Caches {
    /// For a CPU that does not say: those of AMD's Zen 4.
    const FALLBACK: Self = Self { core: 1 << 20, shared: 32 << 20 };

    /// Asks only once, since a hypervisor takes many microseconds to answer. Never allocates.
    #[inline]
    pub(super) fn of_this_cpu() -> Self {
        static SIZES: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
        let [core, shared] = [0, 1].map(|level| SIZES[level].load(Ordering::Relaxed));
        if core != 0 && shared != 0 { Self { core, shared } } else { Self::ask(&SIZES) }
    }

    #[cold]
    fn ask(sizes: &[AtomicUsize; 2]) -> Self {
        let caches = Self::from_answers(size_of_level(2), size_of_level(3));
        sizes[0].store(caches.core, Ordering::Relaxed);
        sizes[1].store(caches.shared, Ordering::Relaxed);
        caches
    }

    /// Emulators give anything, so only plausible sizes are believed.
    pub(super) fn from_answers(core: Option<usize>, shared: Option<usize>) -> Self {
        let core = core.filter(|size| (128 << 10..=16 << 20).contains(size));
        let core = core.unwrap_or(Self::FALLBACK.core);
        let shared = shared.filter(|&size| size >= core).unwrap_or(Self::FALLBACK.shared);
        Self { core, shared }
    }
}

/// Intel lists its caches under one leaf of CPUID and AMD under another, in the same format.
#[cfg(target_arch = "x86_64")]
#[cold]
#[allow(unused_unsafe, reason = "newer compilers take CPUID to be safe")]
pub(super) fn size_of_level(level: u32) -> Option<usize> {
    const LEAVES: [u32; 2] = [4, 0x8000_001d];
    const MOST_CACHES: u32 = 8;
    // SAFETY: every x86-64 CPU has the instruction.
    let ask = |leaf, index| unsafe { std::arch::x86_64::__cpuid_count(leaf, index) };
    let offered = LEAVES.into_iter().filter(|&leaf| ask(leaf & 0x8000_0000, 0).eax >= leaf);
    let mut caches = offered.flat_map(|leaf| {
        let listed = (0..MOST_CACHES).map(move |index| ask(leaf, index));
        listed.take_while(|cache| cache.eax & 0x1f != 0)
    });
    let cache = caches.find(|cache| (cache.eax >> 5) & 7 == level)?;
    // Ways, partitions, bytes of a line and sets, each less one.
    let factors = [cache.ebx >> 22, (cache.ebx >> 12) & 0x3ff, cache.ebx & 0xfff, cache.ecx];
    factors.into_iter().try_fold(1usize, |size, factor| size.checked_mul(factor as usize + 1))
}

/// Elsewhere only the operating system may ask. Linux answers in the form `1024K`, and lists the
/// two first-level caches before the second.
#[cfg(not(target_arch = "x86_64"))]
#[cold]
pub(super) fn size_of_level(level: u32) -> Option<usize> {
    use std::io::Read;

    let path = match level {
        2 => "/sys/devices/system/cpu/cpu0/cache/index2/size",
        _ => "/sys/devices/system/cpu/cpu0/cache/index3/size",
    };
    let mut text = [0; 16];
    let len = std::fs::File::open(path).and_then(|mut file| file.read(&mut text)).ok()?;
    let kibibytes = str::from_utf8(&text[..len]).ok()?.trim().strip_suffix('K')?;
    kibibytes.parse::<usize>().ok()?.checked_mul(1024)
}

/// Asks for the line at `address`, which need not be valid, to be brought to the first level of
/// cache or else to the second.
#[inline(always)]
pub(super) fn prefetch<const FIRST_LEVEL: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match FIRST_LEVEL {
            true => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register and no memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl{level}keep, [{}]",
            in(reg) address,
            level = const if FIRST_LEVEL { 1 } else { 2 },
            options(nostack, readonly, preserves_flags),
        );
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
