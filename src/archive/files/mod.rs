//! Ordinary files on their way into an archive, and the careful ways of making and deleting them.

pub(crate) mod access;
mod directory;
mod hashing;
mod lease;
#[cfg(feature = "cli")]
mod patterns;
#[cfg(feature = "cli")]
mod remove;
mod source;
mod stamp;
mod temporary;
pub(crate) mod undo;

pub(crate) use directory::Directory;
pub(crate) use hashing::Hashing;
pub(crate) use lease::{Writers, writers};
#[cfg(feature = "cli")]
pub(crate) use patterns::Patterns;
#[cfg(feature = "cli")]
pub(crate) use remove::{Caution, Removed, Remover};
#[cfg(feature = "daemon")]
pub(crate) use remove::{before_set_aside, restore_set_aside};
pub(super) use source::Origin;
#[cfg(feature = "cli")]
pub(crate) use source::{Source, metadata_of, stage_special};
pub(crate) use stamp::Stamp;
pub(crate) use temporary::{Temporary, is_temporary_of};
