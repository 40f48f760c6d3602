//! Counting work, so that a search can be stopped at the same point on every machine.

use crate::error::{Error, Result};

/// Planning a term takes so many steps.
const STEPS_TO_PLAN: u64 = 32;

/// The steps that are left, or `None` if nobody counts. A step is about one term of a sum.
pub(super) struct Budget<'a>(pub Option<&'a mut u64>);

impl Budget<'_> {
    pub(super) fn is_counted(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn spend_on_planning(&mut self, terms: usize) -> Result<()> {
        self.spend(STEPS_TO_PLAN * terms as u64)
    }

    /// Call it before the work. A budget that is too small for it is emptied.
    pub(super) fn spend(&mut self, steps: u64) -> Result<()> {
        let Some(left) = &mut self.0 else { return Ok(()) };
        let before = std::mem::take(*left);
        **left = before.checked_sub(steps).ok_or_else(|| Error::BudgetSpent {
            reason: format!("the search needs {steps} steps to go on, and {before} were left"),
        })?;
        Ok(())
    }
}
