//! Taking the marks out of diagrams other than BDDs, which only files have them in.

use super::{Diagram, Edge, Graph, Kind, Terminal};

/// The children of what an edge stands for, given which of them its mark passes to.
fn children(graph: &Graph, edge: Edge, passes: [bool; 2]) -> [Edge; 2] {
    let children = graph.nodes[edge.index()].children;
    [0, 1].map(|side| children[side].negated_if(passes[side] && edge.is_complemented()))
}

impl Diagram {
    /// Takes the nodes of a BDD for those of a ZDD, where a mark adds the empty set to a family.
    pub(crate) fn read_as_zdd(&mut self) {
        self.kind = Kind::Zdd;
        let had_meaning = self.push_marks_down([true, false]);
        debug_assert!(had_meaning, "a BDD has no terminal but false and true");
    }

    /// Gives a node that is reached both with and without a mark a copy for each. `passes` tells
    /// whether a mark passes to the low edge and to the high one. False if one arrives at a value.
    pub(crate) fn push_marks_down(&mut self, passes: [bool; 2]) -> bool {
        let old = &self.graph;
        if !old.has_marks() {
            return true;
        }
        let needed = self.needed_edges(|edge| children(old, edge, passes));
        let mut image = Vec::from_iter((0..needed.len() as u32).map(Edge));
        let needed = (0..).map(Edge).zip(needed).filter(|(_, is_needed)| *is_needed);
        let (to_terminals, to_nodes): (Vec<_>, _) =
            needed.map(|(edge, _)| edge).partition(|&edge| old.is_terminal(edge));
        for edge in to_terminals.into_iter().filter(|edge| edge.is_complemented()) {
            let Some(truth) = self.truth(edge) else { return false };
            let terminal = if truth { Terminal::True } else { Terminal::False };
            let index = self.terminals.iter().position(|other| *other == terminal);
            image[edge.0 as usize] = Edge::to(index.unwrap_or(self.terminals.len()) as u32);
            self.terminals.extend(index.is_none().then_some(terminal));
        }
        let mut graph = Graph::new(self.terminals.len() as u32, old.levels, to_nodes.len());
        for edge in to_nodes {
            let children = children(old, edge, passes).map(|child| image[child.0 as usize]);
            image[edge.0 as usize] = graph.push(old.level(edge), children);
        }
        graph.roots = old.roots.iter().map(|root| image[root.0 as usize]).collect();
        self.graph = graph;
        true
    }

    /// For each node, whether it is reached plain and whether it is reached with a mark.
    pub(super) fn needed_edges(&self, children: impl Fn(Edge) -> [Edge; 2]) -> Vec<bool> {
        let mut needed = vec![false; 2 * self.node_count()];
        self.roots().iter().for_each(|root| needed[root.0 as usize] = true);
        for edge in (2 * self.graph.terminals..needed.len() as u32).rev().map(Edge) {
            if needed[edge.0 as usize] {
                children(edge).into_iter().for_each(|child| needed[child.0 as usize] = true);
            }
        }
        needed
    }
}
