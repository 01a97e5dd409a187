//! Deciding what each staged file becomes: a new version, a duplicate, or nothing new.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::appender::Appender;
use super::stage;
use crate::archive::container::NameState;
use crate::archive::model::metadata;
use crate::archive::{Cause, Entry, Metadata, Name, Staged};

/// What a commit did with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Its frame was appended.
    Added,
    /// It is a new name or version, and shares the frame of an entry with the same bytes.
    Duplicate,
    /// The latest version of its name has the same bytes and no other value for any of its tags.
    /// That version takes on its time, mode and tags.
    Unchanged,
}

/// A file that is safely in the archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stored {
    /// Its entry.
    pub entry: Entry,
    /// How it got there.
    pub outcome: Outcome,
    /// Whether it was rewritten after it was read, and another writer has stored the newer bytes.
    /// Those are then the latest version once more.
    pub is_overtaken: bool,
    /// Whether it is [unchanged](Outcome::Unchanged), and its version has got a new tag.
    pub is_retagged: bool,
    /// Whether it is a new version whose date is before that of the version that was the latest.
    pub is_backdated: bool,
}

/// Gives staged files their version numbers, and adds them to one commit.
pub(in crate::archive) struct Batch<'a, 'b> {
    appender: &'b mut Appender<'a>,
    /// The latest version of each name that this commit has had a file for.
    names: FxHashMap<Name, NameState>,
    /// The time of the commit, since 1970.
    now: Duration,
}

impl<'a, 'b> Batch<'a, 'b> {
    pub fn new(appender: &'b mut Appender<'a>) -> Self {
        Self { appender, names: FxHashMap::default(), now: metadata::now() }
    }

    /// Decides what one file becomes, and appends that.
    pub fn add(&mut self, staged: &mut Staged) -> Result<Stored, Cause> {
        let mut entry = staged.entry.clone();
        let name = entry.name().clone();
        let NameState { entry: latest, last_version } = match self.names.get(&name) {
            Some(found) => found.clone(),
            None => self.appender.archive().find_newest(name.as_bytes(), |_| true)?,
        };
        let newer = latest.clone().filter(|latest| self.is_overtaken_by(staged, latest));
        let follows_file = latest.as_ref().is_some_and(Entry::is_file);

        // The same content only updates the latest version. It needs a new one if a higher version
        // was removed, or if a tag has a new value, since a tag is never overwritten.
        let latest_date = latest.as_ref().and_then(|it| it.metadata.added);
        let same = latest.filter(|latest| {
            latest.version == last_version
                && latest.has_content_of(&entry)
                && !latest.metadata.contradicts(&entry.metadata.tags)
        });
        match &same {
            Some(same) => {
                entry.version = last_version;
                inherit(&mut entry.metadata, &same.metadata, staged.was_written)?;
            }
            None => {
                entry.version = last_version.saturating_add(1);
                mark_as_new(&mut entry.metadata, self.now);
            }
        }

        // A staged frame has a base only if it was taken from the name's latest version.
        let is_stored = same.is_some() || entry.content.base.is_some();
        let shared = match entry.is_file() {
            true => self.appender.shared_frame(&entry.content, is_stored)?,
            false => same.as_ref().map(|same| same.content.clone()),
        };
        let outcome = match (&shared, &same) {
            (None, _) => Outcome::Added,
            (Some(_), None) => Outcome::Duplicate,
            (Some(_), Some(_)) => Outcome::Unchanged,
        };
        entry.content = shared.unwrap_or(entry.content);
        if outcome == Outcome::Added && entry.is_file() {
            entry = self.put_with_frame(entry, staged)?;
        } else if same.as_ref() != Some(&entry) {
            self.appender.put(&entry, follows_file)?;
        }

        // The outdated content is kept, since its source may be gone. The newer content then gets
        // a second number, so that it stays the latest.
        let is_overtaken = newer.is_some();
        let mut latest = entry.clone();
        if let Some(newer) = newer {
            latest = Entry { version: entry.version.saturating_add(1), ..newer };
            latest.metadata.set_added_like(&entry.metadata);
            latest.metadata.merge_id = None;
            self.appender.put(&latest, entry.is_file())?;
        }
        self.names.insert(name, NameState { last_version: latest.version, entry: Some(latest) });
        let is_retagged = same.is_some_and(|same| same.metadata.tags != entry.metadata.tags);
        let is_backdated = entry.metadata.added < latest_date;
        Ok(Stored { entry, outcome, is_overtaken, is_retagged, is_backdated })
    }

    /// Returns whether the file was rewritten after it was read, and `latest` is what another
    /// writer has stored of it since.
    fn is_overtaken_by(&self, staged: &Staged, latest: &Entry) -> bool {
        let Some(origin) = &staged.origin else { return false };
        !latest.has_content_of(&staged.entry)
            && !self.names.contains_key(latest.name())
            && origin.predates(latest)
            && origin.is_overtaken(&staged.entry, latest)
    }

    /// Writes the frame that has a base if that base can be used, and else the one without.
    fn put_with_frame(&mut self, entry: Entry, staged: &mut Staged) -> Result<Entry, Cause> {
        if let Some(based) = &staged.based
            && self.appender.accepts_base(based.base)?
        {
            let entry = Entry { content: based.content.clone(), ..entry };
            return self.appender.put_with_frame(entry, &mut &based.frame[..]);
        }
        self.appender.put_with_frame(entry, &mut staged.frame()?)
    }
}

/// Gives the metadata of a new version its time of addition, unless the user has set one.
pub(super) fn mark_as_new(metadata: &mut Metadata, now: Duration) {
    metadata.added.get_or_insert(now.as_secs() as i64);
    metadata.added_nanos = now.subsec_nanos();
    metadata.merge_id = None;
    metadata.tag_edits.clear();
}

/// Gives the metadata of an unchanged file what its stored version keeps.
fn inherit(new: &mut Metadata, stored: &Metadata, was_written: Option<bool>) -> Result<(), Cause> {
    let was_written = new.modified() != stored.modified()
        || was_written.unwrap_or_else(|| looks_written(new, stored));
    if new.run.is_none() || !was_written {
        new.run = stored.run;
    }
    let new_tags = std::mem::replace(&mut new.tags, stored.tags.clone());
    new.tag_edits = stored.tag_edits.clone();
    for (key, value) in &new_tags {
        new.edit_tag(key, Some(value));
    }
    new.kind = new.kind.or(stored.kind);
    new.set_added_like(stored);
    new.merge_id = stored.merge_id;
    stage::check_tags(new)
}

/// Guesses whether a file with unchanged content and modification time was written again.
///
/// `cp -p` and rsync keep the modification time, but they change the stamp. So does `chmod`, which
/// shows in the mode.
fn looks_written(new: &Metadata, stored: &Metadata) -> bool {
    let has_new_stamp = new.stamp.zip(stored.stamp).is_some_and(|(new, old)| new != old);
    has_new_stamp && new.mode == stored.mode
}
