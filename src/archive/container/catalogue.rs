//! What is left of each name after an archive's changes.
//!
//! The changes come in the order of the file, and there may be more of them than fit in memory. So
//! they are sorted by name first. Only the changes of one name are then applied at a time.

use std::collections::BTreeMap;

use super::manifest::Manifest;
use super::removal::Removal;
use crate::archive::{Cause, Entry, Name};
use crate::external::{List, Record, Sorter, record_by_fields};

/// What a catalogue keeps about one version of a name.
pub trait Versioned: Record + From<Entry> {
    fn name(&self) -> &Name;

    fn version(&self) -> u64;
}

impl Versioned for Entry {
    fn name(&self) -> &Name {
        &self.metadata.name
    }

    fn version(&self) -> u64 {
        self.version
    }
}

/// A removal that takes out the versions from `first` to `last`.
struct Removed {
    name: Name,
    first: u64,
    last: u64,
}
record_by_fields!(Removed { name, first, last });

/// A change has either a version with the number of changes that came before it, or a removal.
type Change<T> = (Option<(u64, T)>, Option<Removed>);

/// Takes the changes in the order of the file.
pub struct CatalogueBuilder<T> {
    changes: Sorter<Change<T>>,
    arrivals: u64,
}

impl<T: Versioned> CatalogueBuilder<T> {
    pub fn new(memory: u64) -> Self {
        Self { changes: Sorter::new(memory), arrivals: 0 }
    }

    pub fn insert(&mut self, item: T) -> Result<(), Cause> {
        let name = item.name().clone();
        self.arrivals += 1;
        Ok(self.changes.push(name.as_bytes(), &(Some((self.arrivals, item)), None))?)
    }

    pub fn remove(&mut self, removal: &Removal) -> Result<(), Cause> {
        if let Some(entry) = removal.entry() {
            return self.insert(entry.into());
        }
        let first = if removal.only { removal.version } else { 0 };
        let removed = Removed { name: removal.name.clone(), first, last: removal.version };
        Ok(self.changes.push(removal.name.as_bytes(), &(None, Some(removed)))?)
    }

    pub fn apply(&mut self, manifest: Manifest) -> Result<(), Cause> {
        for entry in manifest.entries {
            self.insert(entry.into())?;
        }
        manifest.removed.iter().try_for_each(|removal| self.remove(removal))
    }

    pub fn finish(self) -> Result<Catalogue<T>, Cause> {
        Ok(Catalogue { changes: self.changes.finish()? })
    }
}

/// All that an archive has of one name.
pub struct History<T = Entry> {
    pub name: Name,
    /// The versions that are there, in the order of their numbers. It may have none.
    pub entries: Vec<T>,
    /// For each of them, a number that tells the order in which the versions of all names were
    /// written. Where a name was a file and also a directory, only this tells which it is now.
    pub arrivals: Vec<u64>,
    /// The highest version that the name has had, removed or not. It must not be given again.
    pub last_version: u64,
}

pub struct Catalogue<T = Entry> {
    changes: List<Change<T>>,
}

fn name_in<T: Versioned>(change: &Change<T>) -> Option<&Name> {
    match change {
        (Some((_, item)), _) => Some(item.name()),
        (None, removed) => removed.as_ref().map(|removed| &removed.name),
    }
}

impl<T: Versioned> Catalogue<T> {
    /// Returns the history of each name, in the order of the names.
    pub fn histories(&self) -> impl Iterator<Item = Result<History<T>, Cause>> {
        let mut changes = self.changes.iter().peekable();
        std::iter::from_fn(move || {
            let name = match changes.peek()? {
                Ok(first) => name_in(first)?.clone(),
                Err(_) => return changes.next()?.err().map(|error| Err(error.into())),
            };
            // An error counts as part of the name, so that no history is returned incomplete.
            let belongs = |next: &Result<Change<T>, _>| {
                next.as_ref().map_or(true, |change| name_in(change) == Some(&name))
            };
            let own = std::iter::from_fn(|| changes.next_if(belongs));
            Some(History::after(name.clone(), own.map(|change| Ok(change?))))
        })
    }

    /// Returns every version of every name in memory, sorted by both.
    pub fn to_vec(&self) -> Result<Vec<T>, Cause> {
        let mut all = Vec::new();
        for history in self.histories() {
            all.extend(history?.entries);
        }
        Ok(all)
    }
}

impl<T: Versioned> History<T> {
    fn after(
        name: Name,
        changes: impl Iterator<Item = Result<Change<T>, Cause>>,
    ) -> Result<Self, Cause> {
        let mut present = BTreeMap::new();
        let mut last_version = 0;
        for change in changes {
            let (added, removed) = change?;
            if let Some((arrival, item)) = added {
                last_version = item.version().max(last_version);
                // A node of the map has room for several values, so they are boxed.
                present.insert(item.version(), (arrival, Box::new(item)));
            }
            if let Some(Removed { first, last, .. }) = removed {
                last_version = last.max(last_version);
                present.extract_if(first..=last, |_, _| true).for_each(drop);
            }
        }
        let mut entries = Vec::with_capacity(present.len());
        let mut arrivals = Vec::with_capacity(present.len());
        for (arrival, item) in present.into_values() {
            // A version never counts as earlier than a lower one of its name.
            arrivals.push(arrival.max(arrivals.last().copied().unwrap_or(0)));
            entries.push(*item);
        }
        Ok(Self { name, entries, arrivals, last_version })
    }
}
