//! The values that the rest of `archive` passes around. Nothing here reads or writes.

pub mod content;
pub mod entry;
pub mod error;
pub mod listing;
pub mod location;
pub mod metadata;
pub mod name;
mod spilling;
pub mod warner;

use std::fs::File;
use std::sync::Arc;

/// A callback that long work calls with the bytes that are done and the bytes in all.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// Who may use a new archive. A store that has no permissions ignores this.
#[derive(Clone)]
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix creates archives"))]
pub(crate) enum Permissions {
    /// The archive gets these permission bits, before the umask is applied.
    Mode(u32),
    /// Whoever may use this file may use the archive, and the owner may also write it.
    Like(Arc<File>),
}

impl Default for Permissions {
    fn default() -> Self {
        Self::Mode(0o666)
    }
}
