//! Questions about the solutions of a BDD or a ZDD: how many there are, which variables they force,
//! uniform samples of them, and how they differ between two diagrams.
//!
//! ```
//! use bddarc::Limits;
//! use bddarc::diagram::{Builder, Edge};
//! use bddarc::query::{Model, Names};
//!
//! // A towbar needs the diesel engine. The roof is declared, but never tested.
//! let mut builder = Builder::bdd(0..3)?;
//! let diesel = builder.node(1, Edge::FALSE, Edge::TRUE)?;
//! let root = builder.node(0, Edge::TRUE, diesel)?;
//! let diagram = builder.finish([root])?;
//!
//! let limits = Limits::default();
//! let names = Names::of(&diagram, &limits)?.with_file(b"Towbar\nDiesel\nRoof\n")?;
//! let model = Model::new(&diagram, 0, &limits)?;
//! assert_eq!(model.count(&[])?, 6u32.into());
//!
//! let choices = names.parse_assumptions("Roof=0,Towbar=1")?;
//! assert_eq!(model.forced(&choices)?, [Some(true), Some(true), Some(false)]);
//! // Of the two choices, it is the towbar that forces the diesel engine.
//! assert_eq!(model.forcing(&choices, 1)?, Some(vec![1]));
//! assert_eq!(model.sampler(&choices, 42)?.next_row(), [true, true, false]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Count the solutions of every root once | [`count`] |
//! | Ask about one root, once or many times | [`Model`] |
//! | Use names and options in place of numbers | [`Names`] |
//! | Compare two diagrams | [`diff`] |
//!
//! # Variables
//!
//! A solution gives a value to every [declared variable](crate::Diagram::variable_count), whether
//! or not a node tests it. If a file declares more variables than it lists, the others have the
//! lowest numbers that are left. A ZDD's solutions are its sets, so a variable that a path does not
//! test is false there.
//!
//! Every list with an item for each variable is in the order of their numbers. A variable's *index*
//! is its place in that order. It equals the variable's number unless the numbers have gaps.
//!
//! # Portability
//!
//! This module uses no files, threads or clocks. Its results are the same on every platform,
//! including the rows that a seed gives.

mod assumption;
mod conflict;
mod count;
mod diff;
mod error;
mod forced;
mod model;
mod names;
mod sample;
mod shares;
mod variables;
mod weight;

pub use assumption::Assumption;
pub use count::count;
#[doc(hidden)]
pub use count::count_view;
pub use diff::{DiffOptions, Difference, Limit, Missing, Relation, RootDifference, diff};
#[doc(hidden)]
pub use diff::{changed_variables, diff_views};
pub use error::QueryError;
#[doc(hidden)]
pub use error::check_cancelled;
pub use forced::PossibleValues;
#[doc(hidden)]
pub use model::require_boolean;
pub use model::{Model, find_root};
pub use names::{Column, Label, Names, NamesError, ProductOption};
/// An unsigned integer of any size, from the crate `num-bigint`.
pub use num_bigint::BigUint;
pub use sample::Sampler;

#[cfg(test)]
mod tests;
