//! What a bottom-up pass needs from a diagram, whether its nodes are in memory or in a
//! [temporary file](super::large). The solution count and the polynomial are written once over this.

use std::io;
use std::ops::Range;

use super::{Edge, Graph};

/// An [`Edge`] whose index is wide enough for a large diagram.
#[derive(Clone, Copy)]
pub(super) struct WideEdge {
    /// Terminals have the first indices, and inner nodes follow them.
    pub index: u64,
    pub is_complemented: bool,
}

impl From<Edge> for WideEdge {
    fn from(edge: Edge) -> Self {
        Self { index: edge.index() as u64, is_complemented: edge.is_complemented() }
    }
}

/// A [`Node`](super::Node) with wide edges.
#[derive(Clone, Copy)]
pub(super) struct WideNode {
    pub level: u32,
    pub low: WideEdge,
    pub high: WideEdge,
}

/// A list of nodes in which children come before their parents.
pub(super) trait NodeList {
    /// Returns the indices of the inner nodes. The terminals have the indices before them.
    fn inner_indices(&self) -> Range<u64>;

    /// Returns an inner node. This fails only if a temporary file does.
    fn node(&self, index: u64) -> io::Result<WideNode>;

    fn roots(&self) -> impl Iterator<Item = WideEdge>;
}

impl NodeList for Graph {
    fn inner_indices(&self) -> Range<u64> {
        self.terminals.into()..self.nodes.len() as u64
    }

    #[inline]
    fn node(&self, index: u64) -> io::Result<WideNode> {
        let node = self.nodes[index as usize];
        Ok(WideNode { level: node.level, low: node.low().into(), high: node.high().into() })
    }

    fn roots(&self) -> impl Iterator<Item = WideEdge> {
        self.roots.iter().copied().map(WideEdge::from)
    }
}

/// The results of a pass so far, one for each node in the order of their indices.
pub(super) trait Results<T> {
    fn push(&mut self, result: T) -> io::Result<()>;

    /// Returns a node's result. A pass calls this once for each edge and each root, so the result
    /// may be freed when the last of them has read it.
    fn read(&mut self, index: u64) -> io::Result<T>;
}

impl<T: Copy> Results<T> for Vec<T> {
    #[inline]
    fn push(&mut self, result: T) -> io::Result<()> {
        Vec::push(self, result);
        Ok(())
    }

    #[inline]
    fn read(&mut self, index: u64) -> io::Result<T> {
        Ok(self[index as usize])
    }
}
