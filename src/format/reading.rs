//! Reading a diagram from a stream of bytes. It is read into memory if it fits the budget.

use std::io::{self, Read};

use super::stream::{self, FileSize, Stream, StreamError};
use super::{DOCUMENT_BYTES_PER_NODE, ParseError, Parsed, SNIFF_LENGTH, Wrapper, parse, sniff};
use crate::Limits;
use crate::budget::format::{PARSER_TABLES, READ_AHEAD, WRAPPED_CONTENT, WRAPPER_DECODER};
use crate::diagram::View;
use crate::diagram::large::Nodes;

/// What a diagram is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The caller needs all nodes in memory.
    Nodes,
    /// The caller needs only counts, a fingerprint or a comparison, which work through temporary
    /// files too.
    Facts,
}

/// A diagram of any size.
pub struct Reading {
    /// The diagram. It lacks its inner nodes if those are in `nodes`.
    pub parsed: Parsed,
    nodes: Option<Nodes>,
}

impl From<Parsed> for Reading {
    fn from(parsed: Parsed) -> Self {
        Self { parsed, nodes: None }
    }
}

impl Reading {
    /// Returns the diagram together with its inner nodes, wherever those are.
    pub fn view(&self) -> View<'_> {
        View { outline: &self.parsed.diagram, nodes: self.nodes.as_ref() }
    }

    /// Does what [`Parsed::with_kind`] does.
    pub fn with_kind(self, kind: Option<crate::diagram::Kind>) -> Self {
        Self { parsed: self.parsed.with_kind(kind), ..self }
    }
}

/// Reads a diagram from `input`, through a wrapper if it has one. The outer error is that of the
/// input or of a temporary file, and the inner one says what is wrong with the content.
pub(crate) fn read_from(
    input: &mut dyn Read,
    need: Need,
    limits: &Limits,
) -> io::Result<Result<Reading, ParseError>> {
    let mut bytes = Vec::new();
    read_up_to(input, SNIFF_LENGTH as u64, &mut bytes)?;
    let Some(wrapper) = Wrapper::of(&bytes) else { return read_bare(bytes, input, need, limits) };
    let decoder_memory = WRAPPER_DECODER.of(limits.memory);
    let mut content = wrapper.open(bytes.as_slice().chain(input), decoder_memory)?;
    let content_limits = limits.with_memory(WRAPPED_CONTENT.of(limits.memory));
    // The errors are put in terms of the whole budget, since that is what the user can raise.
    match read_bare(Vec::new(), &mut content, need, &content_limits) {
        // An error that comes from neither the system nor a temporary file is the decoder's.
        Err(error)
            if error.kind() != io::ErrorKind::StorageFull && error.raw_os_error().is_none() =>
        {
            Ok(Err(wrapper.explain(&error, limits)))
        }
        Ok(Err(ParseError::OverBudget(_))) => Ok(Err(ParseError::OverBudget(limits.memory))),
        Ok(Err(ParseError::TooLarge { needed, .. })) => {
            let needed = WRAPPED_CONTENT.budget_for(needed);
            Ok(Err(ParseError::TooLarge { needed, budget: limits.memory }))
        }
        outcome => outcome,
    }
}

/// Appends to `bytes` until there are more than `max`, and returns whether the input ended first.
pub(crate) fn read_up_to(input: &mut dyn Read, max: u64, bytes: &mut Vec<u8>) -> io::Result<bool> {
    let wanted = max.saturating_add(1).saturating_sub(bytes.len() as u64);
    input.take(wanted).read_to_end(bytes).map(|read| (read as u64) < wanted)
}

/// Reads a file that has no wrapper. `bytes` have already been taken from `input`.
fn read_bare(
    mut bytes: Vec<u8>,
    input: &mut dyn Read,
    need: Need,
    limits: &Limits,
) -> io::Result<Result<Reading, ParseError>> {
    let mut is_whole = read_up_to(input, SNIFF_LENGTH as u64, &mut bytes)?;
    if !is_whole && sniff(&bytes).is_none() {
        return Ok(Err(ParseError::Unrecognised));
    }
    is_whole = is_whole || read_up_to(input, READ_AHEAD.of(limits.memory), &mut bytes)?;
    // Where a stream would not do, the file may take the whole budget before it is given up.
    let start_length = Stream::start_length(&bytes);
    if need == Need::Nodes || start_length.is_none() {
        is_whole = is_whole || read_up_to(input, limits.memory, &mut bytes)?;
    }
    if is_whole {
        match parse(&bytes, limits) {
            Err(ParseError::OverBudget(_)) => {}
            document => return Ok(document.and_then(|it| it.into_parsed()).map(Into::into)),
        }
    }
    let start = bytes[..start_length.unwrap_or(0)].to_vec();
    let over_budget = ParseError::OverBudget(limits.memory);
    if cfg!(target_family = "wasm") {
        // A stream needs temporary files, or else it only refines the error. Its code is large.
        return Ok(Err(over_budget));
    }
    let Some(stream) = Stream::open(&start, PARSER_TABLES.of(limits.memory)) else {
        return Ok(Err(over_budget));
    };
    let rest = DrainingBuffer::new(bytes, start.len()).chain(input);
    let outcome = match need {
        Need::Facts => stream::survey(stream, rest, limits.memory)
            .map(|it| it.map(|(parsed, nodes)| Reading { parsed, nodes: Some(nodes) })),
        // The nodes do not fit. They are counted so that the error can say what budget would do.
        Need::Nodes => stream::count_nodes(stream, rest).map(|FileSize { nodes, bytes }| {
            Err(ParseError::TooLarge {
                needed: bytes + (nodes + 1) * DOCUMENT_BYTES_PER_NODE,
                budget: limits.memory,
            })
        }),
    };
    match outcome {
        Ok(reading) => Ok(reading),
        Err(StreamError::Read(error) | StreamError::Spill(error)) => Err(error),
        Err(StreamError::Stopped) => Ok(Err(over_budget)),
    }
}

/// A buffer that frees its memory as its bytes are read.
pub(crate) struct DrainingBuffer(Vec<u8>);

impl DrainingBuffer {
    /// Returns a reader of `bytes`, without the first `skipped` of them.
    pub fn new(mut bytes: Vec<u8>, skipped: usize) -> Self {
        // A vector can free only its end, so the bytes are kept in reverse.
        bytes.reverse();
        bytes.truncate(bytes.len() - skipped);
        Self(bytes)
    }
}

impl Read for DrainingBuffer {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let length = output.len().min(self.0.len());
        let left = self.0.len() - length;
        output[..length].copy_from_slice(&self.0[left..]);
        output[..length].reverse();
        self.0.truncate(left);
        if left < self.0.capacity() / 4 * 3 {
            self.0.shrink_to_fit();
        }
        Ok(length)
    }
}
