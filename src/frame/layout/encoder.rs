//! From a layout to the ids section and the text section.

use super::flags::{self, *};
use super::{Writer, head, order, rule};
use crate::Codec;
use crate::codec::numbers::{self, Items};
use crate::codec::packing::pack_text;
use crate::format::document::{Document, Ids};
use crate::format::text::Encoding;

/// The listed ids under the model that suits them, and that model's flag.
fn encode_ids(
    Document { format, graph, .. }: &Document,
    ids: &[u64],
    codec: Codec,
) -> (u64, Vec<u8>) {
    let inner = &ids[graph.terminals as usize..];
    let level = |index: u32| graph.nodes[index as usize].level;
    let runs = (codec == Codec::Best && format.syntax().habits().has_rules)
        .then(|| rule::by_rising_id(graph, ids).chunk_by(|&a, &b| level(a) == level(b)).count());
    let is_layered = runs.is_some_and(|runs| runs <= inner.len() / 2);
    let (mut layered, mut distinct) = (Vec::new(), Vec::new());
    if is_layered {
        numbers::encode_layered(inner, graph, &mut layered);
    }
    // Where long runs keep to one level, the other model has no chance.
    if !is_layered || runs > Some(inner.len() / 64) {
        numbers::encode_distinct(codec, inner, Items::Nodes(graph), &mut distinct);
    }
    if is_layered && (distinct.is_empty() || layered.len() < distinct.len()) {
        (LAYERED_IDS, layered)
    } else {
        (0, distinct)
    }
}

pub(in crate::frame) fn encode(document: &Document, codec: Codec) -> (Vec<u8>, Vec<u8>) {
    let (Document { format, graph, layout }, flags) = (document, flags::of(document));
    let mut out = Writer { codec, structure: Vec::new(), text: Vec::new(), lists: Vec::new() };
    let mut ids = Vec::new();
    let (model_flag, listed_ids) = match &layout.ids {
        Ids::Listed(listed) => encode_ids(document, listed, codec),
        _ => (0, Vec::new()),
    };
    out.count(flags | model_flag);
    if flags & HEAD != 0 {
        head::encode(&layout.head, &mut out);
    }
    if flags & TAIL != 0 {
        out.sized(&layout.tail);
    }
    if flags & TEMPLATES != 0 {
        out.count(layout.templates.table.len());
        layout.templates.table.iter().for_each(|template| out.template(template));
        out.count(layout.templates.runs.len());
        layout
            .templates
            .runs
            .iter()
            .flat_map(|&(index, count)| [index, count])
            .for_each(|number| out.count(number));
    }
    if flags & TERMINALS != 0 {
        out.count(layout.terminals.len());
        layout.terminals.iter().fold(0, |previous, record| {
            out.count(record.place - previous);
            out.template(&record.template);
            record.place
        });
    }
    if flags & POSITIONS != 0 {
        layout.positions.iter().fold(0, |expected, &position| {
            out.count(position - expected);
            position + 1
        });
    }
    if flags & DIALECT != 0 {
        out.count(layout.dialect);
    }
    if flags & ORPHANS != 0 {
        out.count(layout.orphans);
    }
    if flags & LABELS != 0 {
        layout.labels.iter().for_each(|label| out.text.extend(label.iter().chain(b"\n")));
    }
    if flags & UTF16 != 0 {
        out.count(u8::from(layout.encoding == Encoding::Utf16Be));
        out.sized(&layout.undecodable);
    }
    if let Some(records) = &layout.order {
        match rule::followed_by(document) {
            Some(rule) => out.count(order::FIRST_RULE as usize + rule),
            None => order::encode(graph, records, &mut out, &mut ids),
        }
    }
    ids.extend(listed_ids);
    let mut text = Vec::new();
    pack_text(codec, &out.structure, &[], &mut text);
    pack_text(codec, &out.text, format.syntax().habits().primer, &mut text);
    text.extend(out.lists);
    (ids, text)
}
