//! How the solutions of two diagrams differ.
//!
//! Each pair of roots goes through up to three stages:
//!
//! 1. Their polynomials are compared, which tells in linear time whether they are the same.
//! 2. Both are brought into one variable order ([`layers`]) and walked together ([`product`]),
//!    which gives exact counts and examples. This can take exponential time, so it has a [`budget`].
//! 3. If that budget runs out, the polynomials still lead to one [`example`].

mod budget;
mod example;
mod layers;
mod matching;
mod product;
mod report;
mod side;

use num_bigint::BigUint;

use self::budget::Budget;
use self::layers::Layers;
use self::matching::Matching;
pub use self::report::{Difference, Limit, Relation, RootDifference};
use self::side::{Function, Side};
use super::error::check_cancelled;
use super::model::require_boolean;
use super::names::decode;
use super::{Names, QueryError};
use crate::budget::query::DIFF_COUNTING;
use crate::diagram::{RootPair, View};
use crate::{Diagram, Limits};

/// The steps that all roots share at an effort of 1. A step handles one node, in some tens of
/// nanoseconds, so that a comparison that cannot finish ends within seconds.
const SHARED_STEPS: u64 = 40_000_000;
/// Each pair of roots gets this many more steps for each of its nodes, so that diagrams of any size
/// are counted if that takes about linear time.
const STEPS_PER_NODE: u64 = 32;

/// What a variable is in a BDD that does not declare it. In a ZDD it is always false, because no
/// set of the family has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Missing {
    /// It may have either value, as in [`Diagram::compare`].
    #[default]
    Free,
    /// It is false, as a feature is in a feature model that lacks it.
    False,
}

impl std::str::FromStr for Missing {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "free" => Ok(Self::Free),
            "false" => Ok(Self::False),
            _ => Err("a missing variable is free or false"),
        }
    }
}

/// How [`diff`] compares.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DiffOptions<'a> {
    /// What a variable is in the diagram that does not declare it.
    pub missing: Missing,
    /// The names of each diagram's variables. Without them, the diagram's own are used.
    pub names: [Option<&'a Names>; 2],
    /// A factor on the work that counting may take. At the default of 1 it gives up within seconds,
    /// and at 0 it does not try. Work is measured in steps, so the result is the same everywhere.
    pub effort: u32,
    /// The memory budget.
    pub limits: Limits,
}

impl Default for DiffOptions<'_> {
    fn default() -> Self {
        Self { missing: Missing::Free, names: [None; 2], effort: 1, limits: Limits::default() }
    }
}

impl<'a> DiffOptions<'a> {
    /// Sets what a variable is in the diagram that does not declare it.
    #[must_use]
    pub fn with_missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Sets the names of the two diagrams' variables.
    #[must_use]
    pub fn with_names(self, a: &'a Names, b: &'a Names) -> Self {
        Self { names: [Some(a), Some(b)], ..self }
    }

    /// Sets the factor on the work that counting may take.
    #[must_use]
    pub fn with_effort(self, effort: u32) -> Self {
        Self { effort, ..self }
    }

    /// Sets the memory budget.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

/// Tells how the solutions of `b` differ from those of `a`, over the variables that either declares.
///
/// The diagrams may be BDDs or ZDDs, in any two variable orders. Variables and roots are matched as
/// [`Diagram::compare`] matches them. If counting the solutions that were gained and lost would
/// exceed the budget or the effort, the result [says so](RootDifference::limit), and still has an
/// example.
///
/// # Errors
///
/// It fails if a diagram is neither a BDD nor a ZDD, if it declares more than 2^21 variables or
/// more than the budget holds, or if the names in `options` belong to other diagrams.
pub fn diff(a: &Diagram, b: &Diagram, options: &DiffOptions) -> Result<Difference, QueryError> {
    diff_views([a.view(), b.view()], options)
}

/// Does what [`diff`] does, for diagrams of any size.
pub fn diff_views(views: [View; 2], options: &DiffOptions) -> Result<Difference, QueryError> {
    require_boolean(views[0].outline)?;
    require_boolean(views[1].outline)?;
    let matching = Matching::new(views, options.names, &options.limits)?;
    let points = side::random_points(matching.labels.len());
    let a = Side::new(views[0], &matching, 0, &points, options)?;
    let b = Side::new(views[1], &matching, 1, &points, options)?;

    let pairs = views[0].outline.pair_roots(views[1].outline);
    let differs = |pair: &RootPair| a.value(pair.positions[0]) != b.value(pair.positions[1]);
    let mut differing_left = pairs.iter().filter(|pair| differs(pair)).count() as u64;
    let mut shared_steps = SHARED_STEPS * u64::from(options.effort);
    let mut roots = Vec::new();
    for pair in &pairs {
        check_cancelled()?;
        let mut root = RootDifference {
            name: pair.name.map(decode),
            positions: pair.positions,
            solutions: [a.solutions(pair.positions[0]), b.solutions(pair.positions[1])],
            gained: Some(BigUint::ZERO),
            lost: Some(BigUint::ZERO),
            gained_example: None,
            lost_example: None,
            limit: None,
        };
        if differs(pair) {
            let functions = [a.function(pair.positions[0])?, b.function(pair.positions[1])?];
            // Each root may use its part of what is left, so that a hard one starves no other.
            let part = shared_steps / differing_left;
            let nodes = functions[0].node_count() + functions[1].node_count();
            let own_steps = (STEPS_PER_NODE * nodes).saturating_mul(options.effort.into());
            let memory = DIFF_COUNTING.of(options.limits.memory);
            let mut budget = Budget::new(part.saturating_add(own_steps), memory);
            explain(&functions, &points, &mut budget, &mut root)?;
            shared_steps -= part.saturating_sub(budget.steps_left());
            differing_left -= 1;
        }
        roots.push(root);
    }
    Ok(Difference {
        by_name: matching.by_name,
        variables_added: matching.only_in(1),
        variables_removed: matching.only_in(0),
        variables: matching.labels,
        roots,
    })
}

/// Returns the variables that only the second diagram declares, and those that only the first does.
pub fn changed_variables(
    views: [View; 2],
    limits: &Limits,
) -> Result<[Vec<super::Label>; 2], QueryError> {
    let matching = Matching::new(views, [None; 2], limits)?;
    Ok([matching.only_in(1), matching.only_in(0)])
}

/// Fills in the counts and the examples of two functions that are known to differ.
fn explain(
    functions: &[Function; 2],
    points: &[u128],
    budget: &mut Budget,
    root: &mut RootDifference,
) -> Result<(), QueryError> {
    match count_changes(functions, budget) {
        Ok([lost, gained]) => {
            root.lost = Some(lost.count);
            root.lost_example = lost.example;
            root.gained = Some(gained.count);
            root.gained_example = gained.example;
        }
        Err(limit) => {
            root.lost = None;
            root.gained = None;
            root.limit = Some(limit);
            [root.lost_example, root.gained_example] = example::find(functions, points)?;
        }
    }
    Ok(())
}

/// Returns the solutions that only the first function has, and those that only the second has.
fn count_changes(
    functions: &[Function; 2],
    budget: &mut Budget,
) -> Result<[product::Exclusive; 2], Limit> {
    let a = Layers::of(&functions[0], budget)?;
    let mut b = Layers::of(&functions[1], budget)?;
    b.reorder_like(&a, budget)?;
    product::exclusive_solutions([&a, &b], [functions[0].side, functions[1].side], budget)
}
