//! What is left after an archive's changes, applied in the order of the file.

use std::collections::BTreeMap;

use super::manifest::Manifest;
use super::removal::Removal;
use crate::archive::{Entry, Name};

/// The highest version that was taken out of each name. It must not be given again.
pub type Retired = BTreeMap<Name, u64>;

pub struct Catalogue<T> {
    /// Each with the number of items that came before it.
    items: BTreeMap<(Name, u64), (u64, T)>,
    arrivals: u64,
    retired: Retired,
}

pub fn retire(retired: &mut Retired, name: Name, version: u64) {
    let highest = retired.entry(name).or_default();
    *highest = version.max(*highest);
}

impl<T: From<Entry>> Catalogue<T> {
    pub fn new() -> Self {
        Self { items: BTreeMap::new(), arrivals: 0, retired: Retired::new() }
    }

    pub fn insert(&mut self, name: Name, version: u64, item: T) {
        self.items.insert((name, version), (self.arrivals, item));
        self.arrivals += 1;
    }

    pub fn remove(&mut self, removal: Removal) {
        let (entry, Removal { name, version, only, .. }) = (removal.entry(), removal);
        if let Some(entry) = entry {
            return self.insert(name, version, entry.into());
        }
        let versions = (name.clone(), if only { version } else { 0 })..=(name.clone(), version);
        self.items.extract_if(versions, |_, _| true).for_each(drop);
        retire(&mut self.retired, name, version);
    }

    pub fn apply(&mut self, manifest: Manifest) {
        for entry in manifest.entries {
            self.insert(entry.name().clone(), entry.version, entry.into());
        }
        manifest.removed.into_iter().for_each(|removal| self.remove(removal));
    }

    pub fn into_retired(self) -> Retired {
        self.retired
    }

    /// Sorted by name and version.
    pub fn into_sorted(self) -> Vec<T> {
        self.items.into_values().map(|(_, item)| item).collect()
    }

    /// Returns what [`into_sorted`](Self::into_sorted) and [`into_retired`](Self::into_retired) do.
    pub fn into_sorted_and_retired(mut self) -> (Vec<T>, Retired) {
        let retired = std::mem::take(&mut self.retired);
        (self.into_sorted(), retired)
    }

    /// The oldest first, which for one name is the order of its versions. Where a name was a file
    /// and a directory, only this order tells which it is now.
    pub fn by_arrival(&self) -> Vec<&T> {
        let (mut items, mut previous) = (Vec::with_capacity(self.items.len()), None);
        for ((name, _), (arrival, item)) in &self.items {
            let earliest = previous.filter(|(known, _)| *known == name).map_or(0, |(_, at)| at);
            previous = Some((name, earliest.max(*arrival)));
            items.push((earliest.max(*arrival), item));
        }
        items.sort_by_key(|(arrival, _)| *arrival);
        items.into_iter().map(|(_, item)| item).collect()
    }
}
