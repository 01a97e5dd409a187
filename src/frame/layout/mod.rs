//! Coding a layout as its difference from the habits of its format.
//!
//! The text section has a string of flags and counts, a string of text, and the head's lists of
//! numbers. The ids section has the order of the records and their ids.

mod head;
mod order;

use super::FrameError;
use super::budget::{BYTES_PER_ITEM, Budget};
use crate::codec::bytes::{Cursor, put_varint};
use crate::codec::numbers::{self, Items};
use crate::codec::packing::{pack_text, unpack, unpacked_length};
use crate::codec::{Corrupt, Shape};
use crate::diagram::Graph;
use crate::format::document::{Document, Ids, Layout, TerminalRecord};
use crate::format::text::{Encoding, Template, Templates};
use crate::{Codec, Format};

/// The flags, each for one departure from habit.
const LISTED_IDS: u64 = 1;
const HEAD: u64 = 1 << 1;
const TAIL: u64 = 1 << 2;
const TEMPLATES: u64 = 1 << 3;
const TERMINALS: u64 = 1 << 4;
const POSITIONS: u64 = 1 << 5;
const DIALECT: u64 = 1 << 6;
const OTHER_CHILD_FIRST: u64 = 1 << 7;
const ENTRY_IDS: u64 = 1 << 8;
const ORDER: u64 = 1 << 9;
const ORPHANS: u64 = 1 << 10;
const LABELS: u64 = 1 << 11;
const UTF16: u64 = 1 << 12;

/// The three streams of the text section, as they are written.
struct Writer {
    codec: Codec,
    structure: Vec<u8>,
    text: Vec<u8>,
    lists: Vec<u8>,
}

impl Writer {
    fn count(&mut self, count: impl TryInto<u64>) {
        put_varint(&mut self.structure, count.try_into().unwrap_or(u64::MAX));
    }

    fn sized(&mut self, text: &[u8]) {
        self.count(text.len());
        self.text.extend_from_slice(text);
    }

    fn template(&mut self, template: &Template) {
        self.text.extend(template.0.iter().chain(&[0]));
    }
}

/// The same streams, as they are read.
struct Reader<'a> {
    codec: Codec,
    structure: Cursor<'a>,
    text: Cursor<'a>,
    lists: Cursor<'a>,
    budget: &'a mut Budget,
}

impl<'a> Reader<'a> {
    /// A count of things, for which room is set aside.
    fn items(&mut self, most: u32) -> Result<u32, FrameError> {
        let count = self.structure.up_to(most)?;
        self.budget.spend(count.into(), BYTES_PER_ITEM).map(|()| count)
    }

    fn sized(&mut self) -> Result<&'a [u8], Corrupt> {
        self.text.take(self.structure.varint()?)
    }

    fn template(&mut self) -> Result<Template, Corrupt> {
        Ok(Template(self.text.until(0)?.to_vec()))
    }
}

fn flags(Document { format, graph, layout }: &Document) -> u64 {
    let (syntax, habits) = (format.syntax(), format.syntax().habits());
    let departures = [
        (LISTED_IDS, matches!(layout.ids, Ids::Listed(_))),
        (HEAD, layout.head != syntax.usual_head(graph)),
        (TAIL, !layout.tail.is_empty()),
        (TEMPLATES, layout.templates != Templates::uniform(habits.template, graph.inner().len())),
        (TERMINALS, !layout.terminals.is_empty()),
        (POSITIONS, !layout.positions.iter().copied().eq(0..graph.levels)),
        (DIALECT, layout.dialect != 0),
        (OTHER_CHILD_FIRST, layout.high_first != habits.high_first),
        (ENTRY_IDS, layout.ids == Ids::Entry),
        (ORDER, layout.order.is_some()),
        (ORPHANS, layout.orphans > 0),
        (LABELS, !layout.labels.is_empty()),
        (UTF16, layout.encoding != Encoding::Bytes),
    ];
    departures.into_iter().filter(|(_, departs)| *departs).map(|(flag, _)| flag).sum()
}

/// The ids section and the text section.
pub(super) fn encode(document: &Document, codec: Codec) -> (Vec<u8>, Vec<u8>) {
    let (Document { format, graph, layout }, flags) = (document, flags(document));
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

/// As much of a layout as can be decoded without the graph.
pub(super) struct Outline<'a> {
    format: Format,
    codec: Codec,
    flags: u64,
    layout: Layout,
    order: Option<order::Plan>,
    ids: Cursor<'a>,
}

impl<'a> Outline<'a> {
    pub fn decode(
        format: Format,
        codec: Codec,
        shape: Shape,
        text: &[u8],
        ids: &'a [u8],
        budget: &mut Budget,
    ) -> Result<Self, FrameError> {
        let (habits, mut section) = (format.syntax().habits(), Cursor(text));
        let mut next_string = |primer| {
            let length = unpacked_length(&section)?;
            budget.spend(length, 2)?;
            Ok::<_, FrameError>(unpack(&mut section, primer, length)?)
        };
        let (structure, text) = (next_string(&[])?, next_string(habits.primer)?);
        let mut input = Reader {
            codec,
            structure: Cursor(&structure),
            text: Cursor(&text),
            lists: section,
            budget,
        };
        let flags = input.structure.up_to(2 * UTF16 as u32 - 1)?.into();
        let layout = read_layout(flags, format, shape, &mut input)?;
        let order =
            (flags & ORDER != 0).then(|| order::Plan::read(shape, &mut input)).transpose()?;
        let mut outline = Self { format, codec, flags, layout, order, ids: Cursor(ids) };
        if codec != Codec::Best && outline.order.is_none() {
            // Only the models look at the graph, so these need not wait for it.
            outline.read_ids(shape.terminals, Items::Plain(shape.inner))?;
        }
        Ok(outline)
    }

    fn read_ids(&mut self, terminals: u32, items: Items) -> Result<(), Corrupt> {
        if self.flags & LISTED_IDS != 0 && !matches!(self.layout.ids, Ids::Listed(_)) {
            let mut ids = numbers::decode_distinct(self.codec, &mut self.ids, items)?;
            ids.splice(..0, (self.format.syntax().habits().first_id..).take(terminals as usize));
            self.layout.ids = Ids::Listed(ids);
        }
        Ok(())
    }

    pub fn complete(mut self, graph: Graph) -> Result<Document, FrameError> {
        if self.flags & HEAD == 0 {
            self.layout.head = self.format.syntax().usual_head(&graph);
        }
        self.layout.order = self
            .order
            .take()
            .map(|plan| plan.decode(self.codec, &graph, &mut self.ids))
            .transpose()?;
        self.read_ids(graph.terminals, Items::Nodes(&graph))?;
        Ok(Document { format: self.format, graph, layout: self.layout })
    }
}

fn read_layout(
    flags: u64,
    format: Format,
    shape: Shape,
    input: &mut Reader,
) -> Result<Layout, FrameError> {
    let (habits, has) = (format.syntax().habits(), |flag| flags & flag != 0);
    let mut layout =
        Layout { high_first: habits.high_first != has(OTHER_CHILD_FIRST), ..Layout::default() };
    if has(HEAD) {
        layout.head = head::decode(input)?;
    }
    if has(TAIL) {
        layout.tail = input.sized()?.to_vec();
    }
    layout.templates = if has(TEMPLATES) {
        read_templates(shape, input)?
    } else {
        Templates::uniform(habits.template, shape.inner as usize)
    };
    let mut place = 0;
    for _ in 0..if has(TERMINALS) { input.items(shape.terminals)? } else { 0 } {
        place += input.structure.up_to(shape.inner - place)?;
        layout.terminals.push(TerminalRecord { place, template: input.template()? });
    }
    let mut expected = 0u32;
    for _ in 0..shape.levels {
        let gap = if has(POSITIONS) { input.structure.up_to(u32::MAX)? } else { 0 };
        expected = expected
            .checked_add(gap)
            .and_then(|position| position.checked_add(1))
            .ok_or(Corrupt("a level is out of range"))?;
        layout.positions.push(expected - 1);
    }
    if has(DIALECT) {
        layout.dialect = input.structure.up_to(u8::MAX.into())? as u8;
    }
    if has(ORPHANS) {
        layout.orphans = input.structure.up_to(shape.roots)?;
    }
    if has(LABELS) {
        layout.labels = (0..shape.levels)
            .map(|_| input.text.until(b'\n').map(<[u8]>::to_vec))
            .collect::<Result<_, _>>()?;
    }
    if has(UTF16) {
        layout.encoding =
            if input.structure.up_to(1)? == 1 { Encoding::Utf16Be } else { Encoding::Utf16Le };
        layout.undecodable = input.sized()?.to_vec();
    }
    if has(ENTRY_IDS) {
        layout.ids = Ids::Entry;
    }
    Ok(layout)
}

fn read_templates(shape: Shape, input: &mut Reader) -> Result<Templates, FrameError> {
    let table: Vec<Template> =
        (0..input.items(u32::MAX)?).map(|_| input.template()).collect::<Result<_, _>>()?;
    let (mut runs, mut left) = (Vec::new(), shape.inner);
    for _ in 0..input.items(shape.inner)? {
        let (index, count) = (input.structure.up_to(u32::MAX)?, input.structure.up_to(left)?);
        runs.push((index, count));
        left -= count;
    }
    if left > 0 || runs.iter().any(|&(index, _)| index as usize >= table.len()) {
        return Err(Corrupt("the templates do not fit the nodes").into());
    }
    Ok(Templates { table, runs })
}
