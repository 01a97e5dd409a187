//! An archive that follows commits and compactions, whoever makes them.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use crate::archive::{Archive, ArchiveError, At, Doing, ReadOptions};

pub struct Live {
    latest: RwLock<Arc<Archive>>,
    options: ReadOptions,
}

impl Live {
    pub fn open(path: &Path, options: ReadOptions) -> Result<Self, ArchiveError> {
        let archive =
            Archive::open_with(std::path::absolute(path).doing("open").at(path)?, options)?;
        archive
            .warning()
            .inspect(|warning| super::log::warning(format!("{}: {warning}", path.display())));
        Ok(Self { latest: RwLock::new(archive.into()), options })
    }

    /// The archive as it was last seen, wherever it is now.
    pub fn known(&self) -> Arc<Archive> {
        self.latest.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The archive with every commit that has been acknowledged so far.
    pub fn current(&self) -> Result<Arc<Archive>, ArchiveError> {
        let known = self.known();
        if known.is_current() {
            return Ok(known);
        }
        let fresh = Arc::new(Archive::open_with(known.path(), self.options)?);
        *self.latest.write().unwrap_or_else(PoisonError::into_inner) = fresh.clone();
        Ok(fresh)
    }
}
