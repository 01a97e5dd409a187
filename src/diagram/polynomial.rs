//! The value of a diagram's polynomial at a point of the [field](super::field).
//!
//! A BDD's polynomial is the multilinear one that agrees with its function on 0 and 1. A ZDD's has
//! one product of variables for each of its sets. Neither depends on the variable order or on the
//! shape of the graph, and two different polynomials almost never agree at a random point.

use std::io;

use super::field::{self, add, multiply, subtract};
use super::pass::{NodeList, Results, WideEdge};
use super::{Kind, Terminal, Value, Variable, View};

/// The field leaves the top bit of a value free. In a ZDD, that bit says whether the node's family
/// holds the empty set, which decides whether a complement mark adds that set or takes it away.
const HAS_EMPTY_SET: u128 = 1 << 127;

/// Returns the fixed pseudorandom value of the variable with this number.
pub(crate) fn point_by_number(number: u32) -> u128 {
    field::hash("bddarc variable ", &number.to_be_bytes())
}

/// Returns 0 for false and 1 for true, however they are spelt, and a hash for any other value.
pub(super) fn terminal_value(terminal: &Terminal) -> u128 {
    let value = Value::of(terminal);
    match value.truth() {
        Some(truth) => truth.into(),
        None => field::hash("bddarc leaf ", value.to_string().as_bytes()),
    }
}

/// Returns the value of a node whose variable has the value `point`.
#[inline]
pub(crate) fn node_value(kind: Kind, point: u128, low: u128, high: u128) -> u128 {
    add(low, multiply(point, slope(kind, low, high)))
}

/// Returns the derivative of a node's value with respect to its variable.
#[inline]
pub(crate) fn slope(kind: Kind, low: u128, high: u128) -> u128 {
    if kind == Kind::Zdd { high } else { subtract(high, low) }
}

/// Returns `x / (1 - x)`. To read a ZDD as a Boolean function, give each variable this value, and
/// multiply the result by `1 - x` for every variable.
pub(crate) fn odds(x: u128) -> u128 {
    multiply(x, field::invert(subtract(1, x)))
}

impl View<'_> {
    /// Evaluates each root, with `point` for the variables and `leaf` for the terminals.
    pub(super) fn evaluate(
        self,
        point: impl Fn(&Variable) -> u128,
        leaf: impl Fn(&Terminal) -> u128,
    ) -> io::Result<Vec<u128>> {
        let mut points = Vec::with_capacity(self.outline.variables.len());
        for (variable, width) in self.outline.variables.iter().zip(self.widths()) {
            // A point costs a hash, and a file may list millions of variables that it never tests.
            points.push(if width > 0 { point(variable) } else { 0 });
        }
        self.evaluate_levels(&points, leaf)
    }

    /// Evaluates each root, with one of `points` for each level.
    pub fn evaluate_at(self, points: &[u128]) -> io::Result<Vec<u128>> {
        self.evaluate_levels(points, terminal_value)
    }

    fn evaluate_levels(
        self,
        points: &[u128],
        leaf: impl Fn(&Terminal) -> u128,
    ) -> io::Result<Vec<u128>> {
        let outline = self.outline;
        let leaves = outline.terminals.iter().map(leaf);
        match self.nodes {
            Some(nodes) => evaluate(nodes, nodes.new_values(), outline.kind, points, leaves),
            None => {
                let mut values = Vec::new();
                values.try_reserve_exact(outline.node_count())?;
                evaluate(&outline.graph, values, outline.kind, points, leaves)
            }
        }
    }
}

fn evaluate(
    nodes: &impl NodeList,
    mut values: impl Results<u128>,
    kind: Kind,
    points: &[u128],
    leaves: impl Iterator<Item = u128>,
) -> io::Result<Vec<u128>> {
    // Removing the marks from a large diagram's outline may have given it a terminal more.
    for leaf in leaves.take(nodes.inner_indices().start as usize) {
        values.push(if kind == Kind::Zdd && leaf == 1 { leaf | HAS_EMPTY_SET } else { leaf })?;
    }
    for index in nodes.inner_indices() {
        let node = nodes.node(index)?;
        let low = follow(&mut values, kind, node.low)?;
        let high = follow(&mut values, kind, node.high)?;
        let point = points[node.level as usize];
        let value = node_value(kind, point, low & !HAS_EMPTY_SET, high & !HAS_EMPTY_SET);
        values.push(value | (low & HAS_EMPTY_SET))?;
    }
    nodes.roots().map(|root| Ok(follow(&mut values, kind, root)? & !HAS_EMPTY_SET)).collect()
}

/// Returns the value of an edge's target, changed by the edge's complement mark.
#[inline]
fn follow(values: &mut impl Results<u128>, kind: Kind, edge: WideEdge) -> io::Result<u128> {
    let value = values.read(edge.index)?;
    Ok(if !edge.is_complemented {
        value
    } else if kind != Kind::Zdd {
        subtract(1, value)
    } else if value & HAS_EMPTY_SET != 0 {
        subtract(value & !HAS_EMPTY_SET, 1)
    } else {
        add(value, 1) | HAS_EMPTY_SET
    })
}
