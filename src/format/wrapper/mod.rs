//! The general compressors, such as gzip, with which people keep their diagrams.

mod decoders;

use std::io::{self, BufReader, Read};

use super::{ParseError, SNIFF_LENGTH, sniff};
use crate::Limits;
use decoders::{Members, Refusal, Zstd};

/// This many first bytes hold the first block of any wrapper.
pub(crate) const FIRST_BLOCK: usize = 1 << 20;

/// A general compressor around a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the name of a program")]
pub enum Wrapper {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
}

impl Wrapper {
    /// Archives store a wrapper as its place in this list, so new ones may only be appended.
    pub(crate) const ALL: [Self; 4] = [Self::Gzip, Self::Xz, Self::Bzip2, Self::Zstd];

    /// Returns the wrapper of a file that starts with these bytes, or `None` if it has none.
    pub fn of(start: &[u8]) -> Option<Self> {
        let wrapper = match start {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Self::Bzip2,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => return None,
        };
        // A binary diagram starts with a count, which may happen to equal one of these signatures.
        sniff(start).is_none().then_some(wrapper)
    }

    /// Returns what the compressor adds to a file's name, such as `.gz`.
    pub const fn suffix(self) -> &'static str {
        match self {
            Self::Gzip => ".gz",
            Self::Xz => ".xz",
            Self::Bzip2 => ".bz2",
            Self::Zstd => ".zst",
        }
    }

    /// Returns a reader of the content. Reading fails if the decoder would need more than `memory`
    /// bytes, or if anything follows the compressed data but more such data or padding.
    pub(crate) fn open<'a>(
        self,
        file: impl Read + 'a,
        memory: u64,
    ) -> io::Result<Box<dyn Read + 'a>> {
        let file = BufReader::with_capacity(64 << 10, file);
        Ok(match self {
            Self::Gzip => Box::new(Members::<flate2::bufread::GzDecoder<_>, _>::new(file)),
            Self::Bzip2 => Box::new(Members::<bzip2::bufread::BzDecoder<_>, _>::new(file)),
            Self::Xz => Box::new(decoders::xz(file, memory)?),
            Self::Zstd => Box::new(Zstd::new(file, memory)?),
        })
    }

    /// Returns as much of the start of the content as it takes to tell what that is.
    pub(crate) fn start_of_content(self, start: &[u8], limits: &Limits) -> Vec<u8> {
        let mut content = Vec::new();
        // The wrapper is cut short here, so an error is to be expected.
        let _ = self
            .open(start, limits.memory)
            .and_then(|it| it.take(SNIFF_LENGTH as u64).read_to_end(&mut content));
        content
    }

    /// Turns an error of the decoder into the reason why the file cannot be read.
    pub(crate) fn explain(self, error: &io::Error, limits: &Limits) -> ParseError {
        if error.kind() == io::ErrorKind::OutOfMemory {
            return ParseError::OverBudget(limits.memory);
        }
        match Refusal::of(error) {
            Some(Refusal::OverBudget) => ParseError::OverBudget(limits.memory),
            Some(Refusal::Unsupported) => ParseError::UnsupportedWrapper(self),
            None => ParseError::Wrapped { wrapper: self, cause: error.to_string() },
        }
    }
}

impl std::fmt::Display for Wrapper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_ascii_lowercase())
    }
}
