//! Setting and deleting the tags of stored versions.

use super::rewrite::Rewrites;
use crate::archive::{ArchiveError, Entry, Selection, Tags, Writer};

/// The tags that [`Writer::tag`] sets and deletes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TagChange {
    /// These tags are set. Each replaces any other value of its key.
    pub set: Tags,
    /// The tags with these keys are deleted, unless they are also set.
    pub unset: Vec<String>,
}

impl TagChange {
    /// Adds a tag that is set.
    #[must_use]
    pub fn with_tag(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.set.insert(key.into(), value.into());
        self
    }

    /// Adds a key whose tag is deleted.
    #[must_use]
    pub fn without_tag(mut self, key: impl Into<String>) -> Self {
        self.unset.push(key.into());
        self
    }

    /// Returns the entry with its new tags, or `None` if they are the ones that it has.
    pub fn applied_to(&self, entry: &Entry) -> Option<Entry> {
        let mut changed = entry.clone();
        for key in self.unset.iter().filter(|key| !self.set.contains_key(*key)) {
            changed.metadata.edit_tag(key, None);
        }
        for (key, value) in &self.set {
            changed.metadata.edit_tag(key, Some(value));
        }
        (changed.metadata.tags != entry.metadata.tags).then_some(changed)
    }
}

/// What [`Writer::tag`] has done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tagged {
    /// The versions whose tags have changed, as they are now, sorted by name and version.
    pub changed: Vec<Entry>,
    /// The number of chosen versions that had the wanted tags already.
    pub unchanged: usize,
}

impl Writer {
    /// Changes the tags of the chosen versions, in one commit.
    ///
    /// Nothing is coded again, and each version keeps its number and its date. A later
    /// [`copy`](crate::archive::copy) brings the change to another archive.
    ///
    /// # Errors
    ///
    /// Fails if a pattern matches nothing, if a version's tags would take more than 8 KiB, and as
    /// [`commit`](Self::commit) does.
    pub fn tag(&self, selection: &Selection, change: &TagChange) -> Result<Tagged, ArchiveError> {
        self.locked(|disk, archive| {
            let catalogue = self.catalogue(archive)?;
            let mut rewrites = Rewrites::default();
            let mut tagged = Tagged::default();
            selection.visit(&catalogue, |history, chosen| {
                for &place in chosen {
                    let Some(entry) = change.applied_to(&history.entries[place]) else {
                        tagged.unchanged += 1;
                        continue;
                    };
                    rewrites.insert(entry.clone())?;
                    tagged.changed.push(entry);
                }
                Ok(())
            })?;
            rewrites.commit(self.begin(&**disk, archive)?, &catalogue).map(|()| tagged)
        })
    }
}
