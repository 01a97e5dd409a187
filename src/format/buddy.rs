//! The format of BuDDy and JavaBDD: two counts, the level of each variable, and `id variable low
//! high` for each node.
//!
//! bddbddb adds a preamble of `#` comments. Spectra leaves out the node count, and lists the
//! variable of each level instead.

use std::io::Write;

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::Document;
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::text::{LastNode, TextBody, TextFormat};
use super::stream::{BoxedBody, Chunk, HeadInfo, ItemError, ItemSink};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Record, Spelling, Words};
use super::variables::{complete_order, invert, order_length};
use crate::Diagram;
use crate::diagram::{Terminal, Variable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Buddy {
    Plain,
    Spectra,
}

struct Header {
    /// The number of inner nodes, which Spectra does not give.
    nodes: Option<u64>,
    /// The root of a file without nodes.
    constant: Option<u32>,
    level_of_variable: Vec<u32>,
    variable_at_level: Vec<u32>,
    end: usize,
}

impl Buddy {
    fn format(self) -> Format {
        if self == Self::Plain { Format::Buddy } else { Format::Spectra }
    }

    /// Tells the variant from the number of words in the first line. BuDDy has `nodes variables`,
    /// or `0 0 constant`. Spectra has `variables`, or `0 constant`.
    fn of(bytes: &[u8]) -> Option<Self> {
        let mut words = Words::new(bytes, 0);
        let first: u32 = words.number()?;
        let mut line = std::iter::from_fn(|| words.word_in_line())
            .take_while(|word| bytes[word.start] != b'#');
        let more = line.by_ref().take(2).count();
        Some(if more == usize::from(first == 0) { Self::Spectra } else { Self::Plain })
    }

    fn header(self, bytes: &[u8]) -> Result<Header, Fault> {
        let mut words = Words::new(bytes, 0);
        let mut number = |what: &str| match words.peek() {
            None => Err(Fault::truncated(bytes.len(), format!("the file ends before {what}"))),
            Some(_) => words
                .number::<u32>()
                .ok_or_else(|| Fault::malformed(words.offset, format!("expected {what}"))),
        };
        let nodes =
            if self == Self::Plain { Some(u64::from(number("the node count")?)) } else { None };
        let variables = number("the variable count")?;
        let mut constant = None;
        if variables == 0 && nodes.unwrap_or(0) == 0 {
            constant = Some(number("the constant")?);
        }
        let mut order = Vec::new();
        for _ in 0..variables {
            order.push(number("the rest of the variable order")?);
        }
        if constant.is_some_and(|value| value > 1)
            || (nodes == Some(0)) != (constant.is_some() && nodes.is_some())
        {
            return Err(Fault::malformed(
                words.offset,
                "a file without nodes must be `0 0 0` or `0 0 1`",
            ));
        }
        let inverse = invert(&order).ok_or_else(|| {
            Fault::malformed(words.offset, "the variable order is no permutation")
        })?;
        let (level_of_variable, variable_at_level) =
            if self == Self::Plain { (order, inverse) } else { (inverse, order) };
        words.finish_line();
        Ok(Header { nodes, constant, level_of_variable, variable_at_level, end: words.offset })
    }
}

/// Returns the head as BuDDy writes it.
fn head(nodes: usize, level_of_variable: impl ExactSizeIterator<Item = u32>) -> Vec<u8> {
    let mut head = format!("{nodes} {}\n", level_of_variable.len()).into_bytes();
    level_of_variable.for_each(|level| drop(write!(head, "{level} ")));
    head.push(b'\n');
    head
}

impl TextFormat for Header {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { head_length: self.end, terminals: vec![0, 1], ..HeadInfo::default() }
    }

    fn count(&self) -> Option<u64> {
        if self.constant.is_some() { Some(0) } else { self.nodes }
    }

    #[inline(always)]
    fn check(&mut self, record: &mut Record, _: u64) -> Result<u64, Fault> {
        let Record { offset, variable, children: [low, high], .. } = *record;
        let level = usize::try_from(variable).ok().and_then(|it| self.level_of_variable.get(it));
        let Some(&level) = level else {
            return Err(Fault::malformed(
                offset,
                format!("variable {variable} is not in the order"),
            ));
        };
        if low.negated || high.negated {
            return Err(Fault::malformed(offset, "a child is negative"));
        }
        Ok(level.into())
    }

    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        last: LastNode,
    ) -> Result<(), ItemError> {
        // Without a node count, the nodes end at the first line that is no node.
        if self.count().is_none() {
            let mut words = Words::new(chunk.bytes, chunk.offset);
            if words.peek().is_none() && last.id.is_none() {
                let cause = "the file ends before the first node";
                return Err(Fault::truncated(chunk.bytes.len(), cause).into());
            } else if last.id.is_none() || has_record_line(chunk.bytes, words.offset) {
                return Err(text::expected_node(words.offset).into());
            }
        }
        chunk.emit_root(last.root_or(self.constant.unwrap_or(0).into()))
    }
}

impl Syntax for Buddy {
    fn recognises(&self, start: &[u8]) -> bool {
        if Self::of(start) != Some(*self) {
            return false;
        }
        let mut words = Words::new(start, 0);
        match self.header(start) {
            // A lone `0 1` is a constant, but many tables of numbers start with that line too.
            Ok(Header { constant: Some(_), end, .. }) => {
                !Words::new(start, end).peek().is_some_and(|b| b.is_ascii_digit())
            }
            Ok(Header { variable_at_level, end, .. }) => {
                variable_at_level.len() > 3
                    || matches!(text::find_node(start, end), Ok(Some(_)))
                    || *self == Self::Plain
            }
            // A broken file should get a message about its fault. It is recognised because an order
            // that is cut short or has a mistake still has distinct small numbers.
            Err(_) => {
                let counts: Vec<Option<u32>> =
                    (0..2 - u8::from(*self == Self::Spectra)).map(|_| words.number()).collect();
                let Some(&Some(variables)) = counts.last() else { return false };
                let listed =
                    std::iter::from_fn(|| words.number::<u32>()).take(variables.min(64) as usize);
                let mut listed: Vec<u32> = listed.take_while(|&entry| entry < variables).collect();
                listed.sort_unstable();
                listed.dedup();
                listed.len() >= 8
                    || (*self == Self::Plain
                        && !listed.is_empty()
                        && (words.peek().is_none() || listed.len() + 1 >= variables as usize))
            }
        }
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = TextBody::new(self.header(bytes)?);
        Assembler::read(self.format(), &mut body, bytes, max_nodes)?.finish()
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let header = self.header(&document.layout.head).map_err(|_| RenderError::Inconsistent)?;
        let variables = document
            .layout
            .positions
            .iter()
            .map(|&level| header.variable_at_level.get(level as usize).copied());
        let variables: Vec<u32> =
            variables.collect::<Option<_>>().ok_or(RenderError::Inconsistent)?;
        output.bytes(&document.layout.head)?;
        text::render_records(document, &Spelling::new(&document.ids(), &variables), output)
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        let header = self.header(start).ok().filter(|header| header.constant.is_none())?;
        Some(Box::new(TextBody::new(header)))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let header = self.header(&document.layout.head).map_err(|fault| fault.cause)?;
        let variables = header
            .variable_at_level
            .iter()
            .zip(0..)
            .map(|(&number, level)| Variable::unnamed(number, level));
        let mut meaning =
            Meaning::bdd(document, &[Terminal::False, Terminal::True], variables.collect());
        if *self == Self::Plain {
            // JavaBDD saves its ZDDs in the same way.
            meaning.ambiguity = KindAmbiguity::Reduced;
        }
        meaning.warnings.extend(document.tail_warning(b""));
        Ok(meaning)
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let mut document =
            arrange::regular(Format::Buddy, diagram, |level| diagram.variables[level].position);
        document.layout.head = match document.graph.inner().len() {
            0 => format!("0 0 {}\n", diagram.roots()[0].index()).into_bytes(),
            nodes => {
                let order = complete_order(&diagram.variables, order_length(diagram) as u32);
                let numbers: Vec<u32> = order.iter().map(|variable| variable.number).collect();
                head(nodes, invert(&numbers)?.into_iter())
            }
        };
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        Conventions {
            root_is_last: true,
            template: b"\x01 \x02 \x03 \x04\n",
            renders_in_one_pass: true,
            ..Conventions::default()
        }
    }

    fn usual_head(&self, inner_nodes: u32, levels: u32) -> Vec<u8> {
        if *self == Self::Plain { head(inner_nodes as usize, 0..levels) } else { Vec::new() }
    }
}

/// Returns whether any line from `offset` on has four numbers. In a file without a node count, that
/// shows a broken line among the nodes, as opposed to other text after them.
fn has_record_line(bytes: &[u8], offset: usize) -> bool {
    bytes[offset..].split(|&byte| text::is_line_end(byte)).any(|line| {
        let mut words = Words::new(line, 0);
        std::iter::from_fn(|| words.number::<u64>()).count() == 4
    })
}
