//! Fitting the terminals of a multi-terminal diagram to a target.

use super::{ConvertError, Target};
use crate::Diagram;
use crate::diagram::{Edge, Graph, Kind, Terminal};
use crate::format::leaf_records;

pub(super) fn fit(diagram: &mut Diagram, target: Target) -> Result<(), ConvertError> {
    if diagram.kind != Kind::MultiTerminal {
        return Ok(());
    }
    let fits = if target == Target::Sylvan {
        put_false_first(diagram);
        leaf_records(&diagram.terminals).is_some()
    } else {
        diagram.terminals.iter().all(|terminal| is_distinct_word(terminal, &diagram.terminals))
    };
    if fits { Ok(()) } else { Err(ConvertError::Terminals { target }) }
}

/// DDDMP writes false and true as `0` and `1`, which a value may be too.
fn is_distinct_word(terminal: &Terminal, all: &[Terminal]) -> bool {
    match terminal {
        Terminal::Value(value) => !value.is_empty() && value.bytes().all(|byte| byte > b' '),
        truth => !all.contains(&Terminal::Value(u8::from(*truth == Terminal::True).to_string())),
    }
}

/// Sylvan's node 0 is false, whether or not it is used.
fn put_false_first(diagram: &mut Diagram) {
    let old_false = diagram.terminals.iter().position(|terminal| *terminal == Terminal::False);
    diagram.terminals.retain(|terminal| *terminal != Terminal::False);
    diagram.terminals.insert(0, Terminal::False);
    let moved = |edge: Edge| match old_false {
        Some(old) if edge.index() == old => Edge::FALSE,
        Some(old) if edge.index() > old => edge,
        _ => edge.retarget(edge.index() as u32 + 1),
    };
    let old = &diagram.graph;
    let mut graph = Graph::new(diagram.terminals.len() as u32, old.levels, old.inner().len());
    for node in old.inner() {
        graph.push(node.level, node.children.map(moved));
    }
    graph.roots = old.roots.iter().copied().map(moved).collect();
    diagram.graph = graph;
}
