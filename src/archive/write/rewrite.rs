//! Writing stored versions again with other metadata. Their frames stay where they are.
//!
//! Readers go by the order of the changes in two cases, so more has to be written than has changed:
//!
//! - A lookup takes the change that was written last for a name's latest version. So all higher
//!   versions of the name are written again too.
//! - If a file `a` and a file `a/b` are both there, the later one is the present state. So if one of
//!   them is written again, the other is too, in the old order.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::appender::Appender;
use super::stage;
use crate::archive::container::catalogue::{Catalogue, History};
use crate::archive::container::removal::Removal;
use crate::archive::{Cause, Entry, Name};

/// The versions that replace stored ones, or that come on top of them.
#[derive(Default)]
pub(super) struct Rewrites(BTreeMap<Name, BTreeMap<u64, Entry>>);

struct Step {
    arrival: u64,
    entry: Entry,
    follows_file: bool,
}

impl Rewrites {
    pub fn insert(&mut self, entry: Entry) -> Result<(), Cause> {
        stage::check_tags(&entry.metadata)?;
        self.0.entry(entry.name().clone()).or_default().insert(entry.version, entry);
        Ok(())
    }

    /// Makes one commit of the changes. `catalogue` is that of the appender's archive.
    pub fn commit(mut self, mut appender: Appender, catalogue: &Catalogue) -> Result<(), Cause> {
        if self.0.is_empty() {
            return Ok(());
        }
        let contested = contested_names(catalogue)?;
        let root_of =
            |name: &Name| name.ancestors().chain([name.clone()]).find(|it| contested.contains(it));
        let changed_roots = FxHashSet::from_iter(self.0.keys().filter_map(root_of));
        let mut steps = Vec::new();
        let mut removals = Vec::new();
        for history in catalogue.histories() {
            let history = history?;
            let changed = self.0.remove(&history.name).unwrap_or_default();
            let is_contested = !changed_roots.is_empty()
                && root_of(&history.name).is_some_and(|root| changed_roots.contains(&root));
            let first = if is_contested { Some(0) } else { changed.keys().next().copied() };
            let Some(first) = first else { continue };
            let highest =
                history.entries.iter().map(|it| it.version).chain(changed.keys().copied()).max();
            // The removal of the highest version has to come last too, or its number would be free.
            if highest.is_some_and(|highest| highest < history.last_version) {
                removals.push(Removal::only(history.name.clone(), history.last_version));
            }
            push_steps(history, changed, first, &mut steps);
        }
        steps.sort_by_key(|step| step.arrival);
        for step in steps {
            appender.put(&step.entry, step.follows_file)?;
        }
        for removal in removals {
            appender.remove(removal)?;
        }
        appender.commit()
    }
}

/// Appends a step for each version of a name from `first` on.
fn push_steps(
    history: History,
    mut changed: BTreeMap<u64, Entry>,
    first: u64,
    steps: &mut Vec<Step>,
) {
    let mut versions = Vec::new();
    for (stored, arrival) in history.entries.into_iter().zip(history.arrivals) {
        versions.push((arrival, changed.remove(&stored.version).unwrap_or(stored)));
    }
    // A new version repeats what the name has already, so it takes the same place in the order.
    let last_arrival = versions.last().map_or(u64::MAX, |(arrival, _)| *arrival);
    versions.extend(changed.into_values().map(|new| (last_arrival, new)));
    let mut follows_file = false;
    for (arrival, entry) in versions {
        let is_file = entry.is_file();
        if entry.version >= first {
            steps.push(Step { arrival, entry, follows_file });
        }
        follows_file |= is_file;
    }
}

/// Returns the names that have a version which is no directory, and also have names below them.
fn contested_names(catalogue: &Catalogue) -> Result<FxHashSet<Name>, Cause> {
    let mut contested = FxHashSet::default();
    // The names come sorted, so those that start with a given name follow it without a gap. This
    // stack has the files and links with whose names the current name starts.
    let mut prefixes: Vec<Name> = Vec::new();
    for history in catalogue.histories() {
        let History { name, entries, .. } = history?;
        if entries.is_empty() {
            continue;
        }
        prefixes.retain(|prefix| name.as_bytes().starts_with(prefix.as_bytes()));
        contested.extend(prefixes.iter().filter(|prefix| name.is_below(prefix)).cloned());
        if entries.iter().any(|entry| !entry.is_directory()) {
            prefixes.push(name);
        }
    }
    Ok(contested)
}
