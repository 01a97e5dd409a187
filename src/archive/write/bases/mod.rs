//! Finding an earlier file that a new one is like, and coding the new one against that base.

mod finder;
mod hints;
mod rebaser;
mod recent;

pub(in crate::archive) use finder::BaseFinder;
pub(in crate::archive) use hints::Hints;
pub(in crate::archive) use rebaser::{Based, Rebaser};
