//! The methods of [`Writer`] that remove names and versions.

use std::io::{Error, ErrorKind};

use crate::archive::container::removal::Removal;
use crate::archive::{ArchiveError, Cause, Entry, Selection, Writer};

fn invalid(advice: &'static str) -> Cause {
    Cause::Io("remove", Error::new(ErrorKind::InvalidInput, advice))
}

impl Writer {
    /// Removes every version of the chosen names, and returns the latest of each. Their bytes stay
    /// in the file until it is [compacted](crate::archive::compact).
    ///
    /// # Errors
    ///
    /// Fails if the selection has a version, if it has neither a pattern nor a tag, if a pattern
    /// matches nothing, and as [`commit`](Self::commit) does.
    pub fn remove(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let is_everything = selection.patterns.is_empty() && selection.tags.is_empty();
            if is_everything || selection.version.is_some() || selection.as_of.is_some() {
                return Err(invalid("select whole names, by a pattern or a tag"));
            }
            let entries = selection.clone().with_all_versions(false).apply(base)?;
            let mut appender = self.begin(&**file, base)?;
            for name in entries.iter().map(Entry::name) {
                let version = base.find_newest(name.as_bytes(), |_| true)?.last_version;
                appender.remove(Removal::up_to(name.clone(), version))?;
            }
            appender.commit().map(|()| entries)
        })
    }

    /// Removes one version of the chosen names, and returns those entries. The other versions stay,
    /// and the number is not given again.
    ///
    /// # Errors
    ///
    /// Fails if a pattern matches nothing in that version, and as [`commit`](Self::commit) does.
    pub fn remove_version(
        &self,
        selection: &Selection,
        version: u64,
    ) -> Result<Vec<Entry>, ArchiveError> {
        self.remove_versions(&selection.clone().with_version(version))
    }

    /// Removes just the versions that the selection chooses, and returns them. For example, a
    /// selection of all versions with a tag removes one run, and leaves the other versions of its names.
    ///
    /// # Errors
    ///
    /// Fails if the selection has no pattern, tag or version, if a pattern matches nothing, and as
    /// [`commit`](Self::commit) does.
    pub fn remove_versions(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let Selection { patterns, tags, version, .. } = selection;
            if patterns.is_empty() && tags.is_empty() && version.is_none() {
                return Err(invalid("select versions, by a pattern, a tag or a number"));
            }
            let entries = selection.apply(base)?;
            let mut appender = self.begin(&**file, base)?;
            for entry in &entries {
                appender.remove(Removal::only(entry.name().clone(), entry.version))?;
            }
            appender.commit().map(|()| entries)
        })
    }
}
