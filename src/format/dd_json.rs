//! The JSON of the Python package `dd`, which has the levels of the variables, then the roots, and
//! then the nodes.

use std::ops::Range;

use rustc_hash::FxHashSet;
use serde_json::json;

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::Document;
use super::error::Fault;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{BoxedBody, Chunk, HeadInfo, ItemError, ItemSink};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Field, RecordSpans, Reference, Spelling, Words};
use super::variables::{
    complete_order, invert, name_as_text, name_or_stand_in, order_length, stand_in_number,
};
use crate::Diagram;
use crate::diagram::{Edge, Terminal, Variable};

pub(super) struct DdJson;

const LEVELS: &[u8] = b"\"level_of_var\"";
/// The id of the one terminal.
const TRUE_ID: u64 = 1;
/// `dd.cudd` writes a constant root as an address that no node has. Addresses lie above this
/// number, and the slot numbers of any file that fits in memory lie below it.
const LOWEST_ADDRESS: u64 = 1 << 32;

#[derive(Default)]
struct Header {
    /// The quoted name of each variable, and its level.
    variables: Vec<(Range<usize>, u32)>,
    roots: Vec<(Range<usize>, Reference)>,
    root_names: Vec<Range<usize>>,
    end: usize,
}

/// A cursor over JSON that keeps the place of each token, and takes names in any encoding.
struct Tokens<'a>(Words<'a>);

impl<'a> Tokens<'a> {
    fn new(bytes: &'a [u8], offset: usize) -> Self {
        Self(Words::new(bytes, offset).with_punctuation(b",:[]{}"))
    }

    fn fault(&mut self, expected: &str) -> Fault {
        match self.0.peek() {
            None => Fault::truncated(self.0.offset, format!("the file ends before {expected}")),
            Some(_) => Fault::malformed(self.0.offset, format!("expected {expected}")),
        }
    }

    fn expect(&mut self, byte: u8) -> Result<(), Fault> {
        if self.0.take(byte) { Ok(()) } else { Err(self.fault(&format!("`{}`", char::from(byte)))) }
    }

    fn word(&mut self) -> Result<Range<usize>, Fault> {
        self.0.word().ok_or_else(|| self.fault("a number"))
    }

    /// Reads a key and its colon, and returns the key's span with the quotes.
    fn key(&mut self) -> Result<Range<usize>, Fault> {
        self.expect(b'"')?;
        let start = self.0.offset;
        let mut escaped = false;
        let length = self.0.rest().iter().position(|&byte| {
            let was_escaped = std::mem::replace(&mut escaped, false);
            escaped = byte == b'\\' && !was_escaped;
            byte == b'"' && !was_escaped
        });
        self.0.offset += length.ok_or_else(|| Fault::truncated(start, "a string has no end"))? + 1;
        let span = start - 1..self.0.offset;
        self.expect(b':').map(|()| span)
    }

    /// Reads a list that is separated by commas and ends with `close`, and calls `item` for each
    /// item.
    fn items(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if self.0.take(close) {
            return Ok(());
        }
        loop {
            item(self)?;
            if !self.0.take(b',') {
                return self.expect(close);
            }
        }
    }
}

/// Reads `level_of_var` and `roots`, which may come in either order.
fn header(bytes: &[u8]) -> Result<Header, Fault> {
    let mut tokens = Tokens::new(bytes, 0);
    let mut header = Header::default();
    let mut missing = vec![LEVELS, b"\"roots\""];
    for opener in [b'{', b','] {
        tokens.expect(opener)?;
        let key = tokens.key()?;
        let known = missing.iter().position(|&name| *name == bytes[key.clone()]);
        let known = known.ok_or_else(|| {
            Fault::malformed(key.start, "`level_of_var` and `roots` must come before the nodes")
        })?;
        if missing.remove(known) == b"\"roots\"" {
            let named = tokens.0.take(b'{');
            if !named {
                tokens.expect(b'[')?;
            }
            tokens.items(if named { b'}' } else { b']' }, |tokens| {
                if named {
                    header.root_names.push(tokens.key()?);
                }
                let word = tokens.word()?;
                let root = Reference::quoted(&bytes[word.clone()])
                    .or_else(|| Reference::parse(&bytes[word.clone()]));
                header.roots.push((word, root.ok_or_else(|| tokens.fault("the id of a root"))?));
                Ok(())
            })?;
        } else {
            tokens.expect(b'{')?;
            tokens.items(b'}', |tokens| {
                header.variables.push((
                    tokens.key()?,
                    tokens.0.number().ok_or_else(|| tokens.fault("a level"))?,
                ));
                Ok(())
            })?;
        }
    }
    Ok(Header { end: tokens.0.offset, ..header })
}

/// Finds the words of the node at `offset`. It returns `None` at the closing brace.
fn find_record(bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
    let mut tokens = Tokens::new(bytes, offset);
    if tokens.0.peek() == Some(b'}') {
        return Ok(None);
    }
    tokens.expect(b',')?;
    let key = tokens.key()?;
    let mut fields = vec![(Field::Id, key.start + 1..key.end - 1)];
    for (before, field) in [(b'[', Field::Variable), (b',', Field::Low), (b',', Field::High)] {
        tokens.expect(before)?;
        fields.push((field, tokens.word()?));
    }
    tokens.expect(b']')?;
    Ok(Some(RecordSpans { fields, end: tokens.0.offset }))
}

/// Returns the bytes that a quoted name stands for.
fn unquote(quoted: &[u8]) -> Vec<u8> {
    serde_json::from_slice::<String>(quoted)
        .map_or_else(|_| quoted[1..quoted.len() - 1].to_vec(), String::into_bytes)
}

/// Returns a name in quotes. It uses only ASCII, since `dd` reads files in the locale's encoding.
fn quote(name: &[u8]) -> String {
    let escape = |unit: u16| {
        u8::try_from(unit)
            .ok()
            .filter(u8::is_ascii)
            .map_or_else(|| format!("\\u{unit:04x}"), |byte| char::from(byte).into())
    };
    json!(name_as_text(name)).to_string().encode_utf16().map(escape).collect()
}

struct JsonBody {
    header: Header,
    /// The ids of the roots that are addresses and have had no record so far.
    unseen_roots: FxHashSet<u64>,
}

impl JsonBody {
    fn open(bytes: &[u8]) -> Result<TextBody<Self>, Fault> {
        let header = header(bytes)?;
        let root_ids = header.roots.iter().map(|(_, root)| root.id);
        let unseen_roots = root_ids.filter(|&id| id >= LOWEST_ADDRESS).collect();
        Ok(TextBody::new(Self { header, unseen_roots }))
    }
}

impl TextFormat for JsonBody {
    const NOTATION: text::Notation = text::Notation::Quoted;
    fn head_info(&self) -> HeadInfo {
        let roots = self.header.roots.iter().map(|(_, root)| root.id).collect();
        HeadInfo {
            head_length: self.header.end,
            terminals: vec![TRUE_ID],
            roots,
            ..HeadInfo::default()
        }
    }

    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        find_record(bytes, offset)
    }

    #[inline(always)]
    fn check(&mut self, record: &mut text::Record, _: u64) -> Result<u64, Fault> {
        let level = record.variable;
        if level >= self.header.variables.len() as u64 {
            return Err(Fault::malformed(record.offset, format!("no variable has level {level}")));
        }
        self.unseen_roots.remove(&record.id);
        Ok(level)
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        _: LastNode,
    ) -> Result<(), ItemError> {
        // The first address without a record is that of the terminal. Any other one is undefined.
        let mut root_ids = self.header.roots.iter().map(|(_, root)| root.id);
        let address_of_true = root_ids.find(|id| self.unseen_roots.contains(id));
        for (span, root) in &self.header.roots {
            let id = if Some(root.id) == address_of_true { TRUE_ID } else { root.id };
            chunk.emit_head_root(Reference { id, ..*root }, span.start)?;
        }
        Ok(())
    }
}

impl Syntax for DdJson {
    fn recognises(&self, start: &[u8]) -> bool {
        let mut tokens = Tokens::new(start, 0);
        let first_key = tokens.expect(b'{').and_then(|()| tokens.key());
        first_key.is_ok_and(|key| {
            // A file whose keys were sorted has its nodes first. `dd` cannot load it either, but it
            // is recognised so that the user hears why.
            let is_sorted = || {
                start[key.start + 1].is_ascii_digit()
                    && memchr::memmem::find(start, LEVELS).is_some()
            };
            &start[key.clone()] == LEVELS || header(start).is_ok() || is_sorted()
        })
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = JsonBody::open(bytes)?;
        let mut assembler = Assembler::read(Format::DdJson, &mut body, bytes, max_nodes)?;
        // A root that is the terminal stays in the head, since the graph lacks its address.
        let roots = body.format.header.roots.into_iter().zip(&assembler.roots);
        let inner_roots = roots.filter(|(_, edge)| edge.index() != 0).map(|((span, _), _)| span);
        assembler.layout.head = text::blank_roots(&assembler.layout.head, inner_roots)?;
        assembler.finish()
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let head = &document.layout.head;
        let ids = document.ids();
        let spans = header(head)
            .map_err(|_| RenderError::Inconsistent)?
            .roots
            .into_iter()
            .map(|(span, _)| span);
        let notation = text::Notation::Quoted;
        let spelling = Spelling { notation, ..Spelling::new(&ids, &document.layout.positions) };
        spelling.head(document, head, spans, output)?;
        text::render_records(document, &spelling, output)
    }

    fn notation(&self) -> text::Notation {
        text::Notation::Quoted
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(JsonBody::open(start).ok()?))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let head = &document.layout.head;
        let header = header(head).map_err(|fault| fault.cause)?;
        let levels: Vec<u32> = header.variables.iter().map(|(_, level)| *level).collect();
        let by_level =
            invert(&levels).ok_or("`level_of_var` does not give each level to one variable")?;
        let names: Vec<Vec<u8>> = by_level
            .iter()
            .map(|&entry| unquote(&head[header.variables[entry as usize].0.clone()]))
            .collect();
        // The file has no variable numbers, and its keys come in no fixed order. So the levels
        // serve as numbers, unless all names are stand-ins that give them.
        let numbers = names
            .iter()
            .map(|name| stand_in_number(name))
            .collect::<Option<Vec<u32>>>()
            .filter(|numbers| invert(numbers).is_some());
        let variables = match numbers {
            Some(numbers) => numbers
                .into_iter()
                .zip(0..)
                .map(|(number, level)| Variable::unnamed(number, level))
                .collect(),
            None => names
                .into_iter()
                .zip(0..)
                .map(|(name, level)| Variable { number: level, position: level, name: Some(name) })
                .collect(),
        };
        let mut meaning = Meaning::bdd(document, &[Terminal::True], variables);
        meaning.root_names =
            header.root_names.into_iter().map(|span| unquote(&head[span])).collect();
        meaning.warnings.extend(document.tail_warning(b"}"));
        Ok(meaning)
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let mut document =
            arrange::regular(Format::DdJson, diagram, |level| diagram.variables[level].position);
        let mut variables = complete_order(&diagram.variables, order_length(diagram) as u32);
        variables.sort_by_key(|variable| variable.number);
        let variables: Vec<String> = variables
            .iter()
            .map(|v| format!("{}: {}", quote(&name_or_stand_in(v)), v.position))
            .collect();
        let roots =
            diagram.roots().iter().map(|&root| if root == !Edge::to(0) { "-1" } else { "1" });
        let roots = if diagram.root_names.is_empty() {
            format!("[{}]", roots.collect::<Vec<_>>().join(", "))
        } else {
            let named: Vec<String> = diagram
                .root_names
                .iter()
                .zip(roots)
                .map(|(name, root)| format!("{}: {root}", quote(name)))
                .collect();
            format!("{{{}}}", named.join(", "))
        };
        document.layout.head =
            format!("{{\n\"level_of_var\": {{{}}},\n\"roots\": {roots}", variables.join(", "))
                .into_bytes();
        document.layout.tail = b"\n}\n".to_vec();
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        let primer =
            b"{\n\"level_of_var\": {\"x0\": 0, \"x1\": 1, \"x2\": 2},\n\"roots\": [1]\n}\n";
        Conventions {
            first_id: TRUE_ID,
            template: b",\n\"\x01\": [\x02, \x03, \x04]",
            primer,
            renders_in_one_pass: true,
            ..Conventions::default()
        }
    }
}
