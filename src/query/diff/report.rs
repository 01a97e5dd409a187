//! The result of a comparison, and its form in JSON.

use std::fmt;

use num_bigint::BigUint;
use serde::{Serialize, Serializer};

use crate::query::Label;

/// How the second diagram, B, differs from the first, A. It serialises to the object that
/// `bddarc diff --explain --json` prints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Whether variables were matched by name. Otherwise they were matched by number.
    pub by_name: bool,
    /// The variables that either diagram declares: those of A in the order of their numbers, and
    /// then those that only B has. An example has a value for each of them.
    pub variables: Vec<Label>,
    /// The variables that only B declares.
    pub variables_added: Vec<Label>,
    /// The variables that only A declares.
    pub variables_removed: Vec<Label>,
    /// The roots of A, and then those that only B has.
    pub roots: Vec<RootDifference>,
}

/// How one root of B differs from its counterpart in A. A root that one diagram lacks is compared
/// with the function that has no solutions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RootDifference {
    /// The root's name, if roots were matched by name.
    pub name: Option<String>,
    /// The root's position in A and in B, where they have it.
    pub positions: [Option<usize>; 2],
    /// The number of its solutions in A and in B, each over the variables which that diagram
    /// declares. A count is `None` if the diagram lacks the root, or if it exceeds the budget.
    pub solutions: [Option<BigUint>; 2],
    /// The number of solutions that only B has, unless a [`limit`](Self::limit) was reached.
    pub gained: Option<BigUint>,
    /// The number of solutions that only A has, unless a [`limit`](Self::limit) was reached.
    pub lost: Option<BigUint>,
    /// A solution that only B has.
    pub gained_example: Option<Vec<bool>>,
    /// A solution that only A has.
    pub lost_example: Option<Vec<bool>>,
    /// Why there are no counts. At least one example is given even then, but the lack of the other
    /// does not prove that there is none.
    pub limit: Option<Limit>,
}

/// What B's solutions are, compared with A's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Relation {
    /// Both have the same solutions.
    Same,
    /// B has lost solutions and gained none. In a feature model, this is a specialisation.
    Narrower,
    /// B has gained solutions and lost none. In a feature model, this is a generalisation.
    Wider,
    /// B has both gained and lost solutions.
    Incomparable,
}

/// What kept the gained and lost solutions from being counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Limit {
    /// It would take more work than [`DiffOptions::effort`](super::DiffOptions::effort) allows.
    Effort,
    /// It would exceed the memory budget.
    Memory,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Effort => "counting them would take too long",
            Self::Memory => "counting them would exceed the memory budget",
        })
    }
}

impl Difference {
    /// Returns whether both diagrams have the same roots, with the same solutions.
    pub fn is_same(&self) -> bool {
        self.roots.iter().all(RootDifference::is_same)
    }
}

impl RootDifference {
    /// Returns whether both diagrams have this root, with the same solutions.
    pub fn is_same(&self) -> bool {
        !self.positions.contains(&None) && self.relation() == Some(Relation::Same)
    }

    /// Returns the relation. It is `None` if a [`limit`](Self::limit) was reached and only one
    /// example was found.
    pub fn relation(&self) -> Option<Relation> {
        match (self.gained_example.is_some(), self.lost_example.is_some()) {
            (true, true) => Some(Relation::Incomparable),
            _ if self.limit.is_some() => None,
            (true, false) => Some(Relation::Wider),
            (false, true) => Some(Relation::Narrower),
            (false, false) => Some(Relation::Same),
        }
    }

    /// Returns `"a"` or `"b"` if only that diagram has the root.
    pub fn only_in(&self) -> Option<&'static str> {
        match self.positions {
            [Some(_), None] => Some("a"),
            [None, Some(_)] => Some("b"),
            _ => None,
        }
    }
}

#[derive(Serialize)]
struct DifferenceJson<'a> {
    same: bool,
    matched_by: &'static str,
    variables_added: &'a [Label],
    variables_removed: &'a [Label],
    roots: Vec<RootJson<'a>>,
}

/// Counts are decimal strings, because JSON's numbers are doubles to most readers.
#[derive(Serialize)]
struct RootJson<'a> {
    name: Option<&'a str>,
    only_in: Option<&'static str>,
    relation: Option<Relation>,
    solutions_a: Option<String>,
    solutions_b: Option<String>,
    gained: Option<String>,
    lost: Option<String>,
    limit: Option<Limit>,
    gained_example: Option<ExampleJson<'a>>,
    lost_example: Option<ExampleJson<'a>>,
}

struct ExampleJson<'a> {
    keys: &'a [String],
    values: &'a [bool],
}

impl Serialize for ExampleJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.keys.iter().zip(self.values))
    }
}

impl Serialize for Difference {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys = &Label::distinct_texts(&self.variables);
        let decimal = |count: &Option<BigUint>| count.as_ref().map(BigUint::to_string);
        let roots = self.roots.iter().map(|root| RootJson {
            name: root.name.as_deref(),
            only_in: root.only_in(),
            relation: root.relation(),
            solutions_a: decimal(&root.solutions[0]),
            solutions_b: decimal(&root.solutions[1]),
            gained: decimal(&root.gained),
            lost: decimal(&root.lost),
            limit: root.limit,
            gained_example: root.gained_example.as_ref().map(|values| ExampleJson { keys, values }),
            lost_example: root.lost_example.as_ref().map(|values| ExampleJson { keys, values }),
        });
        let json = DifferenceJson {
            same: self.is_same(),
            matched_by: if self.by_name { "name" } else { "number" },
            variables_added: &self.variables_added,
            variables_removed: &self.variables_removed,
            roots: roots.collect(),
        };
        json.serialize(serializer)
    }
}
