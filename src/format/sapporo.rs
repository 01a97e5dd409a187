//! What SAPPOROBDD and TdZdd export: three counts, `id level low high` for each node, and the
//! roots. Level 1 is the bottom, ids are even, and an odd reference has a mark.
//!
//! The head is the text before the nodes, a zero byte, and the text of the roots. The layout keeps
//! half of each id.

use std::ops::Range;

use super::Format;
use super::assembler::Assembler;
use super::document::{Document, Layout};
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::text::{self as streaming, LastNode, TextFormat};
use super::stream::{Body, Chunk, HeadInfo, Item, ItemError};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Notation, Record, Reference, Scanner, Spelling, Words};
use crate::diagram::{Edge, Terminal};

pub(super) struct Sapporo;

const NOTATION: Notation = Notation::Lettered(b'F');

struct Header {
    levels: u32,
    roots: u32,
    nodes: u32,
    end: usize,
}

fn header(bytes: &[u8]) -> Result<Header, Fault> {
    let mut words = Words::new(bytes, 0);
    let mut count = |key: &str| {
        let has_key = words.word().is_some_and(|word| &bytes[word] == key.as_bytes());
        words
            .number::<i32>()
            .and_then(|count| count.try_into().ok())
            .filter(|_| has_key)
            .ok_or_else(|| Fault::malformed(words.offset, format!("expected `{key}` and a count")))
    };
    let (levels, roots, nodes) = (count("_i")?, count("_o")?, count("_n")?);
    words.finish_line();
    Ok(Header { levels, roots, nodes, end: words.offset })
}

/// A reference with its mark apart from its id.
fn split_mark(reference: Reference) -> Reference {
    let is_marked = reference.id % 2 == 1 && !Reference::LETTER_IDS.contains(&reference.id);
    Reference { id: reference.id - u64::from(is_marked), negated: is_marked }
}

fn resolve(assembler: &Assembler, reference: Reference, offset: usize) -> Result<Edge, Fault> {
    assembler.resolve(split_mark(reference), 0, offset)
}

/// The words in the text of the roots.
fn root_words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut words = Words::new(text, 0);
    std::iter::from_fn(move || {
        // Bytes that are no text may follow the last root at once.
        let word = words.word()?;
        let length = text[word.clone()].iter().take_while(|byte| byte.is_ascii_graphic()).count();
        words.offset = word.start + length.max(1);
        Some(word.start..words.offset)
    })
}

/// The roots at the start of `rest`, which is at `offset`, and the span of each.
fn read_roots(
    rest: &[u8],
    offset: usize,
    count: u32,
) -> Result<(Vec<Reference>, Vec<Range<usize>>), Fault> {
    let spans = Vec::from_iter(root_words(rest).take(count as usize));
    if spans.len() < count as usize {
        let cause = format!("the file ends after {} of {count} roots", spans.len());
        return Err(Fault::truncated(offset + rest.len(), cause));
    }
    let root = |span: &Range<usize>| match NOTATION.read_word(&rest[span.clone()]) {
        Some(reference) if !rest[..span.start].ends_with(b"\0") => Ok(reference),
        _ => Err(Fault::malformed(offset + span.start, "expected a root")),
    };
    Ok((spans.iter().map(root).collect::<Result<_, _>>()?, spans))
}

impl TextFormat for Header {
    fn head_info(&self) -> HeadInfo {
        HeadInfo {
            head_length: self.end,
            terminals: Reference::LETTER_IDS.into(),
            ..HeadInfo::default()
        }
    }

    fn notation(&self) -> Notation {
        NOTATION
    }

    fn count(&self) -> Option<u64> {
        Some(self.nodes.into())
    }

    fn position(&mut self, record: &mut Record, _: u64) -> Option<u64> {
        record.children = record.children.map(split_mark);
        u64::from(self.levels)
            .checked_sub(record.variable)
            .filter(|_| record.variable > 0 && record.id.is_multiple_of(2))
    }

    fn end(&mut self, chunk: &mut Chunk, last: LastNode) -> Result<(), ItemError> {
        let offset = chunk.offset;
        let (roots, spans) = read_roots(&chunk.bytes[offset..], offset, self.roots)?;
        let end = spans.last().map_or(0, |last| offset + last.end);
        streaming::check_whole(chunk, end)?;
        if end == chunk.bytes.len()
            && roots.iter().all(|&root| Some(split_mark(root).id) != last.id)
        {
            return Err(Fault::truncated(end, "the last number is cut short").into());
        }
        roots.into_iter().zip(spans).try_for_each(|(root, span)| {
            chunk.emit(Item::Other, offset + span.start)?;
            chunk.emit(Item::Root(split_mark(root)), offset + span.end)
        })
    }

    fn describe(&self, layout: &mut Layout) {
        layout.head.push(0);
    }
}

impl Syntax for Sapporo {
    fn recognises(&self, start: &[u8]) -> bool {
        let mut words = Words::new(start, 0);
        words.word().is_some_and(|word| &start[word] == b"_i")
            && words.number::<u32>().is_some()
            && words.word().is_none_or(|word| b"_o".starts_with(&start[word]))
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let Header { levels, roots, nodes, end } = header(bytes)?;
        let mut assembler = Assembler::new(Format::Sapporo, 2, max_nodes)
            .with_letters((nodes as usize).min(bytes.len() / 8));
        let mut scanner = Scanner::new(bytes, end).with_notation(NOTATION);
        for read in 0..nodes {
            let Some(record) = scanner.next(|offset| text::find_node(bytes, offset))? else {
                return Err(text::missing_node(bytes, scanner.offset, read.into(), nodes.into()));
            };
            let ([low, high], at) = (record.children, record.offset);
            if !(1..=levels.into()).contains(&record.variable) {
                let cause = format!("level {} is not between 1 and {levels}", record.variable);
                return Err(Fault::malformed(at, cause));
            } else if record.id % 2 == 1 {
                return Err(Fault::malformed(at, format!("id {} is odd", record.id)));
            }
            let children = [resolve(&assembler, low, at)?, resolve(&assembler, high, at)?];
            assembler.node(levels - record.variable as u32, children, at)?;
            assembler.name_last(record.id, at)?;
        }
        let offset = scanner.offset;
        let (templates, mut tail) = scanner.finish();
        let (roots, spans) = read_roots(&tail, offset, roots)?;
        let roots = roots
            .into_iter()
            .zip(&spans)
            .map(|(root, span)| resolve(&assembler, root, offset + span.start));
        let roots = roots.collect::<Result<_, _>>()?;
        let text = Vec::from_iter(tail.drain(..spans.last().map_or(0, |last| last.end)));
        if text.contains(&0) {
            return Err(Fault::malformed(offset, "a zero byte stands among the roots"));
        }
        let head = [&bytes[..end], b"\0", &text::blank_words(&text, spans)].concat();
        assembler.halve_ids();
        assembler.finish(roots, Layout { head, templates, tail, ..Layout::default() }).uncut(bytes)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let Layout { head, positions, .. } = &document.layout;
        let zero = memchr::memrchr(0, head).ok_or(RenderError::Inconsistent)?;
        let (counts, roots) = (&head[..zero], &head[zero + 1..]);
        let top = header(counts).map_err(|_| RenderError::Inconsistent)?.levels;
        let levels = Vec::from_iter(positions.iter().map(|&position| top.wrapping_sub(position)));
        let ids = Vec::from_iter(document.ids().iter().map(|half| half << 1));
        let spelling = Spelling { notation: NOTATION, ..Spelling::new(&ids, &levels) };
        output.bytes(counts)?;
        text::render_records(document, &spelling, output)?;
        spelling.head(document, roots, root_words(roots), output)
    }

    fn notation(&self) -> Notation {
        NOTATION
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<Box<dyn Body + 'a>> {
        streaming::body(header(start).ok()?)
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let head = &document.layout.head;
        let counts = &head[..memchr::memrchr(0, head).unwrap_or(0)];
        let levels = header(counts).map_err(|fault| fault.cause)?.levels;
        let mut meaning =
            Meaning::numbered_by_level(document, &[Terminal::False, Terminal::True], levels);
        for variable in &mut meaning.variables {
            let level = levels.checked_sub(variable.position);
            variable.number =
                level.and_then(|it| it.checked_sub(1)).ok_or("a level is above `_i`")?;
        }
        // TdZdd writes no marks, and does not reduce.
        meaning.ambiguity = if document.graph.has_marks() {
            KindAmbiguity::Reduced
        } else {
            KindAmbiguity::Unreduced
        };
        meaning.warnings.extend(document.tail_warning(b""));
        Ok(meaning)
    }

    fn conventions(&self) -> Conventions {
        Conventions {
            template: b"\x01 \x02 \x03 \x04\n",
            primer: b"_i 1\n_o 1\n_n 1\n\x001\n",
            has_rules: true,
            sorts_by_id: true,
            ..Conventions::default()
        }
    }
}
