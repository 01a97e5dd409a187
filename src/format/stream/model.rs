//! The body of an LTSmin model: lists of integers, and blocks of nodes between them.

use super::{Body, Chunk, HeadInfo, Item, ItemError};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists};

/// What BDD and LDD models do differently.
pub(in crate::format) trait Blocks {
    fn terminals(&self) -> Vec<u64>;

    /// Reads what stands before the first block, and returns the number of the state's parts.
    fn preamble(lists: &mut Lists) -> Result<u32, Fault>;

    /// Reads while the chunk has room, and returns whether a block has ended.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError>;

    /// Reads whether the reachable states follow.
    fn has_reachable_states(lists: &mut Lists) -> Result<bool, Fault>;

    /// The lists are the layout's head by then.
    fn describe(&self, _positions: &[u64], _layout: &mut Layout) {}
}

#[derive(Clone, Copy)]
enum Stage {
    Preamble,
    Groups,
    Reachable,
    End,
}

struct Model<B> {
    blocks: B,
    /// What comes once no block is left.
    stage: Stage,
    blocks_left: u32,
    parts: u32,
    head: String,
}

pub(in crate::format) fn body<'a>(blocks: impl Blocks + 'a) -> Option<Box<dyn Body + 'a>> {
    Some(Box::new(Model {
        blocks,
        stage: Stage::Preamble,
        blocks_left: 0,
        parts: 0,
        head: String::new(),
    }))
}

impl<B: Blocks> Body for Model<B> {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { terminals: self.blocks.terminals(), ..HeadInfo::default() }
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        while chunk.can_start_record() {
            if self.blocks_left > 0 {
                if self.blocks.read(chunk)? {
                    self.head.extend([BLOCK, "\n"]);
                    self.blocks_left -= 1;
                }
                continue;
            }
            let mut lists = Lists::new(chunk.bytes);
            lists.reader.offset = chunk.offset;
            (self.blocks_left, self.stage) = match self.stage {
                Stage::Preamble => {
                    self.parts = B::preamble(&mut lists)?;
                    (1, Stage::Groups)
                }
                Stage::Groups => (lists.groups(self.parts)?, Stage::Reachable),
                Stage::Reachable if B::has_reachable_states(&mut lists)? => {
                    lists.projection(self.parts)?;
                    (1, Stage::End)
                }
                Stage::Reachable => (0, Stage::End),
                Stage::End => return Ok(true),
            };
            self.head += &lists.head;
            chunk.emit(Item::Other, lists.reader.offset)?;
        }
        Ok(false)
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        layout.head = self.head.clone().into_bytes();
        self.blocks.describe(positions, layout);
    }
}
