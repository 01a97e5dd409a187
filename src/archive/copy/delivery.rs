//! One commit of copied entries. What the target has by then decides their numbers.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Copied;
use super::matching::{Fate, History, Pairs, versions_of};
use crate::archive::batch::whole_twin;
use crate::archive::container::removal::Removal;
use crate::archive::container::{Snapshot, Transaction};
use crate::archive::series::check_chain;
use crate::archive::{Cause, Content, Entry, Name, Staged, stage};
use crate::frame::FrameId;

/// An entry of the source, with its frame unless the target has the bytes.
pub(super) struct Parcel {
    pub entry: Entry,
    pub frame: Option<Staged>,
}

/// The target's frame of these bytes, if it is whole with its bases.
pub(super) fn sound_twin(target: &Snapshot, content: &Content) -> Result<Option<Content>, Cause> {
    let twin = whole_twin(target, content)?;
    Ok(twin.filter(|(_, base)| check_chain(target, *base).is_ok()).map(|(twin, _)| twin))
}

fn history(target: &Snapshot, name: &Name) -> Result<History, Cause> {
    let mut versions = BTreeMap::new();
    let note = |entry: &Entry| {
        versions.entry(entry.version).or_insert_with(|| entry.clone());
        false
    };
    let last_version = target.find_newest(name.as_bytes(), note)?.last_version;
    Ok(History { entries: versions.into_values().collect(), last_version })
}

pub(super) struct Delivery<'a> {
    transaction: Transaction<'a>,
    target: &'a Snapshot,
    /// With the lowest version that was written below a higher one.
    names: BTreeMap<Name, (History, Pairs, Option<u64>)>,
    contents: FxHashMap<[u8; 32], Content>,
    frames: FxHashSet<FrameId>,
    outcome: Copied,
}

impl<'a> Delivery<'a> {
    pub fn new(transaction: Transaction<'a>, target: &'a Snapshot) -> Self {
        let (names, contents, frames, outcome) = Default::default();
        Self { transaction, target, names, contents, frames, outcome }
    }

    /// `source` has all entries of the source, sorted by name and version.
    pub fn add(&mut self, source: &[Entry], parcel: &mut Parcel) -> Result<(), Cause> {
        let (name, version) = (parcel.entry.name().clone(), parcel.entry.version);
        let (mut history, pairs, mut lowest) = match self.names.remove(&name) {
            Some(known) => known,
            None => {
                let history = history(self.target, &name)?;
                let pairs = Pairs::new(versions_of(source, &name), &history.entries);
                (history, pairs, None)
            }
        };
        let entry = match pairs.fate(&parcel.entry, &history) {
            Fate::Present => None,
            Fate::Update(entry) => {
                self.outcome.updated += usize::from(entry.is_file());
                stage::check_tags(&entry.metadata)?;
                Some(self.put(*entry, &history)?)
            }
            Fate::Add(number) => {
                self.outcome.copied += usize::from(parcel.entry.is_file());
                self.outcome
                    .renumbered
                    .extend((number != version).then(|| (name.clone(), version, number)));
                Some(self.put_new(
                    Entry { version: number, ..parcel.entry.clone() },
                    parcel,
                    &history,
                )?)
            }
        };
        if let Some(entry) = entry {
            if entry.version < history.last_version {
                lowest = Some(entry.version.min(lowest.unwrap_or(u64::MAX)));
            }
            history.insert(entry);
        }
        self.names.insert(name, (history, pairs, lowest));
        Ok(())
    }

    fn put(&mut self, entry: Entry, history: &History) -> Result<Entry, Cause> {
        match entry.is_file() {
            true => self.transaction.put(entry.clone())?,
            false => {
                self.transaction.put_special(&entry, history.entries.iter().any(Entry::is_file))?
            }
        }
        Ok(entry)
    }

    fn put_new(
        &mut self,
        entry: Entry,
        parcel: &mut Parcel,
        history: &History,
    ) -> Result<Entry, Cause> {
        let changed =
            || Cause::refusal("copy", "it was compacted or damaged meanwhile; run the copy again");
        let entry = match (&mut parcel.frame, self.contents.get(&entry.content.sha256)) {
            _ if !entry.is_file() => return self.put(entry, history),
            (_, Some(content)) => {
                return self.put(Entry { content: content.clone(), ..entry }, history);
            }
            (None, None) => {
                let content = sound_twin(self.target, &entry.content)?.ok_or_else(changed)?;
                self.put(Entry { content, ..entry }, history)?
            }
            (Some(staged), None) => {
                let (entry, summary) = self.transaction.put_frame(entry, &mut staged.frame()?)?;
                if let Some(base) = summary.base.filter(|base| !self.frames.contains(base)) {
                    check_chain(self.target, Some(base)).map_err(|_| changed())?;
                }
                self.frames.insert(summary.id);
                self.outcome.bytes += summary.stored;
                entry
            }
        };
        self.contents.insert(entry.content.sha256, entry.content.clone());
        Ok(entry)
    }

    /// Readers take the version that was written last for the latest, so higher ones are told again.
    pub fn commit(mut self) -> Result<Copied, Cause> {
        for (name, (history, _, lowest)) in std::mem::take(&mut self.names) {
            let Some(lowest) = lowest else { continue };
            for entry in history.entries.iter().filter(|entry| entry.version > lowest) {
                self.put(entry.clone(), &history)?;
            }
            if history.entries.last().is_some_and(|last| last.version < history.last_version) {
                self.transaction.remove(Removal::only(name, history.last_version))?;
            }
        }
        self.transaction.commit().map(|()| self.outcome)
    }
}
