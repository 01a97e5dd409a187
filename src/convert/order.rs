//! Rebuilding the same functions in another variable order.

use rustc_hash::FxHashMap;

use super::kinds::{self, CONVERSION_BYTES_PER_NODE};
use super::{ConvertError, ConvertOptions};
use crate::diagram::{Edge, Graph, Kind, Node, Variable};
use crate::{Diagram, Limits};

/// Returns the same functions as a reduced BDD or ZDD without marks, over `count` variables that
/// are numbered by level. `places` has the new level of each old one. The new levels of the tested
/// variables must be distinct and below `count`.
///
/// # Errors
///
/// It fails if `kind` cannot hold the functions, or if the result does not fit in the memory
/// budget.
pub fn rearrange(
    diagram: &Diagram,
    places: &[u32],
    count: u32,
    kind: Kind,
    options: &ConvertOptions,
) -> Result<Diagram, ConvertError> {
    let change = |diagram: &Diagram, to| {
        kinds::change(diagram, to, options)?
            .ok_or(ConvertError::OtherKind { kind: diagram.kind, to })
    };
    let old = change(diagram, if diagram.kind == Kind::Zdd { Kind::Zdd } else { Kind::Bdd })?;
    let mut table = Reorderer {
        graph: Graph::new(2, count, 0),
        is_zdd: old.kind == Kind::Zdd,
        known: FxHashMap::default(),
        memory: options.memory.unwrap_or(Limits::DEFAULT_MEMORY),
    };
    let mut images = vec![Edge::FALSE, Edge::TRUE];
    for node in old.inner_nodes() {
        let children = node.children.map(|child| images[child.index()]);
        images.push(table.branch(Node { level: places[node.level()], children })?);
    }
    table.graph.roots = old.roots().iter().map(|root| images[root.index()]).collect();
    let variables = (0..count).map(|level| Variable::unnamed(level, level)).collect();
    change(&Diagram { graph: table.graph, variables, variable_count: count, ..old }, kind)
}

struct Reorderer {
    graph: Graph,
    is_zdd: bool,
    /// The result of each [`branch`](Self::branch). An ordered branch is a node, so this is also the
    /// table of unique nodes.
    known: FxHashMap<Node, Edge>,
    memory: u64,
}

impl Reorderer {
    /// Returns the ordered diagram for "if the variable of `wanted` then high, else low". Unlike in
    /// a node, the children may test variables above that one. Such a branch is split on the
    /// topmost variable, with a stack in place of recursion.
    fn branch(&mut self, wanted: Node) -> Result<Edge, ConvertError> {
        let mut stack = vec![wanted];
        while let Some(&branch) = stack.last() {
            let needed = self.known.len() as u64 * CONVERSION_BYTES_PER_NODE;
            let can_grow = self.known.try_reserve(2).and(self.graph.nodes.try_reserve(1)).is_ok();
            if needed > self.memory || self.graph.nodes.len() >= Edge::MAX_NODES || !can_grow {
                return Err(ConvertError::OverBudget { needed });
            }
            let top = self.graph.level(branch.low()).min(self.graph.level(branch.high()));
            let edge = if branch.level < top || self.is_redundant(branch) {
                self.node(branch)
            } else {
                let part = |side| Node {
                    children: branch.children.map(|it| self.cofactors(it, top)[side]),
                    ..branch
                };
                let parts = [0, 1].map(part);
                if let Some(&part) = parts.iter().find(|part| !self.known.contains_key(part)) {
                    stack.push(part);
                    continue;
                }
                self.node(Node { level: top, children: parts.map(|part| self.known[&part]) })
            };
            self.known.insert(branch, edge);
            stack.pop();
        }
        Ok(self.known[&wanted])
    }

    fn cofactors(&self, edge: Edge, level: u32) -> [Edge; 2] {
        match self.graph.nodes[edge.index()] {
            node if node.level == level => node.children,
            _ => [edge, if self.is_zdd { Edge::FALSE } else { edge }],
        }
    }

    fn is_redundant(&self, node: Node) -> bool {
        node.high() == if self.is_zdd { Edge::FALSE } else { node.low() }
    }

    fn node(&mut self, node: Node) -> Edge {
        match self.is_redundant(node) {
            true => node.low(),
            false => *self
                .known
                .entry(node)
                .or_insert_with(|| self.graph.push(node.level, node.children)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagram::random;

    #[test]
    fn any_order_keeps_the_functions_of_either_kind() {
        let options = ConvertOptions::default();
        for seed in 0..100 {
            let bdd = random::bdd(seed, 6, 40);
            let mut places = Vec::from_iter(0..6);
            fastrand::Rng::with_seed(seed).shuffle(&mut places);
            let zdd = kinds::change(&bdd, Kind::Zdd, &options).unwrap().unwrap();
            for (source, row) in
                [&bdd, &zdd].into_iter().flat_map(|it| (0..64).map(move |row| (it, row)))
            {
                let moved = rearrange(source, &places, 6, Kind::Bdd, &options).unwrap();
                let bit = |level: u32| row >> level & 1 == 1;
                for (&old, &new) in bdd.roots().iter().zip(moved.roots()) {
                    assert_eq!(
                        bdd.truth(bdd.follow(old, |it| bit(places[it.position as usize]))),
                        moved.truth(moved.follow(new, |it| bit(it.position)))
                    );
                }
            }
        }
    }
}
