//! Deciding what each staged file becomes: a new version, a duplicate, or nothing new.

use rustc_hash::{FxHashMap, FxHashSet};

use super::container::{Found, Snapshot, Transaction};
use super::series::check_chain;
use super::{Cause, Content, Entry, Name, Staged, stage};
use crate::frame::{self, FrameId};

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
}

/// A stored frame of the same bytes whose checksums are right, and its base, which may not be whole.
pub(super) fn whole_twin(
    snapshot: &Snapshot,
    content: &Content,
) -> Result<Option<(Content, Option<FrameId>)>, Cause> {
    Ok(snapshot.find_content(&content.sha256)?.and_then(|twin| {
        let summary = twin.confirm(frame::inspect(snapshot.frame(&twin.content))).ok()?;
        Some((twin.content, summary.base))
    }))
}

/// A transaction, and what it has added to its base so far.
pub(super) struct Batch<'a, 'b> {
    transaction: &'b mut Transaction<'a>,
    base: &'a Snapshot,
    names: FxHashMap<Name, Found>,
    contents: FxHashMap<[u8; 32], Content>,
    /// The frames that it has put, or has found whole with their bases.
    sound: FxHashSet<FrameId>,
    uses_bases: bool,
}

impl<'a, 'b> Batch<'a, 'b> {
    pub fn new(transaction: &'b mut Transaction<'a>, base: &'a Snapshot, uses_bases: bool) -> Self {
        let (names, contents, sound) = Default::default();
        Self { transaction, base, names, contents, sound, uses_bases }
    }

    pub fn add(&mut self, staged: &mut Staged) -> Result<Stored, Cause> {
        let mut entry = staged.entry.clone();
        let Found { entry: latest, last_version } = match self.names.get(entry.name()) {
            Some(found) => found.clone(),
            None => self.base.find_newest(entry.name().as_bytes(), |_| true)?,
        };
        let newer = latest.clone().filter(|latest| {
            !latest.has_content_of(&entry)
                && !self.names.contains_key(entry.name())
                && staged
                    .origin
                    .as_ref()
                    .is_some_and(|it| it.predates(latest) && it.is_overtaken(&entry, latest))
        });
        let follows_file = latest.as_ref().is_some_and(Entry::is_file);
        let same = latest.filter(|latest| {
            latest.version == last_version
                && latest.has_content_of(&entry)
                // A tag is never overwritten.
                && entry.metadata.tags.iter().all(|(key, new)| {
                    latest.metadata.tags.get(key).is_none_or(|old| old == new)
                })
        });
        entry.version = last_version.saturating_add(same.is_none().into());
        if let Some(same) = &same {
            let new_tags = std::mem::replace(&mut entry.metadata.tags, same.metadata.tags.clone());
            entry.metadata.tags.extend(new_tags);
            entry.metadata.kind = entry.metadata.kind.or(same.metadata.kind);
            stage::check_tags(&entry.metadata)?;
        }
        let shared = match entry.is_file() {
            true => self.sound_twin(&entry.content)?,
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
            self.contents.insert(entry.content.sha256, entry.content.clone());
        } else if same.as_ref() != Some(&entry) {
            self.put_without_frame(&entry, follows_file)?;
        }
        let mut latest = entry.clone();
        if let Some(newer) = &newer {
            latest = Entry { version: entry.version.saturating_add(1), ..newer.clone() };
            self.put_without_frame(&latest, entry.is_file())?;
        }
        let found = Found { last_version: latest.version, entry: Some(latest) };
        self.names.insert(entry.name().clone(), found);
        Ok(Stored { entry, outcome, is_overtaken: newer.is_some() })
    }

    /// A base may have been compacted away, or have rotted, since the file was coded against it.
    fn has_base(&mut self, base: FrameId) -> bool {
        self.sound.contains(&base)
            || (check_chain(self.base, Some(base)).is_ok() && self.sound.insert(base))
    }

    fn put_with_frame(&mut self, entry: Entry, staged: &mut Staged) -> Result<Entry, Cause> {
        let (entry, summary) = match staged.based.as_ref().filter(|it| self.has_base(it.base)) {
            Some(based) => self.transaction.put_frame(
                Entry { content: based.content.clone(), ..entry },
                &mut &based.frame[..],
            ),
            None => self.transaction.put_frame(entry, &mut staged.frame()?),
        }?;
        if summary.base.is_some_and(|base| !self.has_base(base)) {
            return Err(Cause::refusal(
                "commit",
                format!("the base of {} has just gone; add it again", entry.name()),
            ));
        }
        self.sound.insert(summary.id);
        Ok(entry)
    }

    fn put_without_frame(&mut self, entry: &Entry, follows_file: bool) -> Result<(), Cause> {
        match entry.is_file() {
            true => self.transaction.put(entry.clone()),
            false => self.transaction.put_special(entry, follows_file),
        }
    }

    /// A stored frame of the same bytes that is undamaged, and no worse than the new one.
    fn sound_twin(&mut self, new: &Content) -> Result<Option<Content>, Cause> {
        if !self.contents.contains_key(&new.sha256)
            && let Some((twin, base)) = whole_twin(self.base, new)?
            && base
                .is_none_or(|base| (self.uses_bases || new.base.is_some()) && self.has_base(base))
        {
            self.contents.insert(new.sha256, twin);
        }
        let twin = self.contents.get(&new.sha256).cloned();
        Ok(twin.filter(|twin| new.is_opaque() || !twin.is_opaque()))
    }
}
