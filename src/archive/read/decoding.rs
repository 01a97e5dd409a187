//! Getting an entry's file, frame or diagram out of an archive.

use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;

use super::chains::check_chain;
use super::mending::Resuming;
use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::{Archive, ArchiveError, Cause, Entry};
use crate::format::reading::{Need, Reading};
use crate::format::{ParseError, Parsed};
use crate::frame::{self, Decoded, FrameError, Summary};

/// A stream that gives this error when it is read.
struct Failed(Option<ArchiveError>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().map_or(io::ErrorKind::Other.into(), io::Error::other))
    }
}

impl Archive {
    /// Returns the limits within which it decodes.
    pub fn limits(&self) -> &Limits {
        &self.options.limits
    }

    fn limits_for(&self, entry: &Entry) -> Limits {
        let limits = &self.options.limits;
        limits.for_one_of(self.jobs, entry.content.memory_to_decode(limits))
    }

    /// Decodes the entry in memory if it has a base, or if entries to come need it as theirs.
    fn in_chain(&self, snapshot: &Snapshot, entry: &Entry) -> Result<Option<Arc<Decoded>>, Cause> {
        let limits = self.limits_for(entry);
        let is_base = self.bases.contains(&entry.content.sha256)
            && frame::may_be_in_series(entry.content.size, entry.content.nodes, &limits);
        if entry.content.base.is_none() && !is_base {
            return Ok(None);
        }
        match self.chains.decode(snapshot, entry.content.place(), &limits) {
            Ok(decoded) => entry.confirm(Ok(decoded.summary)).map(|_| Some(decoded)),
            Err(_) if entry.content.base.is_none() => Ok(None),
            Err(error) => Err(Cause::Entry(entry.name().clone(), error)),
        }
    }

    /// Returns an entry's frame, which is a `.bddz` file of it. An entry that has a base is coded
    /// again without it.
    ///
    /// The bytes are not checked. Call [`inspect`](Self::inspect) first to be sure of them.
    pub fn frame(&self, entry: &Entry) -> impl Read + use<'_> {
        let alone = |snapshot: &Snapshot| {
            let frame =
                self.in_chain(snapshot, entry)?.map(|it| it.frame_alone(&self.limits_for(entry)));
            frame.transpose().map_err(|error| Cause::Entry(entry.name().clone(), error))
        };
        let frame: Box<dyn Read + Send + Sync> =
            match entry.content.base.map(|_| self.reading(alone)) {
                Some(Ok(Some(frame))) => Box::new(Cursor::new(frame)),
                Some(Err(error)) => Box::new(Failed(Some(error))),
                _ => Box::new(self.stored_frame(entry)),
            };
        frame
    }

    pub(in crate::archive) fn stored_frame(&self, entry: &Entry) -> impl Read + use<'_> {
        self.reader.mended_or_plain().frame(&entry.content)
    }

    /// Checks the checksums of an entry's frame, and of its bases, without decoding it.
    ///
    /// # Errors
    ///
    /// Fails if one of those frames cannot be read, or is damaged beyond what the parity mends.
    pub fn inspect(&self, entry: &Entry) -> Result<Summary, ArchiveError> {
        self.reading(|snapshot| {
            let summary = frame::inspect(snapshot.frame(&entry.content));
            entry.confirm(summary.and_then(|it| check_chain(snapshot, it.base).map(|()| it)))
        })
    }

    /// Returns an entry's file, checked against its SHA-256.
    ///
    /// # Errors
    ///
    /// Fails as [`write_to`](Self::write_to) does, and if the file is larger than the memory budget.
    pub fn read(&self, entry: &Entry) -> Result<Vec<u8>, ArchiveError> {
        let (needed, budget) = (entry.content.size, self.options.limits.memory);
        if needed > budget {
            return Err(Cause::Entry(
                entry.name().clone(),
                FrameError::OverBudget { needed, budget },
            )
            .at(self.path()));
        }
        let mut bytes = AtMost(Vec::new(), needed);
        self.write_to(entry, &mut bytes).map(|()| bytes.0)
    }

    /// Writes an entry's file, of any length. The output counts as good only once this returns
    /// `Ok`.
    ///
    /// # Errors
    ///
    /// Fails if the entry cannot be read, is damaged beyond what the parity mends, or needs more
    /// memory than the budget, and if `output` fails.
    pub fn write_to(&self, entry: &Entry, output: impl Write) -> Result<(), ArchiveError> {
        // A frame gives out no byte before it has checked the checksum over it.
        let (mut output, limits) = (Resuming::new(output), &self.limits_for(entry));
        self.reading(|snapshot| {
            let outcome = match self.in_chain(snapshot, entry)? {
                Some(decoded) => decoded.write_to(output.restart(), limits),
                None => frame::decompress_stream(
                    snapshot.frame(&entry.content),
                    output.restart(),
                    limits,
                ),
            };
            entry.confirm(outcome).map(drop)
        })
    }

    /// Returns an entry's diagram, of the kind that was stated for it. This is faster than reading
    /// the file, since nothing is rendered.
    ///
    /// # Errors
    ///
    /// Fails as [`write_to`](Self::write_to) does, and if the entry is no diagram or too large a one
    /// for the memory budget.
    pub fn diagram(&self, entry: &Entry) -> Result<Parsed, ArchiveError> {
        let reading = self.read_diagram(entry, Need::Nodes)?;
        Ok(reading
            .map_err(|error| Cause::Entry(entry.name().clone(), error.into()).at(self.path()))?
            .parsed)
    }

    /// The inner error says that the entry is sound, but holds no diagram that can be read.
    pub(crate) fn read_diagram(
        &self,
        entry: &Entry,
        need: Need,
    ) -> Result<Result<Reading, ParseError>, ArchiveError> {
        let limits = &self.options.limits;
        let reading = self.reading(|snapshot| match self.in_chain(snapshot, entry)? {
            Some(decoded) => Ok(decoded.parsed(limits).map(Reading::from)),
            None => match frame::read_diagram(snapshot.frame(&entry.content), need, limits) {
                Ok((summary, reading)) => entry.confirm(Ok(summary)).map(|_| reading),
                Err(error) => Err(Cause::Entry(entry.name().clone(), error)),
            },
        })?;
        Ok(reading.map(|reading| reading.with_kind(entry.metadata.kind)))
    }
}

/// Keeps no more bytes than a manifest has promised. A frame with more fails its comparison with that.
struct AtMost(Vec<u8>, u64);

impl Write for AtMost {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = usize::try_from(self.1).unwrap_or(usize::MAX) - self.0.len();
        self.0.extend_from_slice(&bytes[..bytes.len().min(room)]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
