//! The shares of reading a diagram from a file.

use super::diagram::LARGE_NODES;
use super::{Share, fit_together};

/// The decoder of gzip, xz or the like. Its real need is not known in advance.
pub(crate) const WRAPPER_DECODER: Share = Share::new(1, 2);
/// Reading what that decoder yields. The shares below are then shares of this one.
pub(crate) const WRAPPED_CONTENT: Share = Share::new(1, 2);

const _: () = assert!(fit_together(&[WRAPPER_DECODER, WRAPPED_CONTENT]));

/// The bytes that are read before a file is judged too large to parse as a whole.
pub(crate) const READ_AHEAD: Share = Share::new(1, 4);
/// What the parser of a stream remembers of earlier nodes.
pub(crate) const PARSER_TABLES: Share = Share::new(1, 16);
/// The directory that finds the nodes of a large diagram by their ids.
pub(crate) const NODE_DIRECTORY: Share = Share::new(5, 16);
/// The levels, terminals and roots of a large diagram, which cannot move to a temporary file.
pub(crate) const LARGE_OUTLINE: Share = Share::new(3, 16);

const _: () =
    assert!(fit_together(&[READ_AHEAD, PARSER_TABLES, NODE_DIRECTORY, LARGE_OUTLINE, LARGE_NODES]));

/// The array of small ids, as a share of a directory's memory.
pub(crate) const DIRECTORY_ARRAY: Share = Share::new(1, 2);
/// The hash table of other ids, as a share of a directory's memory. There are two while it grows.
pub(crate) const DIRECTORY_HASH_TABLE: Share = Share::new(1, 4);

const _: () = assert!(fit_together(&[DIRECTORY_ARRAY, DIRECTORY_HASH_TABLE, DIRECTORY_HASH_TABLE]));
