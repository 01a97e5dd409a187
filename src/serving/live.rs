//! An archive that follows commits and compactions, whoever makes them.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use crate::archive::location;
use crate::archive::{Archive, ArchiveError, At, Doing, RECENT, ReadOptions};

pub struct Live {
    latest: RwLock<Arc<Archive>>,
    options: ReadOptions,
    warn: Warn,
}

type Warn = Arc<dyn Fn(&str) + Send + Sync>;

fn open(
    path: &Path,
    options: ReadOptions,
    age: Duration,
    warn: Warn,
) -> Result<Arc<Archive>, ArchiveError> {
    let mut archive = Archive::open_recent(path, options, age)?;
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
        let path = location::absolute(path).doing("open").at(path)?;
        Ok(Self { latest: RwLock::new(open(&path, options, RECENT, warn.clone())?), options, warn })
    }

    /// The archive as it was last seen, wherever it is now.
    pub fn known(&self) -> Arc<Archive> {
        self.latest.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The archive with every commit that has been acknowledged so far.
    /// Of a distant one, it may lack those that other processes made in the last `age`.
    pub fn as_of(&self, age: Duration) -> Result<Arc<Archive>, ArchiveError> {
        let known = self.known();
        if known.was_current(age) {
            return Ok(known);
        }
        let fresh = open(known.path(), self.options, age, self.warn.clone())?;
        *self.latest.write().unwrap_or_else(PoisonError::into_inner) = fresh.clone();
        Ok(fresh)
    }
}
