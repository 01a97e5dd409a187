//! Reading a failing disk: a sector that cannot be read counts as zeros, and so as damage to just
//! what lies in it.

use std::borrow::Cow;
use std::io;
use std::ops::{Deref, Range};
use std::sync::Mutex;

use super::{Ranges, ReadAt};
use crate::archive::model::error::is_bad_sector;
use crate::lock::LockExt;

const SECTOR: u64 = 512;

/// Storage whose unreadable sectors read as zeros.
pub(in crate::archive) struct ZeroFillBadSectors<S> {
    storage: S,
    unreadable: Mutex<Ranges>,
}

impl<S> ZeroFillBadSectors<S> {
    pub fn new(storage: S) -> Self {
        Self { storage, unreadable: Mutex::default() }
    }

    /// Returns the ranges that could not be read so far.
    pub fn unreadable(&self) -> Vec<Range<u64>> {
        self.unreadable.lock_ignoring_poison().iter().collect()
    }
}

impl<S: Deref<Target: ReadAt> + Send + Sync> ReadAt for ZeroFillBadSectors<S> {
    fn length(&self) -> io::Result<u64> {
        self.storage.length()
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        match self.storage.read_at(offset, length) {
            Err(error) if is_bad_sector(&error) => {}
            outcome => return outcome,
        }
        // One bad sector fails the whole read, so the range is read again sector by sector.
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let start = offset + bytes.len() as u64;
            let count = (length - bytes.len()).min((SECTOR - start % SECTOR) as usize);
            match self.storage.read_at(start, count) {
                Ok(sector) => bytes.extend_from_slice(&sector),
                Err(error) if is_bad_sector(&error) => {
                    let mut unreadable = self.unreadable.lock_ignoring_poison();
                    unreadable.insert(start..start + count as u64);
                    bytes.resize(bytes.len() + count, 0);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(bytes.into())
    }
}
