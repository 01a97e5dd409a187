//! Removing complement marks. A file may have them in any kind of diagram, but in memory only a BDD
//! does.

use super::{Diagram, Edge, Graph, Kind, Terminal};

/// Returns the children of an edge's target. `passes` says to which of them the edge's mark moves.
fn children(graph: &Graph, edge: Edge, passes: [bool; 2]) -> [Edge; 2] {
    let children = graph.nodes[edge.index()].children;
    [0, 1].map(|side| children[side].negated_if(passes[side] && edge.is_complemented()))
}

impl Diagram {
    /// Reads the nodes of a BDD as those of a ZDD. There a mark adds the empty set to a family or
    /// takes it away, so it moves along low edges only.
    pub(crate) fn read_as_zdd(&mut self) {
        self.kind = Kind::Zdd;
        let had_meaning = self.push_marks_down([true, false]);
        debug_assert!(had_meaning, "a BDD has no terminal but false and true");
    }

    /// Moves all marks down to the terminals, and resolves them there. A node that is reached both
    /// with and without a mark gets a copy for each. `passes` says whether a mark moves to the low
    /// edge and to the high one.
    ///
    /// It returns false if a mark arrives at a terminal that is neither false nor true.
    pub(crate) fn push_marks_down(&mut self, passes: [bool; 2]) -> bool {
        let old = &self.graph;
        if !old.has_marks() {
            return true;
        }
        let needed = self.reached_edges(self.roots(), |edge| children(old, edge, passes));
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

    /// Returns, for each possible edge, whether it is reached from `roots`. So each node has two
    /// items: one without a mark and one with it.
    pub(crate) fn reached_edges(
        &self,
        roots: &[Edge],
        children: impl Fn(Edge) -> [Edge; 2],
    ) -> Vec<bool> {
        let mut reached = vec![false; 2 * self.node_count()];
        for root in roots {
            reached[root.0 as usize] = true;
        }
        for edge in (2 * self.graph.terminals..reached.len() as u32).rev().map(Edge) {
            if reached[edge.0 as usize] {
                for child in children(edge) {
                    reached[child.0 as usize] = true;
                }
            }
        }
        reached
    }
}
