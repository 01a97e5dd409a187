//! Checks what a document renders to against the size and the SHA-256 that its frame promises.

use sha2::{Digest, Sha256};

use super::{ByteSink, FrameError, Summary};
use crate::format::output::RenderError;

/// Takes the next bytes of a file. Unlike a [`ByteSink`], it stops the work only by failing.
pub(super) type PieceSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), FrameError>;

/// Passes what `render` writes on to `sink`, and fails unless that is exactly `size` bytes.
pub(super) fn checked_rendering(
    size: u64,
    sink: PieceSink,
    render: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<(), RenderError>) -> Result<(), RenderError>,
) -> Result<(), FrameError> {
    let mut left = size;
    let mut failure = None;
    let rendered = render(&mut |piece| {
        left = left.checked_sub(piece.len() as u64).ok_or(RenderError::Inconsistent)?;
        sink(piece).map_err(|error| {
            failure = Some(error);
            RenderError::Stopped
        })
    });
    if rendered.is_ok() && left == 0 {
        return Ok(());
    }
    Err(failure.unwrap_or_else(|| FrameError::damaged("its layout does not fit its graph")))
}

/// Passes what `render` writes on to `sink`, and fails unless that has the summary's SHA-256.
pub(super) fn hashed_rendering(
    summary: Summary,
    sink: ByteSink,
    render: impl FnOnce(PieceSink) -> Result<(), FrameError>,
) -> Result<Summary, FrameError> {
    let mut sha256 = Sha256::new();
    render(&mut |piece| {
        sha256.update(piece);
        sink(piece).map(drop)
    })?;
    summary.confirm(sha256)
}
