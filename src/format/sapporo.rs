//! The format that SAPPOROBDD and TdZdd export. It has three counts, `id level low high` for each
//! node, and the roots. Level 1 is the bottom, ids are even, and an odd reference has a mark.
//!
//! The head is the text before the nodes, a zero byte, and the text of the roots. The layout keeps
//! each id divided by two.

use std::ops::Range;

use super::Format;
use super::assembler::Assembler;
use super::document::{Document, Layout};
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{BoxedBody, Chunk, HeadInfo, Item, ItemError, ItemSink};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Notation, Record, Reference, Spelling, Words};
use crate::diagram::Terminal;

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
    let levels = count("_i")?;
    let roots = count("_o")?;
    let nodes = count("_n")?;
    words.finish_line();
    Ok(Header { levels, roots, nodes, end: words.offset })
}

/// Separates a reference's lowest bit, which is its mark, from its id.
fn split_mark(reference: Reference) -> Reference {
    let is_marked = reference.id % 2 == 1 && !Reference::LETTER_IDS.contains(&reference.id);
    Reference { id: reference.id - u64::from(is_marked), negated: is_marked }
}

/// Returns the spans of the words in the text of the roots.
fn root_words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut words = Words::new(text, 0);
    std::iter::from_fn(move || {
        // Binary bytes may follow the last root without a blank between them.
        let word = words.word()?;
        let length = text[word.clone()].iter().take_while(|byte| byte.is_ascii_graphic()).count();
        words.offset = word.start + length.max(1);
        Some(word.start..words.offset)
    })
}

/// Reads `count` roots at the start of `rest`, and returns them with their spans in it. `offset` is
/// where `rest` starts in the file.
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

struct SapporoBody {
    header: Header,
    /// Where the text of the roots starts, once the nodes have been read.
    roots_offset: usize,
}

impl SapporoBody {
    fn open(bytes: &[u8]) -> Result<TextBody<Self>, Fault> {
        Ok(TextBody::new(Self { header: header(bytes)?, roots_offset: 0 }))
    }
}

impl TextFormat for SapporoBody {
    const NOTATION: Notation = NOTATION;

    fn head_info(&self) -> HeadInfo {
        let terminals = Reference::LETTER_IDS.into();
        HeadInfo { head_length: self.header.end, terminals, ..HeadInfo::default() }
    }

    fn count(&self) -> Option<u64> {
        Some(self.header.nodes.into())
    }

    #[inline(always)]
    fn check(&mut self, record: &mut Record, _: u64) -> Result<u64, Fault> {
        let Record { offset, id, variable: level, .. } = *record;
        let levels = u64::from(self.header.levels);
        if !(1..=levels).contains(&level) {
            let cause = format!("level {level} is not between 1 and {levels}");
            return Err(Fault::malformed(offset, cause));
        } else if id % 2 == 1 {
            return Err(Fault::malformed(offset, format!("id {id} is odd")));
        }
        record.children = record.children.map(split_mark);
        Ok(levels - level)
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        last: LastNode,
    ) -> Result<(), ItemError> {
        let offset = chunk.offset;
        self.roots_offset = offset;
        let (roots, spans) = read_roots(chunk.rest(), offset, self.header.roots)?;
        let end = spans.last().map_or(0, |last| offset + last.end);
        chunk.check_complete(end)?;
        // If the last root is cut short, the node that it was meant to name has no parent.
        let is_last_orphan = roots.iter().all(|&root| Some(split_mark(root).id) != last.id);
        if end == chunk.bytes.len() && !chunk.is_whole_file && is_last_orphan {
            return Err(Fault::truncated(end, "the last number is cut short").into());
        }
        for (root, span) in roots.into_iter().zip(spans) {
            chunk.emit(Item::Other, offset + span.start)?;
            chunk.emit(Item::Root(split_mark(root)), offset + span.end)?;
        }
        Ok(())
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
        let mut body = SapporoBody::open(bytes)?;
        let mut assembler = Assembler::read(Format::Sapporo, &mut body, bytes, max_nodes)?;
        let layout = &mut assembler.layout;
        let offset = body.format.roots_offset;
        let roots = &bytes[offset..bytes.len() - layout.tail.len()];
        if roots.contains(&0) {
            return Err(Fault::malformed(offset, "a zero byte stands among the roots"));
        }
        body.format.describe(layout);
        layout.head.extend(text::blank_words(roots, root_words(roots)));
        assembler.halves_ids = true;
        assembler.finish()?.unless_cut(bytes)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let Layout { head, positions, .. } = &document.layout;
        let zero = memchr::memrchr(0, head).ok_or(RenderError::Inconsistent)?;
        let counts = &head[..zero];
        let roots = &head[zero + 1..];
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

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(SapporoBody::open(start).ok()?))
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
            renders_in_one_pass: true,
            ..Conventions::default()
        }
    }
}
