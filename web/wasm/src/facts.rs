//! Descriptions of a diagram, in the shapes that `package/types.ts` declares.

use bddarc::diagram::{Edge, Terminal};
use bddarc::query::{Column, Label};
use serde_json::{Value, json};

use crate::error::Error;
use crate::loaded::Loaded;

/// Returns the keys of `info --json` that are about the diagram.
pub fn facts(loaded: &Loaded) -> Value {
    let diagram = &loaded.parsed.diagram;
    let widths = diagram.level_widths();
    let mut widest = Value::Null;
    let mut max_width = 0;
    for (variable, &width) in diagram.variables().iter().zip(&widths) {
        if width > max_width {
            max_width = width;
            widest =
                json!({"level": variable.position, "variable": variable.number, "nodes": width});
        }
    }
    let root_names = Vec::from_iter(diagram.root_names().iter().map(|name| as_text(name)));
    let root_kinds = diagram.root_kinds();
    json!({
        "format": loaded.parsed.format.name(),
        "kind": diagram.kind(),
        "kind_source": loaded.parsed.kind_source,
        "root_kinds": root_kinds.iter().any(|&it| it != diagram.kind()).then_some(&root_kinds),
        "nodes": diagram.node_count(),
        "variables": diagram.variable_count(),
        "support": widths.iter().filter(|&&width| width > 0).count(),
        "roots": diagram.roots().len(),
        "root_names": (!root_names.is_empty()).then_some(root_names),
        "widest_level": widest,
        "solutions": diagram.solutions(),
        "fingerprint": diagram.fingerprint(),
    })
}

/// Reads a name as UTF-8, or else as Latin-1, as the queries do.
fn as_text(name: &[u8]) -> String {
    String::from_utf8(name.into())
        .unwrap_or_else(|_| name.iter().map(|&it| char::from(it)).collect())
}

/// Returns the variable and the number of nodes of each level, from the top.
pub fn levels(loaded: &Loaded) -> Value {
    let diagram = &loaded.parsed.diagram;
    let names = loaded.names().ok();
    let mut levels = Vec::new();
    for (variable, width) in diagram.variables().iter().zip(diagram.level_widths()) {
        let name = names
            .and_then(|names| names.name(names.variables().binary_search(&variable.number).ok()?));
        levels.push(json!({"variable": variable.number, "name": name, "nodes": width}));
    }
    levels.into()
}

/// Returns every node. An edge is twice the index of its target, plus 1 if it is complemented.
pub fn graph(loaded: &Loaded) -> Value {
    let diagram = &loaded.parsed.diagram;
    let code = |edge: Edge| 2 * edge.index() + usize::from(edge.is_complemented());
    let terminals = diagram.terminals().iter().map(|terminal| match terminal {
        Terminal::Value(text) => json!(text),
        _ => json!(*terminal == Terminal::True),
    });
    let mut nodes = Vec::new();
    for node in diagram.inner_nodes() {
        nodes.push([node.level(), code(node.low()), code(node.high())]);
    }
    json!({
        "terminals": Vec::from_iter(terminals),
        "nodes": nodes,
        "roots": Vec::from_iter(diagram.roots().iter().map(|&root| code(root))),
    })
}

/// Returns the key of each variable, and the columns of a table of solutions. A column is the index
/// of a variable, or else an option.
pub fn variables(loaded: &Loaded) -> Result<Value, Error> {
    let names = loaded.names()?;
    // The options are among the labels so that no variable's number reads like one of them.
    let mut labels = names.labels();
    labels.extend(names.options().iter().map(|option| Label::Name(option.name().into())));
    let mut keys = Label::distinct_texts(&labels);
    keys.truncate(names.variables().len());
    let describe = |column| match column {
        Column::Variable(index) => json!(index),
        Column::Option(position) => {
            let option = &names.options()[position];
            json!({"name": option.name(), "indices": option.indices(), "values": option.values()})
        }
    };
    Ok(json!({"keys": keys, "columns": Vec::from_iter(names.columns().into_iter().map(describe))}))
}
