//! The versions of a name: finding one by its date or its tags, and telling what each has changed.

use super::select::SelectionNotes;
use super::suggest::not_found;
use crate::archive::{Archive, ArchiveError, At, Cause, Entry, Escaped, Selection, Tags};
use crate::diagram::Kind;

/// Says which version of a name is meant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Revision {
    /// The version with the highest number.
    #[default]
    Latest,
    /// The version with this number.
    Number(u64),
    /// The version that lies so many before the latest. Removed versions do not count.
    Back(u64),
    /// The version that was added last at or before this time, in seconds since 1970.
    AsOf(i64),
    /// The newest version that has all these tags.
    Tagged(Tags),
}

impl From<Option<u64>> for Revision {
    fn from(version: Option<u64>) -> Self {
        version.map_or(Self::Latest, Self::Number)
    }
}

/// One line of a name's history.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogEntry {
    /// The version.
    pub entry: Entry,
    /// Whether it is another function than the version before it. This is `None` for the first
    /// version, and where the bytes differ and a [fingerprint](crate::Diagram::fingerprint) is missing.
    pub function_changed: Option<bool>,
}

impl LogEntry {
    /// Returns it as `bddarc log --json` shows it.
    pub fn to_json(&self) -> serde_json::Value {
        let mut json = self.entry.to_json();
        json["function_changed"] = self.function_changed.into();
        json
    }
}

fn has_other_function(entry: &Entry, previous: &Entry) -> Option<bool> {
    // A frame has the fingerprint of its file as a BDD, which says nothing about it as a ZDD.
    let is_zdd = |entry: &Entry| entry.metadata.kind == Some(Kind::Zdd);
    if is_zdd(entry) == is_zdd(previous) && entry.content.sha256 == previous.content.sha256 {
        return Some(false);
    } else if is_zdd(entry) || is_zdd(previous) {
        return None;
    }
    Some(entry.content.fingerprint.as_ref()? != previous.content.fingerprint.as_ref()?)
}

impl Archive {
    /// Finds one version of a regular file. This reads only what the archive says about that name.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read. A version that is not there gives `None`.
    pub fn find_revision(
        &self,
        name: impl AsRef<[u8]>,
        revision: &Revision,
    ) -> Result<Option<Entry>, ArchiveError> {
        let name = name.as_ref();
        let files = || {
            let mut entries = self.reading(|snapshot| snapshot.versions(name))?.entries;
            entries.retain(Entry::is_file);
            Ok::<_, ArchiveError>(entries)
        };
        Ok(match *revision {
            Revision::Latest => self.find(name, None)?,
            Revision::Number(version) => self.find(name, Some(version))?,
            Revision::Back(steps) => {
                files()?.into_iter().nth_back(usize::try_from(steps).unwrap_or(usize::MAX))
            }
            Revision::AsOf(time) => {
                let mut entries = files()?;
                let selection = Selection::default().with_as_of(time);
                let chosen = selection.choose_versions(&entries, &mut SelectionNotes::default());
                chosen.first().map(|&place| entries.swap_remove(place))
            }
            Revision::Tagged(ref tags) => {
                let tags = Vec::from_iter(tags.clone());
                files()?.into_iter().rfind(|entry| entry.metadata.has_tags(&tags))
            }
        })
    }

    /// Finds one version of a regular file, or fails with a message that says what there is.
    ///
    /// # Errors
    ///
    /// Fails with [`Cause::NotFound`] if there is no such version, and if the archive cannot be read.
    pub fn entry_at(
        &self,
        name: impl AsRef<[u8]>,
        revision: &Revision,
    ) -> Result<Entry, ArchiveError> {
        let name = name.as_ref();
        if let Some(entry) = self.find_revision(name, revision)? {
            return Ok(entry);
        }
        let missing = |which: &str, advice: &str| {
            Cause::NotFound(format!("`{}` {which}", Escaped(name)), advice.into())
        };
        let search =
            |version, as_of| not_found(name, version, as_of, &self.catalogue()?).at(self.path());
        let cause = match *revision {
            Revision::Number(version) => search(Some(version), None)?,
            Revision::AsOf(time) => search(None, Some(time))?,
            Revision::Back(steps) if self.find(name, None)?.is_some() => missing(
                &format!("that lies {steps} before the latest"),
                "`bddarc log` shows its versions",
            ),
            Revision::Tagged(_) if self.find(name, None)?.is_some() => {
                missing("with those tags", "`bddarc log` shows the tags of its versions")
            }
            _ => search(None, None)?,
        };
        Err(cause.at(self.path()))
    }

    /// Returns every version of the regular files that the selection chooses. The names are sorted,
    /// and the versions of each come newest first. Nothing is decoded.
    ///
    /// # Errors
    ///
    /// Fails as [`select`](Self::select) does.
    pub fn log(&self, selection: &Selection) -> Result<Vec<LogEntry>, ArchiveError> {
        let selection = Selection { all_versions: true, all_types: false, ..selection.clone() };
        let mut log = Vec::new();
        let visited = selection.visit(&self.catalogue()?, |history, chosen| {
            for &place in chosen.iter().rev() {
                let entry = history.entries[place].clone();
                let previous = history.entries[..place].iter().rfind(|it| it.is_file());
                let function_changed = previous.and_then(|it| has_other_function(&entry, it));
                log.push(LogEntry { entry, function_changed });
            }
            Ok(())
        });
        visited.map(|_| log).at(self.path())
    }
}
