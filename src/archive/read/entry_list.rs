//! A selection's entries, for callers that cannot hold them all in memory.

use std::path::PathBuf;

use super::select::SelectionNotes;
use crate::archive::{Archive, ArchiveError, Cause, Entry, Selection};
use crate::budget;
use crate::external::{List, Map};

/// Entries that lie in a temporary file if they are too many for the memory budget.
pub struct EntryList {
    /// Errors name this archive.
    path: PathBuf,
    entries: List<Entry>,
    /// What the user should know about the selection.
    #[doc(hidden)]
    pub notes: SelectionNotes,
}

/// The sums over a list of entries. A frame that several of them share counts once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The number of different names.
    pub names: u64,
    /// The length of all files, each as often as it is listed.
    pub size: u64,
    /// The length of the frames.
    pub stored: u64,
    /// The nodes of the frames that hold diagrams.
    pub nodes: u64,
    /// The length of the frames that hold diagrams.
    pub stored_diagrams: u64,
}

impl EntryList {
    pub(in crate::archive) fn new(path: PathBuf, entries: List<Entry>) -> Self {
        Self { path, entries, notes: SelectionNotes::default() }
    }

    /// Returns the number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Returns whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Reads the entries from the first on. An item is an error if the temporary file fails.
    pub fn iter(&self) -> impl Iterator<Item = Result<Entry, ArchiveError>> {
        self.entries.iter().map(|entry| entry.map_err(|error| Cause::from(error).at(&self.path)))
    }

    /// The sums saturate, since a manifest may claim any size.
    #[doc(hidden)]
    pub fn totals(&self, limits: &crate::Limits) -> Result<Totals, ArchiveError> {
        let mut totals = Totals::default();
        let mut frames = Map::new(budget::archive::MAP.of(limits.memory));
        let mut previous_name = None;
        for entry in self.iter() {
            let Entry { content, metadata, .. } = entry?;
            totals.names += u64::from(previous_name.as_ref() != Some(&metadata.name));
            previous_name = Some(metadata.name);
            totals.size = totals.size.saturating_add(content.size);
            let known = frames.insert(&content.offset.to_le_bytes(), &());
            if known.map_err(|error| Cause::from(error).at(&self.path))?.is_some() {
                continue;
            }
            totals.stored = totals.stored.saturating_add(content.stored);
            if let Some(nodes) = content.nodes {
                totals.nodes = totals.nodes.saturating_add(nodes);
                totals.stored_diagrams = totals.stored_diagrams.saturating_add(content.stored);
            }
        }
        Ok(totals)
    }
}

impl std::fmt::Debug for EntryList {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EntryList").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl Archive {
    /// Chooses the same entries as [`select`](Self::select), but stays within the memory budget
    /// however many they are. Only the versions of one name are in memory at a time.
    ///
    /// # Errors
    ///
    /// Fails as [`select`](Self::select) does, and if a temporary file cannot be written.
    pub fn list(&self, selection: &Selection) -> Result<EntryList, ArchiveError> {
        let memory = budget::archive::LIST.of(self.limits().memory);
        self.reading(|snapshot| {
            let mut entries = List::new(memory);
            let notes = selection.visit(&snapshot.catalogue(memory)?, |history, chosen| {
                Ok(chosen.iter().try_for_each(|&place| entries.push(&history.entries[place]))?)
            })?;
            Ok(EntryList { notes, ..EntryList::new(self.path().into(), entries) })
        })
    }
}
