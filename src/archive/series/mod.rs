//! Entries that are coded against earlier ones: finding a base, and reading through a chain.

mod chains;
mod hints;
mod rebaser;
mod relations;
mod schedule;

pub(super) use chains::{Chains, Frames, Place, check_chain};
pub(super) use hints::Hints;
pub(super) use rebaser::{Based, Rebaser};
pub(super) use relations::Relations;
pub(super) use schedule::along_chains;
