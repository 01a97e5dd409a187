//! Reading a file one record at a time.
//!
//! Each format that lists children before their parents has one parser, its [`Body`]. The body
//! hands each record to an [`ItemSink`], and the sink decides what becomes of the file:
//!
//! - The [assembler](super::assembler) builds a document from a file that is all in memory.
//! - The encoder of frames cuts a file of any length into [windows](super::window).
//! - [`survey`] keeps the nodes of a file of any length in temporary files.

mod body;
mod canonical;
pub(super) mod model;
mod survey;
pub(super) mod text;

use std::io::{self, Read};

pub(crate) use body::{Body, BoxedBody, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
pub(crate) use canonical::Canonical;
pub(crate) use survey::{FileSize, count_nodes, survey};

use super::error::FaultKind;
use super::text::Encoding;
use super::{Format, ParseError, SNIFF_LENGTH, candidates};

/// A file that is read in chunks. Only its start, which holds the head, stays in memory.
pub(crate) struct Stream<'a> {
    pub format: Format,
    start: &'a [u8],
    body: BoxedBody<'a>,
    /// The buffer grows up to this length when a single record does not fit in it.
    max_buffer_length: usize,
}

/// How a stream ended. In both cases, the sink has had every byte.
pub(crate) enum StreamEnd {
    /// The diagram is complete. These bytes follow it, as far as they were in the buffer.
    Whole(Vec<u8>),
    /// The file has a fault. The sink got everything from there on as [`Item::Other`].
    Broken(ParseError),
}

/// Why a stream could not be read to its end.
#[derive(Debug)]
pub(crate) enum StreamError {
    /// The input failed.
    Read(io::Error),
    /// A temporary file failed.
    Spill(io::Error),
    /// The sink asked to stop, and has kept the reason.
    Stopped,
}

impl<'a> Stream<'a> {
    /// Returns how many of `bytes` to pass to [`open`](Self::open): the head, and enough after it
    /// to detect the format. It returns `None` if the file cannot be streamed.
    pub fn start_length(bytes: &[u8]) -> Option<usize> {
        let head_length = Stream::open(bytes, 0)?.head_info().head_length;
        Some(bytes.len().min(head_length + SNIFF_LENGTH))
    }

    /// Opens the file that begins with `start`, or returns `None` if it cannot be streamed. The
    /// parser may use `memory` bytes for what it has to remember of earlier nodes.
    pub fn open(start: &'a [u8], memory: u64) -> Option<Self> {
        if Encoding::detect(start) != Encoding::Bytes {
            return None;
        }
        let max_buffer_length = (memory as usize).max(4 * SNIFF_LENGTH);
        candidates(start).find_map(|format| {
            let body = format.syntax().body(start, memory)?;
            Some(Self { format, start, body, max_buffer_length })
        })
    }

    pub fn head_info(&self) -> HeadInfo {
        self.body.head_info()
    }

    /// Hands the whole file to `sink`. `rest` yields the bytes that follow the start.
    pub fn read(
        &mut self,
        rest: impl Read,
        sink: &mut dyn ItemSink,
    ) -> Result<StreamEnd, StreamError> {
        let head_info = self.head_info();
        let (head, after_head) = self.start.split_at(head_info.head_length);
        let mut buffer =
            Buffer { input: after_head.chain(rest), bytes: Vec::new(), is_last: false };
        // This counts the lines or bytes before the buffer, so that a fault can name its place.
        let mut passed = self.format.extent(head);
        let mut buffer_length = 4 * body::MARGIN;
        let mut is_done = head_info.emit(head, sink).map(|()| false);
        let end = loop {
            match is_done {
                Ok(true) => break StreamEnd::Whole(buffer.bytes.clone()),
                Ok(false) => buffer.fill(buffer_length)?,
                Err(ItemError::Fault(fault)) => {
                    let error = fault.locate_after(passed, self.format, &buffer.bytes);
                    break StreamEnd::Broken(error);
                }
                Err(ItemError::Spill(error)) => return Err(StreamError::Spill(error)),
                Err(ItemError::Stopped) => return Err(StreamError::Stopped),
            }
            let mut chunk = Chunk::of_stream(&buffer.bytes, buffer.is_last, &mut *sink);
            is_done = self.body.read(&mut chunk);
            let taken = chunk.offset;
            if let Err(ItemError::Fault(fault)) = &mut is_done {
                fault.offset = fault.offset.saturating_sub(taken);
                // A record that seems cut short may only have run into the end of the buffer. It is
                // read again with more bytes, in a longer buffer if it filled this one by itself.
                let can_read_more = !buffer.is_last && buffer_length < self.max_buffer_length;
                if fault.kind == FaultKind::Truncated && can_read_more {
                    is_done = Ok(false);
                    if taken == 0 {
                        buffer_length *= 2;
                    }
                }
            }
            passed += self.format.extent(&buffer.bytes[..taken]);
            buffer.bytes.drain(..taken);
        };
        while !(buffer.bytes.is_empty() && buffer.is_last) {
            sink.take(Item::Other, &buffer.bytes).map_err(|_| StreamError::Stopped)?;
            buffer.bytes.clear();
            buffer.fill(buffer_length)?;
        }
        Ok(end)
    }
}

/// The bytes that have been read from the input and not yet handed to the sink.
struct Buffer<R> {
    input: R,
    bytes: Vec<u8>,
    /// Whether the input has ended.
    is_last: bool,
}

impl<R: Read> Buffer<R> {
    /// Reads until the buffer has `length` bytes or the input ends.
    fn fill(&mut self, length: usize) -> Result<(), StreamError> {
        if !self.is_last {
            let wanted = length.saturating_sub(self.bytes.len());
            let read = self.input.by_ref().take(wanted as u64).read_to_end(&mut self.bytes);
            self.is_last = read.map_err(StreamError::Read)? < wanted;
        }
        Ok(())
    }
}
