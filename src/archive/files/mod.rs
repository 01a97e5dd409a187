//! Ordinary files on their way into an archive and out of it.

mod extract;
mod hashing;
#[cfg(feature = "cli")]
mod lease;
#[cfg(feature = "cli")]
mod remove;
mod source;

use std::ffi::OsStr;
use std::fs::File;
use std::path::Path;

#[cfg(feature = "cli")]
pub(crate) use extract::Destination;
pub(crate) use hashing::Hashing;
#[cfg(feature = "cli")]
pub(crate) use lease::{Writers, writers};
#[cfg(feature = "daemon")]
pub(crate) use remove::restore_set_aside;
#[cfg(feature = "cli")]
pub(crate) use remove::{Caution, remove_source};
#[cfg(feature = "cli")]
pub(crate) use source::{Source, Stamp};

const TEMPORARY_PREFIX: &str = ".bddarc-";
const TEMPORARY_SUFFIX: &str = ".tmp";

/// A new file that can be renamed to `path`, with the mode that any new file would have.
pub(crate) fn temporary_beside(
    path: &Path,
    purpose: &str,
) -> std::io::Result<tempfile::NamedTempFile> {
    let (mut builder, prefix) = (tempfile::Builder::new(), format!("{TEMPORARY_PREFIX}{purpose}"));
    builder.prefix(&prefix).suffix(TEMPORARY_SUFFIX);
    // Unlike `tempfile_in`, this keeps the temporary name out of an error.
    builder.make_in(super::storage::directory_of(path), |name| File::create_new(name))
}

/// Whether this names one of our temporary files, for a purpose that starts so.
pub(crate) fn is_temporary_of(purpose: &str, name: &OsStr) -> bool {
    let rest = name.to_str().and_then(|name| name.strip_prefix(TEMPORARY_PREFIX));
    rest.is_some_and(|rest| rest.starts_with(purpose) && rest.ends_with(TEMPORARY_SUFFIX))
}
