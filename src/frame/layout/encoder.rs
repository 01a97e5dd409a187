//! From a layout to the ids section and the text section.

use super::flags::{self, *};
use super::{Writer, head, order};
use crate::Codec;
use crate::codec::numbers::{self, Items};
use crate::codec::packing::pack_text;
use crate::format::document::{Document, Ids};
use crate::format::text::Encoding;

pub(in crate::frame) fn encode(document: &Document, codec: Codec) -> (Vec<u8>, Vec<u8>) {
    let (Document { format, graph, layout }, flags) = (document, flags::of(document));
    let mut out = Writer { codec, structure: Vec::new(), text: Vec::new(), lists: Vec::new() };
    let mut ids = Vec::new();
    out.count(flags);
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
        order::encode(graph, records, &mut out, &mut ids);
    }
    if let Ids::Listed(listed) = &layout.ids {
        numbers::encode_distinct(
            codec,
            &listed[graph.terminals as usize..],
            Items::Nodes(graph),
            &mut ids,
        );
    }
    let mut text = Vec::new();
    pack_text(codec, &out.structure, &[], &mut text);
    pack_text(codec, &out.text, format.syntax().habits().primer, &mut text);
    text.extend(out.lists);
    (ids, text)
}
