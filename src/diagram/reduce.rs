//! Reducing a diagram, and moving it to another convention for complement marks.

use rustc_hash::FxHashMap;

use super::{Diagram, Edge, Graph, Kind, Node, Terminal, Value};

/// Where a BDD may have complement marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marks {
    /// No edge has a mark, and the terminals are false and true.
    None,
    /// Low edges and roots may have marks, and the only terminal is true.
    Low,
    /// High edges and roots may have marks, and the only terminal is false.
    High,
}

impl Diagram {
    /// Returns the same functions as a reduced diagram without unreachable nodes.
    ///
    /// `marks` applies to a BDD. Other kinds get no marks, except that [`Marks::High`] applies to a
    /// multi-terminal diagram too, because Sylvan keeps BDDs among the roots of one.
    pub(crate) fn reduced(&self, marks: Marks) -> Self {
        let marks = match (self.kind, marks) {
            (Kind::Bdd, _) | (Kind::MultiTerminal, Marks::High) => marks,
            _ => Marks::None,
        };
        let needed = self.reached_edges(self.roots(), |edge| {
            self.graph.nodes[edge.index()].children.map(|it| it.negated_if(edge.is_complemented()))
        });
        // This maps each old edge, with or without a mark, to the new edge of the same function.
        let mut image = vec![Edge::FALSE; needed.len()];
        let terminals = self.map_terminals(marks, &needed, &mut image);
        let mut graph = Graph::new(terminals.len() as u32, self.graph.levels, 0);
        let mut unique = FxHashMap::default();
        for edge in (2 * self.graph.terminals..needed.len() as u32)
            .map(Edge)
            .filter(|e| needed[e.0 as usize])
        {
            let Node { level, children } = self.graph.nodes[edge.index()];
            let [low, high] =
                children.map(|child| image[child.negated_if(edge.is_complemented()).0 as usize]);
            let redundant = if self.kind == Kind::Zdd { high == Edge::FALSE } else { low == high };
            image[edge.0 as usize] = if redundant && self.kind != Kind::Unstated {
                low
            } else {
                let negate = if marks == Marks::Low {
                    high.is_complemented()
                } else {
                    low.is_complemented()
                };
                let children = [low.negated_if(negate), high.negated_if(negate)];
                let node = unique
                    .entry(Node { level, children })
                    .or_insert_with(|| graph.push(level, children));
                node.negated_if(negate)
            };
        }
        graph.roots = self.roots().iter().map(|root| image[root.0 as usize]).collect();
        // The reduction rule of a ZDD drops high edges, which can leave nodes unreachable.
        let (graph, _) = graph.renumbered(&graph.walk_order());
        Self {
            graph,
            terminals,
            variables: self.variables.clone(),
            root_names: self.root_names.clone(),
            ..*self
        }
    }

    /// Returns whether both diagrams reduce to the same graph over the same variables, which are
    /// matched as in [`compare`](Self::compare). It is exact for every kind, but the same function
    /// in another variable order counts as different.
    pub fn is_same_graph(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|diagram| {
            let mut diagram = diagram.clone();
            for terminal in
                diagram.terminals.iter_mut().filter(|it| matches!(it, Terminal::Value(_)))
            {
                *terminal = Terminal::Value(Value::of(terminal).to_string());
            }
            diagram.reduced(Marks::None)
        });
        let by_name = ours.view().has_names() && theirs.view().has_names();
        let is_same_edge = |(&a, &b): (&Edge, &Edge)| match (
            ours.terminals.get(a.index()),
            theirs.terminals.get(b.index()),
        ) {
            (None, None) => a.index() - ours.terminals.len() == b.index() - theirs.terminals.len(),
            (a, b) => a == b,
        };
        let is_same_node = |(a, b): (&Node, &Node)| {
            let x = &ours.variables[a.level()];
            let y = &theirs.variables[b.level()];
            let is_same_variable = if by_name { x.name == y.name } else { x.number == y.number };
            is_same_variable && a.children.iter().zip(&b.children).all(is_same_edge)
        };
        let counts = |diagram: &Self| (diagram.inner_nodes().len(), diagram.roots().len());
        ours.kind == theirs.kind
            && counts(&ours) == counts(&theirs)
            && ours.roots().iter().zip(theirs.roots()).all(is_same_edge)
            && ours.inner_nodes().iter().zip(theirs.inner_nodes()).all(is_same_node)
    }

    /// Chooses the new terminals, and fills in the image of each edge to an old one.
    fn map_terminals(&self, marks: Marks, needed: &[bool], image: &mut [Edge]) -> Vec<Terminal> {
        let edges = (0..2 * self.graph.terminals).map(Edge).filter(|edge| needed[edge.0 as usize]);
        if self.kind == Kind::MultiTerminal {
            let mut terminals = Vec::new();
            let mut index_of = FxHashMap::default();
            if marks == Marks::High {
                terminals.push(Terminal::False);
                index_of.extend([(&Terminal::False, Edge::to(0)), (&Terminal::True, !Edge::to(0))]);
            }
            for edge in edges {
                let value = &self.terminals[edge.index()];
                image[edge.0 as usize] = *index_of.entry(value).or_insert_with(|| {
                    terminals.push(value.clone());
                    Edge::to(terminals.len() as u32 - 1)
                });
            }
            return terminals;
        }
        let (terminals, truth) = match marks {
            Marks::None => (vec![Terminal::False, Terminal::True], [Edge::FALSE, Edge::TRUE]),
            Marks::Low => (vec![Terminal::True], [!Edge::to(0), Edge::to(0)]),
            Marks::High => (vec![Terminal::False], [Edge::to(0), !Edge::to(0)]),
        };
        edges.for_each(|edge| {
            image[edge.0 as usize] = truth[usize::from(self.truth(edge) == Some(true))]
        });
        terminals
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagram::random;

    #[test]
    fn reduction_keeps_the_functions_and_obeys_the_convention() {
        for seed in 0..100 {
            let diagram = random::bdd(seed, 6, 40);
            for (marks, unmarked_sides) in
                [(Marks::None, 0..2), (Marks::Low, 1..2), (Marks::High, 0..1)]
            {
                let reduced = diagram.reduced(marks);
                assert_eq!(random::truth_tables(&reduced, 6), random::truth_tables(&diagram, 6));
                let mut unmarked = reduced
                    .inner_nodes()
                    .iter()
                    .flat_map(|node| &node.children[unmarked_sides.clone()]);
                assert!(unmarked.all(|edge| !edge.is_complemented()));
                assert_eq!(
                    reduced.reduced(Marks::None),
                    diagram.reduced(Marks::None),
                    "one canonical form"
                );
            }
        }
    }
}
