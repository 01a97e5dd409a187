//! Telling which versions of one name the target has, perhaps under other numbers.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::archive::{Entry, Name};

/// All that an archive has of one name.
#[derive(Clone, Default)]
pub(super) struct History {
    /// By version.
    pub entries: Vec<Entry>,
    /// The highest version that the name has had, removed or not.
    pub last_version: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Present,
    /// The target has it, but with fewer tags or an earlier time. This is what it should have.
    Update(Box<Entry>),
    /// It is to be added as this version.
    Add(u64),
}

fn is_same(one: &Entry, other: &Entry) -> bool {
    let agrees =
        |(key, value)| other.metadata.tags.get::<String>(key).is_none_or(|other| other == value);
    one.has_content_of(other) && one.metadata.tags.iter().all(agrees)
}

fn numbered(entries: &[Entry], version: u64) -> Option<&Entry> {
    entries.binary_search_by_key(&version, |entry| entry.version).ok().map(|at| &entries[at])
}

/// Which version of the target each version of the source is.
pub(super) struct Pairs {
    numbers: FxHashMap<u64, u64>,
    /// Up to here both have the same past, so a number means the same in both.
    shared: u64,
}

impl Pairs {
    /// A name may have had the same bytes twice. Then equal times decide, and after them equal numbers.
    pub fn new(source: &[Entry], target: &[Entry]) -> Self {
        let (mut numbers, mut free) =
            (FxHashMap::default(), FxHashMap::<_, BTreeMap<_, _>>::default());
        for entry in target {
            free.entry(entry.content.sha256).or_default().insert(entry.version, entry);
        }
        for (needs_time, needs_clash) in
            [(true, true), (true, false), (false, true), (false, false)]
        {
            for entry in source {
                let Some(free) = free
                    .get_mut(&entry.content.sha256)
                    .filter(|_| !numbers.contains_key(&entry.version))
                else {
                    continue;
                };
                let fits = |other: &&&Entry| {
                    is_same(entry, other)
                        && (!needs_time || entry.metadata.modified() == other.metadata.modified())
                };
                // A copy gave it a higher number there, or here because its own was taken.
                let is_renumbered = |other: &&&Entry| {
                    other.version > entry.version
                        || numbered(source, other.version).is_some_and(|it| !is_same(it, other))
                };
                let may_differ = !needs_clash || numbered(target, entry.version).is_some();
                let other =
                    || may_differ.then(|| free.values().filter(fits).find(is_renumbered))?;
                if let Some(version) =
                    free.get(&entry.version).filter(fits).or_else(other).map(|it| it.version)
                {
                    free.remove(&version);
                    numbers.insert(entry.version, version);
                }
            }
        }
        let shared =
            numbers.iter().filter(|(ours, theirs)| ours == theirs).map(|(&it, _)| it).max();
        Self { numbers, shared: shared.unwrap_or(0) }
    }

    pub fn fate(&self, entry: &Entry, target: &History) -> Fate {
        match self.numbers.get(&entry.version).and_then(|&it| numbered(&target.entries, it)) {
            Some(old) => updated(old, entry).map_or(Fate::Present, |new| Fate::Update(new.into())),
            None if entry.version < self.shared
                && numbered(&target.entries, entry.version).is_none() =>
            {
                Fate::Add(entry.version)
            }
            None => Fate::Add(entry.version.max(target.last_version.saturating_add(1))),
        }
    }
}

fn updated(old: &Entry, news: &Entry) -> Option<Entry> {
    let (mut new, news) = (old.clone(), &news.metadata);
    let metadata = &mut new.metadata;
    metadata.tags.extend(news.tags.clone());
    metadata.kind = metadata.kind.or(news.kind);
    if (news.mtime, news.mtime_nanos) >= (metadata.mtime, metadata.mtime_nanos) {
        (metadata.mtime, metadata.mtime_nanos, metadata.mode) =
            (news.mtime, news.mtime_nanos, news.mode);
    }
    (new != *old).then_some(new)
}

impl History {
    pub fn insert(&mut self, entry: Entry) {
        self.last_version = self.last_version.max(entry.version);
        match self.entries.binary_search_by_key(&entry.version, |it| it.version) {
            Ok(at) => self.entries[at] = entry,
            Err(at) => self.entries.insert(at, entry),
        }
    }
}

pub(super) fn versions_of<'a>(sorted: &'a [Entry], name: &Name) -> &'a [Entry] {
    let rest = &sorted[sorted.partition_point(|entry| entry.name() < name)..];
    &rest[..rest.partition_point(|entry| entry.name() == name)]
}

/// The chosen entries that would change the target, and whether each is new to it.
pub(super) fn lacking(all: &[Entry], chosen: &[Entry], present: &[Entry]) -> Vec<(Entry, bool)> {
    let mut is_new = FxHashMap::default();
    for versions in all.chunk_by(|a, b| a.name() == b.name()) {
        let history =
            History { entries: versions_of(present, versions[0].name()).into(), last_version: 0 };
        let pairs = Pairs::new(versions, &history.entries);
        let changes = versions
            .iter()
            .map(|it| (it, pairs.fate(it, &history)))
            .filter(|(_, fate)| *fate != Fate::Present);
        is_new.extend(
            changes.map(|(it, fate)| ((it.name(), it.version), matches!(fate, Fate::Add(_)))),
        );
    }
    chosen
        .iter()
        .filter_map(|it| Some((it.clone(), *is_new.get(&(it.name(), it.version))?)))
        .collect()
}
