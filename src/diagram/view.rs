//! One way to look at a diagram in memory and at a [large](super::large) one.

use super::large::Nodes;
use super::{Diagram, Variable};

/// A diagram of any size. Its methods fail only if a temporary file or an allocation does.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// This is the whole diagram, or for a large one everything but its inner nodes and the targets
    /// of its roots.
    pub outline: &'a Diagram,
    /// The inner nodes and the roots of a large diagram.
    pub(crate) nodes: Option<&'a Nodes>,
}

impl Diagram {
    pub(crate) fn view(&self) -> View<'_> {
        View { outline: self, nodes: None }
    }
}

impl<'a> View<'a> {
    /// Returns the number of nodes, terminals included.
    pub fn node_count(self) -> u64 {
        match self.nodes {
            Some(nodes) => nodes.terminals + nodes.count(),
            None => self.outline.node_count() as u64,
        }
    }

    /// Returns the number of inner nodes on each level.
    pub fn widths(self) -> Vec<u64> {
        match self.nodes {
            Some(nodes) => nodes.widths(self.outline),
            None => self.outline.level_widths().into_iter().map(u64::from).collect(),
        }
    }

    /// Returns the variables that some node tests, from the top.
    pub fn support(self) -> impl Iterator<Item = &'a Variable> {
        let levels = self.outline.variables.iter().zip(self.widths());
        levels.filter(|(_, width)| *width > 0).map(|(variable, _)| variable)
    }
}
