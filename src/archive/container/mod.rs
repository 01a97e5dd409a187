//! The bytes of an archive, as `spec/archive.md` gives them.

pub(super) mod catalogue;
pub(super) mod commit;
pub(super) mod entry_record;
pub(super) mod front;
pub(super) mod index;
pub(super) mod manifest;
pub(super) mod record;
pub(super) mod removal;
mod snapshot;
#[cfg(unix)]
mod transaction;
pub(super) mod walk;

pub use front::MAGIC;
pub use snapshot::CommitToken;
pub(super) use snapshot::{NameState, Snapshot, Versions, cut_short};
#[cfg(unix)]
pub(super) use transaction::{Ending, Tail, Transaction};

/// Random, and different for every archive file.
pub(super) type Id = [u8; 16];

fn checksum(parts: &[&[u8]]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize().to_le_bytes()
}

/// The `N` bytes at `offset`, which the caller knows to be there.
pub(super) fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[offset + index])
}
