//! A stable view of an archive for a reader that holds no lock.
//!
//! Committed bytes never change, but each commit rewrites the front and the open tail. This view
//! keeps a copy of those two, so that a commit during a check does not look like damage.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use crate::archive::bytes::ReadAt;
use crate::archive::container::front::{self, Front};
use crate::archive::{Cause, Doing};

/// A longer tail is not copied. It belongs to a full group, which a commit seals and does not
/// replace.
const MAX_TAIL: u64 = 12 << 20;
const MAX_TRIES: usize = 100;

/// An archive whose length, front and open tail stay as they were when it was opened.
pub(in crate::archive) struct Pinned {
    below: Arc<dyn ReadAt>,
    length: u64,
    front: Vec<u8>,
    committed_end: u64,
    /// The bytes from `committed_end` on. It is empty if they are more than [`MAX_TAIL`].
    tail: Vec<u8>,
}

impl Pinned {
    /// Copies the front and the open tail, and retries while commits come between the two.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, or if a commit disturbs every try.
    pub fn new(below: Arc<dyn ReadAt>) -> Result<Self, Cause> {
        for _ in 0..MAX_TRIES {
            match Self::try_new(&below) {
                Ok(Some(pinned)) => return Ok(pinned),
                Ok(None) => {}
                // A writer has cut off its spare in the meantime.
                Err(Cause::Io(_, error)) if error.kind() == io::ErrorKind::UnexpectedEof => {}
                Err(cause) => return Err(cause),
            }
        }
        Err(Cause::refusal("read", "commits follow each other too quickly; try again"))
    }

    /// Returns `None` if the front has changed while the tail was being read.
    fn try_new(below: &Arc<dyn ReadAt>) -> Result<Option<Self>, Cause> {
        let read_front =
            |length: u64| below.read_at(0, length.min(front::LENGTH) as usize).doing("read");
        let front = read_front(below.length().doing("read")?)?.into_owned();
        let newest = Front::read(&**below)?.newest();
        let length = below.length().doing("read")?;
        let committed_end = newest.map_or(length, |slot| slot.end.min(length));
        let tail = match length - committed_end {
            tail @ 1..=MAX_TAIL => {
                below.read_at(committed_end, tail as usize).doing("read")?.into()
            }
            _ => Vec::new(),
        };
        if *read_front(length)? != front {
            return Ok(None);
        }
        Ok(Some(Self { below: below.clone(), length, front, committed_end, tail }))
    }

    /// Reads bytes that were not copied. Those beyond the committed end may have been cut off
    /// since, and then read as zeros.
    fn read_below(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        match self.below.read_at(offset, length) {
            Err(error)
                if error.kind() == io::ErrorKind::UnexpectedEof
                    && offset + length as u64 > self.committed_end =>
            {
                let kept = self.committed_end.saturating_sub(offset) as usize;
                let mut bytes = self.below.read_at(offset, kept)?.into_owned();
                bytes.resize(length, 0);
                Ok(bytes.into())
            }
            outcome => outcome,
        }
    }
}

impl ReadAt for Pinned {
    fn length(&self) -> io::Result<u64> {
        Ok(self.length)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let Self { front, committed_end: end, tail, .. } = self;
        // The range has up to three parts: the copied front until `front_end`, the file until
        // `tail_start`, and the copied tail after that.
        let range_end = offset.saturating_add(length as u64);
        let front_end = (front.len() as u64).clamp(offset, range_end);
        let tail_start =
            if tail.is_empty() { range_end } else { (*end).clamp(front_end, range_end) };
        if range_end > self.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        } else if front_end == offset && tail_start == range_end {
            return self.read_below(offset, length);
        }
        let mut bytes = front.get(offset as usize..front_end as usize).unwrap_or_default().to_vec();
        if tail_start > front_end {
            bytes
                .extend_from_slice(&self.read_below(front_end, (tail_start - front_end) as usize)?);
        }
        if range_end > tail_start {
            bytes.extend_from_slice(&tail[(tail_start - end) as usize..(range_end - end) as usize]);
        }
        Ok(bytes.into())
    }
}
