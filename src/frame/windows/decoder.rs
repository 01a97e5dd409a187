//! Reading the blocks of a frame of windows.

use std::io::Read;

use sha2::{Digest, Sha256};

use super::{MIN_MEMORY, queue_bounds, table_memory};
use crate::Limits;
use crate::codec::bytes::Cursor;
use crate::format::window::Window;
use crate::frame::budget::Budget;
use crate::frame::rendering::{PieceSink, checked_rendering};
use crate::frame::sections::Counts;
use crate::frame::wire::{FrameReader, Preamble};
use crate::frame::{ByteSink, FrameError, Parts, Summary, plain};
use crate::parallel::queue;

/// A longer block could not be decoded within 512 MiB, so no encoder writes one.
const MAX_BLOCK_LENGTH: u64 = 256 << 20;

fn misfit() -> FrameError {
    FrameError::damaged("a window does not fit its counts")
}

pub(super) struct Block<'a> {
    nodes: u64,
    size: u64,
    /// This is `None` if the block has plain bytes.
    pub counts: Option<Counts>,
    rest: &'a [u8],
}

impl<'a> Block<'a> {
    pub fn read(block: &'a [u8], preamble: Preamble) -> Result<Self, FrameError> {
        let mut cursor = Cursor(block);
        let first = cursor.varint()?;
        if first & 1 == 0 {
            return Ok(Self {
                nodes: first / 2,
                size: plain::open(cursor.0)?.1,
                counts: None,
                rest: cursor.0,
            });
        }
        let counts = Counts::new(Counts::read(|| cursor.varint())?, preamble)?;
        let block =
            Self { nodes: first / 2, size: counts.size, counts: Some(counts), rest: cursor.0 };
        if counts.parts.total() == block.rest.len() as u64 { Ok(block) } else { Err(misfit()) }
    }

    pub fn parts(&self) -> Parts {
        self.counts
            .map_or(Parts { text: self.rest.len() as u64 + 1, ..Parts::default() }, |it| it.parts)
    }

    /// Returns the memory that the block takes at its peak. That is either while it is decoded, or
    /// while its bytes are rendered, when only the graph and the ids are left.
    fn memory(&self) -> u64 {
        let beside = self.counts.map_or(self.size.saturating_mul(2), |it| 24 * it.shape.nodes());
        let held = self.size.saturating_add(beside);
        held.max(self.counts.map_or(0, |counts| counts.memory()))
    }

    /// Gives `sink` exactly as many bytes as the block claims, or fails.
    pub fn render(
        &self,
        preamble: Preamble,
        limits: &Limits,
        sink: PieceSink,
    ) -> Result<(), FrameError> {
        let Some((counts, format)) = self.counts.zip(preamble.format) else {
            let (inner, length) = plain::open(self.rest)?;
            return sink(&plain::unpack_within(&inner, length, &[], limits.memory)?);
        };
        let window = Window::new(
            counts.decode(self.rest, format, preamble.coding(), None, None, limits)?.document,
        )
        .ok_or_else(misfit)?;
        checked_rendering(self.size, sink, |sink| window.render(sink))
    }
}

/// Reads the blocks, and hands each to `visit` with its memory and nodes once its checksum is right.
fn read<R: Read>(
    mut reader: FrameReader<R>,
    preamble: Preamble,
    mut visit: impl FnMut(Vec<u8>, u64, u64) -> Result<(), FrameError>,
) -> Result<Summary, FrameError> {
    let (mut size, mut nodes, mut parts) = (0u64, 0u64, Parts::default());
    while let length @ 1.. = reader.varint()? {
        let bytes = reader
            .bytes(length, MAX_BLOCK_LENGTH)?
            .ok_or_else(|| FrameError::damaged("a block is too long"))?;
        reader.check_seal()?;
        let block = Block::read(&bytes, preamble)?;
        (size, nodes) = (size.saturating_add(block.size), nodes.saturating_add(block.nodes));
        parts += block.parts();
        let (memory, coded) = (block.memory(), block.counts.map_or(0, |it| it.shape.nodes()));
        visit(bytes, memory, coded)?;
    }
    Ok(Summary::new(preamble, size, reader.finish()?, Some(nodes), parts))
}

pub(in crate::frame) fn inspect<R: Read>(
    reader: FrameReader<R>,
    preamble: Preamble,
) -> Result<Summary, FrameError> {
    read(reader, preamble, |_, _, _| Ok(()))
}

fn decode(block: &[u8], preamble: Preamble, limits: &Limits) -> Result<Vec<u8>, FrameError> {
    let (block, mut bytes) = (Block::read(block, preamble)?, Vec::new());
    block.render(preamble, limits, &mut |piece| {
        bytes
            .try_reserve_exact(block.size as usize - bytes.len())
            .map_err(|_| FrameError::OutOfMemory)?;
        bytes.extend_from_slice(piece);
        Ok(())
    })?;
    Ok(bytes)
}

pub(in crate::frame) fn decompress<R: Read>(
    reader: FrameReader<R>,
    preamble: Preamble,
    sink: ByteSink,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let each = Limits { threads: 1, memory: limits.memory.max(MIN_MEMORY) };
    let (mut sha256, is_wanted) = (Sha256::new(), std::cell::Cell::new(true));
    let mut take = |bytes: Result<Vec<u8>, FrameError>| {
        let bytes = bytes?;
        sha256.update(&bytes);
        is_wanted.set(is_wanted.get() && sink(&bytes)?);
        Ok::<_, FrameError>(())
    };
    let work = |block: Vec<u8>| decode(&block, preamble, &each);
    let summary = queue::map(queue_bounds(limits), work, |mut queue| {
        let summary = read(reader, preamble, |block, memory, nodes| {
            if !is_wanted.get() {
                return Ok(());
            }
            Budget::new(each.memory).spend(memory, 1)?;
            let memory = memory.max(table_memory(nodes));
            queue.push(block, memory, &mut take)
        })?;
        queue.finish(&mut take).map(|()| summary)
    })?;
    if is_wanted.get() { summary.confirm(sha256) } else { Ok(summary) }
}
