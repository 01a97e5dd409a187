//! The resources that one operation may use.

use std::num::NonZeroUsize;

/// WebAssembly has no threads. Code that checks this before it uses one is left out of that build,
/// which every visitor of a page has to download.
pub(crate) const HAS_THREADS: bool = !cfg!(target_family = "wasm");

/// Bounds on memory and threads. They never change what a frame decodes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The memory budget in bytes. A larger diagram is coded in windows that fit it, and a frame
    /// that needs more is refused before anything is allocated for it.
    pub memory: u64,
    /// The most threads at work at once; at least 1.
    pub threads: usize,
}

impl Limits {
    /// The default budget: 4 GiB, the same on every machine, so that what one stores another reads.
    pub const DEFAULT_MEMORY: u64 = 4 << 30;

    /// Sets the memory budget in bytes.
    #[must_use]
    pub fn with_memory(self, memory: u64) -> Self {
        Self { memory, ..self }
    }

    /// Sets the number of threads; 0 counts as 1.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// The limits for each of `jobs` that run side by side. Their memory is shared as they go.
    /// One that `needs` it all runs alone, and so gets every thread.
    pub(crate) fn for_one_of(self, jobs: usize, needs: u64) -> Self {
        if needs >= self.memory { self } else { self.with_threads(self.threads / jobs.max(1)) }
    }
}

impl Default for Limits {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self { memory: Self::DEFAULT_MEMORY, threads }
    }
}
