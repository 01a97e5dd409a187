//! Making a damaged base anew from another frame of the same file.
//!
//! An entry needs the very frame that it was coded against, and not just that frame's file, because
//! it goes on from the state that the decoder had at the end of the base. But coding is
//! deterministic. So once a lost file has been added again, coding it as it was coded the first
//! time gives the lost frame, and that brings back all entries that depend on it.

use std::collections::BTreeMap;
use std::io;

use crate::archive::bytes::{WriteAt, correct};
use crate::archive::container::Snapshot;
use crate::archive::read::chains::{Chains, Frames, check_chain};
use crate::archive::{Cause, Content, Doing};
use crate::budget::archive::RECENT_BASES;
use crate::frame::{self, Decoded, FrameError};
use crate::{Codec, Limits, Options};

/// Rewrites in place each damaged base whose file the archive has in another frame, and returns how
/// many those were. The caller holds the lock, and took `archive` from `disk` under it.
pub(in crate::archive) fn revive_bases(
    disk: &dyn WriteAt,
    archive: &Snapshot,
    limits: &Limits,
) -> Result<usize, Cause> {
    let mut damaged = damaged_bases(archive)?;
    let mut revived = 0;
    // A base is older than the frames that depend on it, so it is mended before they need it.
    while let Some((offset, lost)) = damaged.pop_first() {
        let frame = match code_again(archive, &lost, limits) {
            Err(error) if error.is_damage() => None,
            outcome => outcome.map_err(io::Error::other).doing("code a lost base again")?,
        };
        if let Some(frame) = frame {
            correct(disk, offset, &frame).doing("mend")?;
            revived += 1;
        }
    }
    disk.sync().doing("sync").map(|()| revived)
}

/// Returns the damaged frames of all files that are bases, by their offsets.
fn damaged_bases(archive: &Snapshot) -> Result<BTreeMap<u64, Content>, Cause> {
    let mut bases = std::collections::BTreeSet::new();
    archive.replay(0, |_, manifest| {
        bases.extend(manifest.entries.iter().filter_map(|entry| entry.content.base));
        Ok(())
    })?;
    let mut damaged = BTreeMap::new();
    for sha256 in bases {
        for content in frames_of(archive, &sha256)? {
            let end = content.offset.checked_add(content.stored);
            let is_committed = end.is_some_and(|end| end <= archive.slot.end);
            if is_committed && frame::inspect(archive.frame(&content)).is_err() {
                damaged.insert(content.offset, content);
            }
        }
    }
    Ok(damaged)
}

fn frames_of(archive: &Snapshot, sha256: &[u8; 32]) -> Result<Vec<Content>, Cause> {
    let mut contents = archive.contents_like(std::array::from_fn(|place| sha256[place]))?;
    contents.retain(|content| content.sha256 == *sha256);
    Ok(contents)
}

/// Returns the frames of a file that are whole, as all their bases are.
fn whole_frames_of(archive: &Snapshot, sha256: &[u8; 32]) -> Result<Vec<Content>, FrameError> {
    let contents = frames_of(archive, sha256).map_err(io::Error::other);
    let mut contents = contents.map_err(FrameError::Read)?;
    contents.retain(|content| {
        let summary = frame::inspect(archive.open(content.place()));
        summary.is_ok_and(|summary| check_chain(archive, summary.base).is_ok())
    });
    Ok(contents)
}

/// Returns a frame of the same file, base and length as `lost`, if one can be made.
fn code_again(
    archive: &Snapshot,
    lost: &Content,
    limits: &Limits,
) -> Result<Option<Vec<u8>>, FrameError> {
    let Some(whole) = whole_frames_of(archive, &lost.sha256)?.pop() else { return Ok(None) };
    if !frame::may_be_in_series(lost.size, lost.nodes, limits) {
        return Ok(None);
    }
    let chains = Chains::new(1, RECENT_BASES.of(limits.memory));
    let mut file = Vec::new();
    let (summary, _) = chains.write_to(archive, whole.place(), &mut file, limits)?;
    let options = Options::default().with_codec(Codec::Best).with_limits(*limits);
    let alone = frame::compress(&file, &options.with_canonical(summary.canonical))?;
    let decoded = Decoded::read(&alone[..], None, limits)?;
    let is_lost_frame =
        |frame: &[u8]| frame.len() as u64 == lost.stored && decoded.summary.sha256 == lost.sha256;
    let Some(base_sha256) = lost.base else {
        return Ok(is_lost_frame(&alone).then_some(alone));
    };
    // The oldest frame of the base comes first, since a later one was added for this very damage.
    for base in whole_frames_of(archive, &base_sha256)?.iter().rev() {
        if base.offset > lost.offset {
            break;
        }
        let base = chains.decode(archive, base.place(), limits)?;
        if let Some((frame, _)) = decoded.rebase(&base, lost.stored, limits)?
            && is_lost_frame(&frame)
        {
            return Ok(Some(frame));
        }
    }
    Ok(None)
}
