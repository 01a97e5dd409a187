//! Reading a file of any length, one record at a time.
//!
//! A format that lists children first supplies a [`Body`], which hands what it finds to a [`ItemSink`].

mod canonical;
pub(super) mod model;
mod survey;
pub(super) mod text;

use std::io::{self, Read};

pub(crate) use canonical::Canonical;
pub(crate) use survey::{count_nodes, survey};

use super::document::Layout;
use super::error::{Fault, FaultKind};
use super::text::{Encoding, Reference, Template};
use super::{Format, ParseError, SNIFF_LENGTH, candidates};

/// A record starts only this far before the end of the buffer, unless the file ends there.
const MARGIN: usize = 64 << 10;

/// The record of an inner node.
#[derive(Clone, Copy)]
pub(crate) struct NodeRecord<'a> {
    pub id: u64,
    /// Rises from the top level to the bottom one.
    pub position: u64,
    /// What stands in the record for its level.
    pub variable: u32,
    pub label: &'a [u8],
    /// Low, then high.
    pub children: [Reference; 2],
    /// Their positions, where the record's bytes depend on those.
    pub below: Option<[u64; 2]>,
    /// `None` if the values above do not give its bytes.
    pub template: Option<&'a [u8]>,
}

impl NodeRecord<'_> {
    /// In a binary format whose variables are its positions.
    pub fn binary(id: u64, variable: u32, children: [Reference; 2]) -> Self {
        Self {
            id,
            position: variable.into(),
            variable,
            label: &[],
            children,
            below: None,
            template: Some(&[]),
        }
    }
}

/// What some bytes of a file stand for.
#[derive(Clone, Copy)]
pub(crate) enum Item<'a> {
    Node(NodeRecord<'a>),
    /// Its id, and the template of its record if it has one.
    Terminal(u64, Option<&'a Template>),
    Root(Reference),
    Other,
}

/// Why reading stopped.
#[derive(Debug)]
pub(crate) enum ItemError {
    Fault(Fault),
    /// A temporary file failed.
    Spill(io::Error),
    /// The sink knows why.
    Stopped,
}

impl From<Fault> for ItemError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<io::Error> for ItemError {
    fn from(error: io::Error) -> Self {
        Self::Spill(error)
    }
}

pub(crate) trait ItemSink {
    /// Gets every byte of the file once, in order. After a fault it has not taken these. The offset
    /// of a fault is ignored.
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError>;
}

/// The part of a file that is in memory.
pub(crate) struct Chunk<'a> {
    pub bytes: &'a [u8],
    /// All before it has gone to the sink.
    pub offset: usize,
    /// Whether the file ends with it.
    pub is_last: bool,
    sink: &'a mut dyn ItemSink,
}

impl Chunk<'_> {
    /// Whether a record may start here.
    #[inline]
    pub fn can_start_record(&self) -> bool {
        self.is_last || self.offset + MARGIN <= self.bytes.len()
    }

    /// Hands on the bytes up to `end`.
    #[inline]
    pub fn emit(&mut self, item: Item, end: usize) -> Result<(), ItemError> {
        self.sink.take(item, &self.bytes[self.offset..end]).map_err(|error| match error {
            ItemError::Fault(fault) => Fault { offset: self.offset, ..fault }.into(),
            error => error,
        })?;
        self.offset = end;
        Ok(())
    }
}

/// What a file's head says of its body.
#[derive(Clone, Default)]
pub(crate) struct HeadInfo {
    pub head_length: usize,
    /// The ids of the terminals that have no record.
    pub terminals: Vec<u64>,
    /// The ids of the roots that the head names.
    pub roots: Vec<u64>,
    pub expected_nodes: u64,
    /// What rendering a record needs of the head.
    pub parameter: u64,
}

pub(crate) trait Body {
    fn head_info(&self) -> HeadInfo;

    /// Reads while the chunk has room, and returns whether only the tail is left. After the fault
    /// of a truncated file it is called again, if there are more bytes.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError>;

    /// The head, dialect and labels that the format needs to tell the file's meaning, given the
    /// positions that its nodes have, in order. `layout` comes with the file's own head.
    fn describe(&self, _positions: &[u64], _layout: &mut Layout) {}
}

/// A file whose head is in memory.
pub(crate) struct Stream<'a> {
    pub format: Format,
    start: &'a [u8],
    body: Box<dyn Body + 'a>,
    /// The most that the buffer grows to, for one long record.
    longest: usize,
}

/// How a file's bytes ended.
pub(crate) enum StreamEnd {
    /// With what follows the diagram, as far as it was in memory.
    Whole(Vec<u8>),
    /// The sink has had the rest as other bytes.
    Broken(ParseError),
}

/// Why a stream could not be read to its end.
#[derive(Debug)]
pub(crate) enum StreamError {
    Read(io::Error),
    Spill(io::Error),
    Stopped,
}

impl<'a> Stream<'a> {
    /// The length of a start of `bytes` that has the head, if the format streams.
    pub fn start_length(bytes: &[u8]) -> Option<usize> {
        let head = Stream::open(bytes, 0)?.body.head_info().head_length;
        Some(bytes.len().min(head + SNIFF_LENGTH))
    }

    /// `memory` is for tables of earlier nodes.
    pub fn open(start: &'a [u8], memory: u64) -> Option<Self> {
        (Encoding::detect(start) == Encoding::Bytes).then_some(())?;
        let with_body = |format: Format| Some((format, format.syntax().body(start, memory)?));
        let (format, body) = candidates(start).find_map(with_body)?;
        Some(Self { format, start, body, longest: (memory as usize).max(4 * SNIFF_LENGTH) })
    }

    pub fn head_info(&self) -> HeadInfo {
        self.body.head_info()
    }

    /// `rest` is what follows the start.
    pub fn read(
        &mut self,
        rest: impl Read,
        sink: &mut dyn ItemSink,
    ) -> Result<StreamEnd, StreamError> {
        let HeadInfo { head_length, terminals, .. } = self.head_info();
        let (head, after_head) = self.start.split_at(head_length);
        let mut buffer =
            Buffer { input: after_head.chain(rest), bytes: Vec::new(), is_last: false };
        let mut passed = self.format.extent(head);
        let mut outcome = sink.take(Item::Other, head).map(|()| false);
        for id in terminals {
            outcome =
                outcome.and_then(|_| sink.take(Item::Terminal(id, None), &[]).map(|()| false));
        }
        let mut length = 4 * MARGIN;
        let ending = loop {
            match outcome {
                Ok(true) => break StreamEnd::Whole(buffer.bytes.clone()),
                Ok(false) => buffer.fill(length)?,
                Err(ItemError::Fault(fault)) => {
                    break StreamEnd::Broken(fault.locate_after(
                        passed,
                        self.format,
                        &buffer.bytes,
                    ));
                }
                Err(ItemError::Spill(error)) => return Err(StreamError::Spill(error)),
                Err(ItemError::Stopped) => return Err(StreamError::Stopped),
            }
            let mut chunk =
                Chunk { bytes: &buffer.bytes, offset: 0, is_last: buffer.is_last, sink };
            outcome = self.body.read(&mut chunk);
            let taken = chunk.offset;
            if let Err(ItemError::Fault(fault)) = &mut outcome {
                fault.offset = fault.offset.saturating_sub(taken);
                if fault.kind == FaultKind::Truncated && !buffer.is_last && length < self.longest {
                    (outcome, length) = (Ok(false), if taken == 0 { 2 * length } else { length });
                }
            }
            passed += self.format.extent(&buffer.bytes[..taken]);
            buffer.bytes.drain(..taken);
        };
        while !(buffer.bytes.is_empty() && buffer.is_last) {
            sink.take(Item::Other, &buffer.bytes).map_err(|_| StreamError::Stopped)?;
            buffer.bytes.clear();
            buffer.fill(length)?;
        }
        Ok(ending)
    }
}

struct Buffer<R> {
    input: R,
    bytes: Vec<u8>,
    is_last: bool,
}

impl<R: Read> Buffer<R> {
    fn fill(&mut self, length: usize) -> Result<(), StreamError> {
        if !self.is_last {
            let wanted = length.saturating_sub(self.bytes.len());
            let read = self.input.by_ref().take(wanted as u64).read_to_end(&mut self.bytes);
            self.is_last = read.map_err(StreamError::Read)? < wanted;
        }
        Ok(())
    }
}
