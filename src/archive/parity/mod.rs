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
mod restore;
mod sector;
mod spare;
mod steady;
mod view;
mod writer;

pub(super) use group::Group;
pub(super) use locate::unprotected_bytes;
pub(super) use restore::Restorer;
pub(super) use steady::Steady;
pub(super) use view::View;
pub(super) use writer::{CommitOptions, ParityWriter, is_pending, settings_of, size_with_tail};

/// The parity of a new archive, in percent.
pub const DEFAULT_PARITY: u8 = 5;
/// The most parity that an archive can have, in percent.
pub const MOST_PARITY: u8 = 100;
