//! What an archive knows about one version of one file. Its JSON is that of manifests and listings.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::archive::{Cause, Content, Metadata, Name};
use crate::format::Wrapper;
use crate::frame::{FrameError, Summary};

/// One version of one file.
///
/// With serde it has the form that the specification gives it in a manifest. For the form that
/// `bddarc list --json` prints, see [`to_json`](Self::to_json).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// The name, time, mode and tags.
    #[serde(flatten)]
    pub metadata: Metadata,
    /// The version number. It counts the contents that the name has had, from 1.
    pub version: u64,
    /// What the entry decodes to. Entries with the same bytes share it.
    #[serde(flatten)]
    pub content: Content,
    /// The file that was added, if the entry is canonical or unwrapped and so decodes to other bytes.
    #[serde(rename = "canonical", default, skip_serializing_if = "Option::is_none")]
    pub original: Option<Original>,
    /// Whether it is a file, a directory or a link. A selection gives only regular files, unless it
    /// asks for [all types](crate::archive::Selection::all_types).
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
    /// A symbolic link, with its target.
    Symlink(PathBuf),
}

impl FileType {
    /// Returns the name that the type has in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Directory => "directory",
            Self::Symlink(_) => "symlink",
        }
    }

    /// Returns the permission bits that are kept. A shared directory needs its setgid and sticky bits.
    pub(in crate::archive) fn mode_mask(&self) -> u32 {
        if *self == Self::Directory { 0o3777 } else { 0o777 }
    }

    /// Returns the target of a link, and no bytes for any other type.
    pub(in crate::archive) fn target(&self) -> &[u8] {
        if let Self::Symlink(target) = self { target.as_os_str().as_encoded_bytes() } else { &[] }
    }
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
    /// Makes the entry of a directory or a link. A link's target counts as its content.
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

    /// Returns whether it is a regular file.
    pub fn is_file(&self) -> bool {
        self.file_type == FileType::File
    }

    /// Returns whether node ids and node order were dropped.
    pub fn is_canonical(&self) -> bool {
        self.original.is_some_and(|original| !original.is_exact)
    }

    pub(crate) fn is_directory(&self) -> bool {
        self.file_type == FileType::Directory
    }

    /// Returns whether both are the same bytes from the same source, or the same link or directory.
    pub(crate) fn has_content_of(&self, other: &Self) -> bool {
        (&self.file_type, self.content.sha256, self.source_sha256())
            == (&other.file_type, other.content.sha256, other.source_sha256())
    }

    /// Returns whether both may be the same version, in two archives.
    ///
    /// They then have the same content. A tag may have two values only if they were added at the
    /// same time, and one of the values was set later than the other.
    pub(crate) fn is_equivalent(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.metadata, &other.metadata);
        let was_edited = |key: &String| {
            ours.time_added() == theirs.time_added()
                && ours.tag_edits.get(key) != theirs.tag_edits.get(key)
        };
        let agrees = |(key, value): (&String, &String)| {
            theirs.tags.get(key).is_none_or(|other| other == value) || was_edited(key)
        };
        self.has_content_of(other) && ours.tags.iter().all(agrees)
    }

    /// Returns whether both go back to the same addition, of which one or both are copies.
    pub(crate) fn is_same_addition(&self, other: &Self) -> bool {
        self.metadata.time_added() == other.metadata.time_added() && self.is_equivalent(other)
    }

    /// Returns the entry's name.
    pub fn name(&self) -> &Name {
        &self.metadata.name
    }

    /// Checks that a frame which has been read is this entry's, and names the entry in any error.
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

    /// Returns the SHA-256 of the file that was added.
    pub(crate) fn source_sha256(&self) -> [u8; 32] {
        self.source().sha256
    }

    /// Describes the file that was added.
    pub(crate) fn source(&self) -> Original {
        self.original.unwrap_or(Original::new(self.content.size, self.content.sha256))
    }
}
