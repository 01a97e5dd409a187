//! Ordinary files on their way into an archive and out of it.

mod extract;
mod lease;
mod remove;
mod source;

use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub(crate) use extract::Destination;
pub(crate) use lease::{Writers, writers};
pub(crate) use remove::{Caution, remove_source, restore_set_aside};
pub(crate) use source::{Source, Stamp};

const TEMPORARY_PREFIX: &str = ".bddarc-";
const TEMPORARY_SUFFIX: &str = ".tmp";

/// A new file that can be renamed to `path`, with the mode that any new file would have.
pub(crate) fn temporary_beside(path: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .permissions(PermissionsExt::from_mode(0o666));
    builder.tempfile_in(super::storage::directory_of(path))
}

/// Whether a file of this name is one that a bddarc process is still writing, or left in a crash.
pub(crate) fn is_own_temporary(name: &OsStr) -> bool {
    name.to_str()
        .is_some_and(|name| name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX))
}
