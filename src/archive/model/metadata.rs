//! What an archive keeps about a file beside its bytes.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::archive::{Name, NameError};
use crate::diagram::Kind;

/// Keys and values that the user attaches, such as `commit` or `verdict`.
pub type Tags = BTreeMap<String, String>;

/// Splits `KEY=VALUE`.
///
/// # Errors
///
/// If the key or the `=` is missing, the error shows a right tag.
pub fn split_tag(text: &str) -> Result<(String, String), &'static str> {
    let tag = text.split_once('=').filter(|(key, _)| !key.is_empty());
    tag.map(|(key, value)| (key.into(), value.into()))
        .ok_or("a tag is KEY=VALUE, such as verdict=safe")
}

/// What is kept about a file beside its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metadata {
    /// The entry's name.
    #[serde(flatten)]
    pub name: Name,
    /// The time of the last change, in seconds since 1970.
    pub mtime: i64,
    /// The nanoseconds to add to that.
    pub mtime_nanos: u32,
    /// The permission bits. Only those in `0o777` are stored and restored, and for a directory
    /// those in `0o3777`.
    pub mode: u32,
    /// The user's tags.
    pub tags: Tags,
    /// What the user said that the file holds: a BDD or a ZDD.
    #[serde(rename = "stated_kind", default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    /// A hash of the source's inode, size and times, by which a daemon knows it to be unchanged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stamp: Option<u64>,
    /// When the version was added, in seconds since 1970. A commit sets it, unless it is set
    /// already. It is `None` in the versions that releases before 0.3 have stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub added: Option<i64>,
    /// The nanoseconds of the commit's clock. They tell apart two additions in the same second.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) added_nanos: u32,
    /// A random mark that a copy gives a version if the lower numbers of its name may stand for
    /// other content here than in the source.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) merge_id: Option<u32>,
    /// For each tag that has been overwritten or deleted, when that happened last, in milliseconds
    /// since 1970. By this a copy tells which of two archives has the newer value.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) tag_edits: TagEdits,
    /// Which run of which daemon has stored the version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) run: Option<RunMark>,
}

pub(crate) type TagEdits = BTreeMap<String, u64>;

/// The notes of a version's edits take at most about this many bytes.
const MAX_TAG_EDITS: usize = 2 << 10;

/// A *run* is all that a daemon stores between two flushes. Its entries carry this mark, so that
/// the next flush can tag them even if the daemon has been restarted meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunMark {
    /// A hash of the host and the directory that the daemon watches.
    pub daemon: u32,
    /// The entries of a run get an odd number. A flush ends the run by giving at least one of them
    /// the next even number.
    pub number: u32,
}

fn is_zero(number: &u32) -> bool {
    *number == 0
}

/// Returns the time since 1970.
pub(crate) fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Metadata {
    /// Describes a file of this name that was changed just now, with mode `0o644` and no tags.
    ///
    /// # Errors
    ///
    /// Fails if the bytes are no valid [`Name`].
    pub fn named(name: impl Into<Vec<u8>>) -> Result<Self, NameError> {
        Name::new(name).map(Self::now)
    }

    pub(crate) fn now(name: Name) -> Self {
        let now = now();
        Self::new(name, now.as_secs() as i64, now.subsec_nanos(), 0o644, Tags::new())
    }

    pub(crate) fn new(name: Name, mtime: i64, mtime_nanos: u32, mode: u32, tags: Tags) -> Self {
        Self {
            name,
            mtime,
            mtime_nanos,
            mode,
            tags,
            kind: None,
            stamp: None,
            added: None,
            added_nanos: 0,
            merge_id: None,
            tag_edits: TagEdits::new(),
            run: None,
        }
    }

    /// Returns the version's date, in seconds since 1970. That is when it was
    /// [added](Self::added). If that was not recorded, the time of the file's last change stands in.
    pub fn date(&self) -> i64 {
        self.added.unwrap_or(self.mtime)
    }

    /// Returns the [date](Self::date) with its nanoseconds.
    pub(crate) fn time_added(&self) -> (i64, u32) {
        self.added.map_or((self.mtime, self.mtime_nanos), |added| (added, self.added_nanos))
    }

    pub(crate) fn set_added_like(&mut self, other: &Self) {
        self.added = other.added;
        self.added_nanos = other.added_nanos;
    }

    /// Adds a tag.
    #[must_use]
    pub fn with_tag(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.tags.insert(key.into(), value.into());
        self
    }

    /// Returns whether it has all these tags.
    pub(crate) fn has_tags(&self, tags: &[(String, String)]) -> bool {
        tags.iter().all(|(key, value)| self.tags.get(key) == Some(value))
    }

    /// Returns whether it has another value for one of these tags.
    pub(crate) fn contradicts(&self, tags: &Tags) -> bool {
        tags.iter().any(|(key, value)| self.tags.get(key).is_some_and(|own| own != value))
    }

    /// Sets a tag of a stored version, or deletes it if `value` is `None`.
    pub(crate) fn edit_tag(&mut self, key: &str, value: Option<&str>) {
        let old = match value {
            Some(value) => self.tags.insert(key.into(), value.into()),
            None => self.tags.remove(key),
        };
        // A tag that is set for the first time needs no note, since a copy takes over such tags
        // anyway. A note is later than the one before it even if the clock has gone back.
        if old.as_deref() != value && (old.is_some() || self.tag_edits.contains_key(key)) {
            let edited = self.tag_edits.entry(key.into()).or_default();
            *edited = (now().as_millis() as u64).max(edited.saturating_add(1));
        }
        self.forget_old_edits();
    }

    /// Takes over the tags of another copy of this version. Where the two differ, the later edit wins.
    pub(crate) fn merge_tags(&mut self, other: &Self) {
        for key in other.tags.keys().chain(other.tag_edits.keys()) {
            let their_edit = other.tag_edits.get(key);
            if their_edit < self.tag_edits.get(key) {
                continue;
            }
            match other.tags.get(key) {
                Some(value) => self.tags.insert(key.clone(), value.clone()),
                None => self.tags.remove(key),
            };
            self.tag_edits.extend(their_edit.map(|&time| (key.clone(), time)));
        }
        self.forget_old_edits();
    }

    /// Without the note of an edit, a copy keeps both values, so nothing is lost by this.
    fn forget_old_edits(&mut self) {
        while self.tag_edits.keys().map(|key| key.len() + 20).sum::<usize>() > MAX_TAG_EDITS {
            let oldest = self.tag_edits.values().min().copied();
            self.tag_edits.retain(|_, time| Some(*time) != oldest);
        }
    }

    /// Returns the time of the last change, or 1970 if the system cannot express it.
    pub fn modified(&self) -> SystemTime {
        let epoch = SystemTime::UNIX_EPOCH;
        let seconds = Duration::from_secs(self.mtime.unsigned_abs());
        let whole =
            if self.mtime < 0 { epoch.checked_sub(seconds) } else { epoch.checked_add(seconds) };
        whole
            .and_then(|time| time.checked_add(Duration::from_nanos(self.mtime_nanos.into())))
            .unwrap_or(epoch)
    }
}
