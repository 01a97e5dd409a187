//! A choice that narrows the solutions.

use std::fmt;

use super::QueryError;
use super::variables::Variables;

/// One choice that narrows the solutions: the value of a variable, or the value of an option that
/// is coded in several variables. [`Names::assume`](super::Names::assume) makes one from names.
///
/// It is displayed as `NAME=VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assumption {
    pub(super) text: String,
    pub(super) literals: Vec<(u32, bool)>,
}

impl Assumption {
    /// Assumes that the variable with this number has this value.
    pub fn new(variable: u32, value: bool) -> Self {
        Self { text: format!("{variable}={}", u8::from(value)), literals: vec![(variable, value)] }
    }

    /// Returns the number and the value of each variable that it fixes.
    pub fn literals(&self) -> &[(u32, bool)] {
        &self.literals
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Returns the value that the assumptions give each variable, by its index. It returns `None` if
/// they give a variable both values.
pub(super) fn assumed_values<'a>(
    variables: &Variables,
    assumptions: impl IntoIterator<Item = &'a Assumption>,
) -> Result<Option<Vec<Option<bool>>>, QueryError> {
    let mut values = vec![None; variables.len()];
    let mut is_consistent = true;
    for assumption in assumptions {
        for &(number, value) in &assumption.literals {
            let index = variables.index_of(number).ok_or(QueryError::UnknownVariable(number))?;
            is_consistent &= values[index].replace(value) != Some(!value);
        }
    }
    Ok(is_consistent.then_some(values))
}
