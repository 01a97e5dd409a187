//! Work on an archive as a whole: compacting, pruning, copying, checking and repairing it.

pub mod compact;
pub mod compare;
pub mod copy;
mod fill;
pub mod prune;
pub mod repair;
mod retention;
mod transfer;
