//! Turning a diagram into one of another kind that means the same.

use super::{ConvertError, ConvertOptions};
use crate::diagram::{Edge, Graph, Kind, LeafType, Marks, Terminal, Value, check_available};
use crate::format::{complete_order, order_length};
use crate::{Diagram, Limits};

/// The memory for a node, for its reduced copy with the table that finds it, and for its record in
/// the file.
pub(super) const CONVERSION_BYTES_PER_NODE: u64 = 128;

/// Checks that converting so many nodes fits in `budget` bytes, and that the system can supply them.
pub(super) fn check_memory(nodes: u64, budget: u64) -> Result<(), ConvertError> {
    let needed = nodes.saturating_mul(CONVERSION_BYTES_PER_NODE);
    if needed > budget || nodes > Edge::MAX_NODES as u64 || check_available(needed).is_err() {
        return Err(ConvertError::OverBudget { needed });
    }
    Ok(())
}

/// Returns the same functions as a diagram of another kind, or `None` if that kind cannot hold them.
pub(super) fn change(
    diagram: &Diagram,
    kind: Kind,
    options: &ConvertOptions,
) -> Result<Option<Diagram>, ConvertError> {
    let mut diagram = diagram.reduced(Marks::None);
    match (diagram.kind, kind) {
        (Kind::Bdd, Kind::MultiTerminal) => diagram.kind = kind,
        (Kind::Bdd, Kind::Zdd) | (Kind::Zdd, Kind::Bdd) => {
            spell_out(&mut diagram, options.memory.unwrap_or(Limits::DEFAULT_MEMORY))?;
            diagram.kind = kind;
            diagram = diagram.reduced(Marks::None);
        }
        (Kind::MultiTerminal, Kind::Bdd | Kind::Zdd) => {
            let truth = |terminal| {
                Value::of(terminal)
                    .truth()
                    .map(|it| if it { Terminal::True } else { Terminal::False })
            };
            let terminals = diagram.terminals.iter().map(truth).collect::<Option<_>>();
            let Some(terminals) = terminals.filter(|_| !diagram.is_partial()) else {
                return Ok(None);
            };
            diagram.kind = Kind::Bdd;
            diagram.terminals = terminals;
            diagram.leaf_type = LeafType::Unknown;
            return change(&diagram, kind, options);
        }
        (old, new) if old == new => {}
        _ => return Ok(None),
    }
    Ok(Some(diagram))
}

/// Puts a node on every level that an edge skips, so that the graph means the same as a BDD and as
/// a ZDD. The diagram must be reduced and have no marks.
fn spell_out(diagram: &mut Diagram, memory: u64) -> Result<(), ConvertError> {
    let old = &diagram.graph;
    let levels = order_length(diagram);
    check_memory(levels, memory)?;
    let levels = levels as u32;
    let level = |index: usize| {
        diagram.variables.get(old.nodes[index].level()).map_or(levels, |variable| variable.position)
    };
    // For each node, this finds the highest level at which an edge to it begins. The node needs a
    // chain of new nodes from its own level up to there.
    let mut tops = Vec::from_iter((0..old.nodes.len()).map(level));
    old.roots.iter().for_each(|root| tops[root.index()] = 0);
    for index in old.terminals as usize..old.nodes.len() {
        for child in old.nodes[index].children.map(Edge::index) {
            tops[child] = tops[child].min(level(index) + 1);
        }
    }
    let nodes = (1..tops.len()).map(|index| u64::from(level(index) - tops[index]) + 1).sum();
    check_memory(nodes, memory)?;

    // Each chain is made in one run from the bottom up. `ends` has the index of its top node, so
    // the node for any lower level lies a known distance before that.
    let mut graph = Graph::new(2, levels, nodes as usize);
    let mut ends = vec![0];
    let seen_from = |ends: &[u32], edge: Edge, from: u32| match edge.index() {
        index if index == 0 || (index == 1 && from == levels) => edge,
        index => Edge::to(ends[index] - (from - tops[index])),
    };
    for (index, &top) in tops.iter().enumerate().skip(1) {
        let children = old.nodes[index].children;
        let mut edge = match index {
            1 => Edge::TRUE,
            _ => {
                graph.push(level(index), children.map(|it| seen_from(&ends, it, level(index) + 1)))
            }
        };
        for skipped in (top..level(index)).rev() {
            edge = graph
                .push(skipped, [edge, if diagram.kind == Kind::Zdd { Edge::FALSE } else { edge }]);
        }
        ends.push(edge.index() as u32);
    }
    graph.roots = old.roots.iter().map(|&root| seen_from(&ends, root, 0)).collect();
    diagram.variables = complete_order(&diagram.variables, levels);
    diagram.graph = graph;
    diagram.variable_count = levels;
    Ok(())
}
