//! Frames that are coded against an earlier one, their *base*.

mod align;
mod profile;

use std::io::{Read, Write};

pub(crate) use profile::Sketch;

use super::graph::{self, GraphFrame};
use super::layout;
use super::rendering::{checked_rendering, hashed_rendering};
use super::sections::{DecodedDocument, Sections};
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{ByteSink, FrameError, Options, Summary, plain, windows};
use crate::codec::based;
use crate::codec::early::EarlyDecode;
use crate::codec::packing::pack_like;
use crate::codec::{Method, ModelState, Shape};
use crate::format::document::Document;
use crate::format::{self, ParseError, Parsed};
use crate::{Codec, Limits};

/// A plain file that is larger than this neither has a base nor is one.
const MAX_PLAIN_SIZE: u64 = 8 << 20;
/// The memory of a node in a document, with its id and its place in the order.
const DOCUMENT_BYTES_PER_NODE: u64 = 24;

/// Returns whether a file of this size leaves room in the budget for a base. `nodes` is `None` for
/// plain bytes.
pub(crate) fn may_be_in_series(size: u64, nodes: Option<u64>, limits: &Limits) -> bool {
    match nodes {
        Some(nodes) => {
            nodes <= windows::capacity(limits.memory) / 4
                && size <= windows::max_whole_size(limits.memory)
        }
        None => size <= MAX_PLAIN_SIZE.min(plain::block_length(limits.memory)),
    }
}

/// A frame without windows that has been decoded. It holds all that a later frame needs of its
/// base.
pub(crate) struct Decoded {
    pub summary: Summary,
    pub base_sha256: Option<[u8; 32]>,
    /// The length of its chain of bases.
    pub depth: u32,
    /// The time that decoding it takes with all its bases, in the unit of
    /// [`work_alone`](Self::work_alone).
    pub work: u64,
    content: Content,
}

enum Content {
    Graph(Box<DecodedDocument>),
    Plain(Vec<u8>),
}

impl Decoded {
    /// Decodes a frame. `base` must be the one that the frame names. A diagram's SHA-256 is checked
    /// only when it is rendered.
    pub fn read(
        frame: impl Read,
        base: Option<&Self>,
        limits: &Limits,
    ) -> Result<Self, FrameError> {
        Self::read_reusing(frame, base, None, limits)
    }

    pub(super) fn read_reusing(
        frame: impl Read,
        base: Option<&Self>,
        early: Option<EarlyDecode>,
        limits: &Limits,
    ) -> Result<Self, FrameError> {
        let (reader, preamble) = FrameReader::start(frame)?;
        let misfit = || FrameError::damaged("it does not fit its base");
        if preamble.has_windows || preamble.base != base.map(|base| base.summary.id) {
            return Err(misfit());
        }
        let (summary, content) = match (preamble.format, base.map(|base| &base.content)) {
            (Some(_), Some(Content::Plain(_))) | (None, Some(Content::Graph(_))) => {
                return Err(misfit());
            }
            (Some(format), _) => {
                let frame = GraphFrame::read(reader, preamble, format, limits.memory)?;
                (
                    frame.summary,
                    Content::Graph(
                        frame.decode(base.and_then(Self::decoded_document), early, limits)?.into(),
                    ),
                )
            }
            (None, _) => {
                let (mut bytes, primer) =
                    (Vec::new(), base.and_then(Self::bytes).unwrap_or_default());
                let mut gather = |block: &[u8]| {
                    bytes.extend_from_slice(block);
                    (bytes.len() as u64 <= MAX_PLAIN_SIZE).then_some(true).ok_or_else(misfit)
                };
                (
                    plain::decompress(reader, preamble, primer, &mut gather, limits.memory)?,
                    Content::Plain(bytes),
                )
            }
        };
        let mut decoded = Self { summary, base_sha256: None, depth: 0, work: 0, content };
        decoded.work = decoded.work_alone();
        if let Some(base) = base {
            (decoded.base_sha256, decoded.depth) = (Some(base.summary.sha256), base.depth + 1);
            decoded.work = base.work + decoded.work_on_base();
        }
        Ok(decoded)
    }

    /// Returns roughly how long decoding it without a base takes, in units of the time for one
    /// node.
    pub fn work_alone(&self) -> u64 {
        self.summary.nodes.unwrap_or(self.summary.size / 32)
    }

    /// Returns how long decoding it takes once its base is there. That is less, because a shared
    /// node is only copied, and zstd is quicker than LZMA.
    fn work_on_base(&self) -> u64 {
        let walked = self
            .decoded_document()
            .and_then(|it| it.model_state.as_ref())
            .map_or(0, |model_state| model_state.walked);
        self.work_alone() / 4 + walked
    }

    pub fn memory(&self) -> u64 {
        let Some(DecodedDocument {
            document: Document { graph, layout, .. },
            model_state,
            id_models,
        }) = self.decoded_document()
        else {
            return self.summary.size;
        };
        let text = (layout.head.len() + layout.tail.len()) as u64;
        graph.nodes.len() as u64 * DOCUMENT_BYTES_PER_NODE
            + text
            + model_state.as_ref().map_or(0, ModelState::memory)
            + id_models.memory()
    }

    fn decoded_document(&self) -> Option<&DecodedDocument> {
        if let Content::Graph(decoded_document) = &self.content {
            Some(decoded_document)
        } else {
            None
        }
    }

    fn bytes(&self) -> Option<&[u8]> {
        if let Content::Plain(bytes) = &self.content { Some(bytes) } else { None }
    }

    pub(super) fn document(&self) -> Option<&Document> {
        self.decoded_document().map(|it| &it.document)
    }

    pub fn sketch(&self) -> Option<Sketch> {
        self.document().map(Sketch::of)
    }

    /// Gives the file to `sink`, and checks it against the frame's SHA-256.
    fn restore(&self, sink: ByteSink) -> Result<Summary, FrameError> {
        match &self.content {
            Content::Graph(decoded) => hashed_rendering(self.summary, sink, |sink| {
                checked_rendering(self.summary.size, sink, |sink| decoded.document.render(sink))
            }),
            Content::Plain(bytes) => sink(bytes).map(|_| self.summary),
        }
    }

    pub fn write_to(&self, mut output: impl Write, _: &Limits) -> Result<Summary, FrameError> {
        self.restore(&mut |piece| output.write_all(piece).map(|()| true).map_err(FrameError::Write))
    }

    pub fn parsed(&self, limits: &Limits) -> Result<Parsed, ParseError> {
        match &self.content {
            Content::Graph(decoded_document) => decoded_document.document.clone().into_parsed(),
            Content::Plain(bytes) => format::read_within(bytes, limits),
        }
    }

    /// Returns a frame of the same file that needs no base.
    pub fn frame_alone(&self, limits: &Limits) -> Result<Vec<u8>, FrameError> {
        let (Summary { format, codec, canonical, .. }, mut bytes) = (self.summary, Vec::new());
        self.write_to(&mut bytes, limits)?;
        let Some(document) = self.document() else {
            return super::compress(&bytes, &Options::default().with_limits(*limits));
        };
        let (frame, early) =
            graph::encode(document, &bytes, Preamble::new(format, codec, canonical), limits)?;
        self.check(&frame, None, early, limits).map(|_| frame)
    }

    /// Codes the same file against `base`, and checks the result. Returns the frame and what it
    /// decodes to. Returns `None` if it has more than `max` bytes, or if only one of the two files
    /// is a diagram.
    pub fn rebase(
        &self,
        base: &Self,
        max: u64,
        limits: &Limits,
    ) -> Result<Option<(Vec<u8>, Self)>, FrameError> {
        let Summary { format, canonical, size, sha256, parts, .. } = self.summary;
        let preamble = Preamble {
            base: Some(base.summary.id),
            ..Preamble::new(format, Codec::Best, canonical)
        };
        let (mut frame, mut body) = (Vec::new(), Vec::new());
        let mut writer = FrameWriter::start(&mut frame, preamble)?;
        match (&self.content, &base.content) {
            (Content::Plain(bytes), Content::Plain(primer)) => {
                pack_like(bytes, primer, &mut body);
                writer.block(&plain::pack_again(&body, bytes.len()))?;
                writer.write(&[0])?;
            }
            (Content::Graph(ours), Content::Graph(theirs)) if ours.document.graph.terminals > 0 => {
                let document = &ours.document;
                let alignment = align::alignment(&theirs.document, document);
                let (graph, base_indices) =
                    based::encode(&document.graph, theirs.as_base(), &alignment);
                let (ids, text) = layout::encode_based(
                    document,
                    preamble.coding(),
                    theirs.as_base_layout(&base_indices),
                    parts,
                );
                let shape = Shape::of(&document.graph);
                let sections = Sections { shape, method: Method::Model, graph, ids, text };
                sections.write(size, preamble, &mut body);
                writer.write(&body)?;
            }
            _ => return Ok(None),
        }
        if writer.finish(sha256)?.stored > max {
            return Ok(None);
        }
        self.check(&frame, Some(base), None, limits).map(|decoded| Some((frame, decoded)))
    }

    /// Decodes another frame of the same file, and fails unless it gives the same.
    fn check(
        &self,
        frame: &[u8],
        base: Option<&Self>,
        early: Option<EarlyDecode>,
        limits: &Limits,
    ) -> Result<Self, FrameError> {
        match Self::read_reusing(frame, base, early, limits) {
            Ok(back) if (back.document(), back.bytes()) == (self.document(), self.bytes()) => {
                Ok(back)
            }
            Err(error) if !error.is_damage() => Err(error),
            _ => Err(FrameError::CheckFailed),
        }
    }
}
