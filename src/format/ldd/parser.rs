//! Reading a model, or blocks that stand alone.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::cell::{self, Cell};
use super::{COPY_BIT, DOWN_SHIFT, ROOTLESS, TABLE, VALUE_SHIFT};
use crate::diagram::{Edge, Graph};
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::integers::{BLOCK, Lists};
use crate::format::text::Templates;
use crate::format::{Format, assembler};

/// A state has fewer parts than this, and a model fewer labels.
const MOST_ITEMS: u32 = 1 << 20;
/// So many sound nodes show that a file is meant as an LDD.
const NODES_TO_RECOGNISE: usize = 8;

pub(super) struct Parser<'a> {
    lists: Lists<'a>,
    /// Its levels are not known until all nodes are.
    graph: Graph,
    /// For each node; those of the terminals have height 0.
    cells: Vec<Cell>,
    most_nodes: usize,
}

impl<'a> Parser<'a> {
    pub fn new(bytes: &'a [u8], most_nodes: usize) -> Self {
        Self {
            lists: Lists::new(bytes),
            graph: Graph::new(2, u32::MAX, 0),
            cells: vec![Cell { height: Reverse(0), value: None }; 2],
            most_nodes: most_nodes.min(Edge::MAX_NODES),
        }
    }

    fn is_at_end(&self) -> bool {
        self.lists.reader.offset == self.lists.reader.bytes.len()
    }

    fn edge(&self, number: u64, offset: usize) -> Result<Edge, Fault> {
        if number < self.cells.len() as u64 {
            Ok(Edge::to(number as u32))
        } else {
            Err(Fault::malformed(offset, format!("node {number} is used before it is defined")))
        }
    }

    fn node(&mut self) -> Result<(), Fault> {
        let at = self.lists.reader.offset;
        let record = u128::from_le_bytes(self.lists.reader.take()?);
        let right = self.edge(record as u64 >> 1 & ((1 << (VALUE_SHIFT - 1)) - 1), at)?;
        let down = self.edge((record >> DOWN_SHIFT) as u64, at)?;
        let (value, is_copy) = ((record >> VALUE_SHIFT) as u32, record & COPY_BIT != 0);
        let height = Reverse(self.cells[down.index()].height.0 + 1);
        let (cell, next) =
            (Cell { height, value: (!is_copy).then_some(value) }, self.cells[right.index()]);
        let broken = if record & 1 == 1 || (is_copy && value != 0) {
            "a node has stray bits"
        } else if down == Edge::FALSE {
            "a node leads down to the empty set"
        } else if right != Edge::FALSE && next.height != height {
            "a set has vectors of different lengths"
        } else if right != Edge::FALSE && next <= cell {
            "the values in a list do not rise"
        } else if self.cells.len() >= self.most_nodes {
            return Err(Fault::too_large(at));
        } else {
            self.graph.push(0, [right, down]);
            self.cells.push(cell);
            return Ok(());
        };
        Err(Fault::malformed(at, broken))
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

    /// What stands before a model's first block. Returns the number of the state's parts.
    fn preamble(&mut self) -> Result<u32, Fault> {
        let parts = self.lists.list(1, MOST_ITEMS.into())?;
        self.lists.projection(parts).map(|()| parts)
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
        parser.preamble().is_ok_and(|parts| parts > 0) && parser.starts_block()
    }

    pub fn is_dump(start: &'a [u8]) -> bool {
        Self::new(start, usize::MAX).starts_block()
    }

    pub fn model(&mut self) -> Result<(), Fault> {
        let parts = self.preamble()?;
        self.block()?;
        (0..self.lists.groups(parts)?).try_for_each(|_| self.block())?;
        if self.lists.list(1, 2)? == 1 {
            self.lists.projection(parts)?;
            self.block()?;
        }
        if self.is_at_end() { Ok(()) } else { self.check_labels() }
    }

    /// The labels stay in the tail, but they show whether the file is whole.
    fn check_labels(&self) -> Result<(), Fault> {
        let mut reader = self.lists.reader.clone();
        let Some(count) = Some(reader.u32()?).filter(|&count| count < MOST_ITEMS) else {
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
