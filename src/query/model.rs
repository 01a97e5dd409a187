//! One root of a diagram, in the form that the queries work on.

use std::ops::Range;

use num_bigint::BigUint;

use super::assumption::assumed_values;
use super::variables::Variables;
use super::{Assumption, QueryError};
use crate::diagram::{Edge, Graph, Kind, LeafType, Node, Restriction, Terminal, Variable};
use crate::{Diagram, Limits};

/// The most that a model and any one query over it hold for a node.
const BYTES_PER_NODE: u64 = 64;

/// The indices of the two terminals in a model.
pub(super) const FALSE: usize = Edge::FALSE.index();
pub(super) const TRUE: usize = Edge::TRUE.index();

/// One root of a BDD or a ZDD, ready for queries.
///
/// Making it takes time linear in the nodes, and so does each query unless it says otherwise. A
/// configurator makes one model, and asks it again after every choice. The model is a copy, so the
/// diagram can be dropped.
#[derive(Clone, Debug)]
pub struct Model {
    /// This has the terminals false and true, no complement marks, and only nodes that its one root
    /// reaches. They are sorted by level from the bottom. Every declared variable has a level.
    pub(super) diagram: Diagram,
    pub(super) variables: Variables,
    pub(super) level_of_index: Vec<u32>,
    /// For each level, the index after its last node. The last item is for the terminals.
    level_ends: Vec<u32>,
    limits: Limits,
}

/// Returns the position of the root that has this name, or else this position in decimal. `None`
/// stands for the only root.
///
/// # Errors
///
/// It fails if there is no such root, or if `root` is `None` and there is not exactly one.
pub fn find_root(diagram: &Diagram, root: Option<&str>) -> Result<usize, QueryError> {
    let roots = diagram.roots().len();
    let Some(root) = root else {
        return if roots == 1 { Ok(0) } else { Err(QueryError::RootNeeded(roots)) };
    };
    let by_name = diagram.root_names().iter().position(|name| super::names::decode(name) == root);
    match by_name.or(root.parse().ok()) {
        Some(position) if position < roots => Ok(position),
        _ => Err(QueryError::UnknownRoot { root: root.into(), roots }),
    }
}

/// Fails unless the diagram is a BDD or a ZDD.
pub fn require_boolean(diagram: &Diagram) -> Result<(), QueryError> {
    match diagram.kind() {
        Kind::Bdd | Kind::Zdd => Ok(()),
        other => Err(QueryError::NotBoolean(other)),
    }
}

impl Model {
    /// Prepares the root at this position. [`find_root`] gives the position for a name.
    ///
    /// # Errors
    ///
    /// It fails if the diagram is neither a BDD nor a ZDD, if it has no such root, if it declares
    /// more than 2^21 variables, or if the budget is below about 64 bytes for each node.
    pub fn new(diagram: &Diagram, root: usize, limits: &Limits) -> Result<Self, QueryError> {
        require_boolean(diagram)?;
        let roots = diagram.roots().len();
        if root >= roots {
            return Err(QueryError::UnknownRoot { root: root.to_string(), roots });
        }
        Self::of_edge(diagram, Some(diagram.roots()[root]), limits)
    }

    /// Prepares the root that [`find_root`] finds. Without `root`, that is the only one.
    ///
    /// # Errors
    ///
    /// It fails as [`new`](Self::new) and [`find_root`] do.
    pub fn of_root(
        diagram: &Diagram,
        root: Option<&str>,
        limits: &Limits,
    ) -> Result<Self, QueryError> {
        require_boolean(diagram)?;
        Self::new(diagram, find_root(diagram, root)?, limits)
    }

    /// Prepares the function of an edge. Without an edge, the function is false.
    pub(super) fn of_edge(
        source: &Diagram,
        root: Option<Edge>,
        limits: &Limits,
    ) -> Result<Self, QueryError> {
        // The unlisted variables become the top levels, which have no nodes.
        let mut variables = Variables::of(source, limits)?;
        let added_levels = variables.unlisted.len();
        let unlisted = std::mem::take(&mut variables.unlisted);
        variables.index_of_level.splice(..0, unlisted);
        let levels = variables.len();

        // A node that is reached both with and without a complement mark becomes two nodes.
        let old = &source.graph;
        let children = |edge: Edge| {
            old.nodes[edge.index()].children.map(|child| child.negated_if(edge.is_complemented()))
        };
        let is_reached = source.reached_edges(root.as_slice(), children);
        let reached = || {
            let inner = 2 * old.terminals..is_reached.len() as u32;
            inner.filter(|&code| is_reached[code as usize]).map(Edge)
        };
        let level_of = |edge: Edge| old.level(edge) as usize + added_levels;

        // A counting sort by level gives each node its new index.
        let mut level_ends = vec![0; levels + 1];
        for edge in reached() {
            level_ends[level_of(edge)] += 1;
        }
        level_ends[levels] = 2;
        for level in (0..levels).rev() {
            level_ends[level] += level_ends[level + 1];
        }
        let node_count = level_ends[0] as usize;
        if node_count as u64 * BYTES_PER_NODE > limits.memory || node_count > Edge::MAX_NODES {
            return Err(QueryError::OverBudget { budget: limits.memory });
        }

        let mut graph = Graph::new(2, levels as u32, node_count - 2);
        graph.nodes.resize(node_count, graph.nodes[FALSE]);
        let mut new_edges = vec![Edge::FALSE; is_reached.len()];
        for code in 0..2 * old.terminals {
            if source.truth(Edge(code)) == Some(true) {
                new_edges[code as usize] = Edge::TRUE;
            }
        }
        let mut next_index = level_ends[1..].to_vec();
        for edge in reached() {
            let level = level_of(edge);
            let children = children(edge).map(|child| new_edges[child.0 as usize]);
            graph.nodes[next_index[level] as usize] = Node { level: level as u32, children };
            new_edges[edge.0 as usize] = Edge::to(next_index[level]);
            next_index[level] += 1;
        }
        graph.roots = vec![root.map_or(Edge::FALSE, |root| new_edges[root.0 as usize])];

        let mut level_of_index = vec![0; levels];
        let mut by_level = Vec::with_capacity(levels);
        for (&index, level) in variables.index_of_level.iter().zip(0..) {
            level_of_index[index] = level;
            by_level.push(Variable::unnamed(variables.numbers[index], level));
        }
        let diagram = Diagram {
            graph,
            kind: source.kind,
            terminals: vec![Terminal::False, Terminal::True],
            leaf_type: LeafType::Unknown,
            variables: by_level,
            variable_count: levels as u32,
            root_names: Vec::new(),
        };
        Ok(Self { diagram, variables, level_of_index, level_ends, limits: *limits })
    }

    /// Returns the numbers of the declared variables, in rising order. Every result that has an
    /// item for each variable is in this order.
    pub fn variables(&self) -> &[u32] {
        &self.variables.numbers
    }

    /// Counts the solutions that satisfy the assumptions, as [`count`](super::count) does.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about an unknown variable, or if the numbers exceed the budget.
    pub fn count(&self, assumptions: &[Assumption]) -> Result<BigUint, QueryError> {
        let Some(values) = assumed_values(&self.variables, assumptions)? else {
            return Ok(BigUint::ZERO);
        };
        let view = self.diagram.view();
        Ok(super::count::count_with_values(view, &self.variables, &values, &self.limits)?.remove(0))
    }

    pub(super) fn nodes(&self) -> &[Node] {
        &self.diagram.graph.nodes
    }

    pub(super) fn root(&self) -> usize {
        self.diagram.graph.roots[0].index()
    }

    pub(super) fn is_zdd(&self) -> bool {
        self.diagram.kind == Kind::Zdd
    }

    pub(super) fn level_count(&self) -> usize {
        self.variables.len()
    }

    /// Returns the indices of the nodes on a level.
    pub(super) fn nodes_on(&self, level: usize) -> Range<usize> {
        self.level_ends[level + 1] as usize..self.level_ends[level] as usize
    }

    /// Returns whether `value`, which is asked by a variable's index, describes a solution.
    pub(super) fn accepts(&self, value: impl Fn(usize) -> bool) -> bool {
        let mut node = self.root();
        for (level, &index) in self.variables.index_of_level.iter().enumerate() {
            if self.nodes()[node].level() == level {
                node = self.nodes()[node].children[usize::from(value(index))].index();
            } else if self.is_zdd() && value(index) {
                return false;
            }
        }
        node == TRUE
    }

    /// Applies the assumptions. It returns `None` if they give a variable both values.
    pub(super) fn restricted<'a>(
        &self,
        assumptions: impl IntoIterator<Item = &'a Assumption>,
    ) -> Result<Option<Restricted<'_>>, QueryError> {
        let Some(values) = assumed_values(&self.variables, assumptions)? else { return Ok(None) };
        let by_level = self.variables.index_of_level.iter().map(|&index| values[index]).collect();
        let restriction = Restriction::new(self.diagram.kind, by_level);
        Ok(Some(Restricted { model: self, restriction }))
    }
}

/// A model under assumptions. Every edge that contradicts them leads to false.
pub(super) struct Restricted<'a> {
    pub model: &'a Model,
    pub restriction: Restriction,
}

impl Restricted<'_> {
    pub fn root(&self) -> usize {
        self.target(self.model.root(), 0)
    }

    /// Returns the indices of an inner node's low and high child.
    #[inline]
    pub fn children(&self, node: &Node) -> [usize; 2] {
        let low = self.target(node.low().index(), node.level + 1);
        let high = self.target(node.high().index(), node.level + 1);
        match self.restriction.value(node.level) {
            None => [low, high],
            Some(false) => [low, FALSE],
            Some(true) => [FALSE, high],
        }
    }

    /// Returns where an edge to `node` leads, if the edge covers the levels from `first_level` down.
    #[inline]
    fn target(&self, node: usize, first_level: u32) -> usize {
        match self.restriction.next_required(first_level) {
            Some(required) if self.model.nodes()[node].level > required => FALSE,
            _ => node,
        }
    }

    /// Returns the value that a variable has on a path that skips its level, or `None` if it may
    /// have either.
    pub fn skipped_value(&self, level: usize) -> Option<bool> {
        if self.model.is_zdd() { Some(false) } else { self.restriction.value(level as u32) }
    }

    /// Returns, for each node, whether a path leads from it to true.
    pub fn satisfiable_nodes(&self) -> Vec<bool> {
        let nodes = self.model.nodes();
        let mut is_satisfiable = vec![false; nodes.len()];
        is_satisfiable[TRUE] = true;
        for (index, node) in nodes.iter().enumerate().skip(2) {
            let [low, high] = self.children(node);
            is_satisfiable[index] = is_satisfiable[low] | is_satisfiable[high];
        }
        is_satisfiable
    }
}
