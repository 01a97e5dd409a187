//! Spelling the leaves of a multi-terminal diagram as a target does, with their values unchanged.

use super::{ConvertError, Target, Tool};
use crate::Diagram;
use crate::diagram::{LeafType, Terminal, Value};
use crate::format::leaf_record;

/// Spells each leaf as the target does, and fails if the target cannot hold its value. Every leaf
/// must be reachable. Some leaves may be equal afterwards.
pub(super) fn fit(
    diagram: &mut Diagram,
    target: Target,
    tool: Option<Tool>,
) -> Result<(), ConvertError> {
    let refusal = |leaf: &str| ConvertError::Terminals { target, leaf: leaf.into() };
    if target != Target::Sylvan && diagram.is_partial() {
        return Err(refusal("undefined"));
    }
    let leaf_type = match diagram.leaf_type {
        LeafType::Unknown if has_a_point(&diagram.terminals) => LeafType::Double,
        known => known,
    };
    for terminal in &mut diagram.terminals {
        let value = Value::of(terminal);
        let spelling = match (target, leaf_type, &*terminal) {
            (Target::Sylvan, LeafType::Unknown | LeafType::Spelt, Terminal::Value(text)) => {
                leaf_record(text).map(|_| text.clone())
            }
            (Target::Sylvan, _, Terminal::False | Terminal::True)
                if !matches!(diagram.leaf_type, LeafType::Double) =>
            {
                continue;
            }
            (Target::Sylvan, ..) => match value {
                Value::Double(double) => Some(format!("{double:?}")),
                _ => None,
            },
            _ => in_dddmp(value, leaf_type, tool),
        };
        *terminal = Terminal::Value(spelling.ok_or_else(|| refusal(&value.to_string()))?);
    }
    diagram.leaf_type =
        if tool == Some(Tool::Oxidd) { LeafType::Unknown } else { LeafType::Double };
    Ok(())
}

/// Returns whether some leaf is spelt as only a double can be. All leaves then become doubles,
/// because Sylvan wants one type for all.
fn has_a_point(terminals: &[Terminal]) -> bool {
    terminals.iter().any(|terminal| {
        matches!(terminal, Terminal::Value(text) if text.parse::<f64>().is_ok() && text.parse::<i128>().is_err())
    })
}

/// Returns a leaf's spelling in DDDMP, or `None` if the reader could not hold its value.
fn in_dddmp(value: Value, leaf_type: LeafType, tool: Option<Tool>) -> Option<String> {
    let fits = match value {
        Value::Double(_) => true,
        // OxiDD has integers of 64 bits.
        Value::Ratio(above, below) => {
            tool == Some(Tool::Oxidd) && below == 1 && i64::try_from(above).is_ok()
        }
        // A word that did not come from Sylvan came from a DDDMP file, so some reader of DDDMP
        // knows it.
        Value::Word(word) => {
            !matches!(leaf_type, LeafType::Spelt)
                && !word.is_empty()
                && word.bytes().all(|byte| byte > b' ')
        }
    };
    fits.then(|| value.to_string())
}
