//! The shares of compressing and decompressing one file.
//!
//! Several of them decide where a file is cut into windows or blocks, so changing one changes the
//! frames that are written under a given budget. Every frame stays readable.

use super::{Share, fit_together};

/// The windows that are being coded, checked or decoded.
pub(crate) const WINDOWS_AT_WORK: Share = Share::new(3, 4);
/// The records of the window that is being gathered meanwhile. A file whose records fit here is
/// coded in one piece.
pub(crate) const NEXT_WINDOW: Share = Share::new(1, 8);
/// What the parser of a stream remembers about earlier nodes.
pub(crate) const STREAM_PARSER: Share = Share::new(1, 16);
/// The table from old ids to new ones, when a stream is made canonical.
pub(crate) const CANONICAL_IDS: Share = Share::new(1, 16);

const _: () = assert!(fit_together(&[WINDOWS_AT_WORK, NEXT_WINDOW, STREAM_PARSER, CANONICAL_IDS]));

/// Packing one block of plain bytes among windows. It is taken out of [`WINDOWS_AT_WORK`], which
/// has room for three.
pub(crate) const BLOCK_AMONG_WINDOWS: Share = Share::new(1, 4);

const _: () = assert!(3 * BLOCK_AMONG_WINDOWS.parts <= WINDOWS_AT_WORK.parts);

/// The bytes of a file that cannot have windows. In every format the nodes take more room in memory
/// than in the file, so a longer file could not be parsed.
pub(crate) const UNSTREAMED_FILE: Share = Share::new(1, 2);

const _: () = assert!(fit_together(&[UNSTREAMED_FILE, UNSTREAMED_FILE]));

/// Decoding windows while another thread parses their bytes. The parser gets the rest.
pub(crate) const WINDOWS_BESIDE_PARSER: Share = WINDOWS_AT_WORK;
/// Unpacking plain blocks while another thread parses their bytes. The parser gets the rest.
pub(crate) const BLOCK_BESIDE_PARSER: Share = Share::new(1, 4);

const _: () =
    assert!(fit_together(&[WINDOWS_BESIDE_PARSER]) && fit_together(&[BLOCK_BESIDE_PARSER]));
