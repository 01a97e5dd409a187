//! Reading a model, or blocks that stand alone.

use rustc_hash::FxHashSet;

use super::cell::{self, Cell};
use super::stream::Sets;
use super::{MAX_ITEMS, ROOTLESS, TABLE, children};
use crate::diagram::{Edge, Graph};
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists};
use crate::format::stream::model::Blocks;
use crate::format::text::Templates;
use crate::format::{Format, assembler};

/// So many sound nodes show that a file is meant as an LDD.
const NODES_TO_RECOGNISE: usize = 8;

pub(super) struct Parser<'a> {
    lists: Lists<'a>,
    /// Its levels are not known until all nodes are.
    graph: Graph,
    /// For each node; those of the terminals have height 0.
    cells: Vec<Cell>,
    max_nodes: usize,
}

impl<'a> Parser<'a> {
    pub fn new(bytes: &'a [u8], max_nodes: usize) -> Self {
        Self {
            lists: Lists::new(bytes),
            graph: Graph::new(2, u32::MAX, 0),
            cells: vec![Cell::BOTTOM; 2],
            max_nodes: max_nodes.min(Edge::MAX_NODES),
        }
    }

    fn is_at_end(&self) -> bool {
        self.lists.reader.offset == self.lists.reader.bytes.len()
    }

    fn edge(&self, number: u64, offset: usize) -> Result<Edge, Fault> {
        if number < self.cells.len() as u64 {
            Ok(Edge::to(number as u32))
        } else {
            Err(Fault::undefined(offset, number))
        }
    }

    fn node(&mut self) -> Result<(), Fault> {
        let at = self.lists.reader.offset;
        let record = u128::from_le_bytes(self.lists.reader.take()?);
        let [right, down] = children(record);
        let edges = [self.edge(right, at)?, self.edge(down, at)?];
        let cell = Cell::of(record, [right, down].map(|id| (id, self.cells[id as usize])));
        self.cells.push(cell.map_err(|broken| Fault::malformed(at, broken))?);
        self.graph.push(0, edges);
        if self.cells.len() > self.max_nodes { Err(Fault::too_large(at)) } else { Ok(()) }
    }

    /// A count, and so many nodes. Returns whether there were any.
    fn nodes(&mut self) -> Result<bool, Fault> {
        let count = self.lists.reader.u64()?;
        (0..count).try_for_each(|_| self.node()).map(|()| count > 0)
    }

    fn root(&mut self, has_new_nodes: bool) -> Result<(), Fault> {
        let (at, number) = (self.lists.reader.offset, self.lists.reader.u64()?);
        let root = self.edge(number, at)?;
        if has_new_nodes && root.index() + 1 != self.cells.len() {
            return Err(Fault::malformed(at, "a set's root is not its last node"));
        }
        self.graph.roots.push(root);
        self.lists.note(BLOCK);
        Ok(())
    }

    fn block(&mut self) -> Result<(), Fault> {
        let has_new_nodes = self.nodes()?;
        self.root(has_new_nodes)
    }

    /// Whether a count and the first few of its nodes stand here.
    fn starts_block(&mut self) -> bool {
        let Ok(count @ 1..0x8000_0000_0000) = self.lists.reader.u64() else { return false };
        let present = (self.lists.reader.bytes.len() - self.lists.reader.offset) / 16;
        let checked = (present as u64).min(count).min(NODES_TO_RECOGNISE as u64);
        checked > 0 && (0..checked).all(|_| self.node().is_ok())
    }

    pub fn is_model(start: &'a [u8]) -> bool {
        let mut parser = Self::new(start, usize::MAX);
        Sets::preamble(&mut parser.lists).is_ok_and(|parts| parts > 0) && parser.starts_block()
    }

    pub fn is_dump(start: &'a [u8]) -> bool {
        Self::new(start, usize::MAX).starts_block()
    }

    pub fn model(&mut self) -> Result<(), Fault> {
        let parts = Sets::preamble(&mut self.lists)?;
        self.block()?;
        (0..self.lists.groups(parts)?).try_for_each(|_| self.block())?;
        if Sets::has_reachable_states(&mut self.lists)? {
            self.lists.projection(parts)?;
            self.block()?;
        }
        if self.is_at_end() { Ok(()) } else { self.check_labels() }
    }

    /// The labels stay in the tail, but they show whether the file is whole.
    fn check_labels(&self) -> Result<(), Fault> {
        let mut reader = self.lists.reader.clone();
        let Some(count) = Some(reader.u32()?).filter(|&count| count < MAX_ITEMS) else {
            return Ok(());
        };
        for _ in 0..count {
            let length = reader.u32()? as usize;
            if length > reader.bytes.len() - reader.offset {
                return Err(Fault::truncated(reader.bytes.len(), "the file ends inside a label"));
            }
            reader.offset += length;
        }
        Ok(())
    }

    /// Blocks up to the end of the file. Sylvan itself writes no root, so the last may lack one.
    pub fn dump(&mut self) -> Result<(), Fault> {
        while !self.is_at_end() {
            let has_new_nodes = self.nodes()?;
            if self.is_at_end() {
                self.lists.note(ROOTLESS);
            } else {
                self.root(has_new_nodes)?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Document {
        let Self { mut lists, mut graph, cells, .. } = self;
        let mut table = Vec::from_iter(FxHashSet::from_iter(cells[2..].iter().copied()));
        table.sort_unstable();
        for (node, cell) in graph.nodes.iter_mut().zip(cells).skip(2) {
            node.level = table.partition_point(|&other| other < cell) as u32;
        }
        lists.note(TABLE);
        cell::write_table(&table, &mut lists.head);
        let layout = Layout {
            head: lists.head.into_bytes(),
            templates: Templates::uniform(b"", graph.inner().len()),
            tail: lists.reader.bytes[lists.reader.offset..].to_vec(),
            ..Layout::default()
        };
        assembler::arrange(Format::Ldd, graph, layout)
    }
}
