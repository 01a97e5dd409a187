//! Checking a `.bddz` file, which has frames and no archive around them.

use std::io::{self, BufRead};

use super::{Problem, Verification};
use crate::Limits;
use crate::archive::bytes::{ReadAt, Section, read_padded};
use crate::archive::{Cause, Doing};
use crate::frame::{self, FrameError};

/// Returns whether the file starts as a frame does. If its first sector cannot be read, the answer
/// is no, so that it is checked as an archive.
pub(super) fn starts_with_frame(storage: &dyn ReadAt) -> bool {
    read_padded(storage, 0, frame::MAGIC.len()).is_ok_and(|start| *start == frame::MAGIC)
}

/// Decodes every frame up to the first damaged one. Each counts as one entry.
pub(super) fn verify(storage: &dyn ReadAt, limits: &Limits) -> Result<Verification, Cause> {
    let length = storage.length().doing("read")?;
    let mut input = Section::new(storage, 0, length, length);
    let mut verification = Verification { is_archive: false, ..Verification::empty() };
    while !input.fill_buf().doing("read")?.is_empty() {
        let cause = match frame::decompress_stream(&mut input, io::sink(), limits) {
            Ok(summary) => {
                verification.entries += 1;
                verification.size = verification.size.saturating_add(summary.size);
                continue;
            }
            Err(FrameError::NotAFrame) => "other bytes follow its last frame".into(),
            Err(FrameError::Damaged(cause)) => cause,
            Err(FrameError::Read(error)) => return Err(Cause::Io("read", error)),
            Err(error) => return Err(Cause::refusal("check", error.to_string())),
        };
        verification.problems.push(Problem::structural(cause));
        break;
    }
    Ok(verification)
}
