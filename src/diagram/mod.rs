//! Decision diagrams in memory: the graph, its walks, the solution count and the fingerprint.

mod builder;
mod compare;
mod count;
pub(crate) mod field;
mod fingerprint;
mod graph;
pub(crate) mod large;
mod marks;
mod pass;
pub(crate) mod polynomial;
#[cfg(test)]
pub(crate) mod random;
mod reduce;
mod restriction;
mod value;
mod view;
mod walk;

pub use builder::{BuildError, Builder};
pub use compare::Comparison;
pub(crate) use compare::RootPair;
pub(crate) use count::{CountError, MAX_VARIABLES};
pub use graph::{Edge, Node};
pub(crate) use graph::{Graph, check_available};
pub(crate) use reduce::Marks;
pub(crate) use restriction::Restriction;
pub(crate) use value::{LeafType, Value};
pub(crate) use view::View;

/// The value of a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Terminal {
    /// False, or the empty family of a ZDD.
    False,
    /// True, or the family that holds only the empty set.
    True,
    /// Any other value, as the file spells it.
    Value(String),
}

/// How a diagram is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// A Boolean function: a skipped variable may have either value.
    Bdd,
    /// A family of sets: a skipped variable is false.
    Zdd,
    /// A function to terminals other than false and true (ADD, MTBDD).
    MultiTerminal,
    /// The file does not say, and its graph is not that of a reduced BDD.
    Unstated,
}

impl Kind {
    /// Reads one of the kinds that a user can state.
    ///
    /// # Errors
    ///
    /// It fails unless `text` is `bdd` or `zdd`.
    #[doc(hidden)]
    pub fn stated(text: &str) -> Result<Self, &'static str> {
        match text {
            "bdd" => Ok(Self::Bdd),
            "zdd" => Ok(Self::Zdd),
            _ => Err("a kind is bdd or zdd"),
        }
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Bdd => "BDD",
            Self::Zdd => "ZDD",
            Self::MultiTerminal => "multi-terminal diagram",
            Self::Unstated => "diagram of unstated kind",
        })
    }
}

/// The variable of one level.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// The number by which the writing tool knows the variable.
    pub number: u32,
    /// Its place in the tool's order. This exceeds its level where a file leaves variables out.
    pub position: u32,
    /// Its name, in the encoding of the file.
    pub name: Option<Vec<u8>>,
}

impl Variable {
    pub(crate) fn unnamed(number: u32, position: u32) -> Self {
        Self { number, position, name: None }
    }
}

/// A decision diagram: a graph, and what its levels, terminals and roots stand for.
///
/// It may have any number of roots and terminals, and complement marks on any edge. It need not be
/// reduced. [`Builder`] makes one, and [`format::read`](crate::format::read) reads one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagram {
    pub(crate) graph: Graph,
    pub(crate) kind: Kind,
    /// The value of each terminal of the graph.
    pub(crate) terminals: Vec<Terminal>,
    pub(crate) leaf_type: LeafType,
    /// The variable of each level of the graph, in order of position. Their numbers are distinct.
    /// Every variable that the file lists is here, so a level may have no nodes.
    pub(crate) variables: Vec<Variable>,
    /// The number of variables that solutions are counted over, which is at least
    /// `variables.len()`. A file can claim any number, so check it before allocating by it.
    pub(crate) variable_count: u32,
    /// The name of each root. The list is empty if the roots have no names.
    pub(crate) root_names: Vec<Vec<u8>>,
}

impl Diagram {
    /// How the diagram is to be read.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The edges into the diagram, one for each function.
    pub fn roots(&self) -> &[Edge] {
        &self.graph.roots
    }

    /// The names of the roots, or nothing if they have none.
    pub fn root_names(&self) -> &[Vec<u8>] {
        &self.root_names
    }

    /// The terminals. An [`Edge::index`] below their count is an index into this slice.
    pub fn terminals(&self) -> &[Terminal] {
        &self.terminals
    }

    /// The inner nodes, children before parents. Their indices follow those of the terminals.
    pub fn inner_nodes(&self) -> &[Node] {
        self.graph.inner()
    }

    /// The inner node that an edge of this diagram leads to, or `None` for a terminal.
    pub fn node(&self, edge: Edge) -> Option<&Node> {
        self.inner_nodes().get(edge.index().checked_sub(self.terminals.len())?)
    }

    /// The number of nodes, terminals included.
    pub fn node_count(&self) -> usize {
        self.graph.nodes.len()
    }

    /// The variable of each level, from the top.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The number of variables declared, which solutions are counted over.
    pub fn variable_count(&self) -> u32 {
        self.variable_count
    }

    /// The number of inner nodes on each level.
    pub fn level_widths(&self) -> Vec<u32> {
        self.graph.widths()
    }

    /// The truth value that an edge to a terminal stands for, if the terminal has one.
    pub fn truth(&self, edge: Edge) -> Option<bool> {
        match self.terminals.get(edge.index())? {
            Terminal::False => Some(edge.is_complemented()),
            Terminal::True => Some(!edge.is_complemented()),
            Terminal::Value(_) => None,
        }
    }

    /// Follows `edge` down to a terminal, asking `value` about each variable on the way. The result
    /// is marked if the path had an odd number of marks; [`truth`](Self::truth) resolves that.
    pub fn follow(&self, mut edge: Edge, mut value: impl FnMut(&Variable) -> bool) -> Edge {
        while let Some(node) = self.node(edge) {
            let child = node.children[usize::from(value(&self.variables[node.level()]))];
            edge = child.negated_if(edge.is_complemented());
        }
        edge
    }
}
