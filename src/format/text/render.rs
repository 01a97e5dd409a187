//! Filling in templates.

use std::ops::Range;
use std::sync::mpsc;

use super::{Field, Notation, Template};
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};

/// The records that a thread renders at a time.
const BATCH: usize = 4096;
/// Longer templates or labels could make a batch of any size.
const LONGEST_IN_BATCHES: usize = 100;
/// More threads than this would only wait for the one that hashes and writes.
const MOST_LANES: usize = 3;

/// How a document's nodes and levels are written.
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
                    self.notation.write(&document.graph, self.ids, edge, output)?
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

pub(crate) fn render_records(
    document: &Document,
    spelling: &Spelling,
    output: &mut Output,
) -> Result<(), RenderError> {
    let Layout { templates, terminals, .. } = &document.layout;
    let templates = templates.table.iter().chain(terminals.iter().map(|record| &record.template));
    let is_bounded = templates
        .map(|template| &template.0)
        .chain(spelling.labels)
        .all(|text| text.len() <= LONGEST_IN_BATCHES);
    let has_threads = crate::limits::HAS_THREADS && output.threads > 1;
    if has_threads && is_bounded && document.graph.nodes.len() > 4 * BATCH {
        return render_in_batches(document, spelling, output);
    }
    document.for_each_record(|index, template| spelling.record(document, index, template, output))
}

/// Deals batches of records to threads in turn, and writes what they return in the same order.
fn render_in_batches(
    document: &Document,
    spelling: &Spelling,
    output: &mut Output,
) -> Result<(), RenderError> {
    let render = |batch: Vec<(usize, &Template)>| {
        let mut bytes = Vec::with_capacity(32 * BATCH);
        let mut gather = |piece: &[u8]| {
            bytes.extend_from_slice(piece);
            Ok(())
        };
        let mut output = Output::new(&mut gather, 0);
        batch.into_iter().try_for_each(|(index, template)| {
            spelling.record(document, index, template, &mut output)
        })?;
        output.flush().map(|()| bytes)
    };
    std::thread::scope(|scope| {
        let start_lane = |_| {
            let ((to_lane, batches), (rendered, from_lane)) = (mpsc::channel(), mpsc::channel());
            let lane = move || batches.into_iter().all(|it| rendered.send(render(it)).is_ok());
            std::thread::Builder::new().spawn_scoped(scope, lane).ok().map(|_| (to_lane, from_lane))
        };
        let lanes: Vec<_> = (0..output.threads.min(MOST_LANES)).map_while(start_lane).collect();
        if lanes.is_empty() {
            // The system has no thread to spare.
            return document.for_each_record(|index, template| {
                spelling.record(document, index, template, output)
            });
        }
        let (mut batch, mut dealt, mut written) = (Vec::with_capacity(BATCH), 0, 0);
        let mut deal = |batch, most_waiting: usize| {
            lanes[dealt % lanes.len()].0.send(batch).map_err(|_| RenderError::Inconsistent)?;
            dealt += 1;
            while dealt - written > most_waiting {
                output.bytes(
                    &lanes[written % lanes.len()]
                        .1
                        .recv()
                        .map_err(|_| RenderError::Inconsistent)??,
                )?;
                written += 1;
            }
            Ok(())
        };
        document.for_each_record(|index, template| {
            batch.push((index, template));
            if batch.len() < BATCH {
                Ok(())
            } else {
                deal(std::mem::replace(&mut batch, Vec::with_capacity(BATCH)), 3 * lanes.len())
            }
        })?;
        deal(batch, 0)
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
