//! The formats that can be written, and what each can hold.

use super::names::Names;
use crate::Format;
use crate::diagram::{Kind, Marks};
use crate::format::MOST_LISTED_VARIABLES;

/// A format to convert to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Target {
    /// BuDDy and JavaBDD
    Buddy,
    /// DDDMP 2.0 text, for CUDD, OxiDD and dd
    Dddmp,
    /// DDDMP 2.0 binary, for CUDD and OxiDD
    DddmpBinary,
    /// biodivine-lib-bdd text
    LibBdd,
    /// biodivine-lib-bdd bytes
    LibBddBytes,
    /// JSON of the Python package dd
    DdJson,
    /// A Sylvan dump
    Sylvan,
    /// A Graphviz drawing
    Dot,
    /// A Graphillion dump, which is a ZDD
    Graphillion,
}

/// A reader of DDDMP files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tool {
    /// Needs `.add` in an ADD, and loads no ZDD
    Cudd,
    /// Refuses `.add`
    Oxidd,
    /// Refuses `.rootnames`, and loads only BDDs
    Dd,
}

pub(super) struct Abilities {
    pub format: Format,
    pub kinds: &'static [Kind],
    pub marks: Marks,
    pub many_roots: bool,
    /// Whether the order can differ from that of the variables' numbers.
    pub has_order: bool,
    pub names: Names,
    pub most_variables: u64,
    pub most_nodes: usize,
}

impl Target {
    pub(crate) const ALL: [Self; 9] = [
        Self::Buddy,
        Self::Dddmp,
        Self::DddmpBinary,
        Self::LibBdd,
        Self::LibBddBytes,
        Self::DdJson,
        Self::Sylvan,
        Self::Graphillion,
        Self::Dot,
    ];

    /// The name used on the command line.
    pub fn name(self) -> &'static str {
        self.abilities().map_or("dot", |abilities| abilities.format.name())
    }

    /// `None` for a drawing, which shows anything.
    pub(super) fn abilities(self) -> Option<Abilities> {
        let buddy = Abilities {
            format: Format::Buddy,
            kinds: &[Kind::Bdd],
            marks: Marks::None,
            many_roots: false,
            has_order: true,
            names: Names::None,
            most_variables: MOST_LISTED_VARIABLES,
            most_nodes: usize::MAX,
        };
        let dddmp = Abilities {
            marks: Marks::Low,
            many_roots: true,
            names: Names::Words,
            most_variables: i32::MAX as u64,
            ..buddy
        };
        let lib_bdd = Abilities { has_order: false, most_variables: 65_533, ..buddy };
        Some(match self {
            Self::Buddy => buddy,
            Self::Dddmp => Abilities {
                format: Format::Dddmp,
                kinds: &[Kind::Bdd, Kind::Zdd, Kind::MultiTerminal],
                ..dddmp
            },
            Self::DddmpBinary => {
                Abilities { format: Format::DddmpBinary, most_nodes: (1 << 28) - 1, ..dddmp }
            }
            Self::LibBdd => Abilities { format: Format::LibBdd, ..lib_bdd },
            Self::LibBddBytes => Abilities { format: Format::LibBddBytes, ..lib_bdd },
            Self::DdJson => Abilities {
                format: Format::DdJson,
                names: Names::Any,
                most_variables: MOST_LISTED_VARIABLES,
                ..dddmp
            },
            Self::Sylvan => Abilities {
                format: Format::Sylvan,
                kinds: &[Kind::Bdd, Kind::MultiTerminal],
                marks: Marks::High,
                many_roots: true,
                most_variables: 1 << 24,
                ..lib_bdd
            },
            Self::Graphillion => Abilities {
                format: Format::Graphillion,
                kinds: &[Kind::Zdd],
                most_variables: 65_535,
                ..lib_bdd
            },
            Self::Dot => return None,
        })
    }

    /// The kinds that it holds for a tool. The first takes the place of any other.
    pub(super) fn kinds(self, tool: Option<Tool>) -> &'static [Kind] {
        match (self.abilities(), tool) {
            (None, _) => &[Kind::Bdd, Kind::Zdd, Kind::MultiTerminal, Kind::Unstated],
            (_, Some(Tool::Cudd)) if self == Self::Dddmp => &[Kind::Bdd, Kind::MultiTerminal],
            (_, Some(Tool::Dd)) if self == Self::Dddmp => &[Kind::Bdd],
            (Some(abilities), _) => abilities.kinds,
        }
    }

    /// The names of the targets that can hold this kind.
    pub(super) fn holding(kind: Kind) -> String {
        let holds = |target: &Self| target.kinds(None).contains(&kind);
        Self::ALL.into_iter().filter(holds).map(Self::name).collect::<Vec<_>>().join(", ")
    }
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
