//! One way to ask a diagram in memory and a [large](super::large) one.

use std::io;

use super::field::{add, multiply, subtract};
use super::large::Nodes;
use super::{Diagram, Edge, Kind, Terminal, Variable};

/// Only a large diagram's temporary files can give an error.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    /// Of a large diagram, all but the inner nodes.
    pub outline: &'a Diagram,
    pub nodes: Option<&'a Nodes>,
}

impl Diagram {
    pub(crate) fn view(&self) -> View<'_> {
        View { outline: self, nodes: None }
    }
}

impl<'a> View<'a> {
    #[cfg(feature = "cli")]
    pub fn node_count(self) -> u64 {
        self.nodes.map_or(self.outline.node_count() as u64, |nodes| nodes.terminals + nodes.count())
    }

    /// The number of inner nodes on each level.
    pub fn widths(self) -> Vec<u64> {
        match self.nodes {
            Some(nodes) => nodes.widths(self.outline),
            None => self.outline.level_widths().into_iter().map(u64::from).collect(),
        }
    }

    /// The variables that some node tests, from the top.
    pub fn support(self) -> impl Iterator<Item = &'a Variable> {
        self.outline
            .variables
            .iter()
            .zip(self.widths())
            .filter(|(_, width)| *width > 0)
            .map(|(it, _)| it)
    }

    pub fn solutions(self) -> io::Result<Option<Vec<String>>> {
        self.nodes
            .map_or_else(|| Ok(self.outline.solutions()), |nodes| nodes.solutions(self.outline))
    }

    /// The polynomial of each root. That of a ZDD has a product of variables for each set.
    pub(super) fn evaluate(
        self,
        point: impl Fn(&Variable) -> u128,
        leaf: impl Fn(&Terminal) -> u128,
    ) -> io::Result<Vec<u128>> {
        let Diagram { kind, terminals, variables, .. } = self.outline;
        let levels = variables.iter().zip(self.widths());
        let points = Vec::from_iter(
            levels.map(|(variable, width)| if width > 0 { point(variable) } else { 0 }),
        );
        let mut values = Vec::with_capacity(self.outline.node_count());
        values.extend(terminals.iter().map(leaf));
        if let Some(nodes) = self.nodes {
            return nodes.evaluate(*kind, &points, &values);
        }
        let through = |values: &[u128], edge: Edge| {
            let value = values[edge.index()];
            if edge.is_complemented() { subtract(1, value) } else { value }
        };
        for node in self.outline.inner_nodes() {
            let [low, high] = node.children.map(|edge| through(&values, edge));
            let slope = if *kind == Kind::Zdd { high } else { subtract(high, low) };
            values.push(add(low, multiply(points[node.level()], slope)));
        }
        Ok(self.outline.roots().iter().map(|&root| through(&values, root)).collect())
    }
}
