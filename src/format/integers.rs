//! Reading the little-endian integers of Sylvan's files. LTSmin's lists of them are kept as text in
//! the head.

use std::fmt::Write;

use super::error::Fault;
use super::output::{Output, RenderError};
use super::text;

/// The word in a head that stands for the nodes of the next root.
pub(super) const BLOCK: &str = "B";
/// A projection has this in place of its length if the set covers all parts of the state.
const WHOLE_STATE: u32 = u32::MAX;

/// A cursor over little-endian integers.
#[derive(Clone)]
pub(super) struct Reader<'a> {
    pub bytes: &'a [u8],
    pub offset: usize,
}

impl Reader<'_> {
    #[inline]
    pub fn take<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let bytes = self.bytes[self.offset..].first_chunk().ok_or_else(|| {
            Fault::truncated(self.bytes.len(), "the file ends inside the diagram")
        })?;
        self.offset += N;
        Ok(*bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Fault> {
        self.take().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn u64(&mut self) -> Result<u64, Fault> {
        self.take().map(u64::from_le_bytes)
    }
}

/// A reader of a model's lists, which keeps each list as a line of the head.
pub(super) struct Lists<'a> {
    pub reader: Reader<'a>,
    pub head: String,
}

impl<'a> Lists<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { reader: Reader { bytes, offset: 0 }, head: String::new() }
    }

    /// Copies `count` integers to the head, and returns the last. Each must be below `limit`.
    pub fn list(&mut self, count: u32, limit: u64) -> Result<u32, Fault> {
        let mut value = 0;
        for left in (0..count).rev() {
            value = self.reader.u32()?;
            if u64::from(value) >= limit {
                let cause = format!("{value} is out of range");
                return Err(Fault::malformed(self.reader.offset - 4, cause));
            }
            let _ = write!(self.head, "{value}{}", if left == 0 { '\n' } else { ' ' });
        }
        Ok(value)
    }

    pub fn integer(&mut self) -> Result<u32, Fault> {
        self.list(1, u64::MAX)
    }

    /// Reads a projection, which lists those of the state's `parts` that a set covers.
    pub fn projection(&mut self, parts: u32) -> Result<(), Fault> {
        match self.integer()? {
            WHOLE_STATE => Ok(()),
            length => self.list(length, parts.into()).map(drop),
        }
    }

    /// Reads which parts each group of transitions reads and writes, and returns the number of
    /// groups.
    pub fn groups(&mut self, parts: u32) -> Result<u32, Fault> {
        let groups = self.integer()?;
        for _ in 0..groups {
            for length in [self.integer()?, self.integer()?] {
                self.list(length, parts.into())?;
            }
        }
        Ok(groups)
    }
}

/// Writes the integer that a word of the head stands for.
pub(super) fn write_word(word: &[u8], output: &mut Output) -> Result<(), RenderError> {
    output.bytes(&text::number::<u32>(word).ok_or(RenderError::Inconsistent)?.to_le_bytes())
}
