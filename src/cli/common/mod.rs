//! What the commands share.

mod context;
mod failure;

pub use context::{Context, GlobalArgs};
pub use failure::Failure;
