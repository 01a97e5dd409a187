//! Orders of records that follow from the graph and the ids, and so cost nothing.

use crate::diagram::Graph;
use crate::format::document::{Document, Ids};

#[derive(Clone, Copy)]
pub(super) enum Rule {
    RisingIds,
    /// The records go as a walk enters the nodes. A mirrored walk takes child 1 first.
    Entered {
        mirrored: bool,
    },
    /// The records go by levels from the bottom, and within a level in the reverse order of
    /// `Entered`.
    LastEntered {
        mirrored: bool,
    },
}

/// A layout names a rule by its index in this list.
pub(super) const RULES: [Rule; 5] = [
    Rule::RisingIds,
    Rule::Entered { mirrored: false },
    Rule::Entered { mirrored: true },
    Rule::LastEntered { mirrored: false },
    Rule::LastEntered { mirrored: true },
];

impl Rule {
    /// Returns the node of each record, or `None` if the rule needs listed ids and there are none.
    pub fn order(self, graph: &Graph, ids: &Ids) -> Option<Vec<u32>> {
        match (self, ids) {
            (Self::RisingIds, Ids::Listed(ids)) => Some(graph.by_rising(ids)),
            (Self::RisingIds, _) => None,
            (Self::Entered { mirrored }, _) => Some(graph.entry_order(mirrored)),
            (Self::LastEntered { mirrored }, _) => Some(graph.last_entered_bottom_up(mirrored)),
        }
    }
}

/// Returns the number of the rule that the document's records follow, if there is one.
pub(super) fn followed_by(Document { graph, layout, .. }: &Document) -> Option<usize> {
    RULES.iter().position(|rule| rule.order(graph, &layout.ids) == layout.order)
}
