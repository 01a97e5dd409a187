//! Bringing a graph into the form that a [`Document`] keeps: terminals first, no empty level, and
//! the inner nodes in walk order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Format;
use super::document::{Document, Ids, Layout};
use super::error::Fault;
use super::text::Templates;
use crate::Diagram;
use crate::diagram::{Graph, check_available};

/// Sorting a graph needs a copy of its nodes and ids, two orders, and a table of new indices.
const BYTES_TO_ARRANGE_A_NODE: u64 = 32;
/// Up to this position, levels are looked up in an array. One node can claim a position in the
/// billions, so a hash table takes over from there.
const MAX_DENSE_POSITION: u32 = 1 << 20;

/// The level of a terminal until the number of levels is known.
pub(super) const BOTTOM: u32 = u32::MAX;

/// Returns the document of a graph that has its nodes in the order of a file, and the file's own
/// positions for levels.
///
/// Each child must be on a deeper level than its parent. It may come after its parent, provided that
/// the terminals come first.
pub(super) fn arrange(format: Format, graph: Graph, layout: Layout) -> Result<Document, Fault> {
    // The steps below allocate many tables that cannot report a failure, so ask once for them all.
    check_available(graph.nodes.len() as u64 * BYTES_TO_ARRANGE_A_NODE)?;
    let mut document = Document { format, graph, layout };
    move_terminals_first(&mut document.graph);
    document.layout.positions = close_up_levels(&mut document.graph);
    sort_by_walk(&mut document);
    simplify_ids(&mut document);
    Ok(document)
}

/// Returns the document of a regular file, which has the reachable nodes in walk order and numbers
/// them in sequence. `position` gives the file's number for a level of the diagram.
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

/// Moves the terminals before the inner nodes, for formats that may list them in between.
fn move_terminals_first(graph: &mut Graph) {
    if graph.nodes[..graph.terminals as usize].iter().all(|node| node.level == BOTTOM) {
        return;
    }
    let mut sorted = Graph::new(graph.terminals, BOTTOM, graph.inner().len());
    let mut new_index = Vec::with_capacity(graph.nodes.len());
    let mut terminals = 0..;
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
    let (terminals, inner) = graph.nodes.split_at_mut(graph.terminals as usize);
    let mut is_used = Vec::new();
    let mut sparse = FxHashSet::default();
    for node in &*inner {
        if let Some(is_used) = is_used.get_mut(node.level()) {
            *is_used = true;
        } else if node.level <= MAX_DENSE_POSITION {
            is_used.resize(node.level(), false);
            is_used.push(true);
        } else {
            sparse.insert(node.level);
        }
    }
    let mut positions = Vec::new();
    let mut dense_levels = Vec::with_capacity(is_used.len());
    for (is_used, position) in is_used.into_iter().zip(0..) {
        dense_levels.push(positions.len() as u32);
        if is_used {
            positions.push(position);
        }
    }
    let dense_count = positions.len();
    positions.extend(sparse);
    positions[dense_count..].sort_unstable();

    graph.levels = positions.len() as u32;
    terminals.iter_mut().for_each(|terminal| terminal.level = graph.levels);
    let has_gaps = positions.last().is_some_and(|&last| last >= graph.levels);
    if has_gaps {
        let sparse_levels: FxHashMap<u32, u32> =
            positions.iter().copied().zip(0..).skip(dense_count).collect();
        for node in inner {
            let dense_level = dense_levels.get(node.level());
            node.level = *dense_level.unwrap_or_else(|| &sparse_levels[&node.level]);
        }
    }
    positions
}

/// Puts the graph into the walk order, low or high first, that is closer to the file's order.
fn sort_by_walk(Document { format, graph, layout }: &mut Document) {
    layout.high_first = format.syntax().conventions().high_first;
    if layout.high_first {
        graph.mirror();
    }
    if graph.is_in_walk_order() {
        return;
    }
    let mut order = graph.walk_order();
    if order.len() < graph.inner().len() {
        let orphans = graph.orphans();
        layout.orphans = orphans.len() as u32;
        graph.roots.extend(orphans);
        order = graph.walk_order();
    }
    // A jump is a step of the walk that does not lead to the file's next record. The format's usual
    // direction is given up only if the other one has at most half as many.
    let count_jumps =
        |order: &[u32]| order.windows(2).filter(|pair| pair[1] != pair[0] + 1).count();
    let mut jumps = count_jumps(&order);
    if jumps > 0 {
        graph.mirror();
        let mirrored = graph.walk_order();
        let mirrored_jumps = count_jumps(&mirrored);
        if mirrored_jumps <= jumps / 2 {
            order = mirrored;
            jumps = mirrored_jumps;
            layout.high_first = !layout.high_first;
        } else {
            graph.mirror();
        }
    }
    if jumps == 0 {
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

/// Replaces the list of ids by a rule, if one gives the same ids.
fn simplify_ids(document: &mut Document) {
    let Ids::Listed(ids) = std::mem::take(&mut document.layout.ids) else { return };
    if ids.iter().all(|&id| id <= ids.len() as u64) {
        // Where records are sorted by id, it is cheaper to store the ids and derive the order from
        // them than the other way round. So `Sequence` is not tried there.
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
