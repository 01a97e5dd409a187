//! One of the two diagrams, read as functions of the joint variables.

use num_bigint::BigUint;

use super::matching::Matching;
use super::{DiffOptions, Missing};
use crate::Limits;
use crate::budget::query::DIFF_MODEL;
use crate::diagram::field::{self, multiply, subtract};
use crate::diagram::polynomial::odds;
use crate::diagram::{Kind, View};
use crate::query::count::{count_view, count_with_values};
use crate::query::variables::Variables;
use crate::query::{Model, QueryError};

/// Returns a pseudorandom element of the field for each joint variable.
pub(super) fn random_points(count: usize) -> Vec<u128> {
    (0..count as u64).map(|joint| field::hash("bddarc joint ", &joint.to_be_bytes())).collect()
}

/// One of the two diagrams.
pub(super) struct Side<'a> {
    pub view: View<'a>,
    pub variables: &'a Variables,
    pub joint_of_index: &'a [usize],
    /// For each joint variable, whether it is false on a path that does not test it. Otherwise it
    /// may have either value there.
    pub is_false_if_skipped: Vec<bool>,
    /// The value that the graph's polynomial takes for each of the diagram's variables.
    pub point_of_index: Vec<u128>,
    /// The product of `1 - x` over the variables that are false if skipped. A function's polynomial
    /// is its graph's polynomial times this.
    pub factor: u128,
    /// The value of the graph's polynomial for each root.
    graph_values: Vec<u128>,
    /// The count of each root, unless that exceeds the budget.
    solutions: Option<Vec<BigUint>>,
    limits: Limits,
}

/// One root of a side.
pub(super) struct Function<'a> {
    pub side: &'a Side<'a>,
    /// The root's position. Without one, the function is false.
    pub root: Option<usize>,
    /// This is `None` if the function does not fit in the memory budget.
    pub model: Option<Model>,
}

impl<'a> Side<'a> {
    /// `position` is 0 for the first diagram, and 1 for the second.
    pub fn new(
        view: View<'a>,
        matching: &'a Matching,
        position: usize,
        points: &[u128],
        options: &DiffOptions,
    ) -> Result<Self, QueryError> {
        let is_zdd = view.outline.kind() == Kind::Zdd;
        let mut is_false_if_skipped = Vec::with_capacity(points.len());
        let mut factor = 1;
        for (&is_declared, &point) in matching.is_declared[position].iter().zip(points) {
            let is_false = is_zdd || (!is_declared && options.missing == Missing::False);
            is_false_if_skipped.push(is_false);
            if is_false {
                factor = multiply(factor, subtract(1, point));
            }
        }

        let variables = &matching.variables[position];
        let joint_of_index = &matching.joint_of_index[position];
        let mut point_of_index = vec![0; variables.len()];
        let mut point_of_level = Vec::with_capacity(variables.index_of_level.len());
        for &index in &variables.index_of_level {
            let point = points[joint_of_index[index]];
            point_of_index[index] = if is_zdd { odds(point) } else { point };
            point_of_level.push(point_of_index[index]);
        }
        let solutions = match count_view(view, &[], &options.limits) {
            Ok(counts) => Some(counts),
            Err(QueryError::OverBudget { .. }) => None,
            Err(error) => return Err(error),
        };
        Ok(Self {
            view,
            variables,
            joint_of_index,
            is_false_if_skipped,
            point_of_index,
            factor,
            graph_values: view.evaluate_at(&point_of_level)?,
            solutions,
            limits: options.limits,
        })
    }

    pub fn joint_count(&self) -> usize {
        self.is_false_if_skipped.len()
    }

    pub fn graph_value(&self, root: Option<usize>) -> u128 {
        root.map_or(0, |root| self.graph_values[root])
    }

    /// Returns the value of a function's polynomial, which is the same for the same function.
    pub fn value(&self, root: Option<usize>) -> u128 {
        multiply(self.graph_value(root), self.factor)
    }

    pub fn solutions(&self, root: Option<usize>) -> Option<BigUint> {
        Some(self.solutions.as_ref()?[root?].clone())
    }

    pub fn function(&'a self, root: Option<usize>) -> Result<Function<'a>, QueryError> {
        if root.is_some() && self.view.nodes.is_some() {
            return Ok(Function { side: self, root, model: None });
        }
        let diagram = self.view.outline;
        let edge = root.map(|root| diagram.roots()[root]);
        let limits = self.limits.with_memory(DIFF_MODEL.of(self.limits.memory));
        let model = match Model::of_edge(diagram, edge, &limits) {
            Ok(model) => Some(model),
            Err(QueryError::OverBudget { .. }) => None,
            Err(error) => return Err(error),
        };
        Ok(Function { side: self, root, model })
    }
}

impl Function<'_> {
    pub fn node_count(&self) -> u64 {
        self.model.as_ref().map_or(self.side.view.node_count(), |model| model.nodes().len() as u64)
    }

    /// Returns whether `values`, which has an item for each joint variable, is a solution.
    pub fn accepts(&self, values: &[bool]) -> Result<bool, QueryError> {
        let side = self.side;
        let mut undeclared_values = values.to_vec();
        for &joint in side.joint_of_index {
            undeclared_values[joint] = false;
        }
        let mut undeclared = undeclared_values.iter().zip(&side.is_false_if_skipped);
        if undeclared.any(|(&value, &must_be_false)| value && must_be_false) {
            return Ok(false);
        }
        if let Some(model) = &self.model {
            return Ok(model.accepts(|index| values[side.joint_of_index[index]]));
        }
        let Some(root) = self.root else { return Ok(false) };
        let own = Vec::from_iter(side.joint_of_index.iter().map(|&joint| Some(values[joint])));
        Ok(count_with_values(side.view, side.variables, &own, &side.limits)?[root] != BigUint::ZERO)
    }
}
