//! Reading LDDs one node at a time.

use super::cell::{self, Cell};
use super::{MAX_ITEMS, ROOTLESS, TABLE, children};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists, Reader};
use crate::format::stream::model::Blocks;
use crate::format::stream::{Body, Chunk, HeadInfo, Item, ItemError, NodeRecord};
use crate::format::text::Reference;
use crate::spill::Table;

pub(super) struct Sets {
    /// For each inner node, the position of its cell.
    positions: Table<u64>,
    next_id: u64,
    /// The nodes that the block has left; `None` before its count.
    left: Option<u64>,
    is_rootless: bool,
}

impl Sets {
    pub fn new(memory: u64) -> Self {
        Self { positions: Table::new(memory), next_id: 2, left: None, is_rootless: false }
    }

    fn cell(&mut self, id: u64, offset: usize) -> Result<(u64, Cell), ItemError> {
        match id {
            0 | 1 => Ok((id, Cell::BOTTOM)),
            _ if id < self.next_id => Ok((id, Cell::at(self.positions.get(id)?))),
            _ => Err(Fault::undefined(offset, id).into()),
        }
    }

    fn node(&mut self, record: u128, chunk: &mut Chunk) -> Result<(), ItemError> {
        let (at, [right, down]) = (chunk.offset, children(record));
        let cell = Cell::of(record, [self.cell(right, at)?, self.cell(down, at)?]);
        let cell = cell.map_err(|broken| Fault::malformed(at, broken))?;
        let node = NodeRecord::binary(
            self.next_id,
            cell.symbol() as u32,
            [right, down].map(Reference::to),
        );
        let template = node.template.filter(|_| cell.value != Some(u32::MAX));
        chunk.emit(
            Item::Node(NodeRecord { position: cell.position(), template, ..node }),
            at + 16,
        )?;
        self.positions.set(self.next_id, cell.position())?;
        self.next_id += 1;
        Ok(())
    }
}

impl Blocks for Sets {
    fn terminals(&self) -> Vec<u64> {
        vec![0, 1]
    }

    fn preamble(lists: &mut Lists) -> Result<u32, Fault> {
        let parts = lists.list(1, MAX_ITEMS.into())?;
        lists.projection(parts).map(|()| parts)
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        while chunk.can_start_record() {
            let mut reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
            match self.left {
                None => {
                    self.left = Some(reader.u64()?);
                    chunk.emit(Item::Other, reader.offset)?;
                }
                Some(0) => {
                    let (root, _) = self.cell(reader.u64()?, chunk.offset)?;
                    self.left = None;
                    return chunk
                        .emit(Item::Root(Reference::to(root)), reader.offset)
                        .map(|()| true);
                }
                Some(left) => {
                    self.node(u128::from_le_bytes(reader.take()?), chunk)?;
                    self.left = Some(left - 1);
                }
            }
        }
        Ok(false)
    }

    fn has_reachable_states(lists: &mut Lists) -> Result<bool, Fault> {
        Ok(lists.list(1, 2)? == 1)
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        let mut table = format!("{TABLE}\n");
        cell::write_table(&Vec::from_iter(positions.iter().copied().map(Cell::at)), &mut table);
        layout.head.extend(table.bytes());
        layout.positions = (0..positions.len() as u32).collect();
    }
}

/// Blocks that stand alone, up to the end of the file. The last may lack its root.
impl Body for Sets {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { terminals: self.terminals(), ..HeadInfo::default() }
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        loop {
            match Blocks::read(self, chunk) {
                Ok(true) => {}
                Err(ItemError::Fault(_))
                    if chunk.offset == chunk.bytes.len()
                        && self.left.is_none_or(|left| left == 0) =>
                {
                    self.is_rootless = self.left.is_some();
                    return Ok(true);
                }
                outcome => return outcome,
            }
        }
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        layout.head = format!("{}\n", if self.is_rootless { ROOTLESS } else { BLOCK }).into_bytes();
        Blocks::describe(self, positions, layout);
    }
}
