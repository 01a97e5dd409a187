//! Frames of a diagram of any size: blocks that are coded and decoded side by side.
//!
//! A block starts with twice the number of the file's nodes in it. If 1 is added, a
//! [window](crate::format::window) follows, and else plain bytes.

mod decoder;
mod encoder;

pub(super) use decoder::{decompress, inspect};
pub(super) use encoder::compress;

use super::budget;
use crate::Limits;
use crate::budget::frame as shares;
use crate::codec::Shape;
use crate::format::document::Document;
use crate::parallel::queue::Bounds;

#[cfg(test)]
mod tests;

/// This much memory reads whatever can have windows, under whatever budget it was stored.
const MEMORY_TO_READ: u64 = 512 << 20;

/// A machine with 512 MiB decodes a window of this many nodes.
const MAX_WINDOW: u64 = 1 << 22;
const MIN_WINDOW: u64 = 64;
/// The first windows have this many nodes, because smaller ones cost many more bytes for each node.
const FIRST_WINDOW: u64 = 1 << 19;
/// A window may have this many bytes of records for each node that it has room for.
const RECORD_BYTES_PER_NODE: u64 = 32;
/// Coding and checking a node takes this much memory, beside its record.
const BYTES_TO_CODE: u64 = 72;
/// A block may always take this much, so that what the smallest budget has stored is read under
/// any.
const MIN_MEMORY: u64 = 4 << 20;

/// Returns the memory for the blocks that are worked on while the next is read.
fn working_memory(memory: u64) -> u64 {
    shares::WINDOWS_AT_WORK.of(memory)
}

fn queue_bounds(limits: &Limits) -> Bounds {
    Bounds {
        threads: limits.threads,
        max_pending: limits.threads,
        memory: working_memory(limits.memory),
        is_ordered: true,
    }
}

/// Returns the most nodes that a window may have, or a file that stays whole.
pub(super) fn capacity(memory: u64) -> u64 {
    (shares::NEXT_WINDOW.of(memory) / RECORD_BYTES_PER_NODE).clamp(MIN_WINDOW, MAX_WINDOW)
}

/// Returns the most bytes that a file may have and stay whole, if its format can have windows.
pub(super) fn max_whole_size(memory: u64) -> u64 {
    (capacity(memory) * RECORD_BYTES_PER_NODE).max(shares::NEXT_WINDOW.of(memory.min(1 << 30)))
}

/// Returns whether a document in one piece can be read within [`MEMORY_TO_READ`]. One that has few
/// enough nodes may still have millions of levels, or a very long head.
pub(super) fn may_stay_whole(document: &Document) -> bool {
    let text = document.layout.head.len() as u64 * budget::BYTES_PER_HEAD_BYTE;
    // The frame itself and the lists in its head need room too.
    let for_the_rest = MEMORY_TO_READ / 8;
    budget::for_graph(Shape::of(&document.graph)) + text + for_the_rest <= MEMORY_TO_READ
}

/// Returns the capacity of the next window. Windows start small so that there are enough of them
/// for every core, and grow with the file.
fn next_capacity(nodes_so_far: u64, memory: u64) -> u64 {
    (nodes_so_far / 8).max(FIRST_WINDOW).min(capacity(memory))
}

/// Returns whether a window must end so that a second one fits beside it. That happens early if the
/// records are long.
fn takes_its_half(nodes: u64, bytes: u64, memory: u64) -> bool {
    let half = working_memory(memory) / 2;
    let for_last_record = half / 128;
    nodes >= MIN_WINDOW && nodes * BYTES_TO_CODE + bytes >= half - for_last_record
}

/// Returns the least memory that work on a window takes. In a small one, the models' tables
/// outweigh the nodes.
fn table_memory(nodes: u64) -> u64 {
    nodes.saturating_mul(160).min(32 << 20)
}
