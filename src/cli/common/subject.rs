//! What `info`, `diff` and `convert` look at: a file, a frame, an archive, or one of its entries.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::{Context, Failure, Input};
use crate::archive::{self, Archive, Entry, without_dot_slash};
use crate::format::{self, ParseError, Parsed};
use crate::frame::{self, FrameError, Summary};

pub enum Subject {
    Archive(Box<Archive>),
    /// With its frame's summary and its entry, where it has them.
    File {
        diagram: Box<Result<Parsed, ParseError>>,
        summary: Option<Summary>,
        entry: Option<Box<Entry>>,
        /// The permission bits of the file or entry; a pipe has none.
        mode: Option<u32>,
    },
}

impl Subject {
    /// `argument` is a path, `-`, or `ARCHIVE:NAME[@VERSION]`. A file of that very name comes
    /// first.
    pub fn open(argument: Option<&Path>, context: &Context) -> Result<(String, Self), Failure> {
        if let Some((argument, (path, name))) = argument.zip(argument.and_then(split)) {
            return Ok((
                argument.display().to_string(),
                Self::entry(&context.open(path)?, name, context)?,
            ));
        }
        let (mut input, mut bytes, limits) = (Input::open(argument)?, Vec::new(), context.limits());
        input.read_up_to(format::SNIFF_LENGTH as u64, &mut bytes)?;
        if let Some(path) = argument.filter(|_| bytes.starts_with(&archive::MAGIC)) {
            return Ok((input.name, Self::Archive(context.open(path)?.into())));
        }
        let is_frame = bytes.starts_with(&frame::MAGIC);
        if is_frame || format::is_worth_reading(&bytes) {
            input.read_up_to(limits.memory.saturating_add(1), &mut bytes)?;
        }
        let (summary, diagram) = if bytes.len() as u64 > limits.memory {
            (None, Err(ParseError::OverBudget(limits.memory)))
        } else if is_frame {
            let failed = |error| Failure::frame(&input.name, "", error);
            let summary = frame::inspect(&bytes[..]).map_err(failed)?;
            if summary.stored < bytes.len() as u64 {
                let advice = "more follows its first frame; `bddarc decompress` reads several";
                return Err(Failure::of(&input.name, advice));
            }
            (Some(summary), diagram_in(&bytes[..], context).map_err(failed)?)
        } else {
            (None, format::read_within(&bytes, &limits))
        };
        let mode = input.mode();
        Ok((input.name, Self::File { diagram: diagram.into(), summary, entry: None, mode }))
    }

    fn entry(archive: &Archive, name: &[u8], context: &Context) -> Result<Self, Failure> {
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
        let diagram = diagram_in(archive.frame(&entry), context).map_err(|error| {
            archive::Cause::Entry(entry.name().clone(), error).at(archive.path())
        })?;
        let diagram = diagram.map(|parsed| parsed.with_kind(entry.metadata.kind));
        let mode = Some(entry.metadata.mode);
        Ok(Self::File { diagram: diagram.into(), summary, entry: Some(entry.into()), mode })
    }

    pub fn mode(&self) -> Option<u32> {
        match self {
            Self::Archive(_) => None,
            Self::File { mode, .. } => *mode,
        }
    }

    pub fn into_diagram(self, name: &str) -> Result<Parsed, Failure> {
        match self {
            Self::Archive(_) => Err(Failure::of(
                name,
                format!("is an archive; name one of its entries as {name}:NAME"),
            )),
            Self::File { diagram, .. } => diagram.map_err(|error| Failure::of(name, error)),
        }
    }
}

/// A sound frame need not hold a diagram.
fn diagram_in(
    frame: impl Read,
    context: &Context,
) -> Result<Result<Parsed, ParseError>, FrameError> {
    match frame::decompress_diagram(frame, &context.limits()) {
        Err(FrameError::NoDiagram(error)) => Ok(Err(error)),
        outcome => outcome.map(Ok),
    }
}

fn split(argument: &Path) -> Option<(&Path, &[u8])> {
    let bytes = argument.as_os_str().as_bytes();
    let mut splits = memchr::memchr_iter(b':', bytes)
        .map(|colon| (Path::new(OsStr::from_bytes(&bytes[..colon])), &bytes[colon + 1..]));
    splits.find(|(archive, _)| archive.is_file() && !argument.exists())
}
