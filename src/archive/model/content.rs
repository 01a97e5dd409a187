//! What an archive knows about one stored frame.

use serde::{Deserialize, Serialize};

use crate::Format;
use crate::format::ParseError;
use crate::frame::{Fallback, Sketch, Summary};

const OPAQUE: &str = "opaque";

/// A stored frame.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Content {
    /// The length of the file.
    pub size: u64,
    /// The length of the frame.
    pub stored: u64,
    /// The SHA-256 of the file.
    #[serde(with = "hex")]
    pub sha256: [u8; 32],
    /// The [name of its format](crate::Format::name), or `opaque` for plain bytes.
    pub format: String,
    /// The [name of its codec](crate::Codec::name).
    pub codec: String,
    /// The nodes of its graph, terminals included.
    pub nodes: Option<u64>,
    /// The [fingerprint](crate::Diagram::fingerprint), if it is a Boolean BDD.
    pub fingerprint: Option<String>,
    /// Why it is stored as plain bytes, if it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The reason as a code, which decisions go by. Releases before 0.3 did not store it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) reason_code: Option<ReasonCode>,
    /// The SHA-256 of the file that it is coded against, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none", with = "optional_hex")]
    pub base: Option<[u8; 32]>,
    /// A hint for finding a base.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sketch: Option<Sketch>,
    /// Where the frame starts in the archive.
    pub(crate) offset: u64,
}

impl Content {
    /// Describes a frame that has no place in an archive yet.
    pub(in crate::archive) fn new(
        summary: &Summary,
        fingerprint: Option<String>,
        fallback: Option<&Fallback>,
    ) -> Self {
        let Summary { size, stored, sha256, nodes, .. } = *summary;
        let format = summary.format.map_or(OPAQUE, Format::name).into();
        Self {
            size,
            stored,
            sha256,
            format,
            codec: summary.codec.name().into(),
            nodes,
            fingerprint,
            reason: fallback.map(Fallback::to_string),
            reason_code: fallback.map(ReasonCode::of),
            base: None,
            sketch: None,
            offset: 0,
        }
    }

    /// Returns whether it is stored as plain bytes.
    pub fn is_opaque(&self) -> bool {
        self.format == OPAQUE
    }

    /// Returns whether a stated kind may matter to it. Plain bytes can hold a diagram too.
    pub(in crate::archive) fn may_leave_kind_open(&self) -> bool {
        let is_ours = |format: &Format| format.name() == self.format;
        Format::ALL
            .into_iter()
            .find(is_ours)
            .map_or(self.is_fallback(), Format::may_leave_kind_open)
    }

    /// Returns whether it is empty, or starts as a diagram and is not a whole one.
    #[doc(hidden)]
    pub fn may_be_unfinished(&self) -> bool {
        self.size == 0 || self.is_broken()
    }

    /// Returns whether it starts as a diagram, and is cut short or malformed.
    pub fn is_broken(&self) -> bool {
        self.reason_code() == Some(ReasonCode::Broken)
    }

    /// Estimates the memory that handing out its frame takes. A frame that has a base is decoded
    /// and coded again for that.
    #[doc(hidden)]
    pub fn memory_for_frame(&self, limits: &crate::Limits) -> u64 {
        let to_decode = self.memory_to_decode(limits);
        match self.base {
            Some(_) => {
                to_decode + crate::frame::memory_to_compress(self.size, limits.memory - to_decode)
            }
            None => self.stored.min(to_decode),
        }
    }

    /// Estimates the memory that decoding it takes.
    pub(crate) fn memory_to_decode(&self, limits: &crate::Limits) -> u64 {
        let alone = crate::frame::memory_to_decompress(self.size, self.nodes, limits.memory);
        if self.base.is_some() { (3 * alone).min(limits.memory) } else { alone }
    }

    /// Returns whether it looked like a diagram and is not coded as one. A larger budget may
    /// change that.
    pub(crate) fn is_fallback(&self) -> bool {
        self.reason_code().is_some_and(|code| code != ReasonCode::NoDiagram)
    }

    fn reason_code(&self) -> Option<ReasonCode> {
        self.reason_code.or_else(|| self.reason.as_deref().map(ReasonCode::of_old_release))
    }
}

/// Why a file is stored as plain bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ReasonCode {
    /// It does not look like a diagram.
    NoDiagram,
    /// It starts as a diagram or as a compressed one, and is incomplete or malformed.
    Broken,
    /// It is a diagram, or may be one. For example, it did not fit in the memory budget.
    #[serde(other)]
    Other,
}

impl ReasonCode {
    fn of(fallback: &Fallback) -> Self {
        match fallback {
            Fallback::Unparsed(ParseError::Unrecognised) => Self::NoDiagram,
            Fallback::Unparsed(error) if error.is_broken() => Self::Broken,
            _ => Self::Other,
        }
    }

    /// Releases 0.1.0 and 0.2.0 stored only the text. These are their words, which cannot change.
    fn of_old_release(reason: &str) -> Self {
        if reason == "not a decision diagram in any known format" {
            Self::NoDiagram
        } else if reason.starts_with("incomplete ") || reason.starts_with("malformed ") {
            Self::Broken
        } else {
            Self::Other
        }
    }
}

mod optional_hex {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Hex(#[serde(with = "hex")] [u8; 32]);

    pub fn serialize<S: Serializer>(
        value: &Option<[u8; 32]>,
        output: S,
    ) -> Result<S::Ok, S::Error> {
        value.map(Hex).serialize(output)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Option<[u8; 32]>, D::Error> {
        Ok(Option::deserialize(input)?.map(|Hex(value)| value))
    }
}
