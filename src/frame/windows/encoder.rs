//! Cutting a stream into blocks, and coding and checking each.

use std::io::{Read, Write};

use sha2::{Digest, Sha256};

use super::decoder::Block;
use super::{
    BYTES_TO_CODE, MIN_MEMORY, RECORD_BYTES_PER_NODE, next_capacity, queue_bounds, table_memory,
    takes_its_half,
};
use crate::budget::frame as shares;
use crate::codec::bytes::put_varint;
use crate::format::stream::{Canonical, Item, ItemError, ItemSink, Stream, StreamEnd, StreamError};
use crate::format::window::WindowBuilder;
use crate::frame::wire::{FrameWriter, Preamble};
use crate::frame::{Fallback, FrameError, Options, Parts, Report, Summary, plain, sections};
use crate::hashing::HashingReader;
use crate::parallel::queue::{self, Queue};
use crate::{Format, Limits};

/// Bytes that are not records get a plain block if there are this many in a row. Fewer become a
/// piece of the window.
const MAX_PIECE_LENGTH: usize = 4 << 10;

/// A part of the file that is waiting to be coded, with its window if it has records.
struct PendingBlock {
    bytes: Vec<u8>,
    window: Option<WindowBuilder>,
    nodes: u64,
}

impl PendingBlock {
    fn memory(&self) -> u64 {
        let length = self.bytes.len() as u64;
        let nodes = self.window.as_ref().map(|it| it.weight() as u64);
        nodes.map_or(16 * length, |nodes| length + table_memory(nodes).max(nodes * BYTES_TO_CODE))
    }

    /// Codes the block, and decodes and compares it. Returns it with the sizes of its parts.
    fn encode(self, preamble: Preamble, limits: &Limits) -> Result<(Vec<u8>, Parts), FrameError> {
        let (Self { bytes, window, nodes }, mut block) = (self, Vec::new());
        if let Some(window) = window {
            put_varint(&mut block, 2 * nodes + 1);
            let size = bytes.len() as u64;
            let (sections, _) = sections::encode(&window.finish(), size, preamble.coding(), limits);
            sections.write(size, preamble, &mut block);
            let (read, mut expected) = (Block::read(&block, preamble)?, &bytes[..]);
            let rendered = read.render(preamble, limits, &mut |piece| {
                expected = expected.strip_prefix(piece).ok_or(FrameError::CheckFailed)?;
                Ok(())
            });
            let parts = read.parts();
            return match rendered {
                Ok(()) => Ok((block, parts)),
                Err(error) if error.is_damage() => Err(FrameError::CheckFailed),
                Err(error) => Err(error),
            };
        }
        put_varint(&mut block, 2 * nodes);
        block.extend(plain::pack_checked(&bytes, &[], preamble.codec, false)?);
        let text = block.len() as u64;
        Ok((block, Parts { text, ..Parts::default() }))
    }
}

struct BlockWriter<'a, W> {
    queue: Queue<'a, PendingBlock, Result<(Vec<u8>, Parts), FrameError>>,
    writer: FrameWriter<W>,
    limits: Limits,
    format: Format,
    parameter: u64,
    builder: WindowBuilder,
    capacity: u64,
    /// The bytes of the block that is being gathered.
    bytes: Vec<u8>,
    /// Whether the block has bytes that the builder has not seen. It can then take no node.
    is_plain: bool,
    nodes: u64,
    nodes_before: u64,
    size: u64,
    sha256: Sha256,
    parts: Parts,
    failure: Option<FrameError>,
}

fn write(
    coded: Result<(Vec<u8>, Parts), FrameError>,
    writer: &mut FrameWriter<impl Write>,
    total: &mut Parts,
) -> Result<(), FrameError> {
    let (block, parts) = coded?;
    *total += parts;
    writer.block(&block)
}

impl<W: Write> BlockWriter<'_, W> {
    /// Ends the block that is being gathered, unless it is empty, and queues it for coding.
    fn cut(&mut self) -> Result<(), FrameError> {
        if self.bytes.is_empty() {
            return Ok(());
        }
        self.builder.close();
        self.is_plain = false;
        self.nodes_before += self.nodes;
        self.capacity = next_capacity(self.nodes_before, self.limits.memory);
        let next = WindowBuilder::new(
            self.format,
            self.parameter,
            self.builder.terminals(),
            self.capacity as usize,
        );
        let window =
            Some(std::mem::replace(&mut self.builder, next)).filter(WindowBuilder::has_nodes);
        let mut cut = PendingBlock {
            bytes: std::mem::take(&mut self.bytes),
            window,
            nodes: std::mem::take(&mut self.nodes),
        };
        cut.bytes.shrink_to_fit();
        self.sha256.update(&cut.bytes);
        self.size += cut.bytes.len() as u64;
        let memory = cut.memory();
        self.queue.push(cut, memory, |coded| write(coded, &mut self.writer, &mut self.parts))
    }

    /// Puts bytes that are not records into plain blocks.
    fn plain(&mut self, bytes: &[u8]) -> Result<(), FrameError> {
        let max_length =
            plain::block_length(shares::BLOCK_AMONG_WINDOWS.of(self.limits.memory)) as usize;
        for piece in bytes.chunks(max_length) {
            if self.builder.has_nodes() || self.bytes.len() + piece.len() > max_length {
                self.cut()?;
            }
            self.bytes.extend_from_slice(piece);
            self.is_plain = true;
        }
        Ok(())
    }

    fn add(&mut self, item: Item, bytes: &[u8]) -> Result<Result<(), ItemError>, FrameError> {
        let is_node = matches!(item, Item::Node(_));
        if !is_node && (self.is_plain || bytes.len() >= MAX_PIECE_LENGTH) {
            self.plain(bytes)?;
        } else {
            let (weight, length) = (self.builder.weight() as u64, self.bytes.len() as u64);
            let is_full = weight >= self.capacity
                || length >= self.capacity * RECORD_BYTES_PER_NODE
                || takes_its_half(weight, length, self.limits.memory);
            if is_full || self.is_plain {
                self.cut()?;
            }
            match item {
                Item::Node(node) => {
                    if let Err(fault) = self.builder.node(&node, bytes) {
                        return Ok(Err(fault.into()));
                    }
                }
                _ => self.builder.piece(bytes),
            }
            self.bytes.extend_from_slice(bytes);
        }
        if let Item::Terminal(id, _) = item {
            self.builder.terminal(id);
        }
        self.nodes += u64::from(is_node || matches!(item, Item::Terminal(..)));
        Ok(Ok(()))
    }
}

impl<W: Write> ItemSink for BlockWriter<'_, W> {
    #[inline]
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
        self.add(item, bytes).unwrap_or_else(|error| {
            self.failure = Some(error);
            Err(ItemError::Stopped)
        })
    }
}

/// Writes a frame of windows. `stream` has been opened on `start`, and `rest` is the remainder of
/// the file.
pub(in crate::frame) fn compress(
    mut stream: Stream,
    start: &[u8],
    rest: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Report, FrameError> {
    let (format, head_info, limits) = (stream.format, stream.head_info(), options.limits);
    let preamble = Preamble {
        has_windows: true,
        ..Preamble::new(Some(format), options.codec, options.canonical).allowing_fast_graphs()
    };
    let capacity = next_capacity(0, limits.memory);
    // The decoder's estimate must not refuse what has been coded within a small budget.
    let each = Limits { threads: 1, memory: limits.memory.max(MIN_MEMORY) };
    let work = |block: PendingBlock| block.encode(preamble, &each);
    queue::map(queue_bounds(&limits), work, |queue| {
        let mut blocks = BlockWriter {
            queue,
            writer: FrameWriter::start(output, preamble)?,
            limits,
            format,
            parameter: head_info.parameter,
            builder: WindowBuilder::new(format, head_info.parameter, &[], capacity as usize),
            capacity,
            bytes: Vec::new(),
            is_plain: false,
            nodes: 0,
            nodes_before: 0,
            size: 0,
            sha256: Sha256::new(),
            parts: Parts::default(),
            failure: None,
        };
        let canonical = options.canonical.then(|| {
            Canonical::new(format, &head_info, shares::CANONICAL_IDS.of(limits.memory), &mut blocks)
        });
        let (ending, source) = match canonical.flatten() {
            Some(mut canonical) => {
                let mut rest = HashingReader::after(start, rest);
                (stream.read(&mut rest, &mut canonical), Some(rest.finish()))
            }
            None => (stream.read(rest, &mut blocks), None),
        };
        let fallback = match ending {
            Ok(StreamEnd::Whole(_)) => None,
            // What follows the fault has the old ids, and nothing would tell them from the new.
            Ok(StreamEnd::Broken(error)) if source.is_some() => {
                return Err(FrameError::NotCanonical(error));
            }
            Ok(StreamEnd::Broken(error)) => Some(Fallback::Unparsed(error)),
            Err(StreamError::Read(error)) => return Err(FrameError::Read(error)),
            Err(StreamError::Spill(error)) => return Err(FrameError::Spill(error)),
            Err(StreamError::Stopped) => {
                return Err(blocks.failure.unwrap_or(FrameError::CheckFailed));
            }
        };
        blocks.cut()?;
        let BlockWriter { queue, mut writer, mut parts, size, sha256, nodes_before, .. } = blocks;
        queue.finish(|coded| write(coded, &mut writer, &mut parts))?;
        writer.write(&[0])?;
        let sha256 = sha256.finalize().into();
        let summary =
            Summary::new(preamble, size, writer.finish(sha256)?, Some(nodes_before), parts);
        let (source_size, source_sha256) = source.unwrap_or((size, sha256));
        Ok(Report { summary, source_size, source_sha256, fingerprint: None, fallback })
    })
}
