//! Work on an archive as a whole: compacting, copying, checking and repairing it.

pub mod compact;
pub mod copy;
mod fill;
pub mod repair;
mod retention;
mod transfer;
