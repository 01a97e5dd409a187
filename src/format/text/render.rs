//! Filling in templates.

use std::ops::Range;

use super::compiled::CompiledTemplate;
use super::{Field, Notation, Template};
use crate::diagram::Node;
use crate::format::document::{Document, Run};
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};

/// Says how a document's nodes and levels are written.
pub(crate) struct Spelling<'a> {
    pub ids: &'a [u64],
    /// For each level of the graph, the number in its records.
    pub variables: &'a [u32],
    /// For each level of the graph, the label in its records; may be empty if they have none.
    pub labels: &'a [Vec<u8>],
    pub notation: Notation,
}

impl<'a> Spelling<'a> {
    pub fn new(ids: &'a [u64], variables: &'a [u32]) -> Self {
        Self { ids, variables, labels: &[], notation: Notation::Signed }
    }

    /// Writes `head` with a reference to each of the file's roots in place of the last byte of its
    /// span.
    pub fn head(
        &self,
        document: &Document,
        head: &[u8],
        spans: impl IntoIterator<Item = Range<usize>>,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        let mut offset = 0;
        for (span, &root) in spans.into_iter().zip(document.roots()) {
            // The number by which `dd` knows its terminal is the head's alone.
            if self.notation == Notation::Quoted && document.graph.is_terminal(root) {
                continue;
            }
            output.bytes(head.get(offset..span.end - 1).ok_or(RenderError::Inconsistent)?)?;
            self.notation.write(&document.graph, self.ids, root, output)?;
            offset = span.end;
        }
        output.bytes(&head[offset..])
    }
}

/// Writes the records of one document.
pub(crate) struct RecordWriter<'a> {
    document: &'a Document,
    spelling: &'a Spelling<'a>,
    /// The most common template, and its compiled form.
    compiled: Option<(&'a Template, CompiledTemplate)>,
}

impl<'a> RecordWriter<'a> {
    pub fn new(document: &'a Document, spelling: &'a Spelling) -> Self {
        let Document { graph, layout, .. } = document;
        let mut uses = vec![0; layout.templates.table.len()];
        layout.templates.runs.iter().for_each(|&(index, count)| uses[index as usize] += count);
        let most_common = layout.templates.table.iter().zip(uses).max_by_key(|&(_, uses)| uses);
        // Compiling takes about as long as interpreting one record for each level.
        let compiled =
            most_common.filter(|&(_, uses)| uses > graph.levels).and_then(|(template, _)| {
                Some((
                    template,
                    CompiledTemplate::new(template, spelling, graph.levels, layout.high_first)?,
                ))
            });
        Self { document, spelling, compiled }
    }

    /// Writes the record of each node, which comes with its index.
    pub fn write(
        &self,
        template: &Template,
        mut nodes: impl Iterator<Item = (usize, Node)>,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        match &self.compiled {
            Some((common, compiled))
                if std::ptr::eq(*common, template) && nodes.size_hint().0 > 1 =>
            {
                compiled.write(nodes, self.spelling, self.document.graph.terminals as usize, output)
            }
            _ => nodes.try_for_each(|(index, node)| self.interpret(template, index, node, output)),
        }
    }

    /// Writes the records of the nodes at `indices`.
    pub fn write_indexed(
        &self,
        template: &Template,
        indices: &[u32],
        output: &mut Output,
    ) -> Result<(), RenderError> {
        let nodes = &self.document.graph.nodes[..];
        self.write(template, indices.iter().map(|&it| (it as usize, nodes[it as usize])), output)
    }

    fn interpret(
        &self,
        template: &Template,
        index: usize,
        node: Node,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        let Spelling { ids, variables, labels, notation } = *self.spelling;
        let mut codes = template.0.iter();
        while let Some(&code) = codes.next() {
            match code {
                Field::ID => output.decimal(ids[index])?,
                Field::VARIABLE => {
                    let variable = variables.get(node.level()).ok_or(RenderError::Inconsistent)?;
                    output.decimal((*variable).into())?;
                }
                Field::LOW | Field::HIGH => {
                    let side = (code == Field::HIGH) != self.document.layout.high_first;
                    notation.write(
                        &self.document.graph,
                        ids,
                        node.children[usize::from(side)],
                        output,
                    )?;
                }
                Field::LABEL => {
                    output.bytes(labels.get(node.level()).ok_or(RenderError::Inconsistent)?)?
                }
                ..=Field::ESCAPE => {
                    output.byte(codes.next().ok_or(RenderError::Inconsistent)?.wrapping_sub(64))?;
                }
                _ => output.byte(code)?,
            }
        }
        Ok(())
    }
}

/// Writes all the records of a document, taking its inner nodes from the output's feed if it has one.
pub(crate) fn render_records(
    document: &Document,
    spelling: &Spelling,
    output: &mut Output,
) -> Result<(), RenderError> {
    let writer = RecordWriter::new(document, spelling);
    let terminals = document.graph.terminals as usize;
    let mut feed = output.feed.take();
    // The batch that came last from the feed, and how many of its nodes have been written.
    let (mut batch, mut used) = (Vec::new(), 0);
    document.for_each_run(|template, run| {
        let mut places = match run {
            Run::Terminal(index) => return writer.write_indexed(template, &[index as u32], output),
            Run::Inner(places) => places,
        };
        if let Some(order) = &document.layout.order {
            return writer.write_indexed(template, &order[places], output);
        }
        while !places.is_empty() {
            let nodes = match &mut feed {
                None => &document.graph.inner()[places.clone()],
                Some(feed) => {
                    if used == batch.len() {
                        (batch, used) = (feed.next().ok_or(RenderError::Inconsistent)?, 0);
                    }
                    let start = used;
                    used = batch.len().min(start + places.len());
                    &batch[start..used]
                }
            };
            let first = terminals + places.start;
            writer.write(
                template,
                (first..first + nodes.len()).zip(nodes.iter().copied()),
                output,
            )?;
            places.start += nodes.len();
        }
        Ok(())
    })
}

/// The head with `1` in place of each of `spans`, since the graph has the roots.
pub(crate) fn blank_roots(
    head: &[u8],
    spans: impl IntoIterator<Item = Range<usize>>,
) -> Result<Vec<u8>, Fault> {
    let digits = spans.into_iter().map(|span| {
        if let [b'-', b'+' | b'0', _, ..] = head[span.clone()] {
            return Err(Fault::malformed(span.start, "a root has padding after its minus sign"));
        }
        // A plus sign and leading zeros stay.
        let padding =
            head[span.start..span.end - 1].iter().take_while(|byte| b"+0".contains(byte)).count();
        Ok(span.start + padding..span.end)
    });
    Ok(blank_words(head, digits.collect::<Result<Vec<_>, _>>()?))
}

/// The text with `1` in place of each of `spans`, which are references without padding.
pub(crate) fn blank_words(text: &[u8], spans: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    let (mut blanked, mut offset) = (Vec::with_capacity(text.len()), 0);
    for span in spans {
        blanked.extend(text[offset..span.start].iter().chain(b"1"));
        offset = span.end;
    }
    blanked.extend_from_slice(&text[offset..]);
    blanked
}
