//! An archive whose front and open tail stay as they were, though a writer may replace them.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use crate::archive::bytes::ReadAt;
use crate::archive::container::front::{self, Front};
use crate::archive::{Cause, Doing};

/// A longer tail belongs to a full group, which a commit seals and does not replace.
const MAX_TAIL: u64 = 12 << 20;
const MAX_TRIES: usize = 100;

pub(in crate::archive) struct Pinned {
    below: Arc<dyn ReadAt>,
    length: u64,
    /// The front and the tail, with their offsets.
    held: [(u64, Vec<u8>); 2],
}

impl Pinned {
    pub fn new(below: Arc<dyn ReadAt>) -> Result<Self, Cause> {
        let front_of = |length: u64| below.read_at(0, length.min(front::LENGTH) as usize);
        let hold = || {
            let before = front_of(below.length().doing("read")?).doing("read")?.into_owned();
            let (front, length) = (Front::read(&*below)?, below.length().doing("read")?);
            let end = front.newest().map_or(length, |slot| slot.end.min(length));
            let tail = match length - end {
                tail @ 1..=MAX_TAIL => below.read_at(end, tail as usize).doing("read")?.into(),
                _ => Vec::new(),
            };
            let is_unchanged = *front_of(length).doing("read")? == before;
            Ok(is_unchanged.then_some((length, [(0, before), (end, tail)])))
        };
        for _ in 0..MAX_TRIES {
            match hold() {
                Ok(Some((length, held))) => return Ok(Self { below, length, held }),
                Err(Cause::Io(_, error)) if error.kind() == io::ErrorKind::UnexpectedEof => {}
                Ok(None) => {}
                Err(cause) => return Err(cause),
            }
        }
        Err(Cause::refusal("read", "commits follow each other too quickly; try again"))
    }

    /// Unfinished work that was too long to hold may have been cut off since. It then reads as zeros.
    fn read_below(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let [_, (committed, _)] = &self.held;
        match self.below.read_at(offset, length) {
            Err(error)
                if error.kind() == io::ErrorKind::UnexpectedEof
                    && offset + length as u64 > *committed =>
            {
                let kept = committed.saturating_sub(offset) as usize;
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
        let [(_, front), (end, tail)] = &self.held;
        let beyond = offset.saturating_add(length as u64);
        let front_end = (front.len() as u64).clamp(offset, beyond);
        let tail_start = if tail.is_empty() { beyond } else { (*end).clamp(front_end, beyond) };
        if beyond > self.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        } else if (front_end, tail_start) == (offset, beyond) {
            return self.read_below(offset, length);
        }
        let mut bytes = front.get(offset as usize..front_end as usize).unwrap_or_default().to_vec();
        if tail_start > front_end {
            bytes
                .extend_from_slice(&self.read_below(front_end, (tail_start - front_end) as usize)?);
        }
        if beyond > tail_start {
            bytes.extend_from_slice(&tail[(tail_start - end) as usize..(beyond - end) as usize]);
        }
        Ok(bytes.into())
    }
}
