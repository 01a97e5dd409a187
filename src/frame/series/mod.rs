//! Frames that are coded against an earlier one, their *base*.

mod align;
mod profile;

use std::io::{Read, Write};

pub(crate) use profile::Sketch;

use super::graph::{self, GraphFrame};
use super::layout;
use super::sections::{self, Learnt};
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{FrameError, Options, Sink, Summary, plain, windows};
use crate::codec::based;
use crate::codec::echo::Echo;
use crate::codec::packing::pack_like;
use crate::codec::{Lore, Method, Shape};
use crate::format::document::Document;
use crate::format::{self, ParseError, Parsed};
use crate::{Codec, Limits};

/// The largest plain file that has a base or is one.
const LONGEST_PLAIN: u64 = 8 << 20;
/// A node in a document, with its id and its place in the order.
const BYTES_PER_NODE: u64 = 24;

/// Whether a file of this size, with these nodes if it is a graph, leaves room for its base.
pub(crate) fn may_be_in_series(size: u64, nodes: Option<u64>, limits: &Limits) -> bool {
    match nodes {
        Some(nodes) => {
            nodes <= windows::capacity(limits.memory) / 4
                && size <= windows::longest_whole(limits.memory)
        }
        None => size <= LONGEST_PLAIN.min(plain::block_length(limits.memory)),
    }
}

/// A frame in one piece, decoded: all that a later one can be coded against.
pub(crate) struct Decoded {
    pub summary: Summary,
    pub base_sha256: Option<[u8; 32]>,
    /// The number of its bases.
    pub depth: u32,
    /// What decoding it takes with its bases, in the unit of [`work_alone`](Self::work_alone).
    pub work: u64,
    content: Content,
}

enum Content {
    Graph(Box<Learnt>),
    Plain(Vec<u8>),
}

impl Decoded {
    /// `base` is the one that the frame names. A diagram's SHA-256 is checked only when it is rendered.
    pub fn read(
        frame: impl Read,
        base: Option<&Self>,
        limits: &Limits,
    ) -> Result<Self, FrameError> {
        Self::read_echoed(frame, base, None, limits)
    }

    pub(super) fn read_echoed(
        frame: impl Read,
        base: Option<&Self>,
        echo: Option<Echo>,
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
                    Content::Graph(frame.decode(base.and_then(Self::learnt), echo, limits)?.into()),
                )
            }
            (None, _) => {
                let (mut bytes, primer) =
                    (Vec::new(), base.and_then(Self::bytes).unwrap_or_default());
                let mut gather = |block: &[u8]| {
                    bytes.extend_from_slice(block);
                    (bytes.len() as u64 <= LONGEST_PLAIN).then_some(true).ok_or_else(misfit)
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

    /// About the time that decoding it without a base takes, in nodes.
    pub fn work_alone(&self) -> u64 {
        self.summary.nodes.unwrap_or(self.summary.size / 32)
    }

    /// A shared node is only copied, and zstd is quicker than LZMA.
    fn work_on_base(&self) -> u64 {
        let walked =
            self.learnt().and_then(|it| it.of_graph.as_ref()).map_or(0, |lore| lore.walked);
        self.work_alone() / 4 + walked
    }

    pub fn memory(&self) -> u64 {
        let Some(Learnt { document: Document { graph, layout, .. }, of_graph, of_ids }) =
            self.learnt()
        else {
            return self.summary.size;
        };
        let text = (layout.head.len() + layout.tail.len()) as u64;
        graph.nodes.len() as u64 * BYTES_PER_NODE
            + text
            + of_graph.as_ref().map_or(0, Lore::memory)
            + of_ids.memory()
    }

    fn learnt(&self) -> Option<&Learnt> {
        if let Content::Graph(learnt) = &self.content { Some(learnt) } else { None }
    }

    fn bytes(&self) -> Option<&[u8]> {
        if let Content::Plain(bytes) = &self.content { Some(bytes) } else { None }
    }

    pub(super) fn document(&self) -> Option<&Document> {
        self.learnt().map(|it| &it.document)
    }

    pub fn sketch(&self) -> Option<Sketch> {
        self.document().map(Sketch::of)
    }

    /// Hands on the file, and checks it.
    fn restore(&self, sink: Sink, limits: &Limits) -> Result<Summary, FrameError> {
        match &self.content {
            Content::Graph(learnt) => graph::restore(&learnt.document, self.summary, sink, limits),
            Content::Plain(bytes) => sink(bytes).map(|_| self.summary),
        }
    }

    pub fn write_to(&self, mut output: impl Write, limits: &Limits) -> Result<Summary, FrameError> {
        self.restore(
            &mut |piece| output.write_all(piece).map(|()| true).map_err(FrameError::Write),
            limits,
        )
    }

    pub fn parsed(&self, limits: &Limits) -> Result<Parsed, ParseError> {
        match &self.content {
            Content::Graph(learnt) => learnt.document.clone().into_parsed(),
            Content::Plain(bytes) => format::read_within(bytes, limits),
        }
    }

    /// A frame of the same file that needs no base.
    pub fn frame_alone(&self, limits: &Limits) -> Result<Vec<u8>, FrameError> {
        let (Summary { format, codec, canonical, .. }, mut bytes) = (self.summary, Vec::new());
        self.write_to(&mut bytes, limits)?;
        let Some(document) = self.document() else {
            return super::compress(&bytes, &Options::default().with_limits(*limits));
        };
        let (frame, echo) =
            graph::encode(document, &bytes, Preamble::new(format, codec, canonical), limits)?;
        self.check(&frame, None, echo, limits).map(|_| frame)
    }

    /// The frame of the same file against `base`, and what that decodes to, which is compared.
    /// `None` if it would have more than `most` bytes, or if the two are not of one sort.
    pub fn rebase(
        &self,
        base: &Self,
        most: u64,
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
                let (graph, twins) = based::encode(&document.graph, theirs.as_base(), &alignment);
                let (ids, text) =
                    layout::encode_based(document, preamble.coding(), theirs.as_kin(&twins), parts);
                sections::write(
                    size,
                    Shape::of(&document.graph),
                    Some(Method::Model),
                    [graph, ids, text],
                    &mut body,
                );
                writer.write(&body)?;
            }
            _ => return Ok(None),
        }
        if writer.finish(sha256)?.stored > most {
            return Ok(None);
        }
        self.check(&frame, Some(base), None, limits).map(|decoded| Some((frame, decoded)))
    }

    /// What another frame of the file decodes to, if that is the same.
    fn check(
        &self,
        frame: &[u8],
        base: Option<&Self>,
        echo: Option<Echo>,
        limits: &Limits,
    ) -> Result<Self, FrameError> {
        match Self::read_echoed(frame, base, echo, limits) {
            Ok(back) if (back.document(), back.bytes()) == (self.document(), self.bytes()) => {
                Ok(back)
            }
            Err(error) if !error.is_damage() => Err(error),
            _ => Err(FrameError::CheckFailed),
        }
    }
}
