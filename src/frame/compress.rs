//! Choosing between a graph frame and plain bytes, and checking the result.

use std::io::{Read, Write};

use sha2::{Digest, Sha256};

use super::input::Cancellable;
use super::wire::Preamble;
use super::{Decoded, Fallback, FrameError, Options, Report, graph, plain, windows};
use crate::budget::frame as shares;
use crate::codec::packing::Packer;
use crate::diagram::Graph;
use crate::format::document::Document;
use crate::format::reading::{DrainingBuffer, read_up_to};
use crate::format::stream::Stream;
use crate::format::{self, ParseError, SNIFF_LENGTH};
use crate::progress::{self, ProgressReader};
use crate::{Codec, Diagram, Format, Limits};

/// A graph frame may be this much larger than the file's zstd stream, to which the `zstd` command
/// adds 9 bytes or more.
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
    if bytes.len() as u64 <= windows::max_whole_size(options.limits.memory) {
        compress_whole(bytes, &mut frame, options)?;
    } else {
        compress_stream(bytes, &mut frame, options)?;
    }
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
    input: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Report, FrameError> {
    compress_keeping(input, output, options).map(|(report, _)| report)
}

/// The report, and the diagram that the check has decoded if a later frame could have it as its
/// base.
type Outcome = (Report, Option<Decoded>);

/// Does what [`compress_stream`] does, and also returns what its check has decoded.
pub(crate) fn compress_keeping(
    input: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Outcome, FrameError> {
    let _file = progress::start_file();
    let (mut input, mut bytes) = (Cancellable(input), Vec::new());
    let mut ends_within =
        |max, bytes: &mut _| read_up_to(&mut input, max, bytes).map_err(FrameError::Read);
    let (memory, mut reason) = (options.limits.memory, ParseError::Unrecognised);
    let mut is_whole = ends_within(SNIFF_LENGTH as u64, &mut bytes)?;
    if !is_whole && format::sniff(&bytes).is_some() {
        is_whole = ends_within(windows::max_whole_size(memory), &mut bytes)?;
        if !is_whole && let Some(length) = Stream::start_length(&bytes) {
            let start = bytes[..length].to_vec();
            return store_windows(
                &start,
                DrainingBuffer::new(bytes, length).chain(input),
                output,
                options,
            );
        }
        is_whole = is_whole || ends_within(shares::UNSTREAMED_FILE.of(memory), &mut bytes)?;
        reason = ParseError::OverBudget(memory);
    }
    if is_whole {
        return compress_whole(&bytes, output, options);
    }
    store_plain(
        DrainingBuffer::new(bytes, 0).chain(input),
        output,
        options,
        Fallback::Unparsed(reason),
    )
}

/// Stores a file in windows. `start` must hold the whole head of a format that streams.
fn store_windows(
    start: &[u8],
    rest: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Outcome, FrameError> {
    let stream = Stream::open(start, shares::STREAM_PARSER.of(options.limits.memory))
        .ok_or(FrameError::CheckFailed)?;
    Ok((windows::compress(stream, start, ProgressReader::new(rest), output, options)?, None))
}

fn store_plain(
    input: impl Read,
    output: impl Write,
    options: &Options,
    reason: Fallback,
) -> Result<Outcome, FrameError> {
    let summary = plain::compress(ProgressReader::new(input), output, options)?;
    let report = Report {
        source_size: summary.size,
        source_sha256: summary.sha256,
        summary,
        fingerprint: None,
        fallback: Some(reason),
    };
    Ok((report, None))
}

fn compress_whole(
    bytes: &[u8],
    mut output: impl Write,
    options: &Options,
) -> Result<Outcome, FrameError> {
    let limits = &options.limits;
    let document = match format::parse_at_most(bytes, windows::capacity(limits.memory), limits) {
        Err(ParseError::OverBudget(_)) => match Stream::start_length(bytes) {
            Some(length) => {
                return store_windows(&bytes[..length], &bytes[length..], output, options);
            }
            None => format::parse(bytes, limits),
        },
        Ok(document) if !windows::may_stay_whole(&document) => match Stream::start_length(bytes) {
            Some(length) => {
                drop(document);
                return store_windows(&bytes[..length], &bytes[length..], output, options);
            }
            None => Ok(document),
        },
        document => document,
    };
    match document.map_err(Fallback::Unparsed).and_then(|it| as_graph(it, bytes, options)) {
        Ok((frame, report)) => output.write_all(&frame).map(|()| report).map_err(FrameError::Write),
        Err(reason) => {
            // A check that was cancelled says nothing against the graph.
            crate::cancel::check().map_err(FrameError::Read)?;
            store_plain(bytes, output, options, reason)
        }
    }
}

fn as_graph(
    mut document: Document,
    source: &[u8],
    options: &Options,
) -> Result<(Vec<u8>, Outcome), Fallback> {
    let limits = &options.limits;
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
    let preamble = Preamble::new(Some(format), options.codec, options.canonical);
    progress::follow_graph(source.len() as u64);
    let (frame, early) = graph::encode(&document, bytes, preamble, limits).map_err(failed)?;

    // zstd is not tried on a large file that is mostly nodes and has shrunk well, since it has no
    // chance there.
    let is_contested = frame.len() > source.len() / 8
        || source.len() < SNIFF_LENGTH
        || document.layout.tail.len() > source.len() / 2;
    if is_contested && frame.len() > Packer::new(source, &[]).try_zstd(3).len() + ALLOWED_EXCESS {
        return Err(Fallback::Smaller(format));
    }
    let fingerprint = Some(document)
        .filter(|_| options.fingerprint)
        .and_then(|document| document.into_parsed().ok()?.diagram.fingerprint());
    let (summary, decoded) = if options.codec == Codec::Best {
        let decoded = Decoded::read_reusing(&frame[..], None, early, limits).map_err(failed)?;
        if !decoded.document().is_some_and(|document| document.renders_to(bytes)) {
            return Err(Fallback::NotRebuilt(format));
        }
        (decoded.summary, Some(decoded))
    } else {
        // Only `best` has bases, so nothing of the other codecs' checks needs to be kept.
        (graph::check(&frame, bytes, limits).map_err(failed)?, None)
    };
    let source_sha256 =
        if options.canonical { Sha256::digest(source).into() } else { summary.sha256 };
    let source_size = source.len() as u64;
    Ok((
        frame,
        (Report { summary, source_size, source_sha256, fingerprint, fallback: None }, decoded),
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
    document.renders_to(source).then_some(())?;
    document.canonicalise();
    let bytes = document.to_bytes().ok()?;
    (essence(&format::parse(&bytes, limits).ok()?) == essence(document)).then_some(bytes)
}
