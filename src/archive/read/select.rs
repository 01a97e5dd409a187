//! Choosing entries by name, pattern, version, date and tag.

use super::patterns::NamePatterns;
use super::suggest::not_found;
use crate::archive::container::Snapshot;
use crate::archive::container::catalogue::{Catalogue, History};
use crate::archive::{Cause, Entry};

/// Which entries to take. The default is the latest version of every regular file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// Names, directories or globs, in which `*` also matches `/`; none means all. A pattern that
    /// is the name of an entry or of a directory is not read as a glob.
    pub patterns: Vec<Vec<u8>>,
    /// Tags that an entry must all have.
    pub tags: Vec<(String, String)>,
    /// Take this version and not the latest.
    pub version: Option<u64>,
    /// Leave out the versions whose [date](crate::archive::Metadata::date) is after this time, in
    /// seconds since 1970. Of the others, take the one with the last date in place of the latest. The
    /// higher number wins a tie.
    pub as_of: Option<i64>,
    /// Take every version.
    pub all_versions: bool,
    /// Take directories and symbolic links too.
    pub all_types: bool,
    /// Let a pattern match nothing.
    pub allow_unmatched: bool,
    /// Let only a glob match nothing, since a plain name that is not there is a mistake.
    pub(crate) allow_unmatched_globs: bool,
    /// Let a name that has been both a file and a directory stand for both.
    pub(crate) takes_both: bool,
}

/// What the user should know about a selection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SelectionNotes {
    /// So many files were left out although they have the tags, since only an older version does.
    pub superseded: usize,
    /// So many versions were judged by their file's time, since they have no time of addition.
    pub undated: usize,
}

impl Selection {
    /// Adds a name, directory or glob.
    #[must_use]
    pub fn with_pattern(mut self, pattern: impl Into<Vec<u8>>) -> Self {
        self.patterns.push(pattern.into());
        self
    }

    /// Adds a tag that an entry must have.
    #[must_use]
    pub fn with_tag(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.tags.push((key.into(), value.into()));
        self
    }

    /// Sets the version that is taken, in place of the latest.
    #[must_use]
    pub fn with_version(self, version: u64) -> Self {
        Self { version: Some(version), ..self }
    }

    /// Sets the time whose state is taken, in seconds since 1970.
    #[must_use]
    pub fn with_as_of(self, time: i64) -> Self {
        Self { as_of: Some(time), ..self }
    }

    /// Sets whether every version is taken.
    #[must_use]
    pub fn with_all_versions(self, all_versions: bool) -> Self {
        Self { all_versions, ..self }
    }

    /// Sets whether directories and symbolic links are taken too.
    #[must_use]
    pub fn with_all_types(self, all_types: bool) -> Self {
        Self { all_types, ..self }
    }

    /// Returns the chosen entries in memory, sorted by name and version.
    pub(in crate::archive) fn apply(&self, snapshot: &Snapshot) -> Result<Vec<Entry>, Cause> {
        let mut entries = Vec::new();
        self.visit(&snapshot.catalogue(u64::MAX)?, |history, chosen| {
            entries.extend(chosen.iter().map(|&place| history.entries[place].clone()));
            Ok(())
        })?;
        Ok(entries)
    }

    /// Calls `visit` with the history of every name, and the places of the chosen versions in it.
    ///
    /// Only at the end is it known whether each pattern has matched. So `visit` must do nothing
    /// that an error could not take back.
    pub(in crate::archive) fn visit(
        &self,
        catalogue: &Catalogue,
        mut visit: impl FnMut(&History, &[usize]) -> Result<(), Cause>,
    ) -> Result<SelectionNotes, Cause> {
        let patterns = NamePatterns::new(self, catalogue)?;
        let mut has_matched = vec![false; self.patterns.len()];
        let mut has_version = false;
        let mut notes = SelectionNotes::default();
        for history in catalogue.histories() {
            let history = history?;
            let entries = &history.entries;
            let matches = patterns.matching(&history.name);
            let mut chosen = Vec::new();
            if self.patterns.is_empty() || !matches.is_empty() {
                chosen = self.choose_versions(entries, &mut notes);
            }
            if !self.patterns.is_empty() {
                for found in &matches {
                    has_matched[found.pattern] |=
                        chosen.iter().any(|&at| found.takes(&entries[at]));
                }
                chosen.retain(|&at| matches.iter().any(|found| found.takes(&entries[at])));
            }
            has_version |= !chosen.is_empty();
            self.filter_by_tags(entries, &mut chosen, &mut notes);
            visit(&history, &chosen)?;
        }
        match self.first_unmatched(&has_matched, has_version) {
            Some(pattern) => Err(not_found(pattern, self.version, self.as_of, catalogue)?),
            None => Ok(notes),
        }
    }

    pub(super) fn takes_type(&self, entry: &Entry) -> bool {
        self.all_types || entry.is_file()
    }

    /// Returns the places of the chosen versions among those of one name, whatever their tags are.
    pub(super) fn choose_versions(
        &self,
        entries: &[Entry],
        notes: &mut SelectionNotes,
    ) -> Vec<usize> {
        let mut places = Vec::from_iter(0..entries.len());
        places.retain(|&at| self.takes_type(&entries[at]));
        if let Some(time) = self.as_of {
            notes.undated +=
                places.iter().filter(|&&at| entries[at].metadata.added.is_none()).count();
            places.retain(|&at| entries[at].metadata.date() <= time);
        }
        if let Some(version) = self.version {
            places.retain(|&at| entries[at].version == version);
        } else if !self.all_versions {
            // Of equal keys, `max_by_key` gives the last, which has the highest number.
            let date = |&at: &usize| self.as_of.map(|_| entries[at].metadata.date());
            places = Vec::from_iter(places.into_iter().max_by_key(date));
        }
        places
    }

    fn filter_by_tags(
        &self,
        entries: &[Entry],
        chosen: &mut Vec<usize>,
        notes: &mut SelectionNotes,
    ) {
        if self.tags.is_empty() || chosen.is_empty() {
            return;
        }
        chosen.retain(|&at| entries[at].metadata.has_tags(&self.tags));
        let could_be_taken = |entry: &Entry| {
            entry.is_file()
                && entry.metadata.has_tags(&self.tags)
                && self.as_of.is_none_or(|time| entry.metadata.date() <= time)
        };
        if chosen.is_empty() && self.version.is_none() && entries.iter().any(could_be_taken) {
            notes.superseded += 1;
        }
    }

    /// Returns the first pattern that has matched nothing, and had to match.
    fn first_unmatched(&self, has_matched: &[bool], has_version: bool) -> Option<&[u8]> {
        let may_miss = |pattern: &[u8]| {
            let is_glob = pattern.iter().any(|byte| b"*?[{".contains(byte));
            self.allow_unmatched || (self.allow_unmatched_globs && is_glob)
        };
        if self.patterns.is_empty() && self.version.is_some() && !has_version && !may_miss(b"*") {
            return Some(b"*");
        }
        let mut patterns = self.patterns.iter().zip(has_matched);
        let unmatched =
            patterns.find(|&(pattern, &has_matched)| !has_matched && !may_miss(pattern));
        unmatched.map(|(pattern, _)| &pattern[..])
    }
}
