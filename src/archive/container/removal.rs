//! Removals, and the directories and links that travel as removals.
//!
//! To a reader that knows only regular files, "this name is now a directory" and "no file has this
//! name" are the same news. So it reads an archive with directories, and sees just the files.

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::entry_record;
use crate::archive::model::metadata::{RunMark, TagEdits};
use crate::archive::{Entry, FileType, Metadata, Name, Tags};
use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_sized};

const ONLY: u8 = 1;
const DIRECTORY: u8 = 2;
const SYMLINK: u8 = 3;

/// A plain removal takes out all versions of a name up to its own. Later versions go on counting.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Removal {
    #[serde(flatten)]
    pub name: Name,
    pub version: u64,
    /// Whether it takes out only its own version.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only: bool,
    /// If this is set, the removal takes out nothing, and its version is this directory or link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    becomes: Option<Box<Special>>,
}

/// A directory or a link.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Special {
    mtime: i64,
    mtime_nanos: u32,
    mode: u32,
    tags: Tags,
    /// The target of a link. It is empty for a directory.
    #[serde(default, with = "hex", skip_serializing_if = "Vec::is_empty")]
    target_hex: Vec<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    added: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    added_nanos: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    merge_id: Option<u32>,
    #[serde(default, skip_serializing_if = "TagEdits::is_empty")]
    tag_edits: TagEdits,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    run: Option<RunMark>,
}

impl Removal {
    pub fn up_to(name: Name, version: u64) -> Self {
        Self { name, version, only: false, becomes: None }
    }

    pub fn only(name: Name, version: u64) -> Self {
        Self { only: true, ..Self::up_to(name, version) }
    }

    /// Makes the removal that stands for a directory or a link.
    pub fn carrying(entry: &Entry) -> Self {
        Self::special(entry.metadata.clone(), entry.version, entry.file_type.target())
    }

    fn special(metadata: Metadata, version: u64, target: &[u8]) -> Self {
        let special = Special {
            mtime: metadata.mtime,
            mtime_nanos: metadata.mtime_nanos,
            mode: metadata.mode,
            tags: metadata.tags,
            target_hex: target.into(),
            added: metadata.added,
            added_nanos: metadata.added.map(|_| metadata.added_nanos),
            merge_id: metadata.merge_id,
            tag_edits: metadata.tag_edits,
            run: metadata.run,
        };
        Self { becomes: Some(special.into()), ..Self::up_to(metadata.name, version) }
    }

    /// Returns the directory or link that it carries.
    pub fn entry(&self) -> Option<Entry> {
        let special = *self.becomes.clone()?;
        let file_type = match &special.target_hex[..] {
            [] => FileType::Directory,
            target => FileType::Symlink(target.to_path_lossy().into()),
        };
        let Special { mtime, mtime_nanos, mode, tags, .. } = special;
        let metadata = Metadata {
            added: special.added,
            added_nanos: special.added_nanos.unwrap_or(0),
            merge_id: special.merge_id,
            tag_edits: special.tag_edits,
            run: special.run,
            ..Metadata::new(self.name.clone(), mtime, mtime_nanos, mode, tags)
        };
        Some(Entry::without_frame(metadata, self.version, file_type))
    }

    /// Returns whether it matters that this came before an entry of that name.
    pub fn must_precede(&self, name: &Name) -> bool {
        let is_link = self.becomes.as_ref().is_some_and(|special| !special.target_hex.is_empty());
        *name == self.name || self.name.is_below(name) || (is_link && name.is_below(&self.name))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut body = entry_record::encode_version(&self.name, self.version);
        match self.entry() {
            None => body.extend(self.only.then_some(ONLY)),
            Some(entry) => {
                body.push(if entry.is_directory() { DIRECTORY } else { SYMLINK });
                entry_record::put_attributes(&mut body, &entry.metadata);
                if !entry.is_directory() {
                    put_sized(&mut body, entry.file_type.target());
                }
                entry_record::put_remarks(&mut body, 0, &entry.metadata);
            }
        }
        body
    }

    pub fn decode(body: &[u8]) -> Result<Self, Corrupt> {
        let cursor = &mut Cursor(body);
        let (name, version) = entry_record::take_version(cursor)?;
        match cursor.byte().ok() {
            None => Ok(Self::up_to(name, version)),
            Some(ONLY) => Ok(Self::only(name, version)),
            Some(flavour @ (DIRECTORY | SYMLINK)) => {
                let mut metadata = entry_record::take_attributes(cursor, name)?;
                let target = if flavour == SYMLINK { cursor.sized()? } else { &[] };
                entry_record::take_remarks(cursor, &mut metadata)?;
                Ok(Self::special(metadata, version, target))
            }
            Some(_) => Err(Corrupt("a removal is of no known sort")),
        }
    }
}
