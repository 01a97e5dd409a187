//! Frames of a diagram: its counts, and the sections for graph, ids and text.

use std::io::{Read, Write};
use std::sync::Mutex;

use sha2::{Digest, Sha256};

use super::budget::{self, Budget};
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{FrameError, Parts, Summary, layout};
use crate::codec::bytes::put_varint;
use crate::codec::{self, Shape};
use crate::diagram::Edge;
use crate::format::document::Document;
use crate::format::output::RenderError;
use crate::{Codec, Format, Limits};

/// Below this many nodes a second thread costs more than it saves.
const FEWEST_NODES_FOR_THREADS: u64 = 8_000;

/// Runs both, at once if that is allowed and worth it.
fn join<A, B: Send>(
    limits: &Limits,
    shape: Shape,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if limits.threads < 2 || shape.nodes() < FEWEST_NODES_FOR_THREADS {
        return (first(), second());
    }
    // Where the system refuses a thread, the task is still here to be run.
    let task = Mutex::new(Some(second));
    let second = || task.lock().ok().and_then(|mut task| task.take()).map(|task| task());
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, second);
        let first = first();
        let second = match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => second(),
        };
        (first, second.expect("the task runs once"))
    })
}

/// The frame of a document that renders to `bytes`.
pub(super) fn encode(
    document: &Document,
    bytes: &[u8],
    codec: Codec,
    canonical: bool,
    limits: &Limits,
) -> Result<Vec<u8>, FrameError> {
    let shape = Shape::of(&document.graph);
    let (graph, ((ids, text), sha256)) = join(
        limits,
        shape,
        || codec::encode_graph(codec, &document.graph),
        || (layout::encode(document, codec), Sha256::digest(bytes).into()),
    );
    let mut counts = Vec::new();
    let roots = u64::from(shape.roots) * 2 + u64::from(shape.marks);
    for count in
        [bytes.len() as u64, shape.terminals.into(), shape.inner.into(), shape.levels.into(), roots]
    {
        put_varint(&mut counts, count);
    }
    [&graph, &ids, &text].iter().for_each(|section| put_varint(&mut counts, section.len() as u64));
    let mut frame = Vec::new();
    let mut writer = FrameWriter::start(
        &mut frame,
        Preamble { format: Some(document.format), codec, canonical },
    )?;
    [counts, graph, ids, text].iter().try_for_each(|part| writer.write(part))?;
    writer.finish(&sha256)?;
    Ok(frame)
}

/// A frame that has been read whole, and whose checksum is right.
pub(super) struct GraphFrame {
    pub summary: Summary,
    format: Format,
    shape: Shape,
    /// `None` if they are too long to be held.
    sections: Option<Vec<u8>>,
}

impl GraphFrame {
    /// Keeps the sections if they have at most `most` bytes.
    pub fn read<R: Read>(
        mut reader: FrameReader<R>,
        preamble: Preamble,
        format: Format,
        most: u64,
    ) -> Result<Self, FrameError> {
        let mut counts = [0; 8];
        for count in &mut counts {
            *count = reader.varint()?;
        }
        let [size, terminals, inner, levels, roots, graph, ids, text] = counts;
        let sections = reader.bytes(graph.saturating_add(ids).saturating_add(text), most)?;
        let (sha256, stored) = reader.finish()?;
        let (nodes, marks, roots) = (terminals.saturating_add(inner), roots & 1 == 1, roots / 2);
        // No level is empty, and every path ends at a terminal.
        if nodes.max(roots) > Edge::MAX_NODES as u64
            || levels > inner
            || (terminals == 0 && inner + roots > 0)
        {
            return Err(FrameError::damaged("its counts are impossible"));
        }
        let shape = Shape {
            terminals: terminals as u32,
            inner: inner as u32,
            levels: levels as u32,
            roots: roots as u32,
            marks,
        };
        Ok(Self {
            summary: Summary::new(
                preamble,
                size,
                sha256,
                stored,
                Some(nodes),
                Parts { graph, ids, text },
            ),
            format,
            shape,
            sections,
        })
    }

    pub fn decode(&self, limits: &Limits) -> Result<Document, FrameError> {
        let Summary { codec, parts, stored, .. } = self.summary;
        let mut budget = Budget::new(limits.memory);
        budget.spend(stored.saturating_add(budget::for_graph(self.shape)), 1)?;
        let sections = self
            .sections
            .as_deref()
            .ok_or(FrameError::OverBudget { needed: stored, budget: limits.memory })?;
        let (graph, rest) = sections.split_at(parts.graph as usize);
        let (ids, text) = rest.split_at(parts.ids as usize);
        let (graph, outline) = join(
            limits,
            self.shape,
            || codec::decode_graph(codec, self.shape, graph),
            || layout::Outline::decode(self.format, codec, self.shape, text, ids, &mut budget),
        );
        outline?.complete(graph?)
    }

    /// Writes the file, and checks it against the frame's size and SHA-256.
    pub fn restore(&self, mut output: impl Write, limits: &Limits) -> Result<Summary, FrameError> {
        let (mut sha256, mut left, mut failure) = (Sha256::new(), self.summary.size, None);
        let rendered = self.decode(limits)?.render(limits.threads, &mut |piece| {
            left = left.checked_sub(piece.len() as u64).ok_or(RenderError::Inconsistent)?;
            sha256.update(piece);
            output.write_all(piece).map_err(|error| {
                failure = Some(error);
                RenderError::Stopped
            })
        });
        match failure {
            Some(error) => Err(FrameError::Write(error)),
            None if rendered.is_err() || left > 0 => {
                Err(FrameError::damaged("its layout does not fit its graph"))
            }
            None => self.summary.confirm(sha256),
        }
    }
}
