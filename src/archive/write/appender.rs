//! The one way in which entries get into an archive.
//!
//! `add`, the daemon, `copy`, `compact` and `recover` differ in how they number versions. All else
//! is decided here: whether equal content shares a frame, and whether a frame may have a base.

use std::io::Read;

use crate::Limits;
use crate::archive::bytes::WriteAt;
use crate::archive::container::commit::Settings;
use crate::archive::container::removal::Removal;
use crate::archive::container::{Snapshot, Transaction};
use crate::archive::model::warner::Warner;
use crate::archive::parity::{self, CommitOptions, ParityWriter};
use crate::archive::read::chains::check_chain;
use crate::archive::{Cause, Content, Entry};
use crate::budget::archive::{LIST, MAP};
use crate::external::Map;
use crate::frame::{self, FrameId};

/// What a writer wants of its commits.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::archive) struct WriteOptions {
    /// The archive's new percentage of parity. `None` keeps the old one.
    pub parity: Option<u8>,
    /// Whether the user has asked for bases or against them.
    pub series: Option<bool>,
    /// Whether the store guards its bytes against rot by itself, as a bucket does.
    pub is_redundant: bool,
    /// See [`CommitOptions::defers_parity`].
    pub defers_parity: bool,
    /// See [`CommitOptions::covers_gaps`].
    pub covers_gaps: bool,
    /// The memory budget, if it is not the default.
    pub memory: Option<u64>,
}

impl WriteOptions {
    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or(Limits::DEFAULT_MEMORY)
    }

    /// Returns the options for a new archive that takes the place of one with these settings.
    pub fn inheriting(self, old: Settings) -> Self {
        let series = self.series.or(old.series.then_some(true));
        Self { parity: self.parity.or(Some(old.parity)), series, ..self }
    }

    pub fn for_commit(&self) -> CommitOptions {
        CommitOptions {
            parity: self.parity,
            records_series: self.series == Some(true),
            defers_parity: self.defers_parity,
            covers_gaps: self.covers_gaps,
        }
    }

    /// Returns whether new frames may be coded against a base, in an archive with these settings.
    ///
    /// Damage to a base also destroys the entries that depend on it. So bases need parity or a
    /// redundant store, unless the user has asked for them.
    pub fn allows_bases(&self, old: Settings) -> bool {
        let settings = self.for_commit().applied_to(old);
        self.series.unwrap_or(settings.series || settings.parity > 0 || self.is_redundant)
    }
}

/// What an archive has of some content.
pub(in crate::archive) enum StoredContent {
    /// It has a whole frame that a new entry may share.
    Usable(Box<Content>),
    /// It has a frame, but that or one of its bases is damaged.
    Damaged,
    /// It has no frame, or none that is as good as the new one.
    Missing,
}

/// Looks for a frame in `archive` that an entry with the content `new` can share.
pub(in crate::archive) fn find_stored(
    archive: &Snapshot,
    new: &Content,
    allows_bases: bool,
) -> Result<StoredContent, Cause> {
    let Some(stored) = archive.find_content(&new.sha256)? else {
        return Ok(StoredContent::Missing);
    };
    let summary = stored.confirm(frame::inspect(archive.frame(&stored.content)));
    let Some(summary) = summary.ok().filter(|it| check_chain(archive, it.base).is_ok()) else {
        return Ok(StoredContent::Damaged);
    };
    if is_worse(&stored.content, new) || (summary.base.is_some() && !allows_bases) {
        return Ok(StoredContent::Missing);
    }
    Ok(StoredContent::Usable(stored.content.into()))
}

/// Plain bytes are worse than a graph, which is far smaller.
fn is_worse(stored: &Content, new: &Content) -> bool {
    stored.is_opaque() && !new.is_opaque()
}

/// Adds entries and removals to one commit. Dropped without a commit, it leaves no trace.
pub(in crate::archive) struct Appender<'a> {
    transaction: Transaction<'a>,
    archive: &'a Snapshot,
    allows_bases: bool,
    /// The frames that this commit has written or shared, by the SHA-256 of their files.
    contents: Map<Content>,
    /// The frames that this commit has written, or has found whole with all their bases.
    whole_frames: Map<()>,
    has_met_damage: bool,
}

impl<'a> Appender<'a> {
    /// Starts a commit. The caller holds the lock, and took `archive` from `disk` under it.
    pub fn begin(
        disk: &'a dyn WriteAt,
        archive: &'a Snapshot,
        options: WriteOptions,
        warner: &Warner,
    ) -> Result<Self, Cause> {
        let allows_bases = options.allows_bases(parity::settings_of(archive)?);
        let tail = ParityWriter::new(disk, archive, options.for_commit(), warner)?;
        Ok(Self {
            transaction: Transaction::begin(disk, archive, tail, LIST.of(options.memory())),
            archive,
            allows_bases,
            contents: Map::new(MAP.of(options.memory())),
            whole_frames: Map::new(MAP.of(options.memory())),
            has_met_damage: false,
        })
    }

    /// Returns the archive as it was before this commit.
    pub fn archive(&self) -> &'a Snapshot {
        self.archive
    }

    /// Returns whether the archive had a damaged frame of some content that was added again.
    pub fn has_met_damage(&self) -> bool {
        self.has_met_damage
    }

    /// Returns a frame of the archive or of this commit that an entry with the content `new` can
    /// share. With `is_stored` the caller says that the entry's name has this content already, so
    /// that its frame will do even if it has a base.
    pub fn shared_frame(
        &mut self,
        new: &Content,
        is_stored: bool,
    ) -> Result<Option<Content>, Cause> {
        if let Some(known) = self.contents.get(&new.sha256)? {
            return Ok(Some(known).filter(|known| !is_worse(known, new)));
        }
        match find_stored(self.archive, new, self.allows_bases || is_stored)? {
            StoredContent::Usable(content) => {
                if self.allows_bases || content.base.is_none() {
                    self.contents.insert(&new.sha256, &content)?;
                }
                return Ok(Some(*content));
            }
            StoredContent::Damaged => self.has_met_damage = true,
            StoredContent::Missing => {}
        }
        Ok(None)
    }

    /// Returns whether a new frame may have this base. Since the frame was coded, the base may
    /// have been compacted away or damaged, and the archive may have lost its parity.
    pub fn accepts_base(&mut self, base: FrameId) -> Result<bool, Cause> {
        if !self.allows_bases {
            return Ok(false);
        } else if self.whole_frames.get(&base.0)?.is_some() {
            return Ok(true);
        }
        let is_whole = check_chain(self.archive, Some(base)).is_ok();
        if is_whole {
            self.whole_frames.insert(&base.0, &())?;
        }
        Ok(is_whole)
    }

    /// Adds a file with a new frame, and returns its entry with the frame's place.
    pub fn put_with_frame(&mut self, entry: Entry, frame: &mut dyn Read) -> Result<Entry, Cause> {
        let (entry, summary) = self.transaction.put_frame(entry, frame)?;
        if let Some(base) = summary.base
            && !self.accepts_base(base)?
        {
            let why = format!("the base of {} can no longer be used; try again", entry.name());
            return Err(Cause::refusal("commit", why));
        }
        self.whole_frames.insert(&summary.id.0, &())?;
        self.contents.insert(&entry.content.sha256, &entry.content)?;
        Ok(entry)
    }

    /// Adds a directory, a link, or a file whose frame is in the archive. `follows_file` says
    /// whether the name has an earlier version that is a regular file.
    pub fn put(&mut self, entry: &Entry, follows_file: bool) -> Result<(), Cause> {
        match entry.is_file() {
            true => self.transaction.put(entry.clone()),
            false => self.transaction.put_special(entry, follows_file),
        }
    }

    /// Adds an entry of another archive, and returns it with the place of its frame. The caller
    /// leaves out `frame` if it knows that the archive or this commit has the same bytes.
    pub fn put_copy(
        &mut self,
        mut entry: Entry,
        frame: Option<&mut dyn Read>,
        follows_file: bool,
    ) -> Result<Entry, Cause> {
        if let Some(frame) = frame {
            return self.put_with_frame(entry, frame);
        } else if entry.is_file() {
            let why = "it was compacted or damaged meanwhile; try again";
            let shared = self.shared_frame(&entry.content, false)?;
            entry.content = shared.ok_or_else(|| Cause::refusal("commit", why))?;
        }
        self.put(&entry, follows_file).map(|()| entry)
    }

    pub fn remove(&mut self, removal: Removal) -> Result<(), Cause> {
        self.transaction.remove(removal)
    }

    /// Once this returns `Ok`, the changes outlast a crash.
    pub fn commit(self) -> Result<(), Cause> {
        self.transaction.commit()
    }
}
