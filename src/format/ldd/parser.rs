//! Reading the blocks of an LDD file. A block is a count, that many nodes, and a root.

use rustc_hash::FxHashMap;

use super::cell::{self, Cell};
use super::{MAX_ITEMS, ROOTLESS, TABLE, children};
use crate::diagram::{Edge, Graph};
use crate::format::arrange::{BOTTOM, arrange};
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists, Reader};
use crate::format::stream::model::Blocks;
use crate::format::stream::{Body, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use crate::format::text::{Reference, Templates};
use crate::format::{Format, assembler};
use crate::spill::Table;

/// A file is taken for an LDD if its first nodes, up to this many, are valid.
const NODES_TO_RECOGNISE: u64 = 8;
const NODE_LENGTH: usize = 16;

/// The parser of the blocks. Ids run on from one block to the next.
pub(super) struct Sets {
    /// For each inner node's id, the position of its cell.
    positions: Table<u64>,
    next_id: u64,
    /// The id of the first node of the current block.
    block_start: u64,
    /// The number of nodes that the block has left, or `None` before its count.
    nodes_left: Option<u64>,
    roots_read: usize,
}

impl Sets {
    pub fn new(positions: Table<u64>) -> Self {
        Self { positions, next_id: 2, block_start: 2, nodes_left: None, roots_read: 0 }
    }

    /// Returns whether a file starts as an LTSmin model does.
    pub fn is_model(start: &[u8]) -> bool {
        let mut lists = Lists::new(start);
        Self::preamble(&mut lists).is_ok_and(|parts| parts > 0) && Self::starts_block(lists.reader)
    }

    /// Returns whether a count and the first few of its nodes stand at the reader.
    pub fn starts_block(mut reader: Reader) -> bool {
        let Ok(count @ 1..0x8000_0000_0000) = reader.u64() else { return false };
        let present = (reader.bytes.len() - reader.offset) / NODE_LENGTH;
        let checked = (present as u64).min(count).min(NODES_TO_RECOGNISE);
        let mut sets = Self::new(Table::in_memory());
        checked > 0 && (0..checked).all(|_| sets.read_node(&mut reader).is_ok())
    }

    /// Returns the cell of an earlier node. `offset` is where the reference to it stands.
    #[inline]
    fn cell(&mut self, id: u64, offset: usize) -> Result<Cell, ItemError> {
        match id {
            0 | 1 => Ok(Cell::BOTTOM),
            _ if id < self.next_id => Ok(Cell::at(self.positions.get(id)?)),
            _ => Err(Fault::undefined(offset, id).into()),
        }
    }

    #[inline]
    fn read_node(&mut self, reader: &mut Reader) -> Result<NodeRecord<'static>, ItemError> {
        let offset = reader.offset;
        let record = u128::from_le_bytes(reader.take()?);
        let [right, down] = children(record);
        let cell = Cell::of(record, self.cell(right, offset)?, self.cell(down, offset)?)
            .map_err(|cause| Fault::malformed(offset, cause))?;
        let id = self.next_id;
        self.positions.set(id, cell.position())?;
        self.next_id += 1;
        Ok(NodeRecord {
            position: cell.position(),
            // A window keeps the symbol in 32 bits, and that of the highest value needs 33.
            fits_window: cell.value != Some(u32::MAX),
            ..NodeRecord::plain(id, cell.symbol() as u32, [right, down].map(Reference::to))
        })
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

    fn read_block<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
    ) -> Result<bool, ItemError> {
        let mut reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
        while chunk.can_start_record() {
            match self.nodes_left {
                None => {
                    self.nodes_left = Some(reader.u64()?);
                    self.block_start = self.next_id;
                    chunk.emit(Item::Other, reader.offset)?;
                }
                Some(0) => {
                    let root = reader.u64()?;
                    self.cell(root, chunk.offset)?;
                    // A document works out each count from its root. A window keeps the counts.
                    let has_new_nodes = self.next_id > self.block_start;
                    if chunk.is_whole_file && has_new_nodes && root + 1 != self.next_id {
                        let cause = "a set's root is not its last node";
                        return Err(Fault::malformed(chunk.offset, cause).into());
                    }
                    self.nodes_left = None;
                    self.roots_read += 1;
                    chunk.emit(Item::Root(Reference::to(root)), reader.offset)?;
                    return Ok(true);
                }
                Some(left) => {
                    let node = self.read_node(&mut reader)?;
                    chunk.emit(Item::Node(node), reader.offset)?;
                    self.nodes_left = Some(left - 1);
                }
            }
        }
        Ok(false)
    }

    fn has_reachable_states(lists: &mut Lists) -> Result<bool, Fault> {
        Ok(lists.list(1, 2)? == 1)
    }

    fn describe_levels(&self, positions: &[u64], layout: &mut Layout) {
        let mut table = format!("{TABLE}\n");
        cell::write_table(&Vec::from_iter(positions.iter().copied().map(Cell::at)), &mut table);
        layout.head.extend(table.bytes());
        layout.positions = (0..positions.len() as u32).collect();
    }
}

/// A dump is nothing but blocks, up to the end of the file. Sylvan itself writes no root, so the
/// last block may lack one.
impl Body for Sets {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { terminals: self.terminals(), ..HeadInfo::default() }
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        loop {
            match self.read_block(chunk) {
                Ok(true) => {}
                Err(ItemError::Fault(_))
                    if chunk.rest().is_empty() && matches!(self.nodes_left, None | Some(0)) =>
                {
                    return Ok(true);
                }
                outcome => return outcome,
            }
        }
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        layout.head = format!("{BLOCK}\n").repeat(self.roots_read).into_bytes();
        if self.nodes_left.is_some() {
            layout.head.extend(format!("{ROOTLESS}\n").bytes());
        }
        self.describe_levels(positions, layout);
    }
}

/// Collects the nodes of a whole file. The usual assembler cannot, because the position of a cell
/// does not fit in the 32 bits of a level.
struct LddAssembler {
    /// Until the end, the levels are numbered in the order in which they first appear.
    graph: Graph,
    level_of_position: FxHashMap<u64, u32>,
    max_nodes: usize,
}

impl ItemSink for LddAssembler {
    #[inline]
    fn take(&mut self, item: Item, _: &[u8]) -> Result<(), ItemError> {
        // The parser has checked every reference, and an id is the same as an index.
        let edge = |reference: Reference| Edge::to(reference.id as u32);
        match item {
            Item::Node(_) if self.graph.nodes.len() >= self.max_nodes => {
                return Err(Fault::too_large().into());
            }
            Item::Node(node) => {
                self.level_of_position.try_reserve(1).map_err(Fault::from)?;
                self.graph.nodes.try_reserve(1).map_err(Fault::from)?;
                let next_level = self.level_of_position.len() as u32;
                let level = *self.level_of_position.entry(node.position).or_insert(next_level);
                self.graph.push(level, node.children.map(edge));
            }
            Item::Root(root) => self.graph.roots.push(edge(root)),
            Item::Terminal(..) | Item::Other => {}
        }
        Ok(())
    }
}

/// Reads a whole model or dump with `body`.
pub(super) fn parse(mut body: impl Body, file: &[u8], max_nodes: usize) -> Result<Document, Fault> {
    let mut assembler = LddAssembler {
        graph: Graph::new(2, BOTTOM, 0),
        level_of_position: FxHashMap::default(),
        max_nodes: max_nodes.min(Edge::MAX_NODES),
    };
    let end = body.read_whole(file, &mut assembler)?;
    if end < file.len() {
        check_labels(Reader { bytes: file, offset: end })?;
    }
    let LddAssembler { mut graph, level_of_position, .. } = assembler;
    let mut positions = Vec::from_iter(level_of_position.keys().copied());
    positions.sort_unstable();
    let mut final_level = vec![0; positions.len()];
    for (position, level) in positions.iter().zip(0..) {
        final_level[level_of_position[position] as usize] = level;
    }
    for node in &mut graph.nodes[2..] {
        node.level = final_level[node.level()];
    }
    let mut layout = Layout {
        templates: Templates::uniform(b"", graph.inner().len()),
        tail: assembler::copy(&file[end..])?,
        ..Layout::default()
    };
    body.describe(&positions, &mut layout);
    arrange(Format::Ldd, graph, layout)
}

/// Checks that the labels after a model are not cut short. They stay in the tail.
fn check_labels(mut reader: Reader) -> Result<(), Fault> {
    let count = reader.u32()?;
    if count >= MAX_ITEMS {
        // These bytes are something other than labels.
        return Ok(());
    }
    for _ in 0..count {
        let length = reader.u32()? as usize;
        if length > reader.bytes.len() - reader.offset {
            return Err(Fault::truncated(reader.bytes.len(), "the file ends inside a label"));
        }
        reader.offset += length;
    }
    Ok(())
}
