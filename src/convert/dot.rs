//! Drawing a diagram for Graphviz: low edges dashed, and a dot at the head of a complemented edge.

use std::fmt::Write;

use crate::Diagram;
use crate::diagram::{Edge, Terminal};
use crate::format::name_as_text;

fn quoted(name: &[u8]) -> String {
    let mut quoted = String::from('"');
    for character in name_as_text(name).chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '&' => quoted.push_str("&amp;"),
            _ if character.is_control() => {
                quoted.extend(['\\'].into_iter().chain(character.escape_default()))
            }
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

fn arrow(from: &str, to: Edge, style: &str) -> String {
    let head = if to.is_complemented() { "odot" } else { "normal" };
    format!("  {from} -> n{} [style={style}, arrowhead={head}];\n", to.index())
}

pub(super) fn draw(diagram: &Diagram) -> String {
    let (graph, _) = diagram.graph.renumbered(&diagram.graph.walk_order());
    let mut dot = String::from("digraph bdd {\n");
    for (place, &root) in graph.roots.iter().enumerate() {
        let label = diagram
            .root_names
            .get(place)
            .cloned()
            .unwrap_or_else(|| format!("root {place}").into_bytes());
        let _ = writeln!(dot, "  r{place} [label={}, shape=plaintext];", quoted(&label));
        dot += &arrow(&format!("r{place}"), root, "solid");
    }
    for (index, terminal) in diagram.terminals.iter().enumerate() {
        let label = match terminal {
            Terminal::False => "0",
            Terminal::True => "1",
            Terminal::Value(value) => value,
        };
        let _ = writeln!(dot, "  n{index} [label={}, shape=box];", quoted(label.as_bytes()));
    }
    let level = |index: u32| graph.nodes[index as usize].level();
    for layer in graph.bottom_up_order().chunk_by(|&a, &b| level(a) == level(b)).rev() {
        let variable = &diagram.variables[level(layer[0])];
        let label = quoted(
            &variable.name.clone().unwrap_or_else(|| format!("x{}", variable.number).into_bytes()),
        );
        dot += "  {\n    rank=same;\n";
        dot.extend(layer.iter().map(|index| format!("    n{index} [label={label}];\n")));
        dot += "  }\n";
        for &index in layer {
            let from = format!("n{index}");
            let node = graph.nodes[index as usize];
            dot.extend([arrow(&from, node.low(), "dashed"), arrow(&from, node.high(), "solid")]);
        }
    }
    dot + "}\n"
}
