//! The shares of a diagram that does not fit in memory. Each is the cache of a table whose other
//! pages are in a temporary file.

use super::format::LARGE_OUTLINE;
use super::{Share, fit_together};

/// The inner nodes.
pub(crate) const LARGE_NODES: Share = Share::new(3, 16);
/// The value of each node's polynomial, while a fingerprint or a comparison is worked out.
pub(crate) const LARGE_VALUES: Share = Share::new(3, 8);
/// The fixed-size part of each node's solution count.
pub(crate) const LARGE_COUNT_HEADS: Share = Share::new(3, 16);
/// The words of those counts that are longer than one word.
pub(crate) const LARGE_COUNT_WORDS: Share = Share::new(3, 16);

const _: () = assert!(fit_together(&[LARGE_OUTLINE, LARGE_NODES, LARGE_VALUES]));
const _: () =
    assert!(fit_together(&[LARGE_OUTLINE, LARGE_NODES, LARGE_COUNT_HEADS, LARGE_COUNT_WORDS]));
