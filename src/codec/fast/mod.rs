//! The graph under `fast`: one byte for each node, in one stream for each level.
//!
//! Encoder and decoder share a depth-first [walk](walk), which keeps a few guesses for the target of
//! the next edge. A [symbol](symbol) says which guess is right. Nodes of one level tend to repeat the
//! same pairs of symbols in long patterns, and zstd or LZMA finds those. Nothing here adapts
//! probabilities, so the decoder does little more than look up what each symbol names.
//!
//! `spec/fast-codec.md` defines the bits.

mod decoder;
mod encoder;
mod symbol;
mod walk;

#[cfg(test)]
mod tests;

pub(crate) use decoder::Decoder;
pub(crate) use encoder::Streams;

use super::Shape;

/// The choices that an encoder makes for a whole graph.
#[derive(Clone, Copy)]
struct Settings {
    /// Whether the walk follows analogs. They halve some graphs, and double the time of the walk.
    has_analogs: bool,
    /// Whether each level has streams of its own.
    is_by_level: bool,
    /// The child whose edge has no mark as a rule.
    unmarked_side: usize,
}

impl Settings {
    const MAX_BYTE: u32 = 7;

    fn to_byte(self) -> u8 {
        u8::from(self.has_analogs)
            | u8::from(self.is_by_level) << 1
            | (self.unmarked_side as u8) << 2
    }

    fn from_byte(byte: u32) -> Self {
        Self {
            has_analogs: byte & 1 != 0,
            is_by_level: byte & 2 != 0,
            unmarked_side: usize::from(byte & 4 != 0),
        }
    }
}

/// The stream with the edge of each root.
const ROOTS: usize = 0;
/// The stream with the levels that no symbol names.
const LEVELS: usize = 1;
const FIRST_NODE_STREAM: usize = 2;
/// In a stream of nodes, this byte is followed by two symbols. Any other is the index of a pair.
const ESCAPE: u8 = u8::MAX;

/// Tells which stream holds a node's symbols, and which an offset.
#[derive(Clone, Copy)]
struct StreamMap {
    is_by_level: bool,
    first_offset_stream: usize,
    /// The number of streams.
    count: usize,
}

impl StreamMap {
    fn new(shape: Shape, is_by_level: bool) -> Self {
        let node_streams = if is_by_level { shape.levels } else { 1 };
        let last_offset_stream =
            if is_by_level { shape.levels } else { bit_length(shape.nodes() as u32) };
        let first_offset_stream = FIRST_NODE_STREAM + node_streams as usize;
        let count = first_offset_stream + last_offset_stream as usize + 1;
        Self { is_by_level, first_offset_stream, count }
    }

    #[inline(always)]
    fn of_node(self, level: u32) -> usize {
        FIRST_NODE_STREAM + if self.is_by_level { level as usize } else { 0 }
    }

    /// `width` is the number of finished nodes on the target's level, which bounds the offset.
    #[inline(always)]
    fn of_offset(self, level: u32, width: u32) -> usize {
        self.first_offset_stream + if self.is_by_level { level } else { bit_length(width) } as usize
    }
}

#[inline(always)]
fn bit_length(value: u32) -> u32 {
    (2 * u64::from(value) + 1).ilog2()
}
