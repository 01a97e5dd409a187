//! The shares of reading, writing and maintaining an archive.

use super::{Share, fit_together};

/// Decoded bases that are kept while many entries are read, checked or coded again.
pub(crate) const DECODED_BASES: Share = Share::new(1, 8);

const _: () = assert!(fit_together(&[DECODED_BASES]));
