//! Reading frames.

use std::io::{self, Read, Write};

use super::graph::GraphFrame;
use super::wire::FrameReader;
use super::{FrameError, Summary, plain};
use crate::Limits;
use crate::format::{self, ParseError, Parsed};

/// Restores the file in a frame. Bytes after the frame are damage.
pub fn decompress(mut frame: &[u8], limits: &Limits) -> Result<Vec<u8>, FrameError> {
    let mut bytes = Vec::new();
    decompress_into(&mut frame, &mut bytes, limits)?;
    if frame.is_empty() { Ok(bytes) } else { Err(FrameError::damaged("other bytes follow it")) }
}

/// As [`decompress_stream`], for a file that must fit in the memory budget.
pub(crate) fn decompress_into(
    input: impl Read,
    bytes: &mut Vec<u8>,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let mut output = Collector::within(bytes, limits);
    let outcome = decompress_stream(input, &mut output, limits);
    output.refusal.map_or(outcome, Err)
}

/// Reads exactly one frame from `input` and writes its file to `output`.
///
/// The output counts as good only once this returns `Ok`.
pub fn decompress_stream(
    input: impl Read,
    output: impl Write,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    match preamble.format {
        None => plain::decompress(reader, preamble, output, limits.memory),
        Some(format) => {
            GraphFrame::read(reader, preamble, format, limits.memory)?.restore(output, limits)
        }
    }
}

/// Reads exactly one frame from `input` and checks its checksums, without decoding it.
pub fn inspect(input: impl Read) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    match preamble.format {
        None => plain::read(reader, preamble, |_, _| Ok(())),
        Some(format) => Ok(GraphFrame::read(reader, preamble, format, 0)?.summary),
    }
}

/// Reads exactly one frame from `input` and returns its diagram, without rendering the file.
///
/// The frame's CRC-32 is checked. Its SHA-256 is that of the file, and so is not.
pub fn decompress_diagram(input: impl Read, limits: &Limits) -> Result<Parsed, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    let Some(format) = preamble.format else {
        // A diagram is stored as plain bytes where that is smaller, or the budget was.
        let mut bytes = Vec::new();
        let mut output = Collector { only_diagrams: true, ..Collector::within(&mut bytes, limits) };
        let outcome = plain::decompress(reader, preamble, &mut output, limits.memory);
        output.refusal.map_or(outcome, Err)?;
        return Ok(format::read_within(&bytes, limits)?);
    };
    Ok(GraphFrame::read(reader, preamble, format, limits.memory)?.decode(limits)?.into_parsed()?)
}

/// Gathers a file in memory, as far as the budget goes.
struct Collector<'a> {
    bytes: &'a mut Vec<u8>,
    budget: u64,
    only_diagrams: bool,
    refusal: Option<FrameError>,
}

impl<'a> Collector<'a> {
    fn within(bytes: &'a mut Vec<u8>, limits: &Limits) -> Self {
        Self { bytes, budget: limits.memory, only_diagrams: false, refusal: None }
    }
}

impl Write for Collector<'_> {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        let needed = (self.bytes.len() + piece.len()) as u64;
        if self.only_diagrams
            && self.bytes.len() >= format::SNIFF_LENGTH
            && !format::is_worth_reading(self.bytes)
        {
            self.refusal = Some(ParseError::Unrecognised.into());
        } else if needed > self.budget {
            self.refusal = Some(FrameError::OverBudget { needed, budget: self.budget });
        }
        if self.refusal.is_some() {
            Err(io::ErrorKind::OutOfMemory.into())
        } else {
            self.bytes.write(piece)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
