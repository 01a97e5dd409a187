//! Graphillion's dumps of a ZDD, which have `id element low high` for each node, and then a dot.
//!
//! An id is twice a slot of the node table, plus 1 if the node's family holds the empty set. The
//! layout keeps only the slots, unless a file breaks that rule.

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::{Document, Layout};
use super::error::Fault;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{BoxedBody, Chunk, HeadInfo, ItemError, ItemSink};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Notation, Record, Reference, Spelling, Words};
use crate::Diagram;
use crate::diagram::{Edge, Kind, Terminal};

pub(super) struct Graphillion;

const NOTATION: Notation = Notation::Lettered(b'B');
const END: &[u8] = b".";
/// The dialect of a file that breaks the rule for ids, so that the layout keeps their lowest bit
/// too.
const WHOLE_IDS: u8 = 1;

/// Returns the root of a file without nodes, and the offset where its letter ends.
fn constant(bytes: &[u8]) -> Option<(Edge, usize)> {
    let mut words = Words::new(bytes, 0);
    match &bytes[words.word()?] {
        b"B" => Some((Edge::FALSE, words.offset)),
        b"T" => Some((Edge::TRUE, words.offset)),
        _ => None,
    }
}

/// Returns, for each node, whether its family holds the empty set.
fn holds_empty_set(document: &Document) -> Vec<bool> {
    let mut holds = Vec::from_iter((0..document.graph.terminals).map(|terminal| terminal == 1));
    for index in holds.len()..document.graph.nodes.len() {
        holds.push(holds[document.children(index)[0].index()]);
    }
    holds
}

/// Returns whether the lowest bit of every id says that the node's family holds the empty set.
fn ids_show_empty_set(assembler: &Assembler) -> bool {
    let ids = assembler.free_ids();
    let holds = |index: usize| if index < 2 { index == 1 } else { ids[index] % 2 == 1 };
    // A family holds the empty set if its low child does, and that child's bit was checked before.
    (2..assembler.nodes.len())
        .all(|index| holds(index) == holds(assembler.nodes[index].low().index()))
}

/// Checks that the dot follows the nodes. Graphillion itself does not, and silently loads a file
/// that is cut short as the family of its last line.
fn check_end(bytes: &[u8], offset: usize) -> Result<(), Fault> {
    let mut words = Words::new(bytes, offset);
    match words.peek() {
        Some(b'.') => Ok(()),
        Some(_) => Err(Fault::malformed(words.offset, "expected a node, or `.`")),
        None => Err(Fault::truncated(bytes.len(), "the file ends before its `.`")),
    }
}

struct GraphillionBody {
    /// The root of a file without nodes, and where its letter ends. Only such a file has a head.
    constant: Option<(Edge, usize)>,
}

impl TextFormat for GraphillionBody {
    const NOTATION: Notation = NOTATION;

    fn head_info(&self) -> HeadInfo {
        let head_length = self.constant.map_or(0, |(_, end)| end);
        HeadInfo { head_length, terminals: Reference::LETTER_IDS.into(), ..HeadInfo::default() }
    }

    fn count(&self) -> Option<u64> {
        self.constant.map(|_| 0)
    }

    #[inline(always)]
    fn check(&mut self, record: &mut Record, _: u64) -> Result<u64, Fault> {
        let Record { offset, variable: element, .. } = *record;
        let position = element.checked_sub(1).filter(|&position| position <= i32::MAX as u64);
        position
            .ok_or_else(|| Fault::malformed(offset, format!("element {element} is out of range")))
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        last: LastNode,
    ) -> Result<(), ItemError> {
        check_end(chunk.bytes, chunk.offset)?;
        let constant = self.constant.map_or(0, |(root, _)| root.index());
        chunk.emit_root(last.root_or(Reference::LETTER_IDS[constant]))
    }
}

impl Syntax for Graphillion {
    fn recognises(&self, start: &[u8]) -> bool {
        if let Some((_, end)) = constant(start) {
            let mut words = Words::new(start, end);
            return words.word_in_line().is_none()
                && words.word().is_some_and(|word| &start[word] == END);
        }
        // The first node has only terminals below it.
        let mut words = Words::new(start, 0);
        let is_letter = |word: std::ops::Range<usize>| matches!(start[word], [b'B' | b'T']);
        words.number::<u64>().is_some()
            && words.word_in_line().and_then(|word| text::number::<u32>(&start[word])).is_some()
            && words.word_in_line().is_some_and(is_letter)
            && words.word_in_line().map_or(words.rest().is_empty(), is_letter)
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = TextBody::new(GraphillionBody { constant: constant(bytes) });
        let mut assembler = Assembler::read(Format::Graphillion, &mut body, bytes, max_nodes)?;
        if let Some(root_letter) = assembler.layout.head.last_mut() {
            *root_letter = b'1';
        }
        if ids_show_empty_set(&assembler) {
            assembler.halves_ids = true;
        } else {
            assembler.layout.dialect = WHOLE_IDS;
        }
        assembler.finish()
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let Layout { head, dialect, positions, .. } = &document.layout;
        let mut ids = document.ids();
        if *dialect != WHOLE_IDS {
            for (id, holds) in ids.to_mut().iter_mut().zip(holds_empty_set(document)) {
                *id = *id << 1 | u64::from(holds);
            }
        }
        let elements = Vec::from_iter(positions.iter().map(|position| position.wrapping_add(1)));
        let spelling = Spelling { notation: NOTATION, ..Spelling::new(&ids, &elements) };
        spelling.head(document, head, head.len().checked_sub(1).map(|at| at..at + 1), output)?;
        text::render_records(document, &spelling, output)
    }

    fn notation(&self) -> Notation {
        NOTATION
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        let body = TextBody::new(GraphillionBody { constant: None });
        if constant(start).is_none() { Some(Box::new(body)) } else { None }
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let count = document.layout.positions.last().map_or(0, |last| last.saturating_add(1));
        Ok(Meaning {
            kind: Kind::Zdd,
            warnings: Vec::from_iter(document.tail_warning(END)),
            ..Meaning::numbered_by_level(document, &[Terminal::False, Terminal::True], count)
        })
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let number = |level: usize| diagram.variables[level].number;
        let mut document = arrange::regular(Format::Graphillion, diagram, number);
        if document.graph.inner().is_empty() {
            document.layout.head = b"1".to_vec();
            document.layout.tail.push(b'\n');
        }
        document.layout.order = Some(document.graph.last_entered_bottom_up(false));
        document.layout.tail.extend([END, b"\n"].concat());
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        Conventions {
            root_is_last: true,
            template: b"\x01 \x02 \x03 \x04\n",
            has_rules: true,
            ..Conventions::default()
        }
    }
}
