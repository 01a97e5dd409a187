//! Reed-Solomon parity over an archive's bytes, as `spec/parity.md` defines it.
//!
//! The bytes after the front fall into **groups**. Each is followed by its **tail**, which holds
//! its parity. The last group is **open**: its tail lies beyond the committed end, and each commit
//! replaces it. Once the group is long enough, the next commit starts after the tail, which
//! **seals** the group.
//!
//! A group is cut into **stripes**, and a stripe into **shards** of equal length. For each stripe
//! the tail has one **block**, with parity shards and a checksum of every shard. The checksums tell
//! which shards are damaged, and the parity shards give their bytes back.
//!
//! A good order of reading is `group` (where things lie), `block` and `code` (what a tail holds),
//! `writer` and `spare` (commits), and then `locate` and `mend` (damage).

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
