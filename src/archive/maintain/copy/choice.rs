//! The versions of the source, and those of them that the user has chosen.

use rustc_hash::FxHashSet;

use super::merge::Merge;
use crate::archive::container::{Snapshot, Versions};
use crate::archive::{Cause, Entry, Name, Selection};
use crate::budget::archive::{LIST, MAP};
use crate::external::{List, Map, record_by_fields};

/// One name of the source.
pub(super) struct SourceName {
    pub name: Name,
    /// All its versions, chosen or not, in the order of their numbers.
    pub entries: Vec<Entry>,
    /// For each of them, its place in the order in which the source's versions were written.
    pub arrivals: Vec<u64>,
    pub is_chosen: Vec<bool>,
}
record_by_fields!(SourceName { name, entries, arrivals, is_chosen });

impl SourceName {
    /// Returns the places of the chosen versions.
    pub fn chosen(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.entries.len()).filter(|&place| self.is_chosen[place])
    }

    /// Starts to merge it into what the target has of the name. Returns `None` if no version is chosen.
    pub fn merge(&self, target: Versions, merge_id: u32) -> Option<Merge<'_>> {
        let latest = &self.entries[self.chosen().next_back()?];
        Some(Merge::new(&self.entries, latest, target, merge_id))
    }
}

pub(super) struct Choice {
    /// The names that have a chosen version or a directory, in their order.
    names: List<SourceName>,
    /// The directories that chosen entries lie in. They come along, since a private file would be
    /// open to all without its directory's mode.
    above: FxHashSet<Name>,
    /// The same names for lookups. Most copies need none, so it is built for the first.
    by_name: Option<Map<SourceName>>,
    memory: u64,
}

impl Choice {
    pub fn new(source: &Snapshot, selection: &Selection, memory: u64) -> Result<Self, Cause> {
        let selection = Selection {
            all_versions: true,
            all_types: true,
            takes_both: true,
            ..selection.clone()
        };
        let Selection { patterns, tags, version, as_of, .. } = &selection;
        let takes_all =
            patterns.is_empty() && tags.is_empty() && version.is_none() && as_of.is_none();
        let mut names = List::new(LIST.of(memory));
        let mut above = FxHashSet::default();
        selection.visit(&source.catalogue(LIST.of(memory))?, |history, chosen| {
            if chosen.is_empty() && !history.entries.iter().any(Entry::is_directory) {
                return Ok(());
            } else if !chosen.is_empty() && !takes_all {
                above.extend(history.name.ancestors());
            }
            let mut is_chosen = vec![false; history.entries.len()];
            for &place in chosen {
                is_chosen[place] = true;
            }
            Ok(names.push(&SourceName {
                name: history.name.clone(),
                entries: history.entries.clone(),
                arrivals: history.arrivals.clone(),
                is_chosen,
            })?)
        })?;
        Ok(Self { names, above, by_name: None, memory })
    }

    /// Returns the names in their order. Some may have no chosen version.
    pub fn names(&self) -> impl Iterator<Item = Result<SourceName, Cause>> {
        self.names.iter().map(|source| {
            let mut source = source?;
            if self.above.contains(&source.name) {
                for (entry, is_chosen) in source.entries.iter().zip(&mut source.is_chosen) {
                    *is_chosen |= entry.is_directory();
                }
            }
            Ok(source)
        })
    }

    pub fn find(&mut self, name: &Name) -> Result<Option<SourceName>, Cause> {
        let by_name = match self.by_name.take() {
            Some(by_name) => by_name,
            None => self.index()?,
        };
        Ok(self.by_name.insert(by_name).get(name.as_bytes())?)
    }

    fn index(&self) -> Result<Map<SourceName>, Cause> {
        let mut by_name = Map::new(MAP.of(self.memory));
        for source in self.names() {
            let source = source?;
            by_name.insert(source.name.as_bytes(), &source)?;
        }
        Ok(by_name)
    }
}
