//! Exact counts under assumptions.

use num_bigint::BigUint;

use super::assumption::assumed_values;
use super::model::require_boolean;
use super::variables::Variables;
use super::{Assumption, QueryError};
use crate::diagram::{Kind, Restriction, View};
use crate::{Diagram, Limits};

/// Counts, for each root, the solutions that satisfy the assumptions. The counts are exact, and
/// take one pass over the nodes. Assumptions that conflict give a count of 0.
///
/// # Errors
///
/// It fails if the diagram is neither a BDD nor a ZDD, if it declares more than 2^21 variables, if
/// an assumption is about a variable that it does not declare, or if the numbers exceed the budget.
pub fn count(
    diagram: &Diagram,
    assumptions: &[Assumption],
    limits: &Limits,
) -> Result<Vec<BigUint>, QueryError> {
    count_view(diagram.view(), assumptions, limits)
}

/// Does what [`count`] does, for a diagram of any size.
pub fn count_view(
    view: View,
    assumptions: &[Assumption],
    limits: &Limits,
) -> Result<Vec<BigUint>, QueryError> {
    let diagram = view.outline;
    require_boolean(diagram)?;
    if assumptions.is_empty() {
        return count_restricted(view, vec![None; diagram.variables().len()], limits);
    }
    let variables = Variables::of(diagram, limits)?;
    match assumed_values(&variables, assumptions)? {
        Some(values) => count_with_values(view, &variables, &values, limits),
        None => Ok(vec![BigUint::ZERO; diagram.roots().len()]),
    }
}

/// Counts the solutions that agree with `values`, which has an item for each variable.
pub(super) fn count_with_values(
    view: View,
    variables: &Variables,
    values: &[Option<bool>],
    limits: &Limits,
) -> Result<Vec<BigUint>, QueryError> {
    let by_level = variables.index_of_level.iter().map(|&index| values[index]).collect();
    let mut counts = count_restricted(view, by_level, limits)?;

    // A variable that is on no level is free in a BDD, and false in a ZDD.
    let fixed = Vec::from_iter(variables.unlisted.iter().filter_map(|&index| values[index]));
    for count in &mut counts {
        if view.outline.kind() == Kind::Bdd {
            *count >>= fixed.len();
        } else if fixed.contains(&true) {
            *count = BigUint::ZERO;
        }
    }
    Ok(counts)
}

fn count_restricted(
    view: View,
    values_by_level: Vec<Option<bool>>,
    limits: &Limits,
) -> Result<Vec<BigUint>, QueryError> {
    let restriction = Restriction::new(view.outline.kind(), values_by_level);
    view.count(&restriction, limits.memory)
        .map_err(|error| QueryError::of_count(error, view.outline, limits.memory))
}
