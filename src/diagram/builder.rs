//! Making a diagram from a program's own nodes.

use rustc_hash::FxHashMap;

use super::{Diagram, Edge, Graph, Kind, LeafType, Terminal, Variable};

/// Why a [`Builder`] refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The variable is not in the builder's order.
    #[error("variable {0} is not in the order")]
    UnknownVariable(u32),
    /// The order lists the variable twice.
    #[error("variable {0} is in the order twice")]
    RepeatedVariable(u32),
    /// The edge did not come from this builder.
    #[error("an edge leads to node {0}, which does not exist")]
    UnknownNode(usize),
    /// A child of a node of this variable is on the same or a higher level.
    #[error("a node of variable {0} has a child that is not below it in the order")]
    Unordered(u32),
    /// Only a BDD can have complement marks.
    #[error("a {0} cannot have complement marks")]
    MarkOutsideBdd(Kind),
    /// Only a multi-terminal diagram can have terminals other than false and true.
    #[error("a {0} can have no terminals but false and true")]
    ValueOutsideMultiTerminal(Kind),
    /// There are more than 2^30 nodes or variables.
    #[error("a diagram can have at most 2^30 nodes and as many variables")]
    TooLarge,
}

/// Makes a [`Diagram`] from the bottom up. It neither reduces nor merges nodes.
///
/// ```
/// use bddarc::diagram::{Builder, Edge};
///
/// let mut builder = Builder::bdd(0..2)?;
/// let y = builder.node(1, Edge::FALSE, Edge::TRUE)?;
/// let x_xor_y = builder.node(0, y, !y)?;
/// let diagram = builder.finish([x_xor_y])?;
/// assert_eq!(diagram.solutions().unwrap(), ["2"]);
/// # Ok::<(), bddarc::diagram::BuildError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Builder {
    diagram: Diagram,
    level_of: FxHashMap<u32, u32>,
}

impl Builder {
    /// Starts a BDD with the terminals [`Edge::FALSE`] and [`Edge::TRUE`]. `order` gives the
    /// numbers of the variables from the top level down.
    ///
    /// # Errors
    ///
    /// It fails if the order has a variable twice, or more than 2^30 variables.
    pub fn bdd(order: impl IntoIterator<Item = u32>) -> Result<Self, BuildError> {
        Self::new(Kind::Bdd, vec![Terminal::False, Terminal::True], order)
    }

    /// Starts a diagram of any kind; [`terminal`](Self::terminal) gives the edges to its terminals.
    ///
    /// # Errors
    ///
    /// It fails as [`bdd`](Self::bdd) does, and if a terminal has a value that the kind cannot have.
    pub fn new(
        kind: Kind,
        terminals: Vec<Terminal>,
        order: impl IntoIterator<Item = u32>,
    ) -> Result<Self, BuildError> {
        if kind != Kind::MultiTerminal && terminals.iter().any(|t| matches!(t, Terminal::Value(_)))
        {
            return Err(BuildError::ValueOutsideMultiTerminal(kind));
        }
        let mut variables = Vec::new();
        let mut level_of = FxHashMap::default();
        for (number, level) in order.into_iter().zip(0..) {
            if level_of.insert(number, level).is_some() {
                return Err(BuildError::RepeatedVariable(number));
            }
            variables.push(Variable::unnamed(number, level));
        }
        if variables.len().max(terminals.len()) > Edge::MAX_NODES {
            return Err(BuildError::TooLarge);
        }
        let variable_count = variables.len() as u32;
        let graph = Graph::new(terminals.len() as u32, variable_count, 0);
        let diagram = Diagram {
            graph,
            kind,
            terminals,
            leaf_type: LeafType::Unknown,
            variables,
            variable_count,
            root_names: Vec::new(),
        };
        Ok(Self { diagram, level_of })
    }

    /// The edge to the terminal with this index, if there is one.
    pub fn terminal(&self, index: usize) -> Option<Edge> {
        (index < self.diagram.terminals.len()).then(|| Edge::to(index as u32))
    }

    /// Names a variable.
    ///
    /// # Errors
    ///
    /// It fails if the variable is not in the order.
    pub fn name(&mut self, variable: u32, name: impl Into<Vec<u8>>) -> Result<(), BuildError> {
        let level = self.level(variable)?;
        self.diagram.variables[level as usize].name = Some(name.into());
        Ok(())
    }

    /// Adds a node that tests `variable`, and returns the edge to it. `!edge` is its complement.
    ///
    /// # Errors
    ///
    /// It fails if the variable is not in the order, if a child does not exist or is not below the
    /// variable, if an edge has a mark outside a BDD, or if the diagram has 2^30 nodes already.
    pub fn node(&mut self, variable: u32, low: Edge, high: Edge) -> Result<Edge, BuildError> {
        let level = self.level(variable)?;
        for child in [low, high] {
            self.check(child)?;
            if self.diagram.graph.level(child) <= level {
                return Err(BuildError::Unordered(variable));
            }
        }
        if self.diagram.node_count() >= Edge::MAX_NODES {
            return Err(BuildError::TooLarge);
        }
        Ok(self.diagram.graph.push(level, [low, high]))
    }

    /// Returns the diagram that has these roots.
    ///
    /// # Errors
    ///
    /// It fails if a root leads to no node of this builder, or has a mark outside a BDD.
    pub fn finish(mut self, roots: impl IntoIterator<Item = Edge>) -> Result<Diagram, BuildError> {
        for root in roots {
            self.check(root)?;
            self.diagram.graph.roots.push(root);
        }
        Ok(self.diagram)
    }

    /// Returns the diagram that has these roots, each with its name.
    ///
    /// # Errors
    ///
    /// It fails as [`finish`](Self::finish) does.
    pub fn finish_named<N: Into<Vec<u8>>>(
        mut self,
        roots: impl IntoIterator<Item = (N, Edge)>,
    ) -> Result<Diagram, BuildError> {
        let (names, roots): (_, Vec<Edge>) =
            roots.into_iter().map(|(name, root)| (name.into(), root)).unzip();
        self.diagram.root_names = names;
        self.finish(roots)
    }

    fn level(&self, variable: u32) -> Result<u32, BuildError> {
        self.level_of.get(&variable).copied().ok_or(BuildError::UnknownVariable(variable))
    }

    fn check(&self, edge: Edge) -> Result<(), BuildError> {
        if edge.index() >= self.diagram.node_count() {
            Err(BuildError::UnknownNode(edge.index()))
        } else if edge.is_complemented() && self.diagram.kind != Kind::Bdd {
            Err(BuildError::MarkOutsideBdd(self.diagram.kind))
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_what_is_no_ordered_diagram() {
        assert_eq!(Builder::bdd([3, 3]).unwrap_err(), BuildError::RepeatedVariable(3));
        let mut builder = Builder::bdd([5, 2]).unwrap();
        let top = builder.node(5, Edge::FALSE, Edge::TRUE).unwrap();
        assert_eq!(builder.node(2, top, Edge::TRUE), Err(BuildError::Unordered(2)));
        assert_eq!(builder.node(0, top, top), Err(BuildError::UnknownVariable(0)));
        assert_eq!(Builder::bdd([5]).unwrap().finish([top]), Err(BuildError::UnknownNode(2)));
        let zdd = Builder::new(Kind::Zdd, vec![Terminal::True], [0]).unwrap();
        assert_eq!(zdd.finish([!Edge::to(0)]), Err(BuildError::MarkOutsideBdd(Kind::Zdd)));
    }
}
