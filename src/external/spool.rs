//! A series of byte strings that grows at its end, and whose start may lie in a temporary file.

use std::ops::Range;

use super::SpillError;

/// Each string has its length in front, in this many bytes.
const PREFIX: usize = 4;
/// Once there is a file, it is written in pieces of this length.
#[cfg(unix)]
const WRITE_LENGTH: usize = 256 << 10;

pub(super) struct Spool {
    /// The bytes that are not in the file. They follow those that are.
    tail: Vec<u8>,
    /// The length of the file.
    written: u64,
    #[cfg(unix)]
    file: Option<std::fs::File>,
    /// The tail is written to the file before it would grow beyond this length.
    max_tail: usize,
}

impl Spool {
    pub fn new(memory: u64) -> Self {
        Self {
            tail: Vec::new(),
            written: 0,
            #[cfg(unix)]
            file: None,
            max_tail: usize::try_from(memory).unwrap_or(usize::MAX),
        }
    }

    /// Returns the offset that the next string gets.
    pub fn end(&self) -> u64 {
        self.written + self.tail.len() as u64
    }

    pub fn push(&mut self, string: &[u8]) -> Result<(), SpillError> {
        let length = u32::try_from(string.len());
        let length = length.map_err(|_| SpillError(std::io::ErrorKind::OutOfMemory.into()))?;
        #[cfg(unix)]
        if self.tail.len() + PREFIX + string.len() > self.max_tail {
            self.write_tail().map_err(|error| SpillError(crate::spill::explained(error)))?;
        }
        reserve_within(&mut self.tail, PREFIX + string.len(), self.max_tail)?;
        self.tail.extend_from_slice(&length.to_le_bytes());
        self.tail.extend_from_slice(string);
        Ok(())
    }

    #[cfg(unix)]
    fn write_tail(&mut self) -> std::io::Result<()> {
        use std::os::unix::fs::FileExt;

        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(crate::spill::place())?),
        };
        file.write_all_at(&self.tail, self.written)?;
        self.written += self.tail.len() as u64;
        self.max_tail = self.max_tail.min(WRITE_LENGTH);
        self.tail.clear();
        self.tail.shrink_to(self.max_tail);
        Ok(())
    }

    /// Fills `buffer` with the bytes of the file from `offset` on.
    #[cfg(unix)]
    fn read_file(&self, offset: u64, buffer: &mut [u8]) -> Result<(), SpillError> {
        use std::os::unix::fs::FileExt;

        let file = self.file.as_ref().expect("only bytes that were written are read");
        file.read_exact_at(buffer, offset).map_err(|it| SpillError(crate::spill::explained(it)))
    }

    #[cfg(not(unix))]
    fn read_file(&self, _: u64, _: &mut [u8]) -> Result<(), SpillError> {
        unreachable!("without a file, all strings are in the tail")
    }

    /// Returns a reader of the strings in `range`, which reads the file in blocks of this length.
    pub fn reader(&self, range: Range<u64>, block_length: usize) -> Reader<'_> {
        Reader { spool: self, range, block: Vec::new(), block_start: 0, block_length }
    }
}

/// Makes room for `more` items. The capacity doubles as usual, but not beyond `max` if that suffices.
pub(super) fn reserve_within<T>(
    items: &mut Vec<T>,
    more: usize,
    max: usize,
) -> Result<(), SpillError> {
    let needed = items.len() + more;
    if needed > items.capacity() {
        let doubled = items.capacity().saturating_mul(2);
        let wanted = if needed <= max { doubled.clamp(needed, max) } else { doubled.max(needed) };
        items.try_reserve_exact(wanted - items.len())?;
    }
    Ok(())
}

pub(super) struct Reader<'a> {
    spool: &'a Spool,
    /// The strings that are still to come.
    range: Range<u64>,
    /// The bytes of the file from `block_start` on.
    block: Vec<u8>,
    block_start: u64,
    block_length: usize,
}

impl Reader<'_> {
    pub fn next_string(&mut self) -> Result<Option<&[u8]>, SpillError> {
        if self.range.is_empty() {
            return Ok(None);
        }
        let mut prefix = [0; PREFIX];
        prefix.copy_from_slice(self.take(PREFIX)?);
        self.take(u32::from_le_bytes(prefix) as usize).map(Some)
    }

    /// A string lies either in the file or in the tail, and never partly in both.
    fn take(&mut self, length: usize) -> Result<&[u8], SpillError> {
        let start = self.range.start;
        self.range.start += length as u64;
        if let Some(in_tail) = start.checked_sub(self.spool.written) {
            return Ok(&self.spool.tail[in_tail as usize..][..length]);
        }
        if self.range.start > self.block_start + self.block.len() as u64 {
            let left = self.spool.written.min(self.range.end).saturating_sub(start);
            let block_length = (left.min(self.block_length as u64) as usize).max(length);
            self.block.clear();
            self.block.try_reserve_exact(block_length)?;
            self.block.resize(block_length, 0);
            self.block_start = start;
            self.spool.read_file(start, &mut self.block)?;
        }
        Ok(&self.block[(start - self.block_start) as usize..][..length])
    }
}
