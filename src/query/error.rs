//! Why a query has no answer.

use std::io;

use super::Assumption;
use crate::diagram::{CountError, Kind};

/// Why a query has no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// The diagram is multi-terminal, or its kind is not known.
    #[error("it is a {0}, and only a BDD or a ZDD has solutions")]
    NotBoolean(Kind),
    /// The diagram declares more than 2^21 variables.
    #[error("it declares {0} variables, and a query takes at most 2^21")]
    TooManyVariables(u32),
    /// The query needs more memory than [`Limits::memory`](crate::Limits::memory) allows.
    #[error("the query needs more memory than the budget of {budget} bytes")]
    OverBudget {
        /// The budget in bytes.
        budget: u64,
    },
    /// No root was chosen, and the diagram does not have exactly one.
    #[error("it has {0} roots, and the query is about one")]
    RootNeeded(usize),
    /// The diagram has no root of this name or position.
    #[error("it has no root `{root}`; roots are numbered from 0, and it has {roots}")]
    UnknownRoot {
        /// The root that was asked for.
        root: String,
        /// The number of roots.
        roots: usize,
    },
    /// The diagram declares no variable with this number.
    #[error("it declares no variable {0}")]
    UnknownVariable(u32),
    /// No variable and no option has this name.
    #[error("no variable is called `{name}`{}", suggestion(nearest.as_deref()))]
    UnknownName {
        /// The name that was asked for.
        name: String,
        /// The most similar name. There is none if no variable has a name.
        nearest: Option<String>,
    },
    /// The diagram gives this name to several variables.
    #[error("several variables are called `{0}`; use the number of one")]
    AmbiguousName(String),
    /// A variable or an option cannot have this value.
    #[error("`{name}` cannot be `{value}`; {advice}")]
    UnknownValue {
        /// The variable or the option.
        name: String,
        /// The value that was asked for.
        value: String,
        /// The values that it can have, or the most similar of them, as a clause.
        advice: String,
    },
    /// The text of an assumption is not of the form `NAME=VALUE`.
    #[error("`{0}` is no assumption; write NAME=0, NAME=1 or OPTION=VALUE")]
    MalformedAssumption(String),
    /// The [`Names`](super::Names) were made for a diagram that declares other variables.
    #[error("the names belong to a diagram with other variables")]
    ForeignNames,
    /// No solution satisfies the assumptions.
    #[error("{}", no_solution(conflict))]
    NoSolution {
        /// Assumptions that leave no solution together, while any smaller set of them leaves one.
        /// The list is empty if the diagram has no solution at all.
        conflict: Vec<Assumption>,
    },
    /// The work was cancelled, or the temporary file of a diagram beyond the budget failed.
    #[error(transparent)]
    Interrupted(#[from] io::Error),
}

impl QueryError {
    pub(super) fn of_count(error: CountError, diagram: &crate::Diagram, budget: u64) -> Self {
        match error {
            CountError::NotBoolean => Self::NotBoolean(diagram.kind()),
            CountError::TooManyVariables => Self::TooManyVariables(diagram.variable_count()),
            CountError::OverBudget => Self::OverBudget { budget },
            CountError::Io(error) => Self::Interrupted(error),
        }
    }
}

/// Fails if the caller has cancelled the work. Every loop over passes calls this.
pub fn check_cancelled() -> Result<(), QueryError> {
    Ok(crate::cancel::check()?)
}

fn suggestion(nearest: Option<&str>) -> String {
    match nearest {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None => "; its variables have numbers but no names".into(),
    }
}

fn no_solution(conflict: &[Assumption]) -> String {
    match conflict {
        [] => "it has no solution at all".into(),
        [only] => format!("no solution has {only}"),
        _ => {
            let texts = Vec::from_iter(conflict.iter().map(Assumption::to_string));
            format!("no solution is left, because these assumptions conflict: {}", texts.join(", "))
        }
    }
}
