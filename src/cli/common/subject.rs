//! What `info`, `diff` and `convert` look at: a file, a frame, an archive, or one of its entries.

use std::ffi::OsStr;
use std::io::{BufRead, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::{Bar, Context, Failure, Input, shown};
use crate::archive::{self, Archive, Entry, location, without_dot_slash};
use crate::format::ParseError;
use crate::format::reading::{self, Need, Reading};
use crate::frame::{self, Summary};

pub enum Subject {
    Archive(Box<Archive>),
    /// With its frame's summary and its entry, where it has them.
    File {
        diagram: Box<Result<Reading, ParseError>>,
        summary: Option<Summary>,
        entry: Option<Box<Entry>>,
        /// The permission bits of the file or entry; a pipe has none.
        mode: Option<u32>,
    },
}

impl Subject {
    /// `argument` is a path, `-`, or `ARCHIVE:NAME[@VERSION]`. A file of that very name comes
    /// first.
    pub fn open(
        argument: Option<&Path>,
        need: Need,
        context: &Context,
    ) -> Result<(String, Self), Failure> {
        // One who types at the terminal needs no bar in the way.
        let _bar = argument.filter(|it| *it != "-").map(|_| Bar::new(context, "reading"));
        if let Some((argument, (path, name))) = argument.zip(argument.and_then(split)) {
            return Ok((shown(argument), Self::entry(&context.open(path)?, name, need)?));
        }
        if let Some(address) = argument.filter(|argument| location::is_distant(argument)) {
            return Ok((shown(address), Self::Archive(context.open(address)?.into())));
        }
        let (mut input, mut bytes, limits) = (Input::open(argument)?, Vec::new(), context.limits());
        input.read_up_to(archive::MAGIC.len() as u64, &mut bytes)?;
        if let Some(path) = argument.filter(|_| bytes.starts_with(&archive::MAGIC)) {
            return Ok((input.name, Self::Archive(context.open(path)?.into())));
        }
        let mut file = bytes.as_slice().chain(&mut input.reader);
        let (summary, diagram) = if bytes.starts_with(&frame::MAGIC) {
            let read = frame::read_diagram(&mut file, need, &limits);
            let (summary, diagram) =
                read.map_err(|error| Failure::frame(&input.name, "", error))?;
            if file.fill_buf().is_ok_and(|rest| !rest.is_empty()) {
                let advice = "more follows its first frame; `bddarc decompress` reads several";
                return Err(Failure::of(&input.name, advice));
            }
            (Some(summary), diagram)
        } else {
            let read = reading::read_from(&mut frame::watched(file), need, &limits);
            (None, read.map_err(|error| Failure::of(&input.name, format!("cannot read: {error}")))?)
        };
        let mode = input.mode();
        Ok((input.name, Self::File { diagram: diagram.into(), summary, entry: None, mode }))
    }

    fn entry(archive: &Archive, name: &[u8], need: Need) -> Result<Self, Failure> {
        let name = without_dot_slash(name);
        let versioned = name.iter().rposition(|&byte| byte == b'@').and_then(|at| {
            Some((&name[..at], str::from_utf8(&name[at + 1..]).ok()?.parse().ok()?))
        });
        let entry = match versioned {
            Some((bare, version)) if archive.find(name, None)?.is_none() => {
                archive.require(bare, Some(version))?
            }
            _ => archive.require(name, None)?,
        };
        let summary = Some(archive.inspect(&entry)?);
        let diagram = archive.read_diagram(&entry, need)?;
        let mode = Some(entry.metadata.mode);
        Ok(Self::File { diagram: diagram.into(), summary, entry: Some(entry.into()), mode })
    }

    pub fn mode(&self) -> Option<u32> {
        match self {
            Self::Archive(_) => None,
            Self::File { mode, .. } => *mode,
        }
    }

    pub fn into_diagram(self, name: &str) -> Result<Reading, Failure> {
        match self {
            Self::Archive(_) => Err(Failure::of(
                name,
                format!("is an archive; name one of its entries as {name}:NAME"),
            )),
            Self::File { diagram, .. } => diagram.map_err(|error| Failure::of(name, error)),
        }
    }
}

fn split(argument: &Path) -> Option<(&Path, &[u8])> {
    let bytes = argument.as_os_str().as_bytes();
    let mut splits = memchr::memchr_iter(b':', bytes)
        .map(|colon| (Path::new(OsStr::from_bytes(&bytes[..colon])), &bytes[colon + 1..]));
    if !bytes
        .windows(3)
        .position(|it| it == b"://")
        .is_some_and(|at| location::is_distant(Path::new(OsStr::from_bytes(&bytes[..at + 3]))))
    {
        return splits.find(|(archive, _)| archive.is_file() && !argument.exists());
    }
    // An address has colons of its own, before its path.
    let mut splits = splits.filter(|(archive, _)| {
        memchr::memchr_iter(b'/', archive.as_os_str().as_bytes()).count() > 2
    });
    let by_suffix =
        splits.clone().find(|(archive, _)| archive.extension().is_some_and(|it| it == "bdda"));
    by_suffix.or_else(|| splits.next().filter(|_| !bytes.ends_with(b".bdda")))
}
