//! The formats that can be written, and what each can hold.

use super::names::Names;
use crate::Format;
use crate::diagram::{Kind, Marks};
use crate::format::MAX_LISTED_VARIABLES;

/// A format to convert to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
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
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tool {
    /// CUDD needs `.add` in an ADD, and loads no ZDD.
    Cudd,
    /// OxiDD refuses `.add`.
    Oxidd,
    /// The Python package `dd` refuses `.rootnames`, and loads only BDDs.
    Dd,
}

/// What a target format can hold.
pub(super) struct Capabilities {
    pub format: Format,
    pub kinds: &'static [Kind],
    pub marks: Marks,
    pub many_roots: bool,
    /// Whether the order can differ from that of the variables' numbers.
    pub has_order: bool,
    pub names: Names,
    pub max_variables: u64,
    pub max_nodes: usize,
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

    /// Returns the name that the command line uses, such as `lib-bdd`.
    pub fn name(self) -> &'static str {
        self.capabilities().map_or("dot", |capabilities| capabilities.format.name())
    }

    /// Returns `None` for a drawing, which can show anything.
    pub(super) fn capabilities(self) -> Option<Capabilities> {
        let buddy = Capabilities {
            format: Format::Buddy,
            kinds: &[Kind::Bdd],
            marks: Marks::None,
            many_roots: false,
            has_order: true,
            names: Names::None,
            max_variables: MAX_LISTED_VARIABLES,
            max_nodes: usize::MAX,
        };
        let dddmp = Capabilities {
            marks: Marks::Low,
            many_roots: true,
            names: Names::Words,
            max_variables: i32::MAX as u64,
            ..buddy
        };
        let lib_bdd = Capabilities { has_order: false, max_variables: 65_533, ..buddy };
        Some(match self {
            Self::Buddy => buddy,
            Self::Dddmp => Capabilities {
                format: Format::Dddmp,
                kinds: &[Kind::Bdd, Kind::Zdd, Kind::MultiTerminal],
                ..dddmp
            },
            Self::DddmpBinary => {
                Capabilities { format: Format::DddmpBinary, max_nodes: (1 << 28) - 1, ..dddmp }
            }
            Self::LibBdd => Capabilities { format: Format::LibBdd, ..lib_bdd },
            Self::LibBddBytes => Capabilities { format: Format::LibBddBytes, ..lib_bdd },
            Self::DdJson => Capabilities {
                format: Format::DdJson,
                names: Names::Any,
                max_variables: MAX_LISTED_VARIABLES,
                ..dddmp
            },
            Self::Sylvan => Capabilities {
                format: Format::Sylvan,
                kinds: &[Kind::Bdd, Kind::MultiTerminal],
                marks: Marks::High,
                many_roots: true,
                max_variables: 1 << 24,
                ..lib_bdd
            },
            Self::Graphillion => Capabilities {
                format: Format::Graphillion,
                kinds: &[Kind::Zdd],
                max_variables: 65_535,
                ..lib_bdd
            },
            Self::Dot => return None,
        })
    }

    /// Returns the kinds that the target holds when `tool` is to load it. A diagram of any other
    /// kind is converted to the first.
    pub(super) fn kinds(self, tool: Option<Tool>) -> &'static [Kind] {
        match (self.capabilities(), tool) {
            (None, _) => &[Kind::Bdd, Kind::Zdd, Kind::MultiTerminal, Kind::Unstated],
            (_, Some(Tool::Cudd)) if self == Self::Dddmp => &[Kind::Bdd, Kind::MultiTerminal],
            (_, Some(Tool::Dd)) if self == Self::Dddmp => &[Kind::Bdd],
            (Some(capabilities), _) => capabilities.kinds,
        }
    }

    /// Returns the names of the targets that can hold this kind.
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
