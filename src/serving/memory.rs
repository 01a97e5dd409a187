//! One memory budget for all the work of a long-running command.

use crate::archive::{Access, ReadOptions};
use crate::budget::commands::{CACHE, SMALL_WORK};
use crate::parallel::pool::MemoryGate;
use crate::system::AvailableMemory;

const MAX_SMALL_NEED: u64 = 256 << 20;
const DEFAULT_CACHE: u64 = 256 << 20;

/// Returns the options and the cache's capacity, cut down to what the system allows the process.
pub fn fit_to_system(asked: ReadOptions, cache: Option<u64>) -> (ReadOptions, u64) {
    let available = AvailableMemory::now();
    let limits = available.fit(asked.limits);
    if limits.memory < asked.limits.memory {
        super::log::info(format!(
            "the budget is {} MiB, since the system allows {} MiB",
            limits.memory >> 20,
            available.bytes >> 20
        ));
    }
    let cache = cache.unwrap_or(DEFAULT_CACHE.min(CACHE.of(limits.memory)));
    let access = if available.counts_maps { Access::Positioned } else { asked.access };
    (ReadOptions { limits, access }, cache.min(CACHE.of(available.bytes)))
}

/// Large work takes turns within the budget. Small work has an eighth more to itself, so that it
/// never waits for the large.
pub struct Memory {
    small: MemoryGate,
    large: MemoryGate,
    largest_small: u64,
}

impl Memory {
    pub fn new(budget: u64) -> Self {
        Self {
            small: MemoryGate::new(SMALL_WORK.of(budget)),
            large: MemoryGate::new(budget),
            largest_small: MAX_SMALL_NEED.min(SMALL_WORK.of(budget)),
        }
    }

    pub fn is_small(&self, need: u64) -> bool {
        need <= self.largest_small
    }

    pub fn gate_for(&self, need: u64) -> &MemoryGate {
        if self.is_small(need) { &self.small } else { &self.large }
    }
}
