//! Filling in templates.

use std::ops::Range;

use super::{Field, Template};
use crate::diagram::Edge;
use crate::format::document::Document;
use crate::format::output::{Output, RenderError};

/// How a document's nodes and levels are written.
pub(crate) struct Spelling<'a> {
    pub ids: &'a [u64],
    /// For each level of the graph, the number in its records.
    pub variables: &'a [u32],
    /// For each level of the graph, the label in its records; may be empty if they have none.
    pub labels: &'a [Vec<u8>],
    /// Whether a terminal child is written `"T"`, or `"F"` if marked.
    pub quoted_constants: bool,
}

impl<'a> Spelling<'a> {
    pub fn new(ids: &'a [u64], variables: &'a [u32]) -> Self {
        Self { ids, variables, labels: &[], quoted_constants: false }
    }

    /// Writes the record of the node at `index`.
    #[inline]
    pub fn record(
        &self,
        document: &Document,
        index: usize,
        template: &Template,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        let (level, children) = (document.graph.nodes[index].level(), document.children(index));
        let mut codes = template.0.iter();
        while let Some(&code) = codes.next() {
            match code {
                7.. => output.byte(code)?,
                Field::ID => output.decimal(self.ids[index])?,
                Field::VARIABLE => output.decimal(
                    (*self.variables.get(level).ok_or(RenderError::Inconsistent)?).into(),
                )?,
                Field::LOW | Field::HIGH => {
                    let edge = children[usize::from(code - Field::LOW)];
                    if self.quoted_constants && document.graph.is_terminal(edge) {
                        output.bytes(if edge.is_complemented() { b"\"F\"" } else { b"\"T\"" })?;
                    } else {
                        write_reference(self.ids, edge, output)?;
                    }
                }
                Field::LABEL => {
                    output.bytes(self.labels.get(level).ok_or(RenderError::Inconsistent)?)?
                }
                _ => {
                    output.byte(codes.next().ok_or(RenderError::Inconsistent)?.wrapping_sub(64))?
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn write_reference(ids: &[u64], edge: Edge, output: &mut Output) -> Result<(), RenderError> {
    if edge.is_complemented() {
        output.byte(b'-')?;
    }
    output.decimal(ids[edge.index()])
}

pub(crate) fn render_records(
    document: &Document,
    spelling: &Spelling,
    output: &mut Output,
) -> Result<(), RenderError> {
    document.for_each_record(|index, template| spelling.record(document, index, template, output))
}

/// The head with `1` in place of each of `spans`, since the graph has the roots.
pub(crate) fn blank_roots(head: &[u8], spans: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    let (mut blanked, mut offset) = (Vec::with_capacity(head.len()), 0);
    for span in spans {
        // A plus sign and leading zeros stay.
        let padding =
            head[span.start..span.end - 1].iter().take_while(|byte| b"+0".contains(byte)).count();
        blanked.extend_from_slice(&head[offset..span.start + padding]);
        blanked.push(b'1');
        offset = span.end;
    }
    blanked.extend_from_slice(&head[offset..]);
    blanked
}

/// Writes the head with the reference to each root in place of the last byte of its span.
pub(crate) fn render_head(
    head: &[u8],
    ids: &[u64],
    roots: impl IntoIterator<Item = (Range<usize>, Edge)>,
    output: &mut Output,
) -> Result<(), RenderError> {
    let mut offset = 0;
    for (span, root) in roots {
        output.bytes(head.get(offset..span.end - 1).ok_or(RenderError::Inconsistent)?)?;
        write_reference(ids, root, output)?;
        offset = span.end;
    }
    output.bytes(&head[offset..])
}
