//! Building a document from the records of a file that is all in memory.

use super::Format;
use super::arrange::{BOTTOM, arrange};
use super::document::{Document, Ids, Layout, TerminalRecord};
use super::error::Fault;
use super::id_table::IdTable;
use super::stream::{Body, Item, ItemError, ItemSink, NodeRecord};
use super::text::{Reference, Template, TemplateCollector};
use crate::diagram::{Edge, Graph, Node};

/// No record is shorter than this, except in DDDMP's binary mode. It bounds what is allocated for
/// the count that a head claims.
const MIN_RECORD_LENGTH: usize = 8;
/// This length is assumed for the records of a file that does not count them.
const TYPICAL_RECORD_LENGTH: usize = 16;

/// Collects the nodes of a file. Until [`finish`](Self::finish), an edge's index is its target's
/// place in the file, and the terminals that have no record come first.
pub(super) struct Assembler {
    format: Format,
    /// A node's level is its position, and a terminal's is [`BOTTOM`].
    pub nodes: Vec<Node>,
    max_nodes: usize,
    implicit_terminals: usize,
    /// The id of the first node, in a format that numbers its nodes in sequence.
    first_id: u64,
    /// The ids of the nodes, in a format whose ids are free.
    free_ids: Option<IdTable>,
    /// Whether the ids are to be stored without their lowest bit, for a format that can work it out.
    pub halves_ids: bool,
    templates: TemplateCollector,
    pub roots: Vec<Edge>,
    /// The head and the tail start as those of the file, and the format may change them.
    pub layout: Layout,
}

impl Assembler {
    /// Returns an assembler that has allocated for `expected` nodes.
    pub fn new(format: Format, expected: usize, max_nodes: usize) -> Result<Self, Fault> {
        let max_nodes = max_nodes.min(Edge::MAX_NODES);
        let expected = expected.min(max_nodes);
        let mut assembler = Self {
            format,
            nodes: Vec::new(),
            max_nodes,
            implicit_terminals: 0,
            first_id: format.syntax().conventions().first_id,
            free_ids: format.has_free_ids().then(|| IdTable::new(expected)).transpose()?,
            halves_ids: false,
            templates: TemplateCollector::default(),
            roots: Vec::new(),
            layout: Layout::default(),
        };
        assembler.nodes.try_reserve_exact(expected)?;

        Ok(assembler)
    }

    /// Reads all records of `file` with `body`.
    pub fn read(
        format: Format,
        body: &mut impl Body,
        file: &[u8],
        max_nodes: usize,
    ) -> Result<Self, Fault> {
        let head_info = body.head_info();
        let records = match head_info.expected_nodes {
            0 => file.len() / TYPICAL_RECORD_LENGTH,
            claimed => claimed.min((file.len() / MIN_RECORD_LENGTH) as u64) as usize,
        };
        let mut assembler = Self::new(format, head_info.terminals.len() + records, max_nodes)?;
        let end = body.read_whole(file, &mut assembler)?;
        assembler.layout.head = copy(&file[..head_info.head_length])?;
        assembler.layout.tail = copy(&file[end..])?;
        Ok(assembler)
    }

    /// Returns the edge for a reference to a node that was read earlier.
    #[inline(always)]
    fn resolve(&self, Reference { id, negated }: Reference) -> Result<Edge, Fault> {
        let index = if let Some(ids) = &self.free_ids {
            ids.index_of(id)
        } else {
            let index = id.wrapping_sub(self.first_id);
            (index < self.nodes.len() as u64).then_some(index as u32)
        };
        index.map(|index| Edge::new(index, negated)).ok_or_else(|| Fault::undefined(0, id))
    }

    /// Adds an inner node whose children are resolved already. `bytes` are those of its record.
    #[inline(always)]
    pub fn add_node(
        &mut self,
        record: &NodeRecord,
        children: [Edge; 2],
        bytes: &[u8],
    ) -> Result<Edge, Fault> {
        let level = record.position as u32;
        // Looking up a child often misses the cache, so use its position if the parser knows that.
        let [low, high] = record
            .child_positions
            .unwrap_or_else(|| [0, 1].map(|side| self.nodes[children[side].index()].level.into()));
        if low.min(high) <= record.position {
            return Err(Fault::unordered(0));
        }
        match record.template {
            _ if record.repeats_template => self.templates.repeat(),
            Some(template) => self.templates.push(template),
            None if self.format.is_text() => self.templates.push(&Template::literal(bytes).0),
            None => self.templates.push_unshared(Template::literal(bytes)),
        }
        self.push(record.id, Node { level, children })
    }

    fn add_terminal(&mut self, id: u64, template: Option<&Template>) -> Result<Edge, Fault> {
        let terminal_records = &mut self.layout.terminals;
        match template {
            None => self.implicit_terminals += 1,
            Some(template) => {
                let place = self.nodes.len() - self.implicit_terminals - terminal_records.len();
                terminal_records.try_reserve(1)?;
                terminal_records
                    .push(TerminalRecord { place: place as u32, template: template.clone() });
            }
        }
        self.push(id, Node { level: BOTTOM, children: [Edge::to(self.nodes.len() as u32); 2] })
    }

    #[inline(always)]
    fn push(&mut self, id: u64, node: Node) -> Result<Edge, Fault> {
        let index = self.nodes.len();
        // The terminals without records are not counted against a limit that is below their number.
        if index >= self.max_nodes && index >= self.implicit_terminals {
            return Err(Fault::too_large());
        }
        self.nodes.try_reserve(1)?;
        self.nodes.push(node);
        if let Some(ids) = &mut self.free_ids {
            ids.push(id)?;
        }
        Ok(Edge::to(index as u32))
    }

    /// Returns the id of each node, or nothing if the format numbers its nodes in sequence.
    pub fn free_ids(&self) -> &[u64] {
        self.free_ids.as_ref().map_or(&[], IdTable::ids)
    }

    pub fn finish(self) -> Result<Document, Fault> {
        let Self { format, nodes, free_ids, roots, mut layout, .. } = self;
        if let Some(mut ids) = free_ids.map(IdTable::into_ids) {
            if self.halves_ids {
                ids.iter_mut().for_each(|id| *id /= 2);
            }
            // Terminals that are written as letters have had stand-ins for ids until now.
            for (id, usual) in ids.iter_mut().zip(self.first_id..).take(self.implicit_terminals) {
                *id = usual;
            }
            layout.ids = Ids::Listed(ids);
        }
        layout.templates = self.templates.finish();
        let terminals = (self.implicit_terminals + layout.terminals.len()) as u32;
        arrange(format, Graph { terminals, levels: BOTTOM, nodes, roots }, layout)
    }
}

impl ItemSink for Assembler {
    #[inline(always)]
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
        match item {
            Item::Node(node) => {
                let children = [self.resolve(node.children[0])?, self.resolve(node.children[1])?];
                self.add_node(&node, children, bytes)?;
            }
            Item::Terminal(id, template) => _ = self.add_terminal(id, template)?,
            Item::Root(root) => {
                let root = self.resolve(root)?;
                self.roots.try_reserve(1).map_err(Fault::from)?;
                self.roots.push(root);
            }
            Item::Other => {}
        }
        Ok(())
    }
}

/// Copies a part of a file, which may be of any length.
pub(super) fn copy(bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}
