//! Finding an assignment on which two functions differ, without a common variable order.
//!
//! The difference of their polynomials is multilinear and not zero. Each variable in turn is set to
//! 0 if the difference stays nonzero. If it would not, then the variable divides the difference,
//! and is left alone. In the end the difference is a constant times the product of the variables
//! that were left, so the functions differ where exactly those are true.

use super::side::Function;
use crate::diagram::field::{add, invert, multiply, subtract};
use crate::diagram::polynomial::{node_value, slope};
use crate::query::error::check_cancelled;
use crate::query::model::TRUE;
use crate::query::{Model, QueryError};

/// This many random solutions of one function are tried on the other.
const SAMPLES: usize = 256;

/// Returns a solution that only the first function has, and one that only the second has. The
/// functions must differ. At least one of the two is found, and the other if it is not rare.
pub(super) fn find(
    functions: &[Function; 2],
    points: &[u128],
) -> Result<[Option<Vec<bool>>; 2], QueryError> {
    let [a, b] = functions;
    let mut examples = [by_sampling(a, b)?, by_sampling(b, a)?];
    if examples == [None, None] {
        let example = by_polynomials(functions, points)?;
        let owner = if a.accepts(&example)? { 0 } else { 1 };
        examples[owner] = Some(example);
    }
    Ok(examples)
}

/// Looks for a solution that `other` lacks among random solutions of `owner`.
fn by_sampling(owner: &Function, other: &Function) -> Result<Option<Vec<bool>>, QueryError> {
    let (Some(model), Some(_)) = (&owner.model, &other.model) else { return Ok(None) };
    let mut sampler = match model.sampler(&[], 0) {
        Err(QueryError::NoSolution { .. }) => return Ok(None),
        outcome => outcome?,
    };
    for attempt in 0..SAMPLES {
        check_cancelled()?;
        // The free variables that `owner` does not declare are all false and all true in turn.
        let is_free = owner.side.is_false_if_skipped.iter().map(|&is_false| !is_false);
        let mut values = Vec::from_iter(is_free.map(|is_free| is_free && attempt % 2 == 1));
        for (&joint, &value) in owner.side.joint_of_index.iter().zip(sampler.next_row()) {
            values[joint] = value;
        }
        if !other.accepts(&values)? {
            return Ok(Some(values));
        }
    }
    Ok(None)
}

/// Returns an assignment on which the functions differ, by the method that the module describes.
fn by_polynomials(functions: &[Function; 2], points: &[u128]) -> Result<Vec<bool>, QueryError> {
    let mut polynomials = functions.each_ref().map(Polynomial::new);

    // Moving a cursor costs the nodes between two levels. So the variables are taken in blocks of
    // the first order, and within a block in the second order (Mo's algorithm). Each node is then
    // passed about √n times for n variables, where a pass for each variable would make it n times.
    let block_length = points.len().isqrt().max(1);
    let mut order = Vec::from_iter(0..points.len());
    order.sort_by_key(|&joint| {
        let [in_a, in_b] = polynomials.each_ref().map(|it| it.level_of_joint[joint]);
        (in_a.map(|level| level / block_length), in_b)
    });

    let mut example = vec![false; points.len()];
    for joint in order {
        check_cancelled()?;
        let a = polynomials[0].value_at_zero(joint, points[joint])?;
        let b = polynomials[1].value_at_zero(joint, points[joint])?;
        if a.product() == b.product() {
            example[joint] = true;
        } else {
            polynomials[0].set_to_zero(joint, a);
            polynomials[1].set_to_zero(joint, b);
        }
    }
    Ok(example)
}

/// The value of a function's polynomial, in the two parts that [`Side`](super::side::Side) has.
#[derive(Clone, Copy)]
struct Value {
    graph: u128,
    factor: u128,
}

impl Value {
    fn product(self) -> u128 {
        multiply(self.graph, self.factor)
    }
}

/// A function's polynomial at a point whose coordinates are set to 0 one by one.
struct Polynomial<'a> {
    function: &'a Function<'a>,
    /// The level of each joint variable that the graph tests.
    level_of_joint: Vec<Option<usize>>,
    point_of_level: Vec<u128>,
    value: Value,
    /// A function that is not in memory has no cursor, and takes a whole pass for each variable.
    cursor: Option<Cursor<'a>>,
}

impl<'a> Polynomial<'a> {
    fn new(function: &'a Function<'a>) -> Self {
        let side = function.side;
        let (variables, widths) = match &function.model {
            Some(model) => (&model.variables, model.diagram.view().widths()),
            None => (side.variables, side.view.widths()),
        };
        let mut level_of_joint = vec![None; side.joint_count()];
        let mut point_of_level = Vec::with_capacity(widths.len());
        for (level, &index) in variables.index_of_level.iter().enumerate() {
            if widths[level] > 0 && function.root.is_some() {
                level_of_joint[side.joint_of_index[index]] = Some(level);
            }
            point_of_level.push(side.point_of_index[index]);
        }
        let value = Value { graph: side.graph_value(function.root), factor: side.factor };
        let cursor = function.model.as_ref().map(|model| Cursor::new(model, &point_of_level));
        Self { function, level_of_joint, point_of_level, value, cursor }
    }

    /// Returns the value that the polynomial would have if this variable were 0 and not `point`.
    fn value_at_zero(&mut self, joint: usize, point: u128) -> Result<Value, QueryError> {
        let side = self.function.side;
        let mut value = self.value;
        if side.is_false_if_skipped[joint] {
            value.factor = multiply(value.factor, invert(subtract(1, point)));
        }
        let (Some(level), Some(root)) = (self.level_of_joint[joint], self.function.root) else {
            return Ok(value);
        };
        if let Some(cursor) = &mut self.cursor {
            let slope = cursor.derivative(level, &self.point_of_level);
            value.graph = subtract(value.graph, multiply(self.point_of_level[level], slope));
        } else {
            let mut points = self.point_of_level.clone();
            points[level] = 0;
            value.graph = side.view.evaluate_at(&points)?[root];
        }
        Ok(value)
    }

    /// `value` is what [`value_at_zero`](Self::value_at_zero) has just returned for this variable.
    fn set_to_zero(&mut self, joint: usize, value: Value) {
        self.value = value;
        if let Some(level) = self.level_of_joint[joint] {
            self.point_of_level[level] = 0;
        }
    }
}

/// Gives the derivative of a graph's polynomial with respect to the variable of one level. Only the
/// point of the cursor's own level may change between calls.
struct Cursor<'a> {
    model: &'a Model,
    level: usize,
    /// The polynomial of each node. It is up to date for the nodes below the cursor.
    values: Vec<u128>,
    /// For each node, the sum over the paths from the root that reach it straight from a level
    /// above the cursor, of the product of their edges' weights.
    path_sums: Vec<u128>,
}

impl<'a> Cursor<'a> {
    fn new(model: &'a Model, points: &[u128]) -> Self {
        let zeros = vec![0; model.nodes().len()];
        let mut cursor = Self { model, level: 0, values: zeros.clone(), path_sums: zeros };
        cursor.values[TRUE] = 1;
        cursor.path_sums[model.root()] = 1;
        for level in (0..model.level_count()).rev() {
            cursor.update_values(level, points[level]);
        }
        cursor
    }

    fn derivative(&mut self, level: usize, points: &[u128]) -> u128 {
        while self.level < level {
            self.update_path_sums(self.level, points[self.level], add);
            self.level += 1;
        }
        while self.level > level {
            self.update_values(self.level, points[self.level]);
            self.level -= 1;
            self.update_path_sums(self.level, points[self.level], subtract);
        }
        let mut derivative = 0;
        for index in self.model.nodes_on(level) {
            let [low, high] = self.child_values(index);
            let slope = slope(self.model.diagram.kind(), low, high);
            derivative = add(derivative, multiply(self.path_sums[index], slope));
        }
        derivative
    }

    fn child_values(&self, index: usize) -> [u128; 2] {
        let node = self.model.nodes()[index];
        [self.values[node.low().index()], self.values[node.high().index()]]
    }

    fn update_values(&mut self, level: usize, point: u128) {
        for index in self.model.nodes_on(level) {
            let [low, high] = self.child_values(index);
            self.values[index] = node_value(self.model.diagram.kind(), point, low, high);
        }
    }

    /// Adds the paths that leave a level to the sums of its children, or subtracts them again.
    fn update_path_sums(
        &mut self,
        level: usize,
        point: u128,
        combine: impl Fn(u128, u128) -> u128,
    ) {
        for index in self.model.nodes_on(level) {
            let sum = self.path_sums[index];
            let by_high = multiply(sum, point);
            let by_low = if self.model.is_zdd() { sum } else { subtract(sum, by_high) };
            for (child, part) in self.model.nodes()[index].children.iter().zip([by_low, by_high]) {
                self.path_sums[child.index()] = combine(self.path_sums[child.index()], part);
            }
        }
    }
}
