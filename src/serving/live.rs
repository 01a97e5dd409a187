//! An archive that follows commits and compactions, whoever makes them.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use crate::archive::{Archive, ArchiveError, At, Doing, ReadOptions};

pub struct Live {
    latest: RwLock<Arc<Archive>>,
    options: ReadOptions,
    warn: Warn,
}

type Warn = Arc<dyn Fn(&str) + Send + Sync>;

fn open(path: &Path, options: ReadOptions, warn: Warn) -> Result<Arc<Archive>, ArchiveError> {
    let mut archive = Archive::open_with(path, options)?;
    archive.on_warning(move |warning| warn(warning));
    Ok(archive.into())
}

impl Live {
    /// `warn` is told of damage that did not keep anything from being read.
    pub fn open(
        path: &Path,
        options: ReadOptions,
        warn: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self, ArchiveError> {
        let warn: Warn = Arc::new(warn);
        let path = std::path::absolute(path).doing("open").at(path)?;
        Ok(Self { latest: RwLock::new(open(&path, options, warn.clone())?), options, warn })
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
        let fresh = open(known.path(), self.options, self.warn.clone())?;
        *self.latest.write().unwrap_or_else(PoisonError::into_inner) = fresh.clone();
        Ok(fresh)
    }
}
