//! Turning records, in the order of a file, into a document.

use super::Format;
use super::document::{Document, Ids, Layout, TerminalRecord};
use super::error::Fault;
use super::id_table::IdTable;
use super::text::{Reference, Template, Templates};
use crate::Diagram;
use crate::diagram::{Edge, Graph, Node};

/// The level of a terminal until the number of levels is known.
const BOTTOM: u32 = u32::MAX;

/// Collects nodes. Until [`finish`](Self::finish), an edge's index is its target's place in the
/// file, counting the terminals without records first.
pub(super) struct Assembler {
    format: Format,
    nodes: Vec<Node>,
    implicit_terminals: usize,
    terminals: Vec<TerminalRecord>,
    max_nodes: usize,
    /// Empty, unless the format's ids are free.
    ids: Vec<u64>,
    index_of_id: IdTable,
}

impl Assembler {
    /// Starts with the terminals that have no record.
    pub fn new(format: Format, implicit_terminals: u32, max_nodes: usize) -> Self {
        Self {
            format,
            nodes: Graph::new(implicit_terminals, BOTTOM, 0).nodes,
            implicit_terminals: implicit_terminals as usize,
            terminals: Vec::new(),
            max_nodes: max_nodes.min(Edge::MAX_NODES),
            ids: Vec::new(),
            index_of_id: IdTable::default(),
        }
    }

    /// For a format in which records choose their ids. `expected` nodes must be plausible.
    pub fn with_free_ids(self, expected: usize) -> Self {
        let first = self.format.syntax().conventions().first_id;
        self.with_terminals_from(first, expected)
    }

    /// As [`with_free_ids`](Self::with_free_ids), for a format whose terminals are letters.
    pub fn with_letters(self, expected: usize) -> Self {
        self.with_terminals_from(Reference::LETTER_IDS[0], expected)
    }

    fn with_terminals_from(mut self, first: u64, expected: usize) -> Self {
        self.index_of_id = IdTable::new(expected.min(self.max_nodes));
        for index in 0..self.implicit_terminals as u32 {
            self.ids.push(first + u64::from(index));
            self.index_of_id.insert(first + u64::from(index), index);
        }
        self
    }

    /// The number of nodes so far, terminals included.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn last(&self) -> Edge {
        Edge::to(self.nodes.len() as u32 - 1)
    }

    /// The level of a node, or `None` for a terminal.
    pub fn level(&self, edge: Edge) -> Option<u32> {
        Some(self.nodes[edge.index()].level).filter(|&level| level != BOTTOM)
    }

    /// The edge for a reference to a node read earlier. `offset` is where the reference stands.
    #[inline]
    pub fn resolve(
        &self,
        reference: Reference,
        first_id: u64,
        offset: usize,
    ) -> Result<Edge, Fault> {
        let id = reference.id;
        let index = if self.ids.is_empty() {
            Some(id.wrapping_sub(first_id))
                .filter(|&index| index < self.nodes.len() as u64)
                .map(|index| index as u32)
        } else if self.ids.last() == Some(&id) {
            Some(self.nodes.len() as u32 - 1)
        } else {
            self.index_of_id.get(id)
        };
        index
            .map(|index| Edge::new(index, reference.negated))
            .ok_or_else(|| Fault::undefined(offset, id))
    }

    /// Adds an inner node; `level` is the file's own number for its level.
    #[inline]
    pub fn node(&mut self, level: u32, children: [Edge; 2], offset: usize) -> Result<Edge, Fault> {
        if children.iter().any(|child| self.nodes[child.index()].level <= level) {
            return Err(Fault::unordered(offset));
        }
        self.push(Node { level, children }, offset)
    }

    /// Gives the last node its id. As in BuDDy, a repeated id replaces the earlier one.
    #[inline]
    pub fn name_last(&mut self, id: u64, offset: usize) -> Result<(), Fault> {
        if self.ids[..self.implicit_terminals].contains(&id) {
            return Err(Fault::malformed(
                offset,
                format!("an inner node has id {id}, which is a terminal's"),
            ));
        }
        self.index_of_id.insert(id, self.ids.len() as u32);
        self.ids.push(id);
        Ok(())
    }

    /// Drops the lowest bit of every id, once all references are resolved.
    pub fn halve_ids(&mut self) {
        self.ids.iter_mut().for_each(|id| *id /= 2);
    }

    /// Adds a terminal that has a record.
    pub fn terminal(&mut self, template: Template, offset: usize) -> Result<Edge, Fault> {
        let place = (self.nodes.len() - self.implicit_terminals - self.terminals.len()) as u32;
        self.terminals.push(TerminalRecord { place, template });
        self.push(Node { level: BOTTOM, children: [Edge::to(self.nodes.len() as u32); 2] }, offset)
    }

    #[inline]
    fn push(&mut self, node: Node, offset: usize) -> Result<Edge, Fault> {
        if self.nodes.len() >= self.max_nodes {
            return Err(Fault::too_large(offset));
        }
        self.nodes.push(node);
        Ok(self.last())
    }

    /// The document, with `text` supplying the parts of the layout that are not about the graph.
    pub fn finish(self, roots: Vec<Edge>, text: Layout) -> Document {
        let Self { format, nodes, implicit_terminals, terminals, mut ids, index_of_id, .. } = self;
        drop(index_of_id);
        let first = format.syntax().conventions().first_id;
        ids.iter_mut().zip(first..).take(implicit_terminals).for_each(|(id, usual)| *id = usual);
        let graph = Graph {
            terminals: (implicit_terminals + terminals.len()) as u32,
            levels: BOTTOM,
            nodes,
            roots,
        };
        let ids = if ids.is_empty() { Ids::Sequence } else { Ids::Listed(ids) };
        arrange(format, graph, Layout { terminals, ids, ..text })
    }
}

/// The document of nodes in the order of a file, with its own numbers for their levels. Each child
/// is on a deeper level than its parent, and may come after it if the terminals come first.
pub(super) fn arrange(format: Format, graph: Graph, layout: Layout) -> Document {
    let mut document = Document { format, graph, layout };
    move_terminals_first(&mut document.graph);
    document.layout.positions = close_up_levels(&mut document.graph);
    sort_by_walk(&mut document);
    simplify_ids(&mut document);
    document
}

/// The document of a regular file: reachable nodes in walk order, numbered in sequence.
/// `position` gives the file's number for a level of the diagram.
pub(super) fn regular(
    format: Format,
    diagram: &Diagram,
    position: impl Fn(usize) -> u32,
) -> Document {
    let conventions = format.syntax().conventions();
    let mut graph = diagram.graph.clone();
    if conventions.high_first {
        graph.mirror();
    }
    let (mut graph, _) = graph.renumbered(&graph.walk_order());
    let positions =
        close_up_levels(&mut graph).into_iter().map(|level| position(level as usize)).collect();
    let templates = Templates::uniform(conventions.template, graph.inner().len());
    Document {
        format,
        graph,
        layout: Layout {
            high_first: conventions.high_first,
            positions,
            templates,
            ..Layout::default()
        },
    }
}

fn move_terminals_first(graph: &mut Graph) {
    if graph.nodes[..graph.terminals as usize].iter().all(|node| node.level == BOTTOM) {
        return;
    }
    let mut sorted = Graph::new(graph.terminals, BOTTOM, graph.inner().len());
    let (mut new_index, mut terminals) = (Vec::with_capacity(graph.nodes.len()), 0..);
    for node in &graph.nodes {
        let index = if node.level == BOTTOM {
            terminals.next().unwrap_or_default()
        } else {
            sorted
                .push(node.level, node.children.map(|edge| edge.retarget(new_index[edge.index()])))
                .index() as u32
        };
        new_index.push(index);
    }
    sorted.roots = graph.roots.iter().map(|root| root.retarget(new_index[root.index()])).collect();
    *graph = sorted;
}

/// Renumbers the levels so that none is empty, and returns the old number of each.
fn close_up_levels(graph: &mut Graph) -> Vec<u32> {
    // Not an array, because one node can claim a level in the billions.
    let mut new_level = IdTable::new(graph.inner().len().min(1 << 18));
    let mut positions = Vec::new();
    for node in graph.inner() {
        if new_level.get(node.level.into()).is_none() {
            new_level.insert(node.level.into(), 0);
            positions.push(node.level);
        }
    }
    positions.sort_unstable();
    positions
        .iter()
        .zip(0..)
        .for_each(|(&position, level)| new_level.insert(position.into(), level));
    graph.levels = positions.len() as u32;
    let has_gaps = positions.last().is_some_and(|&last| last >= graph.levels);
    let (terminals, inner) = graph.nodes.split_at_mut(graph.terminals as usize);
    terminals.iter_mut().for_each(|terminal| terminal.level = graph.levels);
    if has_gaps {
        inner
            .iter_mut()
            .for_each(|node| node.level = new_level.get(node.level.into()).unwrap_or_default());
    }
    positions
}

/// Puts the graph into the walk order, low or high first, that is closer to the file's order.
fn sort_by_walk(Document { format, graph, layout }: &mut Document) {
    layout.high_first = format.syntax().conventions().high_first;
    if layout.high_first {
        graph.mirror();
    }
    let mut order = graph.walk_order();
    if order.len() < graph.inner().len() {
        let orphans = graph.orphans();
        layout.orphans = orphans.len() as u32;
        graph.roots.extend(orphans);
        order = graph.walk_order();
    }
    let jumps = |order: &[u32]| order.windows(2).filter(|pair| pair[1] != pair[0] + 1).count();
    if jumps(&order) > 0 {
        graph.mirror();
        let mirrored = graph.walk_order();
        if jumps(&mirrored) < jumps(&order) / 2 + 1 {
            (order, layout.high_first) = (mirrored, !layout.high_first);
        } else {
            graph.mirror();
        }
    }
    if jumps(&order) == 0 {
        return;
    }
    if let Ids::Listed(ids) = &mut layout.ids {
        *ids = (0..graph.terminals)
            .chain(order.iter().copied())
            .map(|old| ids[old as usize])
            .collect();
    }
    let (sorted, new_index) = graph.renumbered(&order);
    layout.order = Some(new_index[graph.terminals as usize..].to_vec());
    *graph = sorted;
}

/// Replaces listed ids by a rule that gives the same.
fn simplify_ids(document: &mut Document) {
    let Ids::Listed(ids) = std::mem::take(&mut document.layout.ids) else { return };
    if ids.iter().all(|&id| id <= ids.len() as u64) {
        // Such an order is told by its ids more cheaply than the other way round.
        let is_sorted =
            document.format.syntax().conventions().sorts_by_id && document.layout.order.is_some();
        for rule in [Ids::Sequence, Ids::Entry].into_iter().skip(is_sorted.into()) {
            document.layout.ids = rule;
            if *document.ids() == *ids {
                return;
            }
        }
    }
    document.layout.ids = Ids::Listed(ids);
}
