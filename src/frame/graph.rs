//! Frames of a diagram in one piece.

use std::io::Read;

use sha2::{Digest, Sha256};

use super::rendering::{PieceSink, checked_rendering};
use super::sections::{self, Counts, DecodedDocument};
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{FrameError, Summary, pipeline};
use crate::codec::Method;
use crate::codec::early::EarlyDecode;
use crate::format::document::Document;
use crate::parallel::join;
use crate::{Format, Limits};

/// Returns the frame of a document that renders to `bytes`, and an early decoding that may shorten
/// its check.
pub(super) fn encode(
    document: &Document,
    bytes: &[u8],
    preamble: Preamble,
    limits: &Limits,
) -> Result<(Vec<u8>, Option<EarlyDecode>), FrameError> {
    let size = bytes.len() as u64;
    let ((sections, early), sha256) = join(
        sections::is_worth_a_thread(limits, document.graph.nodes.len() as u64),
        || sections::encode(document, size, preamble.coding(), limits),
        || Sha256::digest(bytes),
    );
    let preamble =
        if sections.method == Method::Fast { preamble.allowing_fast_graphs() } else { preamble };
    let (mut body, mut frame) = (Vec::new(), Vec::new());
    sections.write(size, preamble, &mut body);
    let mut writer = FrameWriter::start(&mut frame, preamble)?;
    writer.write(&body)?;
    writer.finish(sha256.into())?;
    Ok((frame, early))
}

/// A frame that has been read whole, and whose checksum is right.
pub(super) struct GraphFrame {
    pub summary: Summary,
    format: Format,
    preamble: Preamble,
    counts: Counts,
    /// This is `None` if the sections were too long to keep.
    sections: Option<Vec<u8>>,
}

impl GraphFrame {
    /// Reads the rest of a frame. It keeps the sections only if they have at most `max` bytes.
    pub fn read<R: Read>(
        mut reader: FrameReader<R>,
        preamble: Preamble,
        format: Format,
        max: u64,
    ) -> Result<Self, FrameError> {
        let counts = Counts::read(|| reader.varint())?;
        let sections =
            reader.bytes(counts[5..].iter().fold(0, |sum, &it| it.saturating_add(sum)), max)?;
        let end = reader.finish()?;
        let counts @ Counts { size, shape, parts, .. } = Counts::new(counts, preamble)?;
        let summary = Summary::new(preamble, size, end, Some(shape.nodes()), parts);
        Ok(Self { summary, format, preamble, counts, sections })
    }

    pub fn decode(
        &self,
        base: Option<&DecodedDocument>,
        early: Option<EarlyDecode>,
        limits: &Limits,
    ) -> Result<DecodedDocument, FrameError> {
        self.counts.decode(
            self.sections(limits)?,
            self.format,
            self.preamble.coding(),
            base,
            early,
            limits,
        )
    }

    /// Decodes a frame that has no base, and gives `sink` its file.
    pub fn render(&self, limits: &Limits, sink: PieceSink) -> Result<(), FrameError> {
        if self.counts.method == Method::Fast
            && sections::is_worth_a_thread(limits, self.counts.shape.nodes())
        {
            let coding = self.preamble.coding();
            return pipeline::render(
                &self.counts,
                self.sections(limits)?,
                self.format,
                coding,
                limits,
                sink,
            );
        }
        let document = self.decode(None, None, limits)?.document;
        checked_rendering(self.summary.size, sink, |sink| document.render(sink))
    }

    /// Returns the sections, unless they are over the budget or the work has been cancelled.
    fn sections(&self, limits: &Limits) -> Result<&[u8], FrameError> {
        crate::cancel::check().map_err(FrameError::Read)?;
        let needed = self.counts.memory();
        self.sections.as_deref().ok_or(FrameError::OverBudget { needed, budget: limits.memory })
    }
}

/// Decodes a frame that has just been made, and fails unless it gives exactly `expected`.
pub(super) fn check(
    frame: &[u8],
    mut expected: &[u8],
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (reader, preamble) = FrameReader::start(frame)?;
    let format = preamble.format.ok_or(FrameError::CheckFailed)?;
    let frame = GraphFrame::read(reader, preamble, format, limits.memory)?;
    frame.render(limits, &mut |piece| {
        expected = expected.strip_prefix(piece).ok_or(FrameError::CheckFailed)?;
        Ok(())
    })?;
    if expected.is_empty() { Ok(frame.summary) } else { Err(FrameError::CheckFailed) }
}
