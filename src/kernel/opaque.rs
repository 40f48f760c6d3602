//! Keeps the optimiser from making a loop longer.

/// Gives `value` back, at no cost, but so that the optimiser cannot follow it.
///
/// The kernels' loops often run only two or three times. Once it knows how a counter moves, the
/// optimiser unrolls the loop, and gives each array a pointer of its own. Setting those up takes
/// more instructions than the loop has.
#[inline(always)]
pub(super) fn opaque(#[allow(unused_mut)] mut value: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction, only a comment.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) value, options(nomem, nostack, preserves_flags));
    }
    value
}
