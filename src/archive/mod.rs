//! Archives: many files, and many versions of each, in one append-only `.bdda` file.
//!
//! With the feature `remote`, a path may be `s3://BUCKET/PREFIX`, or for reading an `http://` or
//! `https://` address.
//!
//! ```
//! use bddarc::archive::{Archive, Metadata, Writer};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("results.bdda");
//! let file = b"1 2\n0 1 \n4 1 0 1\n";
//! let writer = Writer::open_or_create(&path)?;
//! let staged = writer.stage(Metadata::named("run/x1.bdd")?, &file[..], &Default::default())?;
//! writer.commit(vec![staged])?;
//!
//! let archive = Archive::open(&path)?;
//! let entry = archive.entry("run/x1.bdd")?;
//! assert_eq!(archive.read(&entry)?, file);
//! assert_eq!(archive.diagram(&entry)?.diagram.solutions().unwrap(), ["2"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod appender;
mod backlog;
mod batch;
mod compact;
mod container;
mod copy;
mod decoding;
mod entry;
mod error;
pub(crate) mod extract;
pub(crate) mod files;
mod intake;
#[cfg(feature = "cli")]
mod listing;
mod name;
mod observer;
mod parity;
mod reader;
mod repair;
mod resilient;
mod retention;
mod revive;
mod rewrite;
mod select;
pub(crate) mod series;
pub(crate) mod sources;
mod stage;
pub(crate) mod storage;
mod store;
mod transplant;
mod writer;

pub(crate) use crate::escape::Escaped;
pub(crate) use backlog::Backlog;
pub use batch::{Outcome, Stored};
pub use compact::{CompactOptions, Compaction, compact};
#[cfg(feature = "cli")]
pub(crate) use container::MAGIC;
pub(crate) use container::Mark;
pub use copy::{Copied, CopyOptions, copy};
use entry::ReasonCode;
#[cfg(feature = "cli")]
pub(crate) use entry::split_tag;
pub use entry::{Content, Entry, FileType, Metadata, Original, Tags};
pub use error::{ArchiveError, Cause};
pub(crate) use error::{At, Doing, UnlessDamaged};
pub use intake::Intake;
#[cfg(feature = "cli")]
pub(crate) use listing::{Listing, describe};
pub(crate) use name::without_dot_slash;
pub use name::{Name, NameError};
pub use parity::{DEFAULT_PARITY, MOST_PARITY};
pub use reader::{Archive, ReadOptions};
pub use repair::{
    Mended, Problem, Recovery, Repair, RepairOptions, Verification, recover, repair, verify,
};
pub use select::Selection;
pub use stage::Staged;
pub use storage::Access;
pub(crate) use store::{RECENT, location};
pub use writer::Writer;

/// Told the bytes done and the bytes in all, as long work goes on.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

#[cfg(test)]
mod tests;
