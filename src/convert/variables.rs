//! Whether the variables' numbers, order and count survive a conversion.

use super::target::Abilities;
use super::{ConvertError, Target};
use crate::Diagram;
use crate::format::order_length;

/// Gives each variable its position as its number, and returns the old and new numbers.
pub(super) fn renumber(diagram: &mut Diagram) -> Vec<(u32, u32)> {
    if diagram.variables.last().is_some_and(|last| last.position >= diagram.variable_count) {
        diagram
            .variables
            .iter_mut()
            .zip(0..)
            .for_each(|(variable, level)| variable.position = level);
    }
    let (widths, mut map) = (diagram.level_widths(), Vec::new());
    for (variable, width) in diagram.variables.iter_mut().zip(widths) {
        // The formats that have names do not all tell the numbers of unused variables.
        if width > 0 || variable.name.is_none() {
            map.push((variable.number, variable.position));
        }
        variable.number = variable.position;
    }
    map
}

pub(super) fn check(
    diagram: &Diagram,
    target: Target,
    abilities: &Abilities,
    warnings: &mut Vec<String>,
) -> Result<(), ConvertError> {
    let support: Vec<u32> = diagram.support().map(|variable| variable.number).collect();
    if let Some(&[above, below]) =
        support.windows(2).find(|pair| !abilities.has_order && pair[0] > pair[1])
    {
        return Err(ConvertError::Order { above, below, target });
    }
    let needed = if target == Target::Sylvan {
        support.last().map_or(0, |&last| u64::from(last) + 1)
    } else {
        order_length(diagram)
    };
    if needed > abilities.most_variables {
        return Err(ConvertError::TooManyVariables {
            needed,
            most: abilities.most_variables,
            target,
        });
    }
    let declared = if target == Target::Buddy && support.is_empty() { 0 } else { needed };
    if declared != u64::from(diagram.variable_count) {
        let before = diagram.variable_count;
        warnings.push(format!(
            "as {target} it has {declared} variables and not {before}, \
             which changes the count of solutions"
        ));
    }
    let is_reordered =
        diagram.variables.iter().any(|variable| variable.number != variable.position);
    if is_reordered && !abilities.has_order {
        warnings.push(format!(
            "{target} has no variable order, so the places of unused variables are lost"
        ));
    } else if is_reordered
        && target == Target::DdJson
        && diagram.variables.iter().any(|variable| variable.name.is_some())
    {
        warnings
            .push(format!("{target} knows variables by name and level, so their numbers are lost"));
    }
    Ok(())
}
