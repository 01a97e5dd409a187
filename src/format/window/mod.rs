//! A window is a run of a file's records that can be coded and decoded by itself.
//!
//! A child in an earlier window becomes a *stub*: a node that has the child's id, both edges to
//! terminal 0, and no record. So no window needs any other.
//!
//! A window is stored as a document. Its head has a line with the format's parameter and the ids of
//! the two terminals, and a line with the variable of each level. Its tail has the *pieces*, which
//! are the bytes between the records. Each piece comes after two numbers: how many records lie
//! between it and the piece before, and its length.

mod builder;

use std::fmt::Write;

pub(crate) use builder::WindowBuilder;

use super::document::{Document, Ids, Run};
use super::output::{Output, RenderError};
use super::text::{Notation, RecordWriter, Spelling, Template, Words};
use crate::diagram::Edge;

/// The children of a stub.
const STUB: [Edge; 2] = [Edge::FALSE; 2];

/// A window that is ready for rendering. Its document has the variable of each level in place of
/// its position.
pub(crate) struct Window {
    pub document: Document,
    pub ids: Vec<u64>,
    pub parameter: u64,
}

fn head(
    parameter: u64,
    [first, second]: [u64; 2],
    variables: impl Iterator<Item = u32>,
) -> Vec<u8> {
    let mut head = format!("{parameter} {first} {second}\n");
    variables.for_each(|variable| _ = write!(head, "{variable} "));
    head.into_bytes()
}

fn put_piece(tail: &mut Vec<u8>, records: u32, bytes: &[u8]) {
    tail.extend([records, bytes.len() as u32].map(u32::to_le_bytes).as_flattened());
    tail.extend_from_slice(bytes);
}

fn take_piece<'a>(tail: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let (&[a, b, c, d, e, f, g, h], rest) = tail.split_first_chunk()?;
    let (piece, rest) = rest.split_at_checked(u32::from_le_bytes([e, f, g, h]) as usize)?;
    *tail = rest;
    Some((u32::from_le_bytes([a, b, c, d]), piece))
}

impl Window {
    /// Returns `None` if the document is not that of a window, which only a damaged frame can
    /// cause.
    pub fn new(mut document: Document) -> Option<Self> {
        let Ids::Listed(mut ids) = std::mem::take(&mut document.layout.ids) else { return None };
        let mut words = Words::new(&document.layout.head, 0);
        let parameter = words.number().filter(|_| document.graph.terminals == 2)?;
        ids[0] = words.number()?;
        ids[1] = words.number()?;
        document.layout.positions =
            (0..document.graph.levels).map(|_| words.number()).collect::<Option<_>>()?;
        document.layout.terminals.is_empty().then_some(Self { document, ids, parameter })
    }

    pub fn render(
        &self,
        sink: &mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        let mut output = Output::new(sink, self.ids.len());
        self.document.format.syntax().render_window(self, &mut output)?;
        output.flush()
    }

    /// Writes the pieces, and calls `record` between them for each node that is not a stub.
    #[inline]
    pub fn write(
        &self,
        output: &mut Output,
        mut record: impl FnMut(usize, &Template, &mut Output) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        self.write_runs(output, |indices, template, output| {
            indices.iter().try_for_each(|&index| record(index as usize, template, output))
        })
    }

    /// Writes the pieces, and has `records` write the nodes between them, a run of one template at a
    /// time. The runs have no stubs.
    #[inline]
    fn write_runs(
        &self,
        output: &mut Output,
        mut records: impl FnMut(&[u32], &Template, &mut Output) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        const CHUNK: usize = 1024;
        let document = &self.document;
        let mut tail = &document.layout.tail[..];
        let mut pieces = std::iter::from_fn(|| take_piece(&mut tail)).peekable();
        let mut since_piece = 0;
        let mut indices = [0; CHUNK];
        document.for_each_run(|template, run| {
            let Run::Inner(places) = run else { return Err(RenderError::Inconsistent) };
            for start in places.clone().step_by(CHUNK) {
                // Stubs come without a pattern, so they are dropped without a branch.
                let mut count = 0;
                for place in start..places.end.min(start + CHUNK) {
                    let index = document.inner_record(place as u32);
                    indices[count] = index as u32;
                    count += usize::from(document.graph.nodes[index].children != STUB);
                }
                let mut left = &indices[..count];
                while !left.is_empty() {
                    while let Some((_, piece)) = pieces.next_if(|&(after, _)| after == since_piece)
                    {
                        output.bytes(piece)?;
                        since_piece = 0;
                    }
                    let until_piece =
                        pieces.peek().map_or(u32::MAX, |(after, _)| after - since_piece);
                    let (run, rest) = left.split_at(left.len().min(until_piece as usize));
                    records(run, template, output)?;
                    since_piece += run.len() as u32;
                    left = rest;
                }
            }
            Ok(())
        })?;
        pieces.try_for_each(|(_, piece)| output.bytes(piece))
    }

    pub(super) fn render_text(
        &self,
        notation: Notation,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        let layout = &self.document.layout;
        let spelling = Spelling {
            ids: &self.ids,
            variables: &layout.positions,
            labels: &layout.labels,
            notation,
        };
        let writer = RecordWriter::new(&self.document, &spelling);
        self.write_runs(output, |indices, template, output| {
            writer.write_indexed(template, indices, output)
        })
    }

    /// Returns the variable of a node, and the ids of its low and its high child.
    pub(super) fn values(&self, index: usize) -> (u32, [u64; 2]) {
        let Document { graph, layout, .. } = &self.document;
        let children = self.document.children(index).map(|edge| self.ids[edge.index()]);
        (layout.positions[graph.nodes[index].level()], children)
    }
}
