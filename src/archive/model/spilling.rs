//! The form in which entries wait in the lists and maps of [`external`](crate::external).

use bstr::ByteSlice;

use super::content::ReasonCode;
use super::metadata::RunMark;
use crate::archive::{Cause, Content, Entry, FileType, Metadata, Name, Original};
use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_sized};
use crate::diagram::Kind;
use crate::external::{Record, SpillError, record_by_fields};
use crate::format::Wrapper;
use crate::frame::Sketch;

const UNKNOWN: Corrupt = Corrupt("a value is of no known sort");

impl From<SpillError> for Cause {
    fn from(SpillError(error): SpillError) -> Self {
        Self::Io("hold its list of entries", error)
    }
}

record_by_fields!(Entry { metadata, version, content, original, file_type });
record_by_fields!(Original { size, sha256, wrapper, is_exact });
record_by_fields!(RunMark { daemon, number });
record_by_fields!(Metadata {
    name,
    mtime,
    mtime_nanos,
    mode,
    tags,
    kind,
    stamp,
    added,
    added_nanos,
    merge_id,
    tag_edits,
    run,
});
record_by_fields!(Content {
    size,
    stored,
    sha256,
    format,
    codec,
    nodes,
    fingerprint,
    reason,
    reason_code,
    base,
    sketch,
    offset,
});

/// Implements [`Record`] for an enum without fields. The compiler refuses a list that lacks a variant.
macro_rules! record_by_variants {
    ($name:ident { $($variant:ident),+ }) => {
        impl Record for $name {
            fn put(&self, bytes: &mut Vec<u8>) {
                bytes.push(match self { $(Self::$variant => Self::$variant as u8),+ });
            }

            fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
                let byte = cursor.byte()?;
                [$(Self::$variant),+].into_iter().find(|&it| it as u8 == byte).ok_or(UNKNOWN)
            }
        }
    };
}
record_by_variants!(Kind { Bdd, Zdd, MultiTerminal, Unstated });
record_by_variants!(ReasonCode { NoDiagram, Broken, Other });
record_by_variants!(Wrapper { Gzip, Xz, Bzip2, Zstd });

impl Record for Name {
    fn put(&self, bytes: &mut Vec<u8>) {
        put_sized(bytes, self.as_bytes());
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        Self::new(cursor.sized()?).map_err(|_| UNKNOWN)
    }
}

impl Record for Sketch {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.0.put(bytes);
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        Record::take(cursor).map(Self)
    }
}

impl Record for FileType {
    fn put(&self, bytes: &mut Vec<u8>) {
        (*self == Self::File).put(bytes);
        put_sized(bytes, self.target());
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        let is_file = bool::take(cursor)?;
        Ok(match cursor.sized()? {
            _ if is_file => Self::File,
            [] => Self::Directory,
            target => Self::Symlink(target.to_path_lossy().into()),
        })
    }
}
