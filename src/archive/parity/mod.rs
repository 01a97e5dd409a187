//! Reed-Solomon parity over an archive's bytes, as `spec/parity.md` gives it.
//!
//! The bytes after the front fall into **groups**. Each is followed by its **tail**, which holds its
//! parity. The tail of the last group lies beyond the committed end, and each commit replaces it.
//! Once the group is long enough the next commit starts after the tail, which seals both.

mod block;
mod code;
mod front;
mod group;
mod locate;
mod mend;
mod pinned;
#[cfg(unix)]
mod restore;
#[cfg(unix)]
mod sector;
mod spare;
mod state;
mod view;
#[cfg(unix)]
mod writer;

pub(super) use group::Group;
pub(super) use pinned::Pinned;
pub(super) use state::{is_pending, settings_of, size_with_tail};
pub(super) use view::MendedView;
#[cfg(unix)]
pub(super) use {
    locate::unprotected_bytes,
    restore::Restorer,
    writer::{CommitOptions, ParityWriter},
};

/// The parity of a new archive, in percent.
pub const DEFAULT_PARITY: u8 = 5;
/// The most parity that an archive can have, in percent.
pub const MOST_PARITY: u8 = 100;
