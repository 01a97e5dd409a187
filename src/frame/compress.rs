//! Choosing between a graph frame and plain bytes, and checking the result.

use std::io::{Read, Write};

use sha2::{Digest, Sha256};

use super::graph::{self, GraphFrame};
use super::wire::FrameReader;
use super::{Fallback, FrameError, Options, Report, Summary, plain};
use crate::codec::packing::Packer;
use crate::diagram::Graph;
use crate::format::document::Document;
use crate::format::{self, ParseError, SNIFF_LENGTH};
use crate::{Diagram, Format, Limits};

/// How much larger than its zstd stream a graph frame may be. The `zstd` command adds 9 or more.
const ALLOWED_EXCESS: usize = 64 + 8;

/// Compresses a file of any content into a frame, which has been decoded and compared.
///
/// ```
/// use bddarc::{Limits, Options};
///
/// let file = b"3 3\n0 1 2 \n7 2 1 0\n9 1 7 1\n10 0 7 9\n";
/// let frame = bddarc::compress(file, &Options::default())?;
/// assert_eq!(bddarc::decompress(&frame, &Limits::default())?, file);
/// # Ok::<(), bddarc::frame::FrameError>(())
/// ```
pub fn compress(bytes: &[u8], options: &Options) -> Result<Vec<u8>, FrameError> {
    let mut frame = Vec::new();
    compress_whole(bytes, &mut frame, options)?;
    Ok(frame)
}

/// Compresses a diagram that belongs to no file. [`decompress_diagram`](super::decompress_diagram)
/// gives back its kind, variables, names and roots, and the nodes that those reach.
///
/// ```
/// use bddarc::diagram::{Builder, Edge};
/// use bddarc::{Limits, Options, frame};
///
/// let mut builder = Builder::bdd(0..8)?;
/// let root = builder.node(3, Edge::FALSE, Edge::TRUE)?;
/// let diagram = builder.finish([root])?;
/// let frame = frame::compress_diagram(&diagram, &Options::default())?;
/// assert_eq!(frame::decompress_diagram(&frame[..], &Limits::default())?.diagram, diagram);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn compress_diagram(diagram: &Diagram, options: &Options) -> Result<Vec<u8>, FrameError> {
    compress(&format::write(diagram, Format::Native), options)
}

/// Compresses all of `input` into one frame, within the memory budget whatever its length.
pub fn compress_stream(
    mut input: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Report, FrameError> {
    let mut bytes = Vec::new();
    let mut ends_within = |bytes: &mut Vec<u8>, most: u64| {
        let wanted = most.saturating_sub(bytes.len() as u64).saturating_add(1);
        input
            .by_ref()
            .take(wanted)
            .read_to_end(bytes)
            .map(|read| (read as u64) < wanted)
            .map_err(FrameError::Read)
    };
    let mut is_whole = ends_within(&mut bytes, SNIFF_LENGTH as u64)?;
    let mut reason = ParseError::Unrecognised;
    if !is_whole && format::sniff(&bytes).is_some() {
        // Every format's nodes take more room in memory than in the file.
        is_whole = ends_within(&mut bytes, options.limits.memory / 2)?;
        reason = ParseError::OverBudget(options.limits.memory);
    }
    if is_whole {
        return compress_whole(&bytes, output, options);
    }
    store_plain(bytes.as_slice().chain(input), output, options, Fallback::Unparsed(reason))
}

fn store_plain(
    input: impl Read,
    output: impl Write,
    options: &Options,
    reason: Fallback,
) -> Result<Report, FrameError> {
    let summary = plain::compress(input, output, options)?;
    Ok(Report {
        source_size: summary.size,
        source_sha256: summary.sha256,
        summary,
        fingerprint: None,
        fallback: Some(reason),
    })
}

fn compress_whole(
    bytes: &[u8],
    mut output: impl Write,
    options: &Options,
) -> Result<Report, FrameError> {
    match as_graph(bytes, options) {
        Ok((frame, report)) => output.write_all(&frame).map(|()| report).map_err(FrameError::Write),
        Err(reason) => store_plain(bytes, output, options, reason),
    }
}

fn as_graph(source: &[u8], options: &Options) -> Result<(Vec<u8>, Report), Fallback> {
    let limits = &options.limits;
    let mut document = format::parse(source, limits).map_err(Fallback::Unparsed)?;
    let format = document.format;
    let failed = |error| match error {
        FrameError::OverBudget { .. } | FrameError::OutOfMemory => {
            Fallback::Unparsed(ParseError::OverBudget(limits.memory))
        }
        _ => Fallback::NotRebuilt(format),
    };
    let canonical = options
        .canonical
        .then(|| canonicalise(&mut document, source, limits).ok_or(Fallback::NotRebuilt(format)))
        .transpose()?;
    let bytes = canonical.as_deref().unwrap_or(source);
    let frame = graph::encode(&document, bytes, options.codec, options.canonical, limits)
        .map_err(failed)?;

    // Where nodes are most of a large file and shrink well, zstd has no chance.
    let is_contested = frame.len() > source.len() / 8
        || source.len() < SNIFF_LENGTH
        || document.layout.tail.len() > source.len() / 2;
    if is_contested && frame.len() > Packer::new(source, &[]).try_zstd(3).len() + ALLOWED_EXCESS {
        return Err(Fallback::Smaller(format));
    }
    let fingerprint = Some(document)
        .filter(|_| options.fingerprint)
        .and_then(|document| document.into_parsed().ok()?.diagram.fingerprint());
    let summary = check(&frame, format, bytes, limits).map_err(failed)?;
    let source_sha256 =
        if options.canonical { Sha256::digest(source).into() } else { summary.sha256 };
    Ok((
        frame,
        Report {
            summary,
            source_size: source.len() as u64,
            source_sha256,
            fingerprint,
            fallback: None,
        },
    ))
}

/// Makes the document canonical and returns its bytes, if the document is all that `source` holds
/// and the new bytes read as the same graph.
fn canonicalise(document: &mut Document, source: &[u8], limits: &Limits) -> Option<Vec<u8>> {
    let essence = |document: &Document| {
        let mut graph = Graph { roots: document.roots().to_vec(), ..document.graph.clone() };
        if document.layout.high_first {
            graph.mirror();
        }
        (
            document.format,
            graph.nodes.len(),
            graph.renumbered(&graph.walk_order()).0,
            document.layout.positions.clone(),
        )
    };
    document.renders_to(source, limits.threads).then_some(())?;
    document.canonicalise();
    let bytes = document.to_bytes().ok()?;
    (essence(&format::parse(&bytes, limits).ok()?) == essence(document)).then_some(bytes)
}

/// Decodes the frame as a reader will, and compares.
fn check(
    frame: &[u8],
    format: Format,
    bytes: &[u8],
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(frame)?;
    let frame = GraphFrame::read(reader, preamble, format, limits.memory)?;
    if frame.decode(limits)?.renders_to(bytes, limits.threads) {
        Ok(frame.summary)
    } else {
        Err(FrameError::CheckFailed)
    }
}
