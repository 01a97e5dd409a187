//! What a frame holds.

use sha2::{Digest, Sha256};

use super::FrameError;
use super::wire::{End, FrameId, Preamble};
use crate::format::ParseError;
use crate::{Codec, Format};

/// The facts about a frame that writing or reading it brings to light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The file's format, or `None` if it is stored as plain bytes.
    pub format: Option<Format>,
    /// The codec that was asked for.
    pub codec: Codec,
    /// Whether node ids and node order were dropped.
    pub canonical: bool,
    /// The length of what the frame decodes to.
    pub size: u64,
    /// The SHA-256 of what the frame decodes to.
    pub sha256: [u8; 32],
    /// The length of the frame.
    pub stored: u64,
    /// The nodes of the graph, terminals included; `None` for plain bytes.
    pub nodes: Option<u64>,
    /// Where the frame's bytes go.
    pub parts: Parts,
    pub(crate) id: FrameId,
    pub(crate) base: Option<FrameId>,
    /// Whether its graph is coded in a way that is no longer written.
    pub(crate) is_outdated: bool,
}

impl Summary {
    pub(super) fn new(
        preamble: Preamble,
        size: u64,
        end: End,
        nodes: Option<u64>,
        parts: Parts,
    ) -> Self {
        let (Preamble { format, codec, canonical, base, .. }, End { sha256, id, stored }) =
            (preamble, end);
        let is_outdated = preamble.is_outdated();
        Self { format, codec, canonical, size, sha256, stored, nodes, parts, id, base, is_outdated }
    }

    /// Returns itself if the bytes that `decoded` has hashed are those that the frame promises.
    pub(super) fn confirm(self, decoded: Sha256) -> Result<Self, FrameError> {
        if decoded.finalize() == self.sha256 {
            Ok(self)
        } else {
            Err(FrameError::damaged("it decodes to other bytes than were stored"))
        }
    }
}

/// The bytes of a frame by purpose. What is left over is framing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Parts {
    /// Levels and edges.
    pub graph: u64,
    /// Node ids and node order.
    pub ids: u64,
    /// Headers, names, comments and spacing, or all of a file stored as plain bytes.
    pub text: u64,
}

impl Parts {
    pub(super) fn total(self) -> u64 {
        self.graph.saturating_add(self.ids).saturating_add(self.text)
    }
}

impl std::ops::AddAssign for Parts {
    fn add_assign(&mut self, more: Self) {
        *self = Self {
            graph: self.graph + more.graph,
            ids: self.ids + more.ids,
            text: self.text + more.text,
        };
    }
}

/// The outcome of compressing one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The frame that was written.
    pub summary: Summary,
    /// The length of the input. Only in a canonical frame can it differ from the summary's.
    pub source_size: u64,
    /// The SHA-256 of the input. Only in a canonical frame can it differ from the summary's.
    pub source_sha256: [u8; 32],
    /// The fingerprint, if the options ask for it and the file is a Boolean BDD that fits one window.
    pub fingerprint: Option<String>,
    /// Why the file is stored as plain bytes, if it is. In a frame of windows, only the part from a
    /// fault on is.
    pub fallback: Option<Fallback>,
}

impl Report {
    /// Returns what the user should be told about a fallback, if anything.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<String> {
        self.fallback.as_ref()?.warning(self.summary.format.is_some())
    }
}

/// Why a file is stored as plain bytes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fallback {
    /// It is no diagram, a broken one, or one too large for the memory budget.
    #[error(transparent)]
    Unparsed(ParseError),
    /// The graph was coded, and did not decode to the same bytes.
    #[error("the {0} file could not be rebuilt from its graph")]
    NotRebuilt(Format),
    /// The graph was coded, and plain bytes came out smaller.
    #[error("the {0} file is smaller as plain bytes")]
    Smaller(Format),
}

impl Fallback {
    /// Whether the user should hear of it: the file looked like a diagram and was not coded as one.
    pub fn deserves_warning(&self) -> bool {
        !matches!(self, Self::Unparsed(ParseError::Unrecognised) | Self::Smaller(_))
    }

    /// Returns the warning for the user, if one is due. If the frame `has_graph`, it has windows up
    /// to the fault.
    pub(crate) fn warning(&self, has_graph: bool) -> Option<String> {
        let how = if has_graph { "from there on as plain bytes" } else { "as plain bytes" };
        self.deserves_warning().then(|| format!("{self}; it is stored whole, {how}"))
    }
}
