//! Working out one tree from entries that were stored at different times.

use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::destination::collision;
use super::{ExtractTarget, case};
use crate::archive::fs::Patterns;
use crate::archive::read::select::SelectionNotes;
use crate::archive::{Archive, ArchiveError, At, Cause, Entry, Name, Selection};

/// The entries that an extraction restores.
pub struct Plan {
    /// The entries to restore, sorted by name.
    pub entries: Vec<Entry>,
    /// Stored directories that were not chosen themselves, and that entries lie in.
    pub above: Vec<Entry>,
    /// Each name that has changed its type, and what is done about that.
    pub warnings: Vec<(Name, String)>,
    /// What the user should know about the selection.
    pub notes: SelectionNotes,
}

impl Plan {
    /// Of each name it takes the newest version that the selection chooses.
    pub fn new(archive: &Archive, selection: &Selection) -> Result<Self, ArchiveError> {
        let selection = Selection { all_types: true, takes_both: true, ..selection.clone() };
        let mut entries = Vec::new();
        let mut arrivals = FxHashMap::default();
        let mut directories = Vec::new();
        let mut changed_type = Vec::new();
        let notes = selection.visit(&archive.catalogue()?, |history, chosen| {
            let mut as_directory = history.entries.iter().filter(|entry| entry.is_directory());
            let was_there =
                |it: &&Entry| selection.as_of.is_none_or(|time| it.metadata.date() <= time);
            directories
                .extend(as_directory.clone().rfind(was_there).or(as_directory.next()).cloned());
            let Some(&place) = chosen.last() else { return Ok(()) };
            let entry = &history.entries[place];
            if let Some(old) = history.entries[..place].last() {
                changed_type.extend(type_change(old, entry));
            }
            arrivals.insert(history.name.clone(), history.arrivals[place]);
            entries.push(entry.clone());
            Ok(())
        });
        let notes = notes.at(archive.path())?;
        let mut warnings = drop_superseded(&mut entries, |entry| arrivals[entry.name()]);
        let warned = FxHashSet::from_iter(warnings.iter().map(|(name, _)| name.clone()));
        let is_restored = |name: &Name| entries.binary_search_by_key(&name, Entry::name).is_ok();
        changed_type.retain(|(name, _)| is_restored(name) && !warned.contains(name));
        warnings.extend(changed_type);
        retain_ancestors(&mut directories, &entries);
        Ok(Self { entries, above: directories, warnings, notes })
    }

    /// Takes out the entries that match a pattern, and all that lie in a directory that does. A
    /// pattern may match from any directory on, since `add` matches from each that it was given.
    pub fn exclude(&mut self, patterns: &Patterns) {
        let is_kept = |name: &Name| {
            let parts = Vec::from_iter(name.as_path());
            let matches = |start, end| patterns.matches(&PathBuf::from_iter(&parts[start..=end]));
            !(0..parts.len()).any(|end| (0..=end).any(|start| matches(start, end)))
        };
        self.entries.retain(|entry| is_kept(entry.name()));
        self.warnings.retain(|(name, _)| is_kept(name));
        retain_ancestors(&mut self.above, &self.entries);
    }

    /// Takes out the entries that the target would take for others, and says why for each.
    pub fn remove_collisions(
        &mut self,
        target_directory: &ExtractTarget,
        may_write: bool,
    ) -> Vec<(Name, Cause)> {
        let (mut collisions, mut refused) =
            (case::collisions(target_directory, &self.entries, may_write).into_iter(), Vec::new());
        self.entries.retain(|entry| match collisions.next().flatten() {
            None => true,
            Some((name, other)) => {
                refused.push((entry.name().clone(), collision(&name, &other)));
                false
            }
        });
        refused
    }
}

/// Keeps only those of `directories` that any of `entries` lies in.
fn retain_ancestors(directories: &mut Vec<Entry>, entries: &[Entry]) {
    let ancestors = FxHashSet::from_iter(entries.iter().flat_map(|it| it.name().ancestors()));
    directories.retain(|directory| ancestors.contains(directory.name()));
}

/// Returns a warning if a name's version is of another type than the one before it.
fn type_change(old: &Entry, new: &Entry) -> Option<(Name, String)> {
    let (was, is) = (old.file_type.name(), new.file_type.name());
    let warning = || format!("was a {was} in version {}; the later {is} is restored", old.version);
    (was != is).then(|| (new.name().clone(), warning()))
}

/// Where a file or a link has entries below it, only the later side stays.
fn drop_superseded(
    entries: &mut Vec<Entry>,
    arrival: impl Fn(&Entry) -> u64,
) -> Vec<(Name, String)> {
    let (mut is_dropped, mut warnings) = (vec![false; entries.len()], Vec::new());
    for (place, entry) in entries.iter().enumerate().filter(|(_, entry)| !entry.is_directory()) {
        let start = [entry.name().as_bytes(), b"/"].concat();
        let first = entries.partition_point(|other| other.name().as_bytes() < &start[..]);
        let below =
            first..first + entries[first..].partition_point(|it| it.name().is_below(entry.name()));
        if below.is_empty() || is_dropped[place] {
            continue;
        }
        let sort = entry.file_type.name();
        let warning = if entries[below.clone()].iter().any(|other| arrival(other) > arrival(entry))
        {
            is_dropped[place] = true;
            format!("was a {sort} and later a directory; only the directory is restored")
        } else {
            is_dropped[below].fill(true);
            format!("was a directory and later a {sort}; what was in it is not restored")
        };
        warnings.push((entry.name().clone(), warning));
    }
    let mut is_dropped = is_dropped.into_iter();
    entries.retain(|_| is_dropped.next() == Some(false));
    warnings
}

/// Tells which names belong in a list for people. A directory does not if something in it is listed.
pub fn is_worth_naming<'a>(names: impl Iterator<Item = &'a Name>) -> impl Fn(&Name) -> bool {
    let implied = FxHashSet::from_iter(names.flat_map(Name::ancestors));
    move |name| !implied.contains(name)
}
