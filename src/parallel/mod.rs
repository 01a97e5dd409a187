//! Runs work on several threads, within a memory budget.
pub(crate) mod pool;
