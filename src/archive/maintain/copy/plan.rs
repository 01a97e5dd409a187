//! Choosing the entries to copy, and finding those that would change the target.

use rustc_hash::{FxHashMap, FxHashSet};

use super::merge::{Change, History, Merge, versions_of};
use super::pairing::numbered;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, Entry, Name, Selection};

/// The entries of the source, and those of them that the user has chosen.
pub(super) struct Choice {
    /// All entries, sorted by name and version.
    all: Vec<Entry>,
    /// The chosen entries, in the order in which they came into the source.
    chosen: Vec<Entry>,
    /// The highest version that is chosen of each name.
    latest: FxHashMap<Name, u64>,
}

/// A chosen entry that would change the target.
pub(super) struct Needed {
    pub entry: Entry,
    /// Whether the target lacks it. If not, it brings new tags or has to become the latest.
    pub is_new: bool,
}

impl Choice {
    pub fn new(source: &Snapshot, selection: &Selection) -> Result<Self, Cause> {
        let catalogue = source.catalogue()?;
        let mut chosen = Vec::from_iter(catalogue.by_arrival().into_iter().cloned());
        let all = catalogue.into_sorted();
        let selection = Selection {
            all_versions: true,
            all_types: true,
            takes_both: true,
            ..selection.clone()
        };
        let wanted = selection.choose_from(all.clone())?;
        let above = FxHashSet::from_iter(wanted.iter().flat_map(|entry| entry.name().ancestors()));
        let wanted = FxHashSet::from_iter(wanted.iter().map(|entry| (entry.name(), entry.version)));
        // Without its directory's mode, a private file would be open to all.
        chosen.retain(|it| {
            wanted.contains(&(it.name(), it.version))
                || (it.is_directory() && above.contains(it.name()))
        });
        let latest = chosen.iter().map(|entry| (entry.name().clone(), entry.version)).collect();
        Ok(Self { all, chosen, latest })
    }

    /// Starts to merge a name into what the target has of it. Returns `None` if it is not chosen.
    pub fn merge(&self, name: &Name, target: History, merge_id: u32) -> Option<Merge<'_>> {
        let versions = versions_of(&self.all, name);
        let latest = numbered(versions, *self.latest.get(name)?)?;
        Some(Merge::new(versions, latest, target, merge_id))
    }

    /// Returns the chosen entries that would change `target`, in their order. A target that does
    /// not exist yet is `None`.
    pub fn needed_by(&self, target: Option<&Snapshot>) -> Result<Vec<Needed>, Cause> {
        let (present, retired) = match target {
            Some(target) => target.catalogue()?.into_sorted_and_retired(),
            None => Default::default(),
        };
        let chosen = FxHashSet::from_iter(self.chosen.iter().map(|it| (it.name(), it.version)));
        let mut is_new = FxHashMap::default();
        for versions in self.all.chunk_by(|a, b| a.name() == b.name()) {
            let name = versions[0].name();
            let entries = versions_of(&present, name).to_vec();
            let highest = entries.last().map(|entry| entry.version);
            let last_version = highest.max(retired.get(name).copied()).unwrap_or(0);
            let Some(mut merge) = self.merge(name, History { entries, last_version }, 0) else {
                continue;
            };
            for entry in versions.iter().filter(|it| chosen.contains(&(name, it.version))) {
                let Some(change) = merge.take(entry.version) else { continue };
                is_new.insert((name, entry.version), matches!(change, Change::Add(_)));
                let (Change::Add(written) | Change::Update(written)) = change;
                merge.record(written);
            }
            if merge.repeat().is_some() {
                is_new.entry((name, self.latest[name])).or_insert(false);
            }
        }
        let needed = |entry: &Entry| {
            let is_new = *is_new.get(&(entry.name(), entry.version))?;
            Some(Needed { entry: entry.clone(), is_new })
        };
        Ok(self.chosen.iter().filter_map(needed).collect())
    }
}
