//! Archives: many files, and many versions of each, in one append-only `.bdda` file.
//!
//! ```
//! use bddarc::archive::{Archive, Writer};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (path, source) = (folder.path().join("results.bdda"), folder.path().join("x1.bdd"));
//! # std::fs::write(&source, b"1 2\n0 1 \n4 1 0 1\n")?;
//! Writer::open_or_create(&path)?.add_file(&source, "run/x1.bdd")?;
//!
//! let archive = Archive::open(&path)?;
//! let entry = archive.entry("run/x1.bdd")?;
//! assert_eq!(archive.read(&entry)?, std::fs::read(&source)?);
//! assert_eq!(archive.diagram(&entry)?.diagram.solutions().unwrap(), ["2"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | List and read entries | [`Archive`], [`Selection`], [`Entry`] |
//! | Find a version by its date, or read a name's history | [`Revision`], [`Archive::log`] |
//! | Read an archive from memory, or from a source of your own | [`Archive::from_bytes`], [`ReadAt`] |
//! | Add, tag and remove entries | [`Writer`] |
//! | Drop old versions, and free their space | [`prune`], [`compact`] |
//! | Keep a second copy | [`copy`], [`compare`] |
//! | Find and mend damage | [`verify`], [`repair`], [`recover`] |
//!
//! With the feature `remote`, a path may be `s3://BUCKET/PREFIX`, or for reading an `http://` or
//! `https://` address. Where there is no Unix, as in WebAssembly, archives can only be read.

// Each of these folders uses only those that are declared before it. A test checks that.

pub(crate) mod model;

mod bytes;

mod container;

mod parity;

mod read;

#[cfg(unix)]
pub(crate) mod fs;

#[cfg(unix)]
mod store;

#[cfg(unix)]
pub(crate) mod write;

#[cfg(unix)]
mod maintain;

#[cfg(unix)]
pub(crate) mod extract;

#[doc(hidden)]
#[cfg(unix)]
pub mod internal;

pub(crate) use crate::escape::Escaped;
pub use bytes::ReadAt;
pub use model::Progress;
pub use model::content::Content;
pub use model::entry::{Entry, FileType, Original};
pub use model::error::{ArchiveError, Cause};
pub(crate) use model::error::{At, Doing, UnlessDamaged};
pub(crate) use model::location;
pub use model::metadata::{Metadata, Tags};
pub(crate) use model::name::without_dot_slash;
pub use model::name::{Name, NameError};
pub use parity::{DEFAULT_PARITY, MOST_PARITY};
pub use read::archive::Archive;
pub use read::entry_list::EntryList;
pub use read::history::{LogEntry, Revision};
pub use read::options::{Access, ReadOptions};
pub use read::select::Selection;

#[cfg(unix)]
pub use self::{
    maintain::compact::{CompactOptions, Compaction, compact},
    maintain::compare::{Lack, Lacking, compare},
    maintain::copy::{Copied, CopyOptions, copy},
    maintain::prune::{Decision, Grouping, KeepReason, Policy, PruneOptions, Pruning, prune},
    maintain::repair::{
        Mended, Problem, Recovery, Repair, RepairOptions, Verification, recover, repair, verify,
    },
    write::batch::{Outcome, Stored},
    write::intake::Intake,
    write::stage::Staged,
    write::tag::{TagChange, Tagged},
    write::writer::Writer,
};
#[cfg(unix)]
pub(crate) use store::RECENT;

#[cfg(test)]
mod tests;
