//! The careful ways of making, naming and watching ordinary files. They know nothing of archives.

pub(crate) mod access;
mod directory;
mod hashing;
mod lease;
#[cfg(feature = "cli")]
mod patterns;
mod stamp;
mod temporary;
pub(crate) mod undo;

pub(crate) use directory::Directory;
pub(crate) use hashing::Hashing;
#[cfg(feature = "cli")]
pub(crate) use lease::Lease;
pub(crate) use lease::{Writers, writers};
#[cfg(feature = "cli")]
pub(crate) use patterns::Patterns;
pub(crate) use stamp::Stamp;
pub(crate) use temporary::{Temporary, is_temporary_of};
