//! Working out the levels of the nodes from their variables.
//!
//! The header may give the order that the compiler started with, and not the one that it ended
//! with. The edges then tell the order, as far as it matters.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use crate::diagram::{Edge, Graph};

/// Returns the variables at both ends of each edge between inner nodes. The nodes still have their
/// variables in place of their levels.
fn edges(graph: &Graph) -> impl Iterator<Item = (u32, u32)> {
    graph.inner().iter().flat_map(move |node| {
        let is_inner = move |child: &Edge| !graph.is_terminal(*child);
        node.children
            .into_iter()
            .filter(is_inner)
            .map(move |child| (node.level, graph.level(child)))
    })
}

fn places(order: &[u32]) -> FxHashMap<u32, u32> {
    order.iter().copied().zip(0..).collect()
}

/// Returns whether `order` has every variable of the graph, and every edge leads down in it.
pub(super) fn fits(order: &[u32], graph: &Graph) -> bool {
    let places = places(order);
    graph.inner().iter().all(|node| places.contains_key(&node.level))
        && edges(graph).all(|(above, below)| places[&above] < places[&below])
}

/// Sorts the graph's variables topologically, and follows `hint` where the edges leave a choice. It
/// returns `None` if the edges form a cycle.
pub(super) fn order_of_edges(graph: &Graph, hint: &[u32]) -> Option<Vec<u32>> {
    let edges = BTreeSet::from_iter(edges(graph));
    let hint = places(hint);
    // For each variable, this counts the variables directly above it that are not yet in the order.
    let mut above: FxHashMap<u32, u32> = graph.inner().iter().map(|node| (node.level, 0)).collect();
    edges.iter().for_each(|&(_, below)| *above.entry(below).or_default() += 1);
    let key = |variable: u32| Reverse((hint.get(&variable).copied(), variable));
    let mut ready: BinaryHeap<_> =
        above.iter().filter(|(_, count)| **count == 0).map(|(&it, _)| key(it)).collect();
    let mut order = Vec::new();
    while let Some(Reverse((_, variable))) = ready.pop() {
        order.push(variable);
        for &(_, below) in edges.range((variable, 0)..=(variable, u32::MAX)) {
            let count = above.get_mut(&below)?;
            *count -= 1;
            if *count == 0 {
                ready.push(key(below));
            }
        }
    }
    (order.len() == above.len()).then_some(order)
}

/// Replaces each node's variable by its place in an order that [`fits`].
pub(super) fn apply(order: &[u32], graph: &mut Graph) {
    let places = places(order);
    let terminals = graph.terminals as usize;
    graph.nodes[terminals..].iter_mut().for_each(|node| node.level = places[&node.level]);
}
