//! Frames of a diagram of any size: blocks that are coded and decoded side by side.
//!
//! A block starts with twice the number of the file's nodes in it. If 1 is added, a
//! [window](crate::format::window) follows, and else plain bytes.

mod decoder;
mod encoder;

pub(super) use decoder::{decompress, inspect};
pub(super) use encoder::compress;

#[cfg(test)]
mod tests;

/// A machine with 512 MiB decodes a window of this many nodes.
const LARGEST_WINDOW: u64 = 1 << 22;
const SMALLEST_WINDOW: u64 = 64;
/// Smaller windows cost much more for each node.
const FIRST_WINDOW: u64 = 1 << 19;
/// The bytes of a window's records, for each node that it has room for.
const BYTES_PER_NODE: u64 = 32;
/// A block of the smallest budget's is decoded under any.
const LEAST_MEMORY: u64 = 4 << 20;

/// The most nodes of a window, or of a file that stays whole. Two are coded while a third is read.
pub(super) fn capacity(memory: u64) -> u64 {
    (memory / 256).clamp(SMALLEST_WINDOW, LARGEST_WINDOW)
}

/// The most bytes of a file that stays whole, if it can have windows.
pub(super) fn longest_whole(memory: u64) -> u64 {
    (capacity(memory) * BYTES_PER_NODE).max(memory.min(1 << 30) / 8)
}

/// Windows grow with the file, so that there are enough of them for every core.
fn next_capacity(nodes_so_far: u64, memory: u64) -> u64 {
    (nodes_so_far / 8).max(FIRST_WINDOW).min(capacity(memory))
}

/// The least that work on a window takes. In a small one, the models' tables outweigh the nodes.
fn table_memory(nodes: u64) -> u64 {
    nodes.saturating_mul(160).min(32 << 20)
}
