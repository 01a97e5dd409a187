//! The files that are archived: reading them while others may write, and deleting them.

mod neighbour;
mod remove;
mod source;

pub use remove::{IfWritersUnknown, Removed, Remover};
pub use remove::{before_set_aside, restore_set_aside};
pub(in crate::archive) use source::Origin;
pub use source::{Source, metadata_of, stage_special};
