//! Frames of a diagram in one piece.

use std::io::Read;

use sha2::{Digest, Sha256};

use super::sections::{self, Counts, DecodedDocument};
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{ByteSink, FrameError, Summary};
use crate::codec::Method;
use crate::codec::early::EarlyDecode;
use crate::format::document::Document;
use crate::format::output::RenderError;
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
        crate::cancel::check().map_err(FrameError::Read)?;
        let over_budget =
            FrameError::OverBudget { needed: self.counts.memory(), budget: limits.memory };
        let sections = self.sections.as_deref().ok_or(over_budget)?;
        self.counts.decode(sections, self.format, self.preamble.coding(), base, early, limits)
    }
}

/// Writes the file, and checks it against the frame's size and SHA-256.
pub(super) fn restore(
    document: &Document,
    summary: Summary,
    sink: ByteSink,
    limits: &Limits,
) -> Result<Summary, FrameError> {
    let (mut sha256, mut left, mut failure) = (Sha256::new(), summary.size, None);
    let rendered = document.render(limits.threads, &mut |piece| {
        left = left.checked_sub(piece.len() as u64).ok_or(RenderError::Inconsistent)?;
        sha256.update(piece);
        sink(piece).map(drop).map_err(|error| {
            failure = Some(error);
            RenderError::Stopped
        })
    });
    match failure {
        Some(error) => Err(error),
        None if rendered.is_err() || left > 0 => {
            Err(FrameError::damaged("its layout does not fit its graph"))
        }
        None => summary.confirm(sha256),
    }
}
