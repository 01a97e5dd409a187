//! Reading a failing disk: a sector that cannot be read counts as zeros, and so as damage to just
//! what lies in it.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Problem;
use crate::archive::storage::Storage;

const SECTOR: u64 = 512;

pub(super) struct Forgiving {
    storage: Arc<dyn Storage>,
    has_failed: AtomicBool,
}

fn is_bad_sector(error: &io::Error) -> bool {
    error.raw_os_error() == Some(rustix::io::Errno::IO.raw_os_error())
}

impl Forgiving {
    pub fn new(storage: Arc<dyn Storage>) -> Self {
        Self { storage, has_failed: AtomicBool::new(false) }
    }

    pub fn problem(&self) -> Option<Problem> {
        let cause = "the disk failed to read some sectors; ddrescue may get more of them";
        self.has_failed.load(Ordering::Relaxed).then(|| Problem::structural(cause))
    }
}

impl Storage for Forgiving {
    fn length(&self) -> io::Result<u64> {
        self.storage.length()
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        match self.storage.read(offset, length) {
            Err(error) if is_bad_sector(&error) => {}
            outcome => return outcome,
        }
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let start = offset + bytes.len() as u64;
            let count = (length - bytes.len()).min((SECTOR - start % SECTOR) as usize);
            match self.storage.read(start, count) {
                Ok(sector) => bytes.extend_from_slice(&sector),
                Err(error) if is_bad_sector(&error) => {
                    self.has_failed.store(true, Ordering::Relaxed);
                    bytes.resize(bytes.len() + count, 0);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(bytes.into())
    }
}
