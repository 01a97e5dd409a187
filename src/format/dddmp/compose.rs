//! Writing DDDMP in the form that most tools load: version 2.0, with names in the nodes' column.

use super::binary::{OXIDD, TERMINAL_RECORD};
use super::labels::NAMES;
use super::lines::NO_LABELS;
use super::{Dddmp, END};
use crate::Diagram;
use crate::diagram::{Kind, LeafType, Terminal, Variable};
use crate::format::arrange;
use crate::format::document::{Document, TerminalRecord};
use crate::format::text::{Template, Templates};
use crate::format::variables::{complete_order, name_or_stand_in, order_length};

/// The list of all names is left out if it would need more made-up names than this.
const MAX_STAND_INS: u64 = 1 << 16;

pub(super) fn document(mode: Dddmp, diagram: &Diagram) -> Document {
    let mut document = arrange::regular(mode.format(), diagram, |level| level as u32);
    let ranks = (0..document.graph.levels).collect();
    let levels = std::mem::replace(&mut document.layout.positions, ranks);
    let mut support: Vec<&Variable> =
        levels.iter().map(|&level| &diagram.variables[level as usize]).collect();
    support.sort_by_key(|variable| variable.number);

    let variable_count = order_length(diagram);
    let lists_all = variable_count - diagram.variables.len() as u64 <= MAX_STAND_INS;
    let like_oxidd = mode == Dddmp::Binary || diagram.kind == Kind::Zdd;
    let numbers = |value: fn(&Variable) -> u32| {
        support.iter().map(|&v| value(v).to_string().into_bytes()).collect()
    };
    let one = |value: &dyn ToString| vec![value.to_string().into_bytes()];

    let mut lines: Vec<(&str, Vec<Vec<u8>>)> = vec![(".ver", one(&"DDDMP-2.0"))];
    if diagram.kind == Kind::MultiTerminal && matches!(diagram.leaf_type, LeafType::Double) {
        lines.push((".add", Vec::new()));
    }
    lines.push((".mode", one(&if mode == Dddmp::Text { "A" } else { "B" })));
    lines.push((".varinfo", one(&if like_oxidd { NO_LABELS } else { NAMES.into() })));
    lines.extend([
        (".nnodes", one(&document.graph.nodes.len())),
        (".nvars", one(&variable_count)),
        (".nsuppvars", one(&support.len())),
    ]);
    lines.push((
        ".suppvarnames",
        support.iter().map(|variable| name_or_stand_in(variable)).collect(),
    ));
    if lists_all {
        lines.push((
            ".orderedvarnames",
            complete_order(&diagram.variables, variable_count as u32)
                .iter()
                .map(name_or_stand_in)
                .collect(),
        ));
    }
    lines.extend([
        (".ids", numbers(|v| v.number)),
        (".permids", numbers(|v| v.position)),
        (".nroots", one(&diagram.roots().len())),
    ]);
    if !diagram.root_names.is_empty() {
        lines.push((".rootnames", diagram.root_names.clone()));
    }
    lines
        .extend([(".rootids", vec![b"1".to_vec(); diagram.roots().len()]), (".nodes", Vec::new())]);

    let layout = &mut document.layout;
    for (key, words) in lines {
        layout.head.extend(
            key.bytes()
                .chain(words.iter().flat_map(|word| b" ".iter().chain(word).copied()))
                .chain([b'\n']),
        );
    }
    layout.tail = [END, b"\n"].concat();
    // OxiDD's loader aborts on a code that CUDD would choose, and CUDD reads either choice.
    layout.dialect = if mode == Dddmp::Binary { OXIDD } else { NAMES };
    if diagram.kind == Kind::Zdd {
        layout.templates =
            Templates::uniform(b"\x01 \x02 \x04 \x03\n", document.graph.inner().len());
    }
    let record = |terminal| TerminalRecord {
        place: 0,
        template: terminal_template(mode, diagram.kind, terminal),
    };
    layout.terminals = diagram.terminals.iter().map(record).collect();
    document
}

fn terminal_template(mode: Dddmp, kind: Kind, terminal: &Terminal) -> Template {
    let words = match (terminal, kind) {
        _ if mode == Dddmp::Binary => return Template::literal(&TERMINAL_RECORD),
        (Terminal::Value(value), _) => &format!("T {value}"),
        (Terminal::False, Kind::Zdd) => "E",
        (Terminal::True, Kind::Zdd) => "B",
        (Terminal::False, _) => "T 0",
        (Terminal::True, _) => "T 1",
    };
    Template(format!("\x01 {words} 0 0\n").into_bytes())
}
