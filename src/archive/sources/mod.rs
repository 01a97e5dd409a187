//! The files that are archived: reading them while others may write, and deleting them.

mod neighbour;
#[cfg(feature = "cli")]
mod remove;
mod source;

#[cfg(feature = "cli")]
pub(crate) use remove::{Caution, Removed, Remover};
#[cfg(feature = "daemon")]
pub(crate) use remove::{before_set_aside, restore_set_aside};
pub(super) use source::Origin;
#[cfg(feature = "cli")]
pub(crate) use source::{Source, metadata_of, stage_special};
