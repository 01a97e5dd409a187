//! What an archive knows about one version of one file. Its JSON is that of manifests and listings.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Format;
use crate::archive::{Cause, Name, NameError};
use crate::diagram::Kind;
use crate::format::{ParseError, Wrapper};
use crate::frame::{Fallback, FrameError, Sketch, Summary};

/// Keys and values that the user attaches, such as `commit` or `verdict`.
pub type Tags = BTreeMap<String, String>;

/// Splits `KEY=VALUE`.
pub fn split_tag(text: &str) -> Result<(String, String), &'static str> {
    let tag = text.split_once('=').filter(|(key, _)| !key.is_empty());
    tag.map(|(key, value)| (key.into(), value.into()))
        .ok_or("a tag is KEY=VALUE, such as verdict=safe")
}

const OPAQUE: &str = "opaque";

/// One version of one file. With serde it has the form that the specification gives a manifest's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// The name, time, mode and tags.
    #[serde(flatten)]
    pub metadata: Metadata,
    /// Counts the contents that the name has had, from 1.
    pub version: u64,
    /// What the entry decodes to. Entries with the same bytes share it.
    #[serde(flatten)]
    pub content: Content,
    /// Set if the entry is canonical or unwrapped, and so does not decode to the file that was added.
    #[serde(rename = "canonical", default, skip_serializing_if = "Option::is_none")]
    pub original: Option<Original>,
    /// Only a selection of [all types](crate::archive::Selection::all_types) gives other than regular files.
    #[serde(skip)]
    pub file_type: FileType,
}

/// What an entry stands for in a tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileType {
    /// A regular file. No other type has a frame.
    #[default]
    File,
    /// A directory's mode and time. What is in it has entries of its own.
    Directory,
    /// A symbolic link, and what it says.
    Symlink(PathBuf),
}

impl FileType {
    /// The name used in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Directory => "directory",
            Self::Symlink(_) => "symlink",
        }
    }

    /// The permission bits that are kept. A shared directory needs its setgid and sticky bits.
    pub(in crate::archive) fn mode_mask(&self) -> u32 {
        if *self == Self::Directory { 0o3777 } else { 0o777 }
    }

    /// Empty but for a link.
    pub(in crate::archive) fn target(&self) -> &[u8] {
        if let Self::Symlink(target) = self { target.as_os_str().as_encoded_bytes() } else { &[] }
    }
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
}

fn is_zero(number: &u32) -> bool {
    *number == 0
}

/// A stored frame.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Content {
    /// The length of the file.
    pub size: u64,
    /// The length of the frame.
    pub stored: u64,
    /// The SHA-256 of the file.
    #[serde(with = "hex")]
    pub sha256: [u8; 32],
    /// The [name of its format](crate::Format::name), or `opaque` for plain bytes.
    pub format: String,
    /// The [name of its codec](crate::Codec::name).
    pub codec: String,
    /// The nodes of its graph, terminals included.
    pub nodes: Option<u64>,
    /// The [fingerprint](crate::Diagram::fingerprint), if it is a Boolean BDD.
    pub fingerprint: Option<String>,
    /// Why it is stored as plain bytes, if it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The same for programs. Releases before 0.3 did not store it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) reason_code: Option<ReasonCode>,
    /// The SHA-256 of the file that it is coded against, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none", with = "optional_hex")]
    pub base: Option<[u8; 32]>,
    /// A hint for finding a base.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sketch: Option<Sketch>,
    /// Where the frame starts in the archive.
    pub(crate) offset: u64,
}

/// The file that a canonical or unwrapped entry was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Original {
    /// Its length.
    #[serde(rename = "source_size")]
    pub size: u64,
    /// Its SHA-256.
    #[serde(rename = "source_sha256", with = "hex")]
    pub sha256: [u8; 32],
    /// The compressor that was taken off it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wrapper: Option<Wrapper>,
    /// Whether the entry has the very bytes that were inside the wrapper.
    #[serde(rename = "exact", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_exact: bool,
}

impl Original {
    pub(in crate::archive) fn new(size: u64, sha256: [u8; 32]) -> Self {
        Self { size, sha256, wrapper: None, is_exact: false }
    }
}

impl Entry {
    /// A directory or a link. Its content is what the link says.
    pub(in crate::archive) fn without_frame(
        metadata: Metadata,
        version: u64,
        file_type: FileType,
    ) -> Self {
        let content = Content {
            size: 0,
            stored: 0,
            sha256: Sha256::digest(file_type.target()).into(),
            format: file_type.name().into(),
            codec: String::new(),
            nodes: None,
            fingerprint: None,
            reason: None,
            reason_code: None,
            base: None,
            sketch: None,
            offset: 0,
        };
        Self { metadata, version, content, original: None, file_type }
    }

    /// Whether it is a regular file.
    pub fn is_file(&self) -> bool {
        self.file_type == FileType::File
    }

    /// Whether node ids and node order were dropped.
    pub fn is_canonical(&self) -> bool {
        self.original.is_some_and(|original| !original.is_exact)
    }

    pub(crate) fn is_directory(&self) -> bool {
        self.file_type == FileType::Directory
    }

    /// Whether both are the same bytes from the same source, or the same link or directory.
    pub(crate) fn has_content_of(&self, other: &Self) -> bool {
        (&self.file_type, self.content.sha256, self.source_sha256())
            == (&other.file_type, other.content.sha256, other.source_sha256())
    }

    /// Returns whether both have the same content, and no tag with two different values.
    pub(crate) fn is_equivalent(&self, other: &Self) -> bool {
        let agrees = |(key, value): (&String, &String)| {
            other.metadata.tags.get(key).is_none_or(|other| other == value)
        };
        self.has_content_of(other) && self.metadata.tags.iter().all(agrees)
    }

    /// Returns whether both go back to the same addition, of which one or both are copies.
    pub(crate) fn is_same_addition(&self, other: &Self) -> bool {
        self.metadata.time_added() == other.metadata.time_added() && self.is_equivalent(other)
    }

    /// The length of all their files. It saturates, since a manifest may claim any size.
    pub(crate) fn total_size(entries: &[Self]) -> u64 {
        entries.iter().map(|entry| entry.content.size).fold(0, u64::saturating_add)
    }

    /// The entry's name.
    pub fn name(&self) -> &Name {
        &self.metadata.name
    }

    /// The outcome of reading a frame, if that frame is this entry's.
    pub(in crate::archive) fn confirm(
        &self,
        outcome: Result<Summary, FrameError>,
    ) -> Result<Summary, Cause> {
        let Content { size, stored, sha256, .. } = self.content;
        let is_ours =
            |found: &Summary| (size, stored, sha256) == (found.size, found.stored, found.sha256);
        let outcome = outcome.and_then(|found| {
            Some(found).filter(is_ours).ok_or(FrameError::damaged("it is another entry's"))
        });
        outcome.map_err(|error| Cause::Entry(self.name().clone(), error))
    }

    /// The SHA-256 of the file that was added.
    pub(crate) fn source_sha256(&self) -> [u8; 32] {
        self.source().sha256
    }

    /// The file that was added.
    pub(crate) fn source(&self) -> Original {
        self.original.unwrap_or(Original::new(self.content.size, self.content.sha256))
    }
}

impl Metadata {
    /// For a file of this name, changed now, with mode `0o644` and no tags.
    pub fn named(name: impl Into<Vec<u8>>) -> Result<Self, NameError> {
        Name::new(name).map(Self::now)
    }

    pub(crate) fn now(name: Name) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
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
        }
    }

    /// Returns when the version was added, as seconds and nanoseconds. If that was not recorded,
    /// the time of the file's last change stands in.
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

    /// The time of the last change, or 1970 if the system cannot express it.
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

impl Content {
    /// For a frame that has no place yet.
    pub(in crate::archive) fn new(
        summary: &Summary,
        fingerprint: Option<String>,
        fallback: Option<&Fallback>,
    ) -> Self {
        let Summary { size, stored, sha256, nodes, .. } = *summary;
        let format = summary.format.map_or(OPAQUE, Format::name).into();
        Self {
            size,
            stored,
            sha256,
            format,
            codec: summary.codec.name().into(),
            nodes,
            fingerprint,
            reason: fallback.map(Fallback::to_string),
            reason_code: fallback.map(ReasonCode::of),
            base: None,
            sketch: None,
            offset: 0,
        }
    }

    /// Whether it is stored as plain bytes.
    pub fn is_opaque(&self) -> bool {
        self.format == OPAQUE
    }

    /// Whether a stated kind may matter to it. Plain bytes can hold a diagram too.
    pub(in crate::archive) fn may_leave_kind_open(&self) -> bool {
        let is_ours = |format: &Format| format.name() == self.format;
        Format::ALL
            .into_iter()
            .find(is_ours)
            .map_or(self.is_fallback(), Format::may_leave_kind_open)
    }

    /// Whether it is empty, or starts as a diagram and is not a whole one.
    #[doc(hidden)]
    pub fn may_be_unfinished(&self) -> bool {
        self.size == 0 || self.reason_code() == Some(ReasonCode::Broken)
    }

    /// About the most memory for its frame. One that has a base is decoded and coded anew.
    #[doc(hidden)]
    pub fn memory_for_frame(&self, limits: &crate::Limits) -> u64 {
        let to_decode = self.memory_to_decode(limits);
        match self.base {
            Some(_) => {
                to_decode + crate::frame::memory_to_compress(self.size, limits.memory - to_decode)
            }
            None => self.stored.min(to_decode),
        }
    }

    /// About the most memory that decoding it takes.
    pub(crate) fn memory_to_decode(&self, limits: &crate::Limits) -> u64 {
        let alone = crate::frame::memory_to_decompress(self.size, self.nodes, limits.memory);
        if self.base.is_some() { (3 * alone).min(limits.memory) } else { alone }
    }

    /// Whether it looked like a diagram and is not coded as one, which a larger budget may change.
    pub(crate) fn is_fallback(&self) -> bool {
        self.reason_code().is_some_and(|code| code != ReasonCode::NoDiagram)
    }

    fn reason_code(&self) -> Option<ReasonCode> {
        self.reason_code.or_else(|| self.reason.as_deref().map(ReasonCode::of_old_release))
    }
}

/// Why a file is stored as plain bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ReasonCode {
    /// It does not look like a diagram.
    NoDiagram,
    /// It starts as a diagram or as a compressed one, and is incomplete or malformed.
    Broken,
    /// It is a diagram, or may be one. For example, it did not fit in the memory budget.
    #[serde(other)]
    Other,
}

impl ReasonCode {
    fn of(fallback: &Fallback) -> Self {
        match fallback {
            Fallback::Unparsed(ParseError::Unrecognised) => Self::NoDiagram,
            Fallback::Unparsed(error) if error.is_broken() => Self::Broken,
            _ => Self::Other,
        }
    }

    /// Releases 0.1.0 and 0.2.0 stored only the text. These are their words, which cannot change.
    fn of_old_release(reason: &str) -> Self {
        if reason == "not a decision diagram in any known format" {
            Self::NoDiagram
        } else if reason.starts_with("incomplete ") || reason.starts_with("malformed ") {
            Self::Broken
        } else {
            Self::Other
        }
    }
}

mod optional_hex {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Hex(#[serde(with = "hex")] [u8; 32]);

    pub fn serialize<S: Serializer>(
        value: &Option<[u8; 32]>,
        output: S,
    ) -> Result<S::Ok, S::Error> {
        value.map(Hex).serialize(output)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Option<[u8; 32]>, D::Error> {
        Ok(Option::deserialize(input)?.map(|Hex(value)| value))
    }
}
