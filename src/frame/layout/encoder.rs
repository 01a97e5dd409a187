//! Codes a layout as the ids section and the text section.

use super::flags::{self, *};
use super::{BaseLayout, Writer, base, head, order, rule, stubs};
use crate::codec::numbers::{self, Items, NumberCoding};
use crate::codec::packing::{pack_like, pack_text};
use crate::diagram::Graph;
use crate::format::document::{Document, Ids};
use crate::format::text::Encoding;
use crate::frame::Parts;
use crate::frame::wire::Coding;

/// Codes listed ids in the way that suits them, and returns the flag for that way with them.
fn encode_ids(graph: &Graph, ids: &[u64], coding: Coding) -> (u64, Vec<u8>) {
    let inner = &ids[graph.terminals as usize..];
    if coding.numbers == NumberCoding::Runs
        && let Some(coded) = stubs::encode(graph, inner)
    {
        return (STUBS_APART, coded);
    }
    let level = |index: u32| graph.nodes[index as usize].level;
    let runs = (coding.numbers == NumberCoding::Model && coding.has_rules)
        .then(|| graph.by_rising(ids).chunk_by(|&a, &b| level(a) == level(b)).count());
    let is_layered = runs.is_some_and(|runs| runs <= inner.len() / 2);
    let (mut layered, mut distinct) = (Vec::new(), Vec::new());
    if is_layered {
        numbers::encode_layered(inner, graph, &mut layered);
    }
    // Where long runs keep to one level, the other model has no chance.
    if !is_layered || runs > Some(inner.len() / 64) {
        numbers::encode_distinct(coding.numbers, inner, Items::Nodes(graph), &mut distinct);
    }
    if is_layered && (distinct.is_empty() || layered.len() < distinct.len()) {
        (LAYERED_IDS, layered)
    } else {
        (0, distinct)
    }
}

/// Returns the ids section and the text section.
pub(in crate::frame) fn encode(document: &Document, coding: Coding) -> (Vec<u8>, Vec<u8>) {
    let (flags, ids) = listed_ids(document, coding);
    let (order, order_counts) = encode_order(document, coding);
    ([order, ids].concat(), encode_text(document, coding, flags, &order_counts, None))
}

/// Does what [`encode`] does, but uses the base for each section that gets smaller by it. `alone`
/// has the sizes without a base.
pub(in crate::frame) fn encode_based(
    document: &Document,
    coding: Coding,
    base_layout: BaseLayout,
    alone: Parts,
) -> (Vec<u8>, Vec<u8>) {
    let (order, order_counts) = encode_order(document, coding);
    let (flags, ids) = match &document.layout.ids {
        Ids::Listed(ids) => base_layout.encode_ids(
            &document.graph,
            ids,
            alone.ids.saturating_sub(order.len() as u64),
        ),
        _ => (0, Vec::new()),
    };
    // If the ids were much smaller without a base, the model of layers must have coded them.
    let is_worse = (order.len() + ids.len()) as u64 > alone.ids + alone.ids / 8 + 8;
    let layered =
        is_worse.then(|| listed_ids(document, coding)).filter(|(flags, _)| *flags == LAYERED_IDS);
    let (flags, ids) = layered.unwrap_or((flags, ids));
    let text = |primer| encode_text(document, coding, flags, &order_counts, primer);
    let primer = base::primer(base_layout.base);
    let primed = Some(text(Some(&primer))).filter(|primed| (primed.len() as u64) < alone.text);
    ([order, ids].concat(), primed.unwrap_or_else(|| text(None)))
}

fn listed_ids(Document { graph, layout, .. }: &Document, coding: Coding) -> (u64, Vec<u8>) {
    match &layout.ids {
        Ids::Listed(listed) => encode_ids(graph, listed, coding),
        _ => (0, Vec::new()),
    }
}

/// Returns what the order adds to the ids section, and what it adds to the counts.
fn encode_order(document: &Document, coding: Coding) -> (Vec<u8>, Vec<u8>) {
    let (mut ids, mut out) = (Vec::new(), Writer::new(coding.numbers));
    if let Some(records) = &document.layout.order {
        match coding.has_rules.then(|| rule::followed_by(document)).flatten() {
            Some(rule) => out.count(order::FIRST_RULE as usize + rule),
            None => order::encode(&document.graph, records, &mut out, &mut ids),
        }
    }
    (ids, out.structure)
}

fn encode_text(
    document: &Document,
    coding: Coding,
    flags_of_ids: u64,
    order_counts: &[u8],
    primer: Option<&[u8]>,
) -> Vec<u8> {
    let (Document { format, layout, .. }, flags) = (document, flags::of(document));
    let mut out = Writer::new(coding.numbers);
    out.count(flags | flags_of_ids | primer.map_or(0, |_| PRIMED_TEXT));
    match primer {
        _ if flags & HEAD == 0 => {}
        Some(_) => out.sized(&layout.head),
        None => head::encode(&layout.head, &mut out),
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
    out.structure.extend(order_counts);
    let mut text = Vec::new();
    pack_text(coding.codec, &out.structure, &[], &mut text);
    match primer {
        Some(primer) => pack_like(&out.text, primer, &mut text),
        None => pack_text(coding.codec, &out.text, format.syntax().conventions().primer, &mut text),
    }
    text.extend(out.lists);
    text
}
