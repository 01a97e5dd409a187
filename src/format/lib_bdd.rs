//! The formats of biodivine-lib-bdd: an array of (variable, low, high), as text or as bytes.

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::Document;
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{Body, BoxedBody, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Field, Record, RecordSpans, Reference, Scanner, Spelling, Words};
use super::variables::order_length;
use super::window::Window;
use crate::Diagram;
use crate::diagram::{Edge, Terminal};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LibBdd {
    Text,
    Bytes,
}

const ENTRY_LENGTH: usize = 10;

/// The entries of the terminals, which make up the head.
struct Header {
    variables: u32,
    /// Whether the function is false. Its file has one entry, and any other has at least two.
    is_false: bool,
    end: usize,
}

fn entry_bytes(variable: u32, [low, high]: [u64; 2]) -> [u8; ENTRY_LENGTH] {
    let bytes = (u128::from(variable as u16)
        | u128::from(low as u32) << 16
        | u128::from(high as u32) << 48)
        .to_le_bytes();
    std::array::from_fn(|i| bytes[i])
}

/// Returns the values of the binary entry at `offset`, if it is complete. They lack the id.
#[inline]
fn binary_record(bytes: &[u8], offset: usize) -> Option<Record> {
    let &[v0, v1, l0, l1, l2, l3, h0, h1, h2, h3] = bytes.get(offset..)?.first_chunk()?;
    let children =
        [[l0, l1, l2, l3], [h0, h1, h2, h3]].map(|id| Reference::to(u32::from_le_bytes(id).into()));
    Some(Record {
        offset,
        variable: u16::from_le_bytes([v0, v1]).into(),
        children,
        ..Record::default()
    })
}

/// Finds the words of the entry at `offset`. It returns `None` if no number stands there.
fn find_record(bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
    let mut words = Words::new(bytes, offset).with_punctuation(b",|");
    while words.take(b'|') {}
    if !words.peek().is_some_and(|byte| byte.is_ascii_digit() || byte == b'+') {
        return Ok(None);
    }
    let mut fields = Vec::new();
    for (field, separator) in [(Field::Variable, b','), (Field::Low, b','), (Field::High, b'|')] {
        fields.extend(words.word().map(|word| (field, word)));
        // The library's own reader ignores further fields.
        while field == Field::High && words.take(b',') {
            words.word();
        }
        if words.peek().is_none() {
            return Err(Fault::truncated(bytes.len(), "the last node is cut short"));
        }
        if !words.take(separator) || fields.last().is_none_or(|(last, _)| *last != field) {
            return Err(Fault::malformed(words.offset, "expected a node: variable,low,high|"));
        }
    }
    Ok(Some(RecordSpans { fields, end: words.offset }))
}

impl LibBdd {
    fn format(self) -> Format {
        if self == Self::Text { Format::LibBdd } else { Format::LibBddBytes }
    }

    fn header(self, bytes: &[u8]) -> Result<Header, Fault> {
        let mut scanner = Scanner::new(bytes, 0);
        // This returns the next entry and its end.
        let mut entry = |index: usize| -> Result<Option<(Record, usize)>, Fault> {
            let offset = index * ENTRY_LENGTH;
            Ok(match self {
                Self::Text => scanner
                    .next(text::Notation::Signed, |offset| find_record(bytes, offset))?
                    .map(|record| (record, scanner.offset)),
                Self::Bytes => binary_record(bytes, offset).map(|it| (it, offset + ENTRY_LENGTH)),
            })
        };
        let is_terminal = |record: &Record, id| {
            record.children == [Reference::to(id); 2] && record.variable <= u16::MAX.into()
        };
        let (first, end) = entry(0)?
            .filter(|(record, _)| is_terminal(record, 0))
            .ok_or_else(|| Fault::malformed(0, "the first entry is not false"))?;
        let variables = first.variable as u32;
        match entry(1)? {
            None => Ok(Header { variables, is_false: true, end }),
            Some((second, end)) if is_terminal(&second, 1) && second.variable == first.variable => {
                Ok(Header { variables, is_false: false, end })
            }
            Some((second, _)) => {
                Err(Fault::malformed(second.offset, "the second entry is not true"))
            }
        }
    }
}

/// Checks that no further entry follows the text at which the entries seemed to end.
fn check_text_end(bytes: &[u8], offset: usize) -> Result<(), Fault> {
    match bytes[offset..].windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'|') {
        true => Err(Fault::malformed(offset, "expected a node: variable,low,high|")),
        false => Ok(()),
    }
}

/// Returns whether the bytes after the last entry are all zeros or all text. Anything else is taken
/// for a broken entry.
fn is_padding(rest: &[u8]) -> bool {
    rest.iter().all(|&byte| byte == 0) || !rest.contains(&0)
}

impl TextFormat for Header {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { head_length: self.end, terminals: vec![0, 1], ..HeadInfo::default() }
    }

    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        find_record(bytes, offset)
    }

    #[inline(always)]
    fn check(&mut self, record: &mut Record, ordinal: u64) -> Result<u64, Fault> {
        record.id = ordinal + 2;
        let Record { offset, id, variable, children: [low, high], .. } = *record;
        if variable >= self.variables.into() || low.negated || high.negated {
            Err(Fault::malformed(offset, "a variable or a child is out of range"))
        } else if low.id.max(high.id) >= id {
            Err(Fault::undefined(offset, if low.id >= id { low.id } else { high.id }))
        } else {
            Ok(variable)
        }
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        last: LastNode,
    ) -> Result<(), ItemError> {
        check_text_end(chunk.bytes, chunk.offset)?;
        chunk.emit_root(last.root_or((!self.is_false).into()))
    }
}

/// The parser of the binary form.
struct BinaryBody {
    header: Header,
    last: LastNode,
}

impl BinaryBody {
    fn new(header: Header) -> Self {
        Self { header, last: LastNode::default() }
    }

    /// Ends the diagram before the rest of the chunk, which is padding or less than an entry.
    fn end<S: ItemSink + ?Sized>(&self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        let rest = chunk.rest();
        let seems_cut = self.last.leaves_orphan || !rest.trim_ascii().is_empty();
        if (1..ENTRY_LENGTH).contains(&rest.len()) && seems_cut && !chunk.is_whole_file {
            return Err(Fault::truncated(chunk.bytes.len(), "the last node is cut short").into());
        }
        chunk.emit_root(self.last.root_or((!self.header.is_false).into()))?;
        Ok(true)
    }
}

impl Body for BinaryBody {
    fn head_info(&self) -> HeadInfo {
        self.header.head_info()
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        while chunk.can_start_record() {
            let Some(mut record) = binary_record(chunk.bytes, chunk.offset) else {
                return self.end(chunk);
            };
            // An entry of zeros would be a valid node, and as the last one it would make the
            // function false. But lib-bdd never writes such a node, so the zeros are padding.
            let is_zeros = chunk.rest().starts_with(&[0; ENTRY_LENGTH]);
            let checked = self.header.check(&mut record, self.last.id.map_or(0, |id| id - 1));
            if (checked.is_err() || is_zeros) && is_padding(chunk.rest()) {
                return self.end(chunk);
            }
            let node = NodeRecord::plain(record.id, checked? as u32, record.children);
            self.last.update(node.id, node.children);
            chunk.emit(Item::Node(node), chunk.offset + ENTRY_LENGTH)?;
        }
        Ok(false)
    }
}

impl Syntax for LibBdd {
    fn recognises(&self, start: &[u8]) -> bool {
        match self {
            Self::Text => {
                Words::new(start, 0).take(b'|')
                    && find_record(start, 0)
                        .ok()
                        .flatten()
                        .is_some_and(|found| self.header(&start[..found.end]).is_ok())
            }
            Self::Bytes => self
                .header(start)
                .is_ok_and(|header| !header.is_false || start.len() == ENTRY_LENGTH),
        }
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let header = self.header(bytes)?;
        let assembler = match self {
            Self::Text => {
                Assembler::read(self.format(), &mut TextBody::new(header), bytes, max_nodes)
            }
            Self::Bytes => {
                Assembler::read(self.format(), &mut BinaryBody::new(header), bytes, max_nodes)
            }
        };
        let document = assembler?.finish()?;
        // The file has no count, so the only sign of a cut is a partial entry after unreachable nodes.
        if *self == Self::Bytes
            && document.layout.orphans > 0
            && (1..ENTRY_LENGTH).contains(&document.layout.tail.len())
        {
            return Err(Fault::truncated(bytes.len(), "the last node is cut short"));
        }
        Ok(document)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let ids = document.ids();
        let positions = &document.layout.positions;
        output.bytes(&document.layout.head)?;
        if *self == Self::Text {
            return text::render_records(document, &Spelling::new(&ids, positions), output);
        }
        document.for_each_record(|index, _| {
            let variable = positions
                .get(document.graph.nodes[index].level())
                .ok_or(RenderError::Inconsistent)?;
            output.bytes(&entry_bytes(
                *variable,
                document.children(index).map(|edge| ids[edge.index()]),
            ))
        })
    }

    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        if *self == Self::Text {
            return window.render_text(text::Notation::Signed, output);
        }
        window.write(output, |index, _, output| {
            let (variable, children) = window.values(index);
            output.bytes(&entry_bytes(variable, children))
        })
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        let header = self.header(start).ok().filter(|header| !header.is_false)?;
        match self {
            Self::Text => Some(Box::new(TextBody::new(header))),
            Self::Bytes => Some(Box::new(BinaryBody::new(header))),
        }
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let header = self.header(&document.layout.head).map_err(|fault| fault.cause)?;
        let mut meaning = Meaning::numbered_by_level(
            document,
            &[Terminal::False, Terminal::True],
            header.variables,
        );
        meaning.warnings.extend(document.tail_warning(b""));
        // Adiar and others keep ZDDs in this format, and nothing in the file says so.
        meaning.ambiguity = KindAmbiguity::Reduced;
        Ok(meaning)
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let mut document =
            arrange::regular(self.format(), diagram, |level| diagram.variables[level].number);
        let variables = order_length(diagram) as u32;
        let terminals = 0..if diagram.roots()[0] == Edge::FALSE { 1 } else { 2 };
        document.layout.head = match self {
            Self::Text => terminals
                .fold("|".to_owned(), |head, id| format!("{head}{variables},{id},{id}|"))
                .into_bytes(),
            Self::Bytes => terminals.flat_map(|id| entry_bytes(variables, [id; 2])).collect(),
        };
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        let template: &[u8] = if *self == Self::Text { b"\x02,\x03,\x04|" } else { b"" };
        Conventions {
            high_first: true,
            root_is_last: true,
            template,
            renders_in_one_pass: *self == Self::Text,
            ..Conventions::default()
        }
    }
}
