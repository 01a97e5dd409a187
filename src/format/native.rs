//! The crate's own format, which holds any [`Diagram`]: a line of magic, a line of JSON, a line of
//! roots, and `id level low high` for each inner node.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Format;
use super::assembler::{self, Assembler};
use super::document::{Document, Layout};
use super::error::Fault;
use super::output::{Output, RenderError};
use super::stream::text::{self as streaming, LastNode, TextFormat};
use super::stream::{Body, Chunk, HeadInfo, Item, ItemError};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Field, Record, RecordSpans, Reference, Scanner, Spelling, Words};
use crate::Diagram;
use crate::diagram::{Kind, Terminal, Variable};

pub(super) struct Native;

const MAGIC: &str = "bddarc diagram 1\n";
const FIRST_ID: u64 = 1;

/// Names are bytes, so each byte is written as the character with its number.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    kind: Kind,
    terminals: Vec<serde_json::Value>,
    variable_count: u32,
    /// Number, position and name.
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

/// The description, the words that are roots, and the end of the head.
fn header(bytes: &[u8]) -> Result<(Description, Vec<Range<usize>>, usize), Fault> {
    let start = MAGIC.len().min(bytes.len());
    let end = text::line_end(bytes, start);
    let description = serde_json::from_slice(&bytes[start..end])
        .map_err(|error| Fault::malformed(start, error.to_string()))?;
    let mut words = Words::new(bytes, end);
    let roots = std::iter::from_fn(|| words.word_in_line()).collect();
    Ok((description, roots, text::line_end(bytes, words.offset)))
}

fn find_record(bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
    let mut words = Words::new(bytes, offset);
    let fields = [Field::Id, Field::Variable, Field::Low, Field::High]
        .into_iter()
        .map(|field| Some((field, words.word()?)));
    let fields: Option<Vec<_>> = fields.collect();
    Ok(fields.map(|fields| RecordSpans { fields, end: text::line_end(bytes, words.offset) }))
}

struct NativeBody {
    description: Description,
    roots: Vec<Reference>,
    end: usize,
}

impl TextFormat for NativeBody {
    fn head_info(&self) -> HeadInfo {
        let terminals = (FIRST_ID..).take(self.description.terminals.len()).collect();
        HeadInfo { head_length: self.end, terminals, ..HeadInfo::default() }
    }

    fn count(&self) -> Option<u64> {
        Some(self.description.nodes)
    }

    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        find_record(bytes, offset)
    }

    fn position(&mut self, record: &mut Record, ordinal: u64) -> Option<u64> {
        let Description { terminals, variables, .. } = &self.description;
        let is_next = record.id == FIRST_ID + terminals.len() as u64 + ordinal;
        Some(record.variable).filter(|&level| is_next && level < variables.len() as u64)
    }

    fn end(&mut self, chunk: &mut Chunk, _: LastNode) -> Result<(), ItemError> {
        self.roots.iter().try_for_each(|&root| chunk.emit(Item::Root(root), chunk.offset))
    }
}

impl Syntax for Native {
    fn recognises(&self, start: &[u8]) -> bool {
        start.starts_with(MAGIC.as_bytes())
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let (description, spans, end) = header(bytes)?;
        let mut assembler =
            Assembler::new(Format::Native, description.terminals.len() as u32, max_nodes);
        let mut scanner = Scanner::new(bytes, end);
        for _ in 0..description.nodes {
            let record = scanner.next(|offset| find_record(bytes, offset))?;
            let record =
                record.ok_or_else(|| Fault::truncated(bytes.len(), "nodes are missing"))?;
            let ([low, high], at) = (record.children, record.offset);
            if record.id != FIRST_ID + assembler.len() as u64
                || record.variable >= description.variables.len() as u64
            {
                return Err(Fault::malformed(at, "an id or a level is out of range"));
            }
            assembler.node(
                record.variable as u32,
                [assembler.resolve(low, FIRST_ID, at)?, assembler.resolve(high, FIRST_ID, at)?],
                at,
            )?;
        }
        let roots = spans.iter().map(|span| {
            let root = Reference::parse(&bytes[span.clone()])
                .ok_or_else(|| Fault::malformed(span.start, "expected a root"))?;
            assembler.resolve(root, FIRST_ID, span.start)
        });
        let roots = roots.collect::<Result<_, _>>()?;
        let (templates, tail) = scanner.finish();
        Ok(assembler.finish(
            roots,
            Layout {
                head: text::blank_roots(&bytes[..end], spans)?,
                templates,
                tail,
                ..Layout::default()
            },
        ))
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let (head, ids) = (&document.layout.head, document.ids());
        let (_, spans, _) = header(head).map_err(|_| RenderError::Inconsistent)?;
        let spelling = Spelling::new(&ids, &document.layout.positions);
        spelling.head(document, head, spans, output)?;
        text::render_records(document, &spelling, output)
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<Box<dyn Body + 'a>> {
        let (description, spans, end) = header(start).ok()?;
        let roots =
            spans.into_iter().map(|span| Reference::parse(&start[span])).collect::<Option<_>>()?;
        streaming::body(NativeBody { description, roots, end })
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let (description, ..) = header(&document.layout.head).map_err(|fault| fault.cause)?;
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
        let mut document = assembler::regular(Format::Native, diagram, |level| level as u32);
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
            ..Conventions::default()
        }
    }
}
