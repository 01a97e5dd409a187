//! Checking that the numbers, the order and the count of the variables survive a conversion.

use super::target::Capabilities;
use super::{ConvertError, Target};
use crate::Diagram;
use crate::diagram::Kind;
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
    let widths = diagram.level_widths();
    let mut map = Vec::new();
    for (variable, width) in diagram.variables.iter_mut().zip(widths) {
        // The formats that have names do not all tell the numbers of unused variables.
        if width > 0 || variable.name.is_none() {
            map.push((variable.number, variable.position));
        }
        variable.number = variable.position;
    }
    map
}

/// CUDD refuses a DDDMP file whose support is this large.
const TOO_WIDE_FOR_CUDD: usize = 65_535;

/// Returns the number of variables that the target has to hold.
fn needed(diagram: &Diagram, target: Target) -> u64 {
    match target {
        Target::Sylvan | Target::Graphillion => diagram
            .view()
            .support()
            .map(|variable| u64::from(variable.number) + 1)
            .max()
            .unwrap_or(0),
        _ => order_length(diagram),
    }
}

fn advice_for_too_many(diagram: &Diagram, target: Target, most: u64) -> &'static str {
    let mut renumbered = diagram.clone();
    renumber(&mut renumbered);
    if needed(&renumbered, target) <= most {
        "--renumber makes them fit"
    } else if order_length(diagram) <= i32::MAX as u64 {
        "dddmp holds them"
    } else {
        "only dot can show them"
    }
}

/// Fails if the target cannot hold the variables, and warns of whatever else about them is lost.
pub(super) fn check(
    diagram: &Diagram,
    target: Target,
    capabilities: &Capabilities,
    warnings: &mut Vec<String>,
) -> Result<(), ConvertError> {
    let needed = needed(diagram, target);
    let most = capabilities.max_variables;
    if needed > most {
        let advice = advice_for_too_many(diagram, target, most);
        return Err(ConvertError::TooManyVariables { needed, most, target, advice });
    }
    let support: Vec<u32> = diagram.view().support().map(|variable| variable.number).collect();
    if let Some(&[above, below]) =
        support.windows(2).find(|pair| !capabilities.has_order && pair[0] > pair[1])
    {
        return Err(ConvertError::Order { above, below, target });
    }
    if capabilities.format.is_dddmp() && support.len() >= TOO_WIDE_FOR_CUDD {
        warnings.push(format!(
            "it tests {} variables, and CUDD loads no file that tests {TOO_WIDE_FOR_CUDD} or more",
            support.len()
        ));
    }
    let declared = if target == Target::Buddy && support.is_empty() { 0 } else { needed };
    if declared != u64::from(diagram.variable_count) && diagram.kind != Kind::Zdd {
        let before = diagram.variable_count;
        warnings.push(format!(
            "as {target} it has {declared} variables and not {before}, \
             which changes the count of solutions"
        ));
    }
    let is_reordered =
        diagram.variables.iter().any(|variable| variable.number != variable.position);
    if is_reordered && !capabilities.has_order {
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
