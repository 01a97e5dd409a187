//! One commit of copied entries. What the target has by then decides their numbers.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as MapEntry;
use std::io::Read;

use super::Copied;
use super::merge::{Change, History, Merge};
use super::plan::Choice;
use crate::archive::container::Snapshot;
use crate::archive::container::removal::Removal;
use crate::archive::write::appender::Appender;
use crate::archive::write::stage;
use crate::archive::{Cause, Entry, Name, Staged, store};

/// An entry of the source that waits for a commit.
pub(super) struct Waiting {
    pub entry: Entry,
    /// Its frame, unless the target has the same bytes.
    pub frame: Option<Staged>,
}

/// What one commit has done to a name.
struct MergedName<'a> {
    merge: Merge<'a>,
    /// The lowest version that was written although the target had a higher one.
    lowest_out_of_order: Option<u64>,
}

/// Merges `waiting` into the archive of `appender`, commits, and returns what that has changed.
pub(super) fn commit(
    mut appender: Appender,
    choice: &Choice,
    waiting: &mut [Waiting],
) -> Result<Copied, Cause> {
    let merge_id = u32::from_le_bytes(store::random()?);
    let mut names = BTreeMap::new();
    let mut outcome = Copied::default();
    for waiting in waiting {
        let name = waiting.entry.name();
        let merged = match names.entry(name.clone()) {
            MapEntry::Occupied(known) => known.into_mut(),
            MapEntry::Vacant(place) => {
                let target = history(appender.archive(), name)?;
                let Some(merge) = choice.merge(name, target, merge_id) else { continue };
                place.insert(MergedName { merge, lowest_out_of_order: None })
            }
        };
        merged.add(&mut appender, waiting, &mut outcome)?;
    }
    for (name, merged) in names {
        merged.finish(&mut appender, name, &mut outcome)?;
    }
    appender.commit().map(|()| outcome)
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

impl MergedName<'_> {
    fn add(
        &mut self,
        appender: &mut Appender,
        waiting: &mut Waiting,
        outcome: &mut Copied,
    ) -> Result<(), Cause> {
        let version = waiting.entry.version;
        let follows_file = self.merge.target.has_file();
        let written = match self.merge.take(version) {
            None => return Ok(()),
            Some(Change::Update(entry)) => {
                outcome.updated += usize::from(entry.is_file());
                stage::check_tags(&entry.metadata)?;
                appender.put(&entry, follows_file)?;
                entry
            }
            Some(Change::Add(mut entry)) => {
                outcome.copied += usize::from(entry.is_file());
                if entry.version != version {
                    outcome.renumbered.push((entry.name().clone(), version, entry.version));
                }
                // The frame may have been coded again on its way.
                entry.content = waiting.entry.content.clone();
                let mut frame = waiting.frame.as_mut().map(Staged::frame).transpose()?;
                let has_frame = frame.is_some();
                let frame = frame.as_mut().map(|frame| frame as &mut dyn Read);
                let entry = appender.put_copy(entry, frame, follows_file)?;
                if has_frame && entry.content.offset >= appender.archive().slot.end {
                    outcome.bytes += entry.content.stored;
                }
                entry
            }
        };
        if written.version < self.merge.target.last_version {
            let lowest = self.lowest_out_of_order.get_or_insert(written.version);
            *lowest = written.version.min(*lowest);
        }
        self.merge.record(written);
        Ok(())
    }

    /// Makes sure that readers find the right latest version.
    fn finish(
        self,
        appender: &mut Appender,
        name: Name,
        outcome: &mut Copied,
    ) -> Result<(), Cause> {
        let target = &self.merge.target;
        // A lookup takes the change that was written last for the highest. So all that is above a
        // version which came late is written again.
        if let Some(lowest) = self.lowest_out_of_order {
            for entry in target.entries.iter().filter(|entry| entry.version > lowest) {
                appender.put(entry, target.has_file())?;
            }
            if target.entries.last().is_some_and(|last| last.version < target.last_version) {
                appender.remove(Removal::only(name.clone(), target.last_version))?;
            }
        }
        if let Some(repeat) = self.merge.repeat() {
            appender.put(&repeat, target.has_file())?;
            outcome.repeated.push((name, repeat.version));
        }
        Ok(())
    }
}
