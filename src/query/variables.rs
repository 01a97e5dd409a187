//! The variables that a diagram declares, in the order of their numbers.

use super::QueryError;
use crate::diagram::MAX_VARIABLES;
use crate::{Diagram, Limits};

/// About the most that any query holds for one variable, apart from its name.
const BYTES_PER_VARIABLE: u64 = 128;

/// The variables that a diagram declares, including those that its file does not list.
#[derive(Clone, Debug)]
pub(super) struct Variables {
    /// Their numbers, in rising order. A variable's place in this list is its index.
    pub numbers: Vec<u32>,
    /// The index of the variable on each level of the diagram.
    pub index_of_level: Vec<usize>,
    /// The indices of the variables that are on no level.
    pub unlisted: Vec<usize>,
}

impl Variables {
    pub fn of(diagram: &Diagram, limits: &Limits) -> Result<Self, QueryError> {
        let count = diagram.variable_count();
        if count > MAX_VARIABLES {
            return Err(QueryError::TooManyVariables(count));
        }
        // The listed variables were within the budget when the diagram was read. The others cost
        // their file nothing, so they are checked here.
        let listed = diagram.variables();
        let mut unlisted_left = count as usize - listed.len();
        if unlisted_left as u64 * BYTES_PER_VARIABLE > limits.memory {
            return Err(QueryError::OverBudget { budget: limits.memory });
        }

        let mut levels = Vec::from_iter(0..listed.len());
        levels.sort_unstable_by_key(|&level| listed[level].number);
        let mut levels = levels.into_iter().peekable();
        let mut variables = Self {
            numbers: Vec::with_capacity(count as usize),
            index_of_level: vec![0; listed.len()],
            unlisted: Vec::with_capacity(unlisted_left),
        };
        for index in 0..count as usize {
            // While unlisted variables are left, the numbers have no gap, so the next is `index`.
            let is_next =
                |&level: &usize| unlisted_left == 0 || listed[level].number == index as u32;
            if let Some(level) = levels.next_if(is_next) {
                variables.numbers.push(listed[level].number);
                variables.index_of_level[level] = index;
            } else {
                variables.numbers.push(index as u32);
                variables.unlisted.push(index);
                unlisted_left -= 1;
            }
        }
        Ok(variables)
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn index_of(&self, number: u32) -> Option<usize> {
        self.numbers.binary_search(&number).ok()
    }
}
