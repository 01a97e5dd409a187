//! Extra parity that lets a small archive survive the loss of a sector.
//!
//! A few percent of a small archive are less than a sector. Yet a small archive can hold a great
//! deal, since a series of diagrams shrinks a thousandfold. Such an archive gets a higher
//! percentage for its open group, and padding if even 100% would not be enough.

use super::MOST_PARITY;
use super::group::max_burst;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, UnlessDamaged};

const SECTOR: u64 = 4096;
/// An archive whose files are smaller than this in all is not worth the extra bytes.
const MIN_CONTENT: u64 = 1 << 20;
/// A group that ends here or later mends a sector with 100% of parity.
const MIN_END: u64 = 4763;

/// What a group needs so that it mends a sector.
pub(super) struct Boost {
    /// The group must not end before this offset.
    pub min_end: u64,
    pub percent: u8,
}

/// Returns what the group from `start` to `end` needs beyond `percent`, if anything. The commit
/// that ends it adds `added_content` bytes of files to those of `base`.
pub(super) fn boost(
    base: &Snapshot,
    start: u64,
    end: u64,
    percent: u8,
    added_content: u64,
) -> Result<Option<Boost>, Cause> {
    let mends_sector = |end: u64, percent: u8| max_burst(end - start, end, percent) >= SECTOR;
    if mends_sector(end, percent) || !holds_enough(base, added_content)? {
        return Ok(None);
    }
    let min_end = end.max(MIN_END);
    let percent = (percent..MOST_PARITY).find(|&it| mends_sector(min_end, it));
    Ok(Some(Boost { min_end, percent: percent.unwrap_or(MOST_PARITY) }))
}

/// Returns whether the archive's files add up to [`MIN_CONTENT`], or damage keeps them from being
/// counted. Only a small archive gets here, so reading all its manifests takes little time.
fn holds_enough(base: &Snapshot, added_content: u64) -> Result<bool, Cause> {
    let was_boosted = base.commit.parity.is_some_and(|it| it.percent > it.settings.parity);
    if was_boosted || added_content >= MIN_CONTENT {
        return Ok(true);
    }
    let mut total = added_content;
    let counted = base.replay(0, |_, manifest| {
        for entry in &manifest.entries {
            total = total.saturating_add(entry.content.size);
        }
        Ok(())
    });
    Ok(counted.unless_damaged()?.is_none() || total >= MIN_CONTENT)
}

#[cfg(test)]
#[test]
fn the_padded_length_is_the_least_at_which_full_parity_mends_a_sector() {
    assert!(max_burst(0, MIN_END, MOST_PARITY) >= SECTOR);
    assert!(max_burst(0, MIN_END - 1, MOST_PARITY) < SECTOR);
}
