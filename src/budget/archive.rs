//! The shares of reading, writing and maintaining an archive.
//!
//! Coding and decoding have a budget of their own, which is the one that a frame is refused by.
//! Several frames are in work at once only as far as they fit into what [`for_frames`] leaves. A
//! frame that needs more runs alone.

use super::{Share, fit_together};

/// One list or sorter of entries. Beyond this it moves to a temporary file.
pub(crate) const LIST: Share = Share::new(1, 64);
/// One map from names or contents. Under 256 MiB, this keeps the table of a million keys in memory.
pub(crate) const MAP: Share = Share::new(5, 64);
/// The names and sketches of the files that came last, among which a base is sought.
pub(crate) const BASE_HINTS: Share = Share::new(1, 16);
/// Decoded bases that are kept while many entries are read or checked.
pub(crate) const DECODED_BASES: Share = Share::new(1, 8);
/// Decoded bases that are kept while entries are read one by one, or coded against them.
pub(crate) const RECENT_BASES: Share = Share::new(1, 16);
/// The frames that wait for a commit.
pub(crate) const BACKLOG: Share = Share::new(1, 8);
/// The versions that a copy holds in order to merge the names of one commit.
pub(crate) const MERGED_VERSIONS: Share = Share::new(1, 16);
/// One staged file's frame, or its decoded graph. The pool lets some dozens wait at once.
pub(crate) const STAGED_FILE: Share = Share::new(1, 128);
/// The dictionary of a gzip, xz, bzip2 or zstd file that is unwrapped.
pub(crate) const UNWRAPPING: Share = Share::new(1, 2);

const STAGED_FILES: Share = STAGED_FILE.times(16);

/// Adding holds the index of one commit, and the frames and contents that it has written.
const ADDING: [Share; 6] = [LIST, MAP.times(2), BASE_HINTS, RECENT_BASES, BACKLOG, STAGED_FILES];
/// Verifying sorts the changes, the frames and the index, and maps frames to their chains.
const VERIFYING: [Share; 3] = [LIST.times(8), MAP.times(2), DECODED_BASES];
/// Compacting and recovering track the contents of the old archive, and those of the new one.
const COMPACTING: [Share; 5] =
    [LIST.times(8), MAP.times(7), BASE_HINTS.times(2), RECENT_BASES.times(2), STAGED_FILE.times(8)];
/// Copying commits as it goes, so it needs less for the target.
const COPYING: [Share; 6] =
    [LIST.times(8), MAP.times(5), BASE_HINTS, RECENT_BASES.times(2), BACKLOG, MERGED_VERSIONS];

const _: () = assert!(fit_together(&ADDING) && fit_together(&VERIFYING));
const _: () = assert!(fit_together(&COMPACTING) && fit_together(&COPYING));

/// Returns the memory for the frames that are in work at once, beside the lists and maps of so many
/// entries. Those are far below their shares in all but the largest archives.
pub(crate) fn for_frames(budget: u64, entries: usize) -> u64 {
    const BYTES_PER_ENTRY: u64 = 2 << 10;
    const LISTS_AND_MAPS: Share = Share::new(43, 64);
    const _: () = assert!(LISTS_AND_MAPS.of(64) == LIST.times(8).of(64) + MAP.times(7).of(64));

    budget - LISTS_AND_MAPS.of(budget).min((entries as u64).saturating_mul(BYTES_PER_ENTRY))
}
