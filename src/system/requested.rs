//! The limits that a user asks for, and those that follow where the user is silent.

use std::num::NonZeroUsize;

use super::AvailableMemory;
use crate::Limits;

#[derive(Clone, Copy)]
pub struct RequestedLimits {
    pub memory: Option<u64>,
    pub threads: Option<NonZeroUsize>,
}

impl RequestedLimits {
    pub fn limits(self) -> Limits {
        let default = Limits::default();
        let limits = default.with_threads(self.threads.map_or(default.threads, Into::into));
        self.memory.map_or_else(
            || AvailableMemory::now().fit_windows(limits),
            |memory| limits.with_memory(memory),
        )
    }

    /// Unless told otherwise, a diagram is coded only in memory that the process can really get.
    pub fn limits_for_coding(self) -> Limits {
        if self.memory.is_some() {
            self.limits()
        } else {
            AvailableMemory::now().fit(self.limits())
        }
    }
}
