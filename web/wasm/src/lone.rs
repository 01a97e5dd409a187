//! A file that is no archive: the frames of a `.bddz` file, or the file of a BDD tool.

use std::io::{self, BufRead, Read};

use bddarc::archive::ReadAt;
use bddarc::format::{self, ParseError, Parsed};
use bddarc::frame::{self, FrameError, Summary};
use bddarc::{Format, Limits};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::error::{Code, Error};
use crate::host::{Output, Source};

/// So many of a file's first bytes are enough to tell that it is in no known format.
const SNIFF_LENGTH: u64 = 256 << 10;

pub struct Lone {
    /// The name of the only entry.
    pub name: String,
    /// The file, described with the keys of `list --json`.
    pub entry: Value,
    pub limits: Limits,
    source: Source,
    /// The number of frames that follow each other in the file. It is 0 for a tool's file.
    frames: usize,
    /// The length of what the file decodes to.
    size: u64,
}

impl Lone {
    /// Checks the checksums of every frame. It returns `None` if the file starts with no frame.
    pub fn open_frames(name: &str, source: Source, limits: Limits) -> Result<Option<Self>, Error> {
        // The stream has no buffer yet, which would reach far into an archive.
        let first = source.read_at(0, source.length.min(16) as usize)?;
        if first.is_empty() || matches!(frame::inspect(&first[..]), Err(FrameError::NotAFrame)) {
            return Ok(None);
        }
        let mut summaries = Vec::new();
        let mut stream = source.stream();
        while !stream.fill_buf()?.is_empty() {
            summaries.push(frame::inspect(&mut stream)?);
        }
        let size = summaries.iter().map(|summary| summary.size).fold(0, u64::saturating_add);
        let name = name.strip_suffix(".bddz").filter(|it| !it.is_empty()).unwrap_or(name);
        let mut entry = describe(name, size, source.length);
        if let [only] = &summaries[..] {
            describe_frame(only, &mut entry);
        }
        Ok(Some(Self { name: name.into(), entry, limits, source, frames: summaries.len(), size }))
    }

    /// Fails unless the file starts as a diagram does.
    pub fn open_plain(name: &str, source: Source, limits: Limits) -> Result<Self, Error> {
        let start = source.read_at(0, source.length.min(SNIFF_LENGTH) as usize)?;
        if let Err(ParseError::Unrecognised) = format::read_within(&start, &limits) {
            return Err(Error::new(Code::NotADiagram, explain_unrecognised(&start)));
        }
        let size = source.length;
        let entry = describe(name, size, size);
        let mut lone = Self { name: name.into(), entry, limits, source, frames: 0, size };
        let sha256 = hex::encode(Sha256::digest(lone.bytes()?));
        lone.entry["sha256"] = sha256.clone().into();
        lone.entry["source_sha256"] = sha256.into();
        Ok(lone)
    }

    pub fn kind(&self) -> &'static str {
        if self.frames == 0 { "file" } else { "frame" }
    }

    pub fn send_file(&self) -> Result<(), Error> {
        self.write_to(&mut Output)
    }

    pub fn diagram(&self) -> Result<Parsed, Error> {
        if self.frames == 1 {
            self.fetch()?;
            return Ok(frame::decompress_diagram(self.source.stream(), &self.limits)?);
        }
        Ok(format::read_within(&self.bytes()?, &self.limits)?)
    }

    fn require_budget(&self) -> Result<(), Error> {
        if self.size > self.limits.memory {
            return Err(Error::too_large(Some(self.size), self.limits.memory));
        }
        Ok(())
    }

    /// Makes the host fetch the whole file, so that no decoding has to be repeated.
    fn fetch(&self) -> io::Result<()> {
        self.source.prefetch(std::slice::from_ref(&(0..self.source.length)));
        io::copy(&mut self.source.stream(), &mut io::sink()).map(drop)
    }

    fn bytes(&self) -> Result<Vec<u8>, Error> {
        self.require_budget()?;
        let mut bytes = Vec::new();
        let size = usize::try_from(self.size).unwrap_or(usize::MAX);
        bytes.try_reserve_exact(size).map_err(io::Error::from)?;
        self.write_to(&mut bytes)?;
        Ok(bytes)
    }

    fn write_to(&self, output: &mut dyn io::Write) -> Result<(), Error> {
        self.require_budget()?;
        self.fetch()?;
        let mut stream = self.source.stream();
        for _ in 0..self.frames {
            frame::decompress_stream(stream.by_ref(), &mut *output, &self.limits)?;
        }
        io::copy(&mut stream, output)?;
        Ok(())
    }
}

/// Returns an entry whose keys are null where only an archive or a frame would know the value.
fn describe(name: &str, size: u64, stored: u64) -> Value {
    json!({
        "name": name, "version": 1, "type": "file", "size": size, "stored": stored,
        "source_size": size, "canonical": false, "tags": {},
        "added": null, "base": null, "codec": null, "fingerprint": null, "format": null,
        "mode": null, "mtime": null, "mtime_nanos": null, "nodes": null, "reason": null,
        "sha256": null, "source_sha256": null, "stated_kind": null, "unwrapped": null,
    })
}

fn describe_frame(summary: &Summary, entry: &mut Value) {
    entry["format"] = summary.format.map_or("opaque", Format::name).into();
    entry["codec"] = summary.codec.name().into();
    entry["nodes"] = summary.nodes.into();
    entry["canonical"] = summary.canonical.into();
    entry["sha256"] = hex::encode(summary.sha256).into();
    if summary.canonical {
        entry["source_size"] = Value::Null;
    } else {
        entry["source_sha256"] = entry["sha256"].clone();
    }
}

/// Says what a file is instead, if it is one of those that web hosts send in place of a download.
fn explain_unrecognised(start: &[u8]) -> &'static str {
    let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
    if start.is_empty() {
        "the file is empty"
    } else if text.starts_with(b"version https://git-lfs.github.com/spec/") {
        "it is a Git LFS pointer, and not the file itself; use the file's download address"
    } else if text.starts_with(b"<") {
        "it is a web page; use the file's download address, and check whether it needs a login"
    } else {
        "it is neither an archive nor a decision diagram in any known format"
    }
}
