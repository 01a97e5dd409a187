//! An open file: an archive, or a lone frame or diagram that acts as an archive with one entry.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use bddarc::Limits;
use bddarc::archive::{Archive, Cause, Entry, ReadOptions};
use bddarc::diagram::Kind;
use bddarc::names_file::NamesFile;
use serde_json::{Value, json};

use crate::error::{Code, Error};
use crate::host::{Output, Source};
use crate::loaded::Loaded;
use crate::lone::Lone;
use crate::request::Request;

/// An entry as a caller names it. The name may be left out if there is only one.
pub struct EntryName {
    name: Option<Vec<u8>>,
    version: Option<u64>,
}

pub enum Container {
    Archive(Box<Archive>),
    Lone(Lone),
}

impl Container {
    pub fn open(name: &str, source: Source, limits: Limits) -> Result<Self, Error> {
        if let Some(frames) = Lone::open_frames(name, source, limits)? {
            return Ok(Self::Lone(frames));
        }
        // A missing magic number does not rule out an archive, since the parity can mend that.
        let options = ReadOptions::default().with_limits(limits);
        match Archive::from_source(name, Arc::new(source), options) {
            Ok(archive) => Ok(Self::Archive(archive.into())),
            Err(error) if source.length == 0 || matches!(*error.cause, Cause::NotAnArchive) => {
                Ok(Self::Lone(Lone::open_plain(name, source, limits)?))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Archive(_) => "archive",
            Self::Lone(lone) => lone.kind(),
        }
    }

    /// Wraps an answer together with the archive's warning, which any read may have raised.
    pub fn reply(&self, value: Value) -> Value {
        let warning = match self {
            Self::Archive(archive) => archive.warning(),
            Self::Lone(_) => None,
        };
        json!({"value": value, "warning": warning})
    }

    pub fn send_entries(&self, all_versions: bool, all_types: bool) -> Result<(), Error> {
        // Each entry has a line of its own, since a long listing could exceed the longest string
        // that JavaScript allows.
        let mut output = BufWriter::with_capacity(1 << 20, Output);
        let mut send = |entry: &Value| -> io::Result<()> {
            serde_json::to_writer(&mut output, entry)?;
            output.write_all(b"\n")
        };
        match self {
            Self::Archive(archive) => {
                let mut entries = archive.all_entries()?;
                entries.retain(|entry| all_types || entry.is_file());
                for versions in entries.chunk_by(|a, b| a.name() == b.name()) {
                    let skipped = if all_versions { 0 } else { versions.len() - 1 };
                    for entry in &versions[skipped..] {
                        send(&entry.to_json())?;
                    }
                }
            }
            Self::Lone(lone) => send(&lone.entry)?,
        }
        Ok(output.flush()?)
    }

    pub fn entry(&self, wanted: &EntryName) -> Result<Value, Error> {
        match self {
            Self::Archive(archive) => Ok(wanted.find_in(archive)?.to_json()),
            Self::Lone(lone) => wanted.check(lone).map(|()| lone.entry.clone()),
        }
    }

    pub fn versions(&self, wanted: &EntryName) -> Result<Vec<Value>, Error> {
        let Self::Archive(archive) = self else { return Ok(vec![self.entry(wanted)?]) };
        let versions = archive.versions(wanted.find_in(archive)?.name())?;
        Ok(versions.iter().map(Entry::to_json).collect())
    }

    pub fn send_file(&self, wanted: &EntryName) -> Result<(), Error> {
        let archive = match self {
            Self::Archive(archive) => archive,
            Self::Lone(lone) => return wanted.check(lone).and_then(|()| lone.send_file()),
        };
        let entry = wanted.find_in(archive)?;
        let budget = archive.limits().memory;
        if entry.content.size > budget {
            return Err(Error::too_large(Some(entry.content.size), budget));
        }
        fetch_frames(archive, &entry)?;
        Ok(archive.write_to(&entry, Output)?)
    }

    pub fn load(
        &self,
        wanted: &EntryName,
        kind: Option<Kind>,
        find_names: bool,
    ) -> Result<Loaded, Error> {
        let archive = match self {
            Self::Archive(archive) => archive,
            Self::Lone(lone) => {
                wanted.check(lone)?;
                let parsed = lone.diagram()?.with_kind(kind);
                return Ok(Loaded::new(parsed, lone.limits));
            }
        };
        let entry = wanted.find_in(archive)?;
        fetch_frames(archive, &entry)?;
        let names = match find_names.then(|| NamesFile::beside_entry(archive, &entry)) {
            Some(Err(error)) if !error.is_damage() => return Err(error.into()),
            found => found.transpose().map(Option::flatten),
        };
        let parsed = archive.diagram(&entry)?.with_kind(kind);
        let mut loaded = Loaded::new(parsed, *archive.limits());
        // Names that nobody asked for must not keep the diagram from being looked at.
        match names {
            Ok(Some(file)) => loaded.try_names(&file),
            Ok(None) => {}
            Err(error) => loaded.warn_of_unused_names(&error.cause),
        }
        Ok(loaded)
    }
}

/// Reads the frames of an entry and of its bases without decoding them.
///
/// The host repeats a request whenever it lacks bytes. This pass is cheap to repeat, and after it
/// the slow decoding runs only once.
fn fetch_frames(archive: &Archive, entry: &Entry) -> Result<(), Error> {
    archive.inspect(entry)?;
    Ok(())
}

impl EntryName {
    /// A name need not be UTF-8, so it comes in hexadecimal.
    pub fn of(request: Request) -> Result<Self, Error> {
        let name = request.optional("name", Request::text)?.map(hex::decode).transpose();
        Ok(Self {
            name: name.map_err(|_| Request::invalid("name_hex", "hexadecimal"))?,
            version: request.optional("version", Request::number)?,
        })
    }

    fn find_in(&self, archive: &Archive) -> Result<Entry, Error> {
        let Some(name) = &self.name else {
            return Err(Error::new(Code::InvalidArgument, "it is an archive, so name an entry"));
        };
        // The library would suggest a similar name, but that takes the whole listing.
        archive.find(name, self.version)?.ok_or_else(|| self.not_found())
    }

    fn check(&self, lone: &Lone) -> Result<(), Error> {
        let has_name = self.name.as_ref().is_none_or(|name| *name == lone.name.as_bytes());
        if has_name && self.version.is_none_or(|version| version == 1) {
            Ok(())
        } else {
            Err(self.not_found())
        }
    }

    fn not_found(&self) -> Error {
        match self.version {
            Some(version) => Error::new(Code::NotFound, format!("there is no version {version}")),
            None => Error::new(Code::NotFound, "there is no such entry"),
        }
    }
}
