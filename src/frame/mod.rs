//! Frames: one compressed file each, alone as a `.bddz` file or inside an archive.

mod budget;
mod compress;
mod decompress;
mod error;
mod graph;
mod input;
mod layout;
mod pipeline;
mod plain;
mod rendering;
mod sections;
mod series;
mod summary;
mod windows;
mod wire;

pub(crate) use budget::{memory_to_compress, memory_to_decompress};
pub(crate) use compress::compress_keeping;
pub use compress::{compress, compress_diagram, compress_stream};
#[doc(hidden)]
pub use decompress::decompress_into;
pub(crate) use decompress::read_diagram;
pub use decompress::{decompress, decompress_diagram, decompress_stream, inspect};
pub use error::FrameError;
#[doc(hidden)]
pub use input::reporting_progress;
pub(crate) use series::{Decoded, Sketch, may_be_in_series};
pub use summary::{Fallback, Parts, Report, Summary};
pub(crate) use wire::FrameId;
pub(crate) use wire::MAGIC;

use crate::{Codec, Limits};

/// Takes the next bytes of a file, and returns whether it wants more.
type ByteSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<bool, FrameError>;

/// How to compress.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The codec that trades size against speed.
    pub codec: Codec,
    /// Whether node ids and node order are dropped. The file then comes back with the same format,
    /// header and graph, but not with the same bytes.
    pub canonical: bool,
    /// Whether the [`Report`] gets the diagram's fingerprint.
    pub fingerprint: bool,
    /// The bounds on memory and threads.
    pub limits: Limits,
}

impl Options {
    /// Sets the codec.
    #[must_use]
    pub fn with_codec(self, codec: Codec) -> Self {
        Self { codec, ..self }
    }

    /// Sets whether node ids and node order are dropped.
    #[must_use]
    pub fn with_canonical(self, canonical: bool) -> Self {
        Self { canonical, ..self }
    }

    /// Sets whether the report has a fingerprint.
    #[must_use]
    pub fn with_fingerprint(self, fingerprint: bool) -> Self {
        Self { fingerprint, ..self }
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

#[cfg(test)]
mod tests;
