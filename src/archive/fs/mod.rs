//! Ordinary files: creating, naming, mapping and watching them safely.

pub(crate) mod access;
mod directory;
mod file;
mod hashing;
mod lease;
mod local;
mod mapped;
mod patterns;
mod stamp;
mod temporary;
pub mod undo;

pub(crate) use directory::Directory;
pub(crate) use file::{directory_of, identity, scratch_directory, sync_directory_of};
pub(crate) use hashing::Hashing;
pub(crate) use lease::Lease;
pub(crate) use lease::{Writers, writers};
pub(crate) use local::is_local;
pub(super) use mapped::Mapped;
pub use patterns::Patterns;
pub use stamp::Stamp;
pub(crate) use temporary::{Temporary, is_temporary_of};
