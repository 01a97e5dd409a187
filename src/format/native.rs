//! The crate's own format, which holds any [`Diagram`]. It has a magic line, a line of JSON, a line
//! of roots, and `id level low high` for each inner node.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::Document;
use super::error::Fault;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{BoxedBody, Chunk, HeadInfo, ItemError, ItemSink};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Field, Record, RecordSpans, Reference, Spelling, Words};
use crate::Diagram;
use crate::diagram::{Kind, Terminal, Variable};

pub(super) struct Native;

const MAGIC: &str = "bddarc diagram 1\n";
const FIRST_ID: u64 = 1;

/// The line of JSON. Names are bytes, so each byte is written as the character that has its number.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    kind: Kind,
    terminals: Vec<serde_json::Value>,
    variable_count: u32,
    /// The number, the position and the name of each variable.
    variables: Vec<(u32, u32, Option<String>)>,
    root_names: Vec<String>,
    nodes: u64,
}

fn widen(name: &[u8]) -> String {
    name.iter().copied().map(char::from).collect()
}

fn narrow(name: &str) -> Vec<u8> {
    name.chars().map(|character| character as u8).collect()
}

struct Header {
    description: Description,
    /// The words of the line of roots.
    roots: Vec<Range<usize>>,
    end: usize,
}

fn header(bytes: &[u8]) -> Result<Header, Fault> {
    let start = MAGIC.len().min(bytes.len());
    let end = text::line_end(bytes, start);
    let description = serde_json::from_slice(&bytes[start..end])
        .map_err(|error| Fault::malformed(start, error.to_string()))?;
    let mut words = Words::new(bytes, end);
    let roots = std::iter::from_fn(|| words.word_in_line()).collect();
    Ok(Header { description, roots, end: text::line_end(bytes, words.offset) })
}

struct NativeBody {
    header: Header,
    /// The reference that each of the header's root words stands for.
    roots: Vec<Reference>,
}

impl NativeBody {
    fn open(bytes: &[u8]) -> Result<TextBody<Self>, Fault> {
        let header = header(bytes)?;
        let roots = header.roots.iter().map(|span| {
            Reference::parse(&bytes[span.clone()])
                .ok_or_else(|| Fault::malformed(span.start, "expected a root"))
        });
        let roots = roots.collect::<Result<_, _>>()?;
        Ok(TextBody::new(Self { header, roots }))
    }
}

impl TextFormat for NativeBody {
    fn head_info(&self) -> HeadInfo {
        let terminals = (FIRST_ID..).take(self.header.description.terminals.len()).collect();
        HeadInfo { head_length: self.header.end, terminals, ..HeadInfo::default() }
    }

    fn count(&self) -> Option<u64> {
        Some(self.header.description.nodes)
    }

    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        let mut words = Words::new(bytes, offset);
        let mut fields = Vec::new();
        for field in [Field::Id, Field::Variable, Field::Low, Field::High] {
            let word =
                words.word().ok_or_else(|| Fault::truncated(bytes.len(), "nodes are missing"))?;
            fields.push((field, word));
        }
        Ok(Some(RecordSpans { fields, end: text::line_end(bytes, words.offset) }))
    }

    #[inline(always)]
    fn check(&mut self, record: &mut Record, ordinal: u64) -> Result<u64, Fault> {
        let Description { terminals, variables, .. } = &self.header.description;
        let expected_id = FIRST_ID + terminals.len() as u64 + ordinal;
        if record.id != expected_id || record.variable >= variables.len() as u64 {
            return Err(Fault::malformed(record.offset, "an id or a level is out of range"));
        }
        Ok(record.variable)
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        _: LastNode,
    ) -> Result<(), ItemError> {
        let mut roots = self.roots.iter().zip(&self.header.roots);
        roots.try_for_each(|(&root, span)| chunk.emit_head_root(root, span.start))
    }
}

impl Syntax for Native {
    fn recognises(&self, start: &[u8]) -> bool {
        start.starts_with(MAGIC.as_bytes())
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = NativeBody::open(bytes)?;
        let mut assembler = Assembler::read(Format::Native, &mut body, bytes, max_nodes)?;
        assembler.layout.head =
            text::blank_roots(&assembler.layout.head, body.format.header.roots)?;
        assembler.finish()
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let head = &document.layout.head;
        let ids = document.ids();
        let spans = header(head).map_err(|_| RenderError::Inconsistent)?.roots;
        let spelling = Spelling::new(&ids, &document.layout.positions);
        spelling.head(document, head, spans, output)?;
        text::render_records(document, &spelling, output)
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(NativeBody::open(start).ok()?))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let description = header(&document.layout.head).map_err(|fault| fault.cause)?.description;
        let terminals = description.terminals.into_iter().map(|value| match value {
            serde_json::Value::Bool(value) => {
                Ok(if value { Terminal::True } else { Terminal::False })
            }
            serde_json::Value::String(value) if description.kind == Kind::MultiTerminal => {
                Ok(Terminal::Value(value))
            }
            other => Err(format!("{other} is no terminal of a {}", description.kind)),
        });
        let terminals: Vec<Terminal> = terminals.collect::<Result<_, _>>()?;
        let variables = description.variables.into_iter();
        let variables: Vec<_> = variables
            .map(|(number, position, name)| Variable {
                number,
                position,
                name: name.as_deref().map(narrow),
            })
            .collect();
        let mut numbers = rustc_hash::FxHashSet::default();
        if !variables.is_sorted_by(|a, b| a.position < b.position)
            || !variables.iter().all(|v| numbers.insert(v.number))
        {
            return Err("two variables share a number or a position".into());
        }
        Ok(Meaning {
            kind: description.kind,
            variable_count: description.variable_count,
            root_names: description.root_names.iter().map(|name| narrow(name)).collect(),
            ..Meaning::bdd(document, &terminals, variables)
        })
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let mut document = arrange::regular(Format::Native, diagram, |level| level as u32);
        let terminal = |terminal: &Terminal| match terminal {
            Terminal::Value(value) => value.as_str().into(),
            truth => (*truth == Terminal::True).into(),
        };
        let description = Description {
            kind: diagram.kind,
            terminals: diagram.terminals.iter().map(terminal).collect(),
            variable_count: diagram.variable_count,
            variables: diagram
                .variables
                .iter()
                .map(|v| (v.number, v.position, v.name.as_deref().map(widen)))
                .collect(),
            root_names: diagram.root_names.iter().map(|name| widen(name)).collect(),
            nodes: document.graph.inner().len() as u64,
        };
        let roots = vec!["1"; diagram.roots().len()].join(" ");
        document.layout.head =
            format!("{MAGIC}{}\n{roots}\n", serde_json::to_string(&description).ok()?).into_bytes();
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        let primer =
            b"bddarc diagram 1\n{\"kind\":\"bdd\",\"terminals\":[false,true],\"variable_count\":2,\
            \"variables\":[[0,0,null],[1,1,null]],\"root_names\":[],\"nodes\":1}\n1\n";
        Conventions {
            first_id: FIRST_ID,
            template: b"\x01 \x02 \x03 \x04\n",
            primer,
            renders_in_one_pass: true,
            ..Conventions::default()
        }
    }
}
