//! Why a conversion was refused.

use super::Target;
use crate::diagram::Kind;

/// Why a diagram cannot be written in a format without changing what it means.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum ConvertError {
    #[error("{target} cannot hold a {kind}; formats that can: {}", Target::holding(*kind))]
    #[non_exhaustive]
    Kind { kind: Kind, target: Target },
    #[error("the diagram has no root, so there is no function to write")]
    NoRoots,
    #[error("{target} holds one root and the diagram has {roots}; \
         pick one with --root, from 0 to {}", roots - 1)]
    #[non_exhaustive]
    ManyRoots { roots: usize, target: Target },
    #[error("there is no root {root:?}; give a root's name, or a number below {roots}")]
    #[non_exhaustive]
    NoSuchRoot { root: String, roots: usize },
    #[error(
        "{target} orders variables by number, and variable {above} is above variable {below} here; \
         --renumber numbers them by level"
    )]
    #[non_exhaustive]
    Order { above: u32, below: u32, target: Target },
    #[error("{target} holds {most} variables and the numbers here need {needed}; {advice}")]
    #[non_exhaustive]
    TooManyVariables { needed: u64, most: u64, target: Target, advice: &'static str },
    #[error("{target} holds at most {most} nodes; convert to dddmp")]
    #[non_exhaustive]
    TooManyNodes { most: usize, target: Target },
    #[error("{target} cannot hold the value of the leaf `{leaf}` exactly; dot can show it")]
    #[non_exhaustive]
    Terminals { target: Target, leaf: String },
    #[error("no {to} means the same as this {kind}")]
    #[non_exhaustive]
    OtherKind { kind: Kind, to: Kind },
    #[error("converting it takes about {} MiB, which is beyond the budget; raise it with --memory", needed.div_ceil(1 << 20))]
    #[non_exhaustive]
    OverBudget { needed: u64 },
}
