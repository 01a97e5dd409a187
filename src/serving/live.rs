//! An archive that follows commits and compactions, whoever makes them.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use crate::archive::internal::Chains;
use crate::archive::model::warner::Warner;
use crate::archive::{Archive, ArchiveError, At, Doing, RECENT, ReadOptions, location};

pub struct Live {
    latest: RwLock<Arc<Archive>>,
    opener: Opener,
}

/// What each state of the archive is opened with.
struct Opener {
    options: ReadOptions,
    bases: Arc<Chains>,
    warner: Warner,
}

impl Opener {
    fn open(&self, path: &Path, age: Duration) -> Result<Arc<Archive>, ArchiveError> {
        let mut archive = Archive::open_recent(path, self.options, age)?;
        let warner = self.warner.clone();
        archive.on_warning(move |warning| warner.warn(warning));
        archive.share_bases(self.bases.clone());
        Ok(archive.into())
    }
}

impl Live {
    /// Decoded bases are kept in `bases`. `warn` is told of damage that did not keep anything from
    /// being read.
    pub fn open(
        path: &Path,
        options: ReadOptions,
        bases: Arc<Chains>,
        warn: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self, ArchiveError> {
        let opener = Opener { options, bases, warner: Warner::new(warn) };
        let path = location::absolute(path).doing("open").at(path)?;
        Ok(Self { latest: RwLock::new(opener.open(&path, RECENT)?), opener })
    }

    /// Returns the archive as it was last seen, wherever it is now.
    pub fn known(&self) -> Arc<Archive> {
        self.latest.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Returns the archive with every commit that has been acknowledged so far. A remote archive may
    /// lack those that other processes made in the last `age`.
    pub fn current(&self, age: Duration) -> Result<Arc<Archive>, ArchiveError> {
        let known = self.known();
        if known.was_current(age) {
            return Ok(known);
        }
        let fresh = self.opener.open(known.path(), age)?;
        *self.latest.write().unwrap_or_else(PoisonError::into_inner) = fresh.clone();
        Ok(fresh)
    }
}
