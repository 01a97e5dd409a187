//! biodivine-lib-bdd: an array of (variable, low, high), as text or as bytes.

use super::Format;
use super::assembler::{self, Assembler};
use super::document::{Document, Layout};
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::text::{self as streaming, LastNode, TextFormat};
use super::stream::{Body, Chunk, HeadInfo, Item, ItemError, NodeRecord};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{
    self, Field, Record, RecordSpans, Reference, Scanner, Spelling, Templates, Words,
};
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

/// The terminals' entries, which make up the head.
struct Header {
    variables: u32,
    /// The false function has one entry, and any other at least two.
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

/// The words of the entry at `offset`, or nothing if no number stands there.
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
        let mut entry = |index: usize| match self {
            Self::Text => Ok(scanner
                .next(|offset| find_record(bytes, offset))?
                .map(|record| (record, scanner.offset))),
            Self::Bytes => Ok(binary_record(bytes, index * ENTRY_LENGTH)
                .map(|record| (record, (index + 1) * ENTRY_LENGTH))),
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

fn check_text_end(bytes: &[u8], offset: usize) -> Result<(), Fault> {
    match bytes[offset..].windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'|') {
        true => Err(Fault::malformed(offset, "expected a node: variable,low,high|")),
        false => Ok(()),
    }
}

/// Text or zeros after the last entry are no broken entry.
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

    fn position(&mut self, record: &mut Record, ordinal: u64) -> Option<u64> {
        record.id = ordinal + 2;
        let is_sound = record.children.iter().all(|child| !child.negated && child.id < record.id);
        Some(record.variable).filter(|&variable| is_sound && variable < self.variables.into())
    }

    fn end(&mut self, chunk: &mut Chunk, last: LastNode) -> Result<(), ItemError> {
        check_text_end(chunk.bytes, chunk.offset)?;
        last.as_root(chunk, 1)
    }
}

struct Entries {
    header: Header,
    last: LastNode,
}

impl Body for Entries {
    fn head_info(&self) -> HeadInfo {
        self.header.head_info()
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        while chunk.can_start_record() {
            let (rest, ordinal) =
                (&chunk.bytes[chunk.offset..], self.last.id.map_or(0, |id| id - 1));
            let record =
                binary_record(rest, 0).filter(|_| rest[..ENTRY_LENGTH] != [0; ENTRY_LENGTH]);
            let node = record.and_then(|mut it| {
                self.header.position(&mut it, ordinal)?;
                Some(NodeRecord::binary(it.id, it.variable as u32, it.children))
            });
            match node {
                Some(node) => {
                    self.last.follow(node.id, node.children);
                    chunk.emit(Item::Node(node), chunk.offset + ENTRY_LENGTH)?;
                }
                None if (1..ENTRY_LENGTH).contains(&rest.len())
                    && (self.last.leaves_orphan || !rest.trim_ascii().is_empty()) =>
                {
                    return Err(
                        Fault::truncated(chunk.bytes.len(), "the last node is cut short").into()
                    );
                }
                None if is_padding(rest) => return self.last.as_root(chunk, 1).map(|()| true),
                None => {
                    return Err(Fault::malformed(
                        chunk.offset,
                        "a variable or a child is out of range",
                    )
                    .into());
                }
            }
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
        let mut assembler = Assembler::new(self.format(), 2, max_nodes);
        let mut add = |record: Record| {
            let ([low, high], at) = (record.children, record.offset);
            if record.variable >= header.variables.into() || low.negated || high.negated {
                return Err(Fault::malformed(at, "a variable or a child is out of range"));
            }
            assembler.node(
                record.variable as u32,
                [assembler.resolve(low, 0, at)?, assembler.resolve(high, 0, at)?],
                at,
            )
        };
        let (templates, tail) = if *self == Self::Text {
            let mut scanner = Scanner::new(bytes, header.end);
            while let Some(record) = scanner.next(|offset| find_record(bytes, offset))? {
                add(record)?;
            }
            check_text_end(bytes, scanner.offset)?;
            scanner.finish()
        } else {
            let mut offset = header.end;
            while let Some(record) = binary_record(bytes, offset) {
                match add(record) {
                    Ok(_) => offset += ENTRY_LENGTH,
                    Err(_) if is_padding(&bytes[offset..]) => break,
                    Err(fault) => return Err(fault),
                }
            }
            (
                Templates::uniform(b"", (offset - header.end) / ENTRY_LENGTH),
                bytes[offset..].to_vec(),
            )
        };
        let root = if header.is_false { Edge::FALSE } else { assembler.last() };
        let document = assembler.finish(
            vec![root],
            Layout { head: bytes[..header.end].to_vec(), templates, tail, ..Layout::default() },
        );
        // Nothing counts the entries, so a cut shows only by a partial entry after unfinished work.
        if *self == Self::Bytes
            && document.layout.orphans > 0
            && (1..ENTRY_LENGTH).contains(&document.layout.tail.len())
        {
            return Err(Fault::truncated(bytes.len(), "the last node is cut short"));
        }
        Ok(document)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let (ids, positions) = (document.ids(), &document.layout.positions);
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

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<Box<dyn Body + 'a>> {
        let header = self.header(start).ok().filter(|header| !header.is_false)?;
        match self {
            Self::Text => streaming::body(header),
            Self::Bytes => Some(Box::new(Entries { header, last: LastNode::default() })),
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
            assembler::regular(self.format(), diagram, |level| diagram.variables[level].number);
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
        Conventions { high_first: true, root_is_last: true, template, ..Conventions::default() }
    }
}
