//! Counting the memory that decoding a frame will take, before any of it is allocated.

use super::FrameError;
use crate::codec::Shape;
use crate::format::DOCUMENT_BYTES_PER_NODE;

/// A level takes this much for the coder's state, and for a node on the walk's path.
const BYTES_PER_LEVEL: u64 = 256;
const BYTES_PER_ROOT: u64 = 32;
/// A head is held twice, and its parser keeps the place of each word.
pub(super) const BYTES_PER_HEAD_BYTE: u64 = 12;
/// A word of a list, a template, a run of templates or a label takes this much.
pub(super) const BYTES_PER_ITEM: u64 = 48;

pub(super) struct Budget {
    total: u64,
    spent: u64,
}

impl Budget {
    pub fn new(total: u64) -> Self {
        Self { total, spent: 0 }
    }

    /// Sets aside room for `count` things of `size` bytes.
    pub fn spend(&mut self, count: u64, size: u64) -> Result<(), FrameError> {
        self.spent = self.spent.saturating_add(count.saturating_mul(size));
        if self.spent <= self.total {
            Ok(())
        } else {
            Err(FrameError::OverBudget { needed: self.spent, budget: self.total })
        }
    }
}

/// Returns the memory for decoding a graph of this shape with its ids.
pub(super) fn for_graph(shape: Shape) -> u64 {
    shape.nodes() * DOCUMENT_BYTES_PER_NODE
        + u64::from(shape.levels) * BYTES_PER_LEVEL
        + u64::from(shape.roots) * BYTES_PER_ROOT
}

/// Estimates the most memory that compressing a file of `size` bytes takes, so that several files
/// can share a budget.
pub(crate) fn memory_to_compress(size: u64, budget: u64) -> u64 {
    // The densest format takes a little over three bytes a node.
    size.saturating_mul(DOCUMENT_BYTES_PER_NODE / 3).saturating_add(1 << 20).min(budget)
}

/// Estimates the most memory that decoding takes, from the size and the nodes in a frame's summary.
pub(crate) fn memory_to_decompress(size: u64, nodes: Option<u64>, budget: u64) -> u64 {
    nodes
        .unwrap_or(0)
        .saturating_mul(DOCUMENT_BYTES_PER_NODE)
        .saturating_add(3 * size.min(super::plain::MAX_BLOCK as u64))
        .min(budget)
}
