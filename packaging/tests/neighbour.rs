//! Another Rust static library, with its own copy of the standard library.

/// Unwinds, which takes the runtime that both libraries carry.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_its_panic() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(()))).is_err()
}
