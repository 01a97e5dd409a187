//! Reading frames.

use std::io::{self, Read, Write};

use super::graph::GraphFrame;
use super::input::reporting_progress;
use super::rendering::hashed_rendering;
use super::wire::{FrameReader, Preamble};
use super::{ByteSink, FrameError, Summary, plain, windows};
use crate::Limits;
use crate::budget::frame as shares;
use crate::format::reading::{self, Need, Reading};
use crate::format::{ParseError, Parsed};
use crate::progress;

/// Restores the file in a frame. Bytes after the frame are damage.
pub fn decompress(mut frame: &[u8], limits: &Limits) -> Result<Vec<u8>, FrameError> {
    let mut bytes = Vec::new();
    decompress_into(&mut frame, &mut bytes, limits)?;
    if frame.is_empty() { Ok(bytes) } else { Err(FrameError::damaged("other bytes follow it")) }
}

/// Does what [`decompress_stream`] does, but appends the file to `bytes`, which must fit in the
/// memory budget.
pub fn decompress_into(
    input: impl Read,
    bytes: &mut Vec<u8>,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    let mut gather = |piece: &[u8]| {
        let needed = (bytes.len() + piece.len()) as u64;
        if needed > limits.memory {
            return Err(FrameError::OverBudget { needed, budget: limits.memory });
        }
        bytes.extend_from_slice(piece);
        Ok(true)
    };
    restore(reader, preamble, &mut gather, limits)
}

/// Reads exactly one frame from `input` and writes its file to `output`.
///
/// The output counts as good only once this returns `Ok`.
pub fn decompress_stream(
    input: impl Read,
    mut output: impl Write,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    let _file = progress::start_file();
    let mut written = 0;
    let mut write = |piece: &[u8]| {
        written += piece.len() as u64;
        progress::reach(written);
        output.write_all(piece).map(|()| true).map_err(FrameError::Write)
    };
    restore(reader, preamble, &mut write, limits)
}

fn restore(
    reader: FrameReader<impl Read>,
    preamble: Preamble,
    sink: ByteSink,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let sink: ByteSink = &mut |piece| {
        crate::cancel::check().map_err(FrameError::Write)?;
        sink(piece)
    };
    match preamble.format {
        _ if preamble.base.is_some() => Err(FrameError::NeedsBase),
        None => plain::decompress(reader, preamble, &[], sink, limits.memory),
        Some(_) if preamble.has_windows => windows::decompress(reader, preamble, sink, limits),
        Some(format) => {
            let frame = GraphFrame::read(reader, preamble, format, limits.memory)?;
            progress::follow_graph(frame.summary.size);
            hashed_rendering(frame.summary, sink, |sink| frame.render(limits, sink))
        }
    }
}

/// Reads exactly one frame from `input` and checks its checksums, without decoding it.
pub fn inspect(input: impl Read) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    match preamble.format {
        None => plain::read(reader, preamble, |_, _| Ok(())),
        Some(_) if preamble.has_windows => windows::inspect(reader, preamble),
        Some(format) => Ok(GraphFrame::read(reader, preamble, format, 0)?.summary),
    }
}

/// Reads exactly one frame from `input` and returns its diagram, which must fit in the budget.
///
/// The frame's CRC-32 is checked. Its SHA-256 is that of the file, and so may not be.
pub fn decompress_diagram(input: impl Read, limits: &Limits) -> Result<Parsed, FrameError> {
    Ok(read_diagram(input, Need::Nodes, limits)?.1?.parsed)
}

/// Reads a frame for its diagram. The inner error says that the frame is sound but holds no
/// diagram.
pub(crate) fn read_diagram(
    input: impl Read,
    need: Need,
    limits: &Limits,
) -> Result<(Summary, Result<Reading, ParseError>), FrameError> {
    let (reader, preamble) = FrameReader::start(input)?;
    if let Some(format) =
        preamble.format.filter(|_| !preamble.has_windows && preamble.base.is_none())
    {
        let frame = GraphFrame::read(reader, preamble, format, limits.memory)?;
        let _file = progress::start_file();
        progress::follow_graph(frame.summary.size);
        return Ok((
            frame.summary,
            frame.decode(None, None, limits)?.document.into_parsed().map(Into::into),
        ));
    }
    // Any other frame is decoded to its file, which is then parsed. If the caller needs the nodes,
    // they are only built once the frame is done, so they may have the whole budget.
    let for_frame = if preamble.has_windows {
        shares::WINDOWS_BESIDE_PARSER
    } else {
        shares::BLOCK_BESIDE_PARSER
    };
    let for_frame = for_frame.of(limits.memory);
    let for_file = limits.with_memory(if need == Need::Nodes {
        limits.memory
    } else {
        limits.memory - for_frame
    });
    if !crate::limits::HAS_THREADS || (limits.threads == 1 && need == Need::Nodes) {
        // The parser needs the whole file in memory, so nothing is lost by decoding it first.
        let mut bytes = Vec::new();
        let mut gather = |piece: &[u8]| {
            bytes.try_reserve(piece.len()).map_err(|_| FrameError::OutOfMemory)?;
            bytes.extend_from_slice(piece);
            Ok(bytes.len() as u64 <= limits.memory)
        };
        let summary = restore(reader, preamble, &mut gather, limits)?;
        let reading =
            reading::read_from(&mut reading::DrainingBuffer::new(bytes, 0), need, &for_file);
        return Ok((summary, reading.map_err(FrameError::Spill)?));
    }
    let (file, mut pipe) = io::pipe().map_err(FrameError::Read)?;
    std::thread::scope(|scope| {
        let reporter = progress::Reporter::current();
        let read = move || {
            let _attached = reporter.attach();
            reading::read_from(&mut reporting_progress(file), need, &for_file)
        };
        let reading = std::thread::Builder::new()
            .spawn_scoped(scope, read)
            .map_err(|_| FrameError::OutOfMemory)?;
        let threads = if for_frame < 1 << 30 { 1 } else { limits.threads };
        let summary = restore(
            reader,
            preamble,
            &mut |piece| Ok(pipe.write_all(piece).is_ok()),
            &limits.with_threads(threads),
        );
        drop(pipe);
        let reading = reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((summary?, reading.map_err(FrameError::Spill)?))
    })
}
