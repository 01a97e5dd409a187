//! One commit of copied entries. What the target has by then decides their numbers.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as MapEntry;
use std::io::Read;

use super::Copied;
use super::choice::Choice;
use super::merge::{Change, Merge};
use crate::archive::container::removal::Removal;
use crate::archive::write::appender::Appender;
use crate::archive::write::stage;
use crate::archive::{Cause, Entry, Name, Staged, store};

/// An entry of the source that waits for a commit.
pub(super) struct Waiting {
    pub entry: Entry,
    /// Its frame, unless the target has the same bytes.
    pub frame: Option<Staged>,
    /// Whether its name has to be merged. If not, it is appended with the number that it has.
    pub needs_merge: bool,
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
    choice: &mut Choice,
    waiting: &mut [Waiting],
) -> Result<Copied, Cause> {
    let merge_id = u32::from_le_bytes(store::random()?);
    let mut sources = BTreeMap::new();
    for name in waiting.iter().filter(|it| it.needs_merge).map(|it| it.entry.name()) {
        if !sources.contains_key(name) {
            sources.extend(choice.find(name)?.map(|source| (name.clone(), source)));
        }
    }
    let mut names = BTreeMap::new();
    let mut outcome = Copied::default();
    for waiting in waiting {
        let name = waiting.entry.name();
        let Some(source) = sources.get(name) else {
            waiting.put(&mut appender, waiting.entry.clone(), false, &mut outcome)?;
            continue;
        };
        let merged = match names.entry(name.clone()) {
            MapEntry::Occupied(known) => known.into_mut(),
            MapEntry::Vacant(place) => {
                let target = appender.archive().versions(name.as_bytes())?;
                let Some(merge) = source.merge(target, merge_id) else { continue };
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

impl Waiting {
    /// Appends it as `entry`, and returns that with the place of its frame.
    fn put(
        &mut self,
        appender: &mut Appender,
        mut entry: Entry,
        follows_file: bool,
        outcome: &mut Copied,
    ) -> Result<Entry, Cause> {
        // The frame may have been coded again on its way.
        entry.content = self.entry.content.clone();
        outcome.copied += usize::from(entry.is_file());
        outcome.bytes += if self.frame.is_some() { entry.content.stored } else { 0 };
        let mut frame = self.frame.as_mut().map(Staged::frame).transpose()?;
        appender.put_copy(entry, frame.as_mut().map(|frame| frame as &mut dyn Read), follows_file)
    }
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
            Some(Change::Add(entry)) => {
                if entry.version != version {
                    outcome.renumbered.push((entry.name().clone(), version, entry.version));
                }
                waiting.put(appender, entry, follows_file, outcome)?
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
