//! The parser of an LTSmin model, which has lists of integers with blocks of nodes between them.
//!
//! A block holds one set or relation: a count, that many nodes, and a root. A model has a block for
//! its initial states, one for each group of transitions, and perhaps one for its reachable states.

use super::{Body, Chunk, HeadInfo, Item, ItemError, ItemSink};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists};

/// The points in which models of BDDs and models of LDDs differ.
pub(in crate::format) trait Blocks {
    /// Returns the ids of the terminals.
    fn terminals(&self) -> Vec<u64>;

    /// Reads what stands before the first block, and returns the number of the state's parts.
    fn preamble(lists: &mut Lists) -> Result<u32, Fault>;

    /// Reads for as long as the chunk can start a record, and returns whether the block has ended.
    fn read_block<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>)
    -> Result<bool, ItemError>;

    /// Reads the flag that says whether the reachable states follow.
    fn has_reachable_states(lists: &mut Lists) -> Result<bool, Fault>;

    /// Does what [`Body::describe`] does. The layout's head already holds the model's lists.
    fn describe_levels(&self, _positions: &[u64], _layout: &mut Layout) {}
}

/// The lists that come next, once the blocks that were announced have been read.
#[derive(Clone, Copy)]
enum Stage {
    Preamble,
    Groups,
    Reachable,
    End,
}

pub(in crate::format) struct ModelBody<B> {
    blocks: B,
    stage: Stage,
    blocks_left: u32,
    state_parts: u32,
    /// The lists so far as text, with a line [`BLOCK`] in the place of each block.
    head: String,
}

impl<B> ModelBody<B> {
    pub fn new(blocks: B) -> Self {
        Self { blocks, stage: Stage::Preamble, blocks_left: 0, state_parts: 0, head: String::new() }
    }
}

impl<B: Blocks> Body for ModelBody<B> {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { terminals: self.blocks.terminals(), ..HeadInfo::default() }
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        while chunk.can_start_record() {
            if self.blocks_left > 0 {
                if self.blocks.read_block(chunk)? {
                    self.head.extend([BLOCK, "\n"]);
                    self.blocks_left -= 1;
                }
                continue;
            }
            let mut lists = Lists::new(chunk.bytes);
            lists.reader.offset = chunk.offset;
            match self.stage {
                Stage::Preamble => {
                    self.state_parts = B::preamble(&mut lists)?;
                    self.blocks_left = 1;
                    self.stage = Stage::Groups;
                }
                Stage::Groups => {
                    self.blocks_left = lists.groups(self.state_parts)?;
                    self.stage = Stage::Reachable;
                }
                Stage::Reachable => {
                    if B::has_reachable_states(&mut lists)? {
                        lists.projection(self.state_parts)?;
                        self.blocks_left = 1;
                    }
                    self.stage = Stage::End;
                }
                Stage::End => return Ok(true),
            }
            self.head += &lists.head;
            chunk.emit(Item::Other, lists.reader.offset)?;
        }
        Ok(false)
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        layout.head = self.head.clone().into_bytes();
        self.blocks.describe_levels(positions, layout);
    }
}
