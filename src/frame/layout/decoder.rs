//! Decodes a layout from the ids section and the text section.

use super::flags::*;
use super::rule::{RULES, Rule};
use super::{BaseLayout, Reader, base, head, order, stubs};
use crate::Format;
use crate::codec::bytes::Cursor;
use crate::codec::numbers::{self, Items, NumberCoding};
use crate::codec::packing::{unpack, unpacked_length};
use crate::codec::{Corrupt, Shape};
use crate::diagram::Graph;
use crate::format::document::{Document, Ids, Layout, TerminalRecord};
use crate::format::text::{Encoding, Template, Templates};
use crate::frame::FrameError;
use crate::frame::budget::{BYTES_PER_HEAD_BYTE, Budget};
use crate::frame::wire::Coding;

/// The part of a layout that can be decoded without the graph, and so on another thread.
pub(in crate::frame) struct PartialLayout<'a> {
    format: Format,
    numbers: NumberCoding,
    flags: u64,
    layout: Layout,
    order: Option<order::Plan>,
    rule: Option<Rule>,
    ids: Cursor<'a>,
    id_models: numbers::NumberModels,
}

impl<'a> PartialLayout<'a> {
    pub fn decode(
        format: Format,
        Coding { numbers, has_rules, .. }: Coding,
        shape: Shape,
        text: &[u8],
        ids: &'a [u8],
        base: Option<&Document>,
        budget: &mut Budget,
    ) -> Result<Self, FrameError> {
        let (conventions, mut section) = (format.syntax().conventions(), Cursor(text));
        let mut next_string = |primer: &[u8]| {
            let length = unpacked_length(&section)?;
            budget.spend(length, 2)?;
            Ok::<_, FrameError>(unpack(&mut section, primer, length)?)
        };
        let structure = next_string(&[])?;
        let text = match base
            .filter(|_| Cursor(&structure).varint().is_ok_and(|it| it & PRIMED_TEXT != 0))
        {
            Some(base) => next_string(&base::primer(base))?,
            None => next_string(conventions.primer)?,
        };
        let mut input = Reader {
            numbers,
            structure: Cursor(&structure),
            text: Cursor(&text),
            lists: section,
            budget,
        };
        let (last_flag, rules) =
            if has_rules { (LAYERED_IDS, RULES.len() as u32) } else { (UTF16, 0) };
        let last_flag = base.map_or(last_flag, |_| PRIMED_TEXT);
        let flags = input.structure.up_to(2 * last_flag as u32 - 1)?.into();
        let layout = read_layout(flags, format, shape, &mut input)?;
        let (mut order, mut rule) = (None, None);
        if flags & ORDER != 0 {
            match input.structure.up_to(order::FIRST_RULE + rules - 1)? {
                how @ order::FIRST_RULE.. => rule = Some(RULES[(how - order::FIRST_RULE) as usize]),
                how => order = Some(order::Plan::read(how, shape, &mut input)?),
            }
        }
        let mut partial = Self {
            format,
            numbers,
            flags,
            layout,
            order,
            rule,
            ids: Cursor(ids),
            id_models: Default::default(),
        };
        if numbers != NumberCoding::Model && partial.order.is_none() && flags & LAYERED_IDS == 0 {
            // These ids are coded without a look at the graph, so they need not wait for it.
            partial.read_ids(shape.terminals, Items::Plain(shape.inner), None)?;
        }
        Ok(partial)
    }

    fn read_ids(
        &mut self,
        terminals: u32,
        items: Items,
        base_layout: Option<BaseLayout>,
    ) -> Result<(), Corrupt> {
        if self.flags & LISTED_IDS != 0 && !matches!(self.layout.ids, Ids::Listed(_)) {
            let mut ids = match (items, base_layout) {
                (Items::Nodes(graph), _)
                    if self.flags & STUBS_APART != 0 && self.numbers == NumberCoding::Runs =>
                {
                    stubs::decode(graph, &mut self.ids)?
                }
                (Items::Nodes(graph), _) if self.flags & LAYERED_IDS != 0 => {
                    numbers::decode_layered(&mut self.ids, graph)?
                }
                (Items::Nodes(graph), Some(base_layout)) if self.flags & MOVED_IDS != 0 => {
                    base_layout.decode_moves(graph, &mut self.ids, &mut self.id_models)?
                }
                _ => numbers::decode_distinct_after(
                    &mut self.id_models,
                    self.numbers,
                    &mut self.ids,
                    items,
                )?,
            };
            ids.splice(
                ..0,
                (self.format.syntax().conventions().first_id..).take(terminals as usize),
            );
            self.layout.ids = Ids::Listed(ids);
        }
        Ok(())
    }

    /// Returns whether the layout is complete without the inner nodes, and its records can be
    /// rendered while those are being decoded.
    pub fn can_precede_nodes(&self) -> bool {
        self.format.syntax().conventions().renders_in_one_pass
            && self.flags & (ORDER | ENTRY_IDS) == 0
            && (self.flags & LISTED_IDS == 0 || matches!(self.layout.ids, Ids::Listed(_)))
    }

    pub fn complete(
        mut self,
        graph: Graph,
        base_layout: Option<BaseLayout>,
    ) -> Result<(Document, numbers::NumberModels), FrameError> {
        self.id_models =
            base_layout.map(|base_layout| base_layout.id_models.clone()).unwrap_or_default();
        self.layout.order = self
            .order
            .take()
            .map(|plan| plan.decode(self.numbers, &graph, &mut self.ids))
            .transpose()?;
        self.read_ids(graph.terminals, Items::Nodes(&graph), base_layout)?;
        if let Some(rule) = self.rule {
            let order = rule.order(&graph, &self.layout.ids);
            self.layout.order =
                Some(order.ok_or(Corrupt("the order needs ids that are not there"))?);
        }
        Ok((Document { format: self.format, graph, layout: self.layout }, self.id_models))
    }
}

fn read_layout(
    flags: u64,
    format: Format,
    shape: Shape,
    input: &mut Reader,
) -> Result<Layout, FrameError> {
    let (conventions, has) = (format.syntax().conventions(), |flag| flags & flag != 0);
    let mut layout = Layout {
        high_first: conventions.high_first != has(OTHER_CHILD_FIRST),
        ..Layout::default()
    };
    if has(HEAD) {
        layout.head = match has(PRIMED_TEXT) {
            true => {
                let head = input.sized()?;
                input.budget.spend(head.len() as u64, BYTES_PER_HEAD_BYTE)?;
                head.to_vec()
            }
            false => head::decode(input)?,
        };
    } else {
        layout.head = format.syntax().usual_head(shape.inner, shape.levels);
    }
    if has(TAIL) {
        layout.tail = input.sized()?.to_vec();
    }
    layout.templates = if has(TEMPLATES) {
        read_templates(shape, input)?
    } else {
        Templates::uniform(conventions.template, shape.inner as usize)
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
