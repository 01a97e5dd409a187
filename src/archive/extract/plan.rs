//! Working out one tree from entries that were stored at different times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::destination::meeting;
use super::{Site, case};
use crate::archive::{Archive, ArchiveError, Cause, Entry, FileType, Name, Selection};

/// The entries that an extraction restores.
pub struct Plan {
    /// Sorted by name.
    pub entries: Vec<Entry>,
    /// Stored directories that were not chosen themselves, and that entries lie in.
    pub above: Vec<Entry>,
    /// Each name that has changed its type, and what is done about that.
    pub warnings: Vec<(Name, String)>,
}

impl Plan {
    /// Of each name it takes the newest version that the selection does.
    pub fn new(archive: &Archive, selection: &Selection) -> Result<Self, ArchiveError> {
        let catalogue = archive.catalogue()?;
        let arrivals: FxHashMap<(Name, u64), usize> =
            (catalogue.by_arrival().into_iter().enumerate())
                .map(|(arrival, entry)| ((entry.name().clone(), entry.version), arrival))
                .collect();
        let all = catalogue.into_sorted();
        let others = Vec::from_iter(all.iter().filter(|entry| !entry.is_file()).cloned());
        let changed_type: FxHashMap<(Name, u64), (FileType, u64)> = (all
            .iter()
            .zip(all.iter().skip(1)))
        .filter(|(old, new)| {
            old.name() == new.name() && old.file_type.name() != new.file_type.name()
        })
        .map(|(old, new)| ((new.name().clone(), new.version), (old.file_type.clone(), old.version)))
        .collect();
        let selection = Selection { all_types: true, takes_both: true, ..selection.clone() };
        let chosen = selection.choose_from(all).map_err(|cause| cause.at(archive.path()))?;
        let mut entries = newest_of_each(&chosen);
        let key = |entry: &Entry| (entry.name().clone(), entry.version);
        let mut warnings = drop_superseded(&mut entries, |entry| arrivals[&key(entry)]);
        let warned = FxHashSet::from_iter(warnings.iter().map(|(name, _)| name.clone()));
        for entry in entries.iter().filter(|entry| !warned.contains(entry.name())) {
            if let Some((old, version)) = changed_type.get(&key(entry)) {
                let (old, new) = (old.name(), entry.file_type.name());
                let warning =
                    format!("was a {old} in version {version}; the later {new} is restored");
                warnings.push((entry.name().clone(), warning));
            }
        }
        let on_the_way = FxHashSet::from_iter(entries.iter().flat_map(|it| it.name().ancestors()));
        let mut above = others;
        above.retain(|entry| entry.is_directory() && on_the_way.contains(entry.name()));
        Ok(Self { entries, above: newest_of_each(&above), warnings })
    }

    /// Takes out the entries that the site would take for others, and says why for each.
    pub fn refuse_meetings(&mut self, site: &Site, may_write: bool) -> Vec<(Name, Cause)> {
        let (mut meetings, mut refused) =
            (case::meetings(site, &self.entries, may_write).into_iter(), Vec::new());
        self.entries.retain(|entry| match meetings.next().flatten() {
            None => true,
            Some((name, other)) => {
                refused.push((entry.name().clone(), meeting(&name, &other)));
                false
            }
        });
        refused
    }
}

fn newest_of_each(sorted: &[Entry]) -> Vec<Entry> {
    sorted.chunk_by(|a, b| a.name() == b.name()).filter_map(<[Entry]>::last).cloned().collect()
}

/// Where a file or a link has entries below it, only the later side stays.
fn drop_superseded(
    entries: &mut Vec<Entry>,
    arrival: impl Fn(&Entry) -> usize,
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

/// For lists that people read: a directory goes without saying if something in it is named.
pub fn is_worth_naming<'a>(names: impl Iterator<Item = &'a Name>) -> impl Fn(&Name) -> bool {
    let implied = FxHashSet::from_iter(names.flat_map(Name::ancestors));
    move |name| !implied.contains(name)
}
