//! The bare graph of a diagram: all that a codec sees.

/// A reference to a terminal or an inner node, with an optional complement mark.
///
/// Terminals have the first indices, and inner nodes follow them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge(pub(crate) u32);

impl Edge {
    /// False, in a [`Builder`](super::Builder) with the usual two terminals.
    pub const FALSE: Self = Self::to(0);
    /// True, in a [`Builder`](super::Builder) with the usual two terminals.
    pub const TRUE: Self = Self::to(1);

    /// The most terminals and inner nodes that one diagram can have.
    pub(crate) const MAX_NODES: usize = 1 << 30;

    pub(crate) const fn new(index: u32, complemented: bool) -> Self {
        Self(index << 1 | complemented as u32)
    }

    /// Returns an edge without a mark.
    pub(crate) const fn to(index: u32) -> Self {
        Self::new(index, false)
    }

    /// The index of the terminal or inner node that the edge leads to.
    pub const fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether the edge stands for the negation of its target.
    pub const fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) const fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ negate as u32)
    }

    /// Returns an edge with the same mark that leads to another index.
    pub(crate) const fn retarget(self, index: u32) -> Self {
        Self(index << 1 | self.0 & 1)
    }
}

impl std::ops::Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Checks that the system can supply `bytes` more. A caller asks this before work that allocates
/// many tables, any of which would end the process if it failed.
pub(crate) fn check_available(bytes: u64) -> Result<(), std::collections::TryReserveError> {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX))?;
    // The compiler may remove an allocation that nothing uses, and assume that it succeeded.
    std::hint::black_box(&mut probe);
    Ok(())
}

/// An inner node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub(crate) level: u32,
    /// The low edge comes first, and then the high edge.
    pub(crate) children: [Edge; 2],
}

impl Node {
    /// The node's level; 0 is the top.
    pub const fn level(&self) -> usize {
        self.level as usize
    }

    /// The edge taken when the node's variable is false.
    pub const fn low(&self) -> Edge {
        self.children[0]
    }

    /// The edge taken when the node's variable is true.
    pub const fn high(&self) -> Edge {
        self.children[1]
    }
}

/// Nodes in one flat array, children before parents, each child on a deeper level than its parent.
///
/// It need not be reduced, and a node need not be reachable from a root.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Graph {
    /// The number of terminals, which are the first entries of `nodes`.
    pub terminals: u32,
    /// Inner nodes lie on the levels below this number, and terminals on this level.
    pub levels: u32,
    /// [`Edge::index`] is an index into this list. A terminal is its own two children, so that a
    /// walk needs no special case to look at one.
    pub nodes: Vec<Node>,
    pub roots: Vec<Edge>,
}

impl Graph {
    /// Returns a graph that has only terminals, and has allocated for `capacity` inner nodes.
    pub fn new(terminals: u32, levels: u32, capacity: usize) -> Self {
        let mut nodes = Vec::with_capacity(terminals as usize + capacity);
        nodes.extend((0..terminals).map(|t| Node { level: levels, children: [Edge::to(t); 2] }));
        Self { terminals, levels, nodes, roots: Vec::new() }
    }

    /// Appends an inner node and returns the unmarked edge to it.
    pub fn push(&mut self, level: u32, children: [Edge; 2]) -> Edge {
        self.nodes.push(Node { level, children });
        Edge::to(self.nodes.len() as u32 - 1)
    }

    pub fn inner(&self) -> &[Node] {
        &self.nodes[self.terminals as usize..]
    }

    pub fn is_terminal(&self, edge: Edge) -> bool {
        edge.index() < self.terminals as usize
    }

    pub fn level(&self, edge: Edge) -> u32 {
        self.nodes[edge.index()].level
    }

    /// Returns the number of inner nodes on each level.
    pub fn widths(&self) -> Vec<u32> {
        let mut widths = vec![0; self.levels as usize];
        for node in self.inner() {
            widths[node.level()] += 1;
        }
        widths
    }

    pub fn has_marks(&self) -> bool {
        let edges = self.inner().iter().flat_map(|node| &node.children).chain(&self.roots);
        edges.fold(0, |marks, edge| marks | edge.0) & 1 == 1
    }

    /// Exchanges low and high at every node.
    pub fn mirror(&mut self) {
        for node in &mut self.nodes {
            node.children.swap(0, 1);
        }
    }
}
