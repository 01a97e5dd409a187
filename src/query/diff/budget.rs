//! The time and the memory that counting a difference may take.

use super::Limit;
use crate::query::error::check_cancelled;

/// What is left for one pair of roots. Time is measured in steps and not by a clock, so that every
/// machine gives up at the same point.
pub(super) struct Budget {
    steps: u64,
    bytes: u64,
}

impl Budget {
    pub fn new(steps: u64, bytes: u64) -> Self {
        Self { steps, bytes }
    }

    pub fn steps_left(&self) -> u64 {
        self.steps
    }

    /// Takes the steps for the work that comes next. Cancelled work has none left, and the search
    /// for an example, which follows then, reports the cancellation.
    pub fn spend(&mut self, steps: u64) -> Result<(), Limit> {
        if steps > self.steps || check_cancelled().is_err() {
            self.steps = 0;
            return Err(Limit::Effort);
        }
        self.steps -= steps;
        Ok(())
    }

    /// Checks that there is room for bytes that are needed only for a moment.
    pub fn require(&self, bytes: u64) -> Result<(), Limit> {
        if bytes > self.bytes { Err(Limit::Memory) } else { Ok(()) }
    }

    /// Takes bytes until they are [released](Self::release).
    pub fn allocate(&mut self, bytes: u64) -> Result<(), Limit> {
        self.require(bytes)?;
        self.bytes -= bytes;
        Ok(())
    }

    pub fn release(&mut self, bytes: u64) {
        self.bytes += bytes;
    }
}
