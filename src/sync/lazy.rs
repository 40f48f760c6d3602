//! A value that is built on first use.

#![forbid(unsafe_code)]

use once_cell::race::OnceBox;

use super::ProcessMutex;
use crate::error::Result;

/// One thread builds it, while others that need it wait. If that fails, the next one tries.
pub(crate) struct Lazy<T> {
    value: OnceBox<T>,
    building: ProcessMutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { value: OnceBox::new(), building: ProcessMutex::default() }
    }
}

impl<T> Lazy<T> {
    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        self.value.get()
    }

    #[inline]
    pub(crate) fn get_or_build(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let _turn = self.building.lock();
        self.value.get_or_try_init(|| build().map(Box::new))
    }
}
