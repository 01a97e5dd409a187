//! Frames: one compressed file each, alone as a `.bddz` file or inside an archive.

mod budget;
mod compress;
mod decompress;
mod error;
mod graph;
mod layout;
mod plain;
mod summary;
mod wire;

pub(crate) use budget::{memory_to_compress, memory_to_decompress};
pub use compress::{compress, compress_diagram, compress_stream};
pub(crate) use decompress::decompress_into;
pub use decompress::{decompress, decompress_diagram, decompress_stream, inspect};
pub use error::FrameError;
pub use summary::{Fallback, Parts, Report, Summary};
#[cfg(feature = "cli")]
pub(crate) use wire::MAGIC;

use crate::{Codec, Limits};

/// How to compress.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The codec.
    pub codec: Codec,
    /// Drop node ids and node order. The file then comes back with the same format, header and
    /// graph, but not with the same bytes.
    pub canonical: bool,
    /// Compute the fingerprint for the [`Report`].
    pub fingerprint: bool,
    /// Memory and threads.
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
