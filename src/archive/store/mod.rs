//! The places that keep archives: a file, a bucket and a web server.

#[cfg(feature = "remote")]
mod bucket;
#[cfg(feature = "remote")]
mod cache;
mod file;
#[cfg(feature = "remote")]
mod network;
mod open;
mod watched_file;
#[cfg(feature = "remote")]
mod web;

use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::location::Location;
use crate::archive::model::Permissions;
use crate::archive::{Archive, ReadOptions};
use crate::archive::{Cause, Doing};

/// A store's answer is reused for this long, where a later step would notice that it is out of date.
pub(crate) const RECENT: Duration = Duration::from_secs(2);
pub(super) const DEFAULT_GRACE: Duration = Duration::from_secs(3600);

/// A change to an archive. A store may call it again on a later state of the archive, and then
/// discards what the earlier call has written.
pub(super) type Work<'a> = &'a mut dyn FnMut(Arc<dyn WriteAt>) -> Result<(), Cause>;
/// Like [`Work`], but it reads an archive and fills the empty one that is to replace it.
pub(super) type Rewriting<'a> =
    &'a mut dyn FnMut(Arc<dyn ReadAt>, Arc<dyn WriteAt>) -> Result<(), Cause>;

/// What callers may know about a store. They never ask which kind of store it is.
#[derive(Clone, Copy, Debug)]
pub struct StoreTraits {
    /// Whether the store protects its bytes from damage by itself.
    pub is_redundant: bool,
    /// Whether each read is a request that takes long, and that may fail for a while.
    pub has_latency: bool,
    /// Whether an archive in it can be changed.
    pub is_writable: bool,
}

/// Returns the traits of the store that holds the archive at `path`.
pub fn traits_of(path: &Path) -> StoreTraits {
    match Location::of(path) {
        Location::File => {
            StoreTraits { is_redundant: false, has_latency: false, is_writable: true }
        }
        Location::Bucket(_) => {
            StoreTraits { is_redundant: true, has_latency: true, is_writable: true }
        }
        Location::Web(_) => {
            StoreTraits { is_redundant: false, has_latency: true, is_writable: false }
        }
    }
}

/// What is left to tell after an archive was created or replaced.
#[derive(Default)]
pub(super) struct Replaced {
    /// These tell what the new archive could not take over from the old one.
    pub warnings: Vec<String>,
    /// This many bytes of the old archive stay in the store for its readers.
    pub lingering: u64,
}

/// A place that holds one archive.
pub(super) trait Store: Send + Sync + RefUnwindSafe {
    /// Opens the archive with every commit that was acknowledged more than `age` ago.
    fn open(&self, age: Duration) -> Result<Arc<dyn ReadAt>, Cause>;

    /// Opens the archive as [`open`](Self::open) does, for reading entries.
    fn open_archive(
        &self,
        path: &Path,
        options: ReadOptions,
        age: Duration,
    ) -> Result<Archive, Cause> {
        Archive::over(path, self.open(age)?, options)
    }

    /// Opens the archive as it is now, and takes nothing from a cache.
    fn open_to_check(&self) -> Result<Arc<dyn ReadAt>, Cause> {
        self.open(Duration::ZERO)
    }

    /// Opens the archive, and fails if it is already clear that it cannot be changed.
    fn open_to_write(&self) -> Result<Arc<dyn ReadAt>, Cause>;

    /// Returns whether anything has the archive's name.
    fn exists(&self) -> Result<bool, Cause>;

    /// Returns the permissions that a copy of the archive should have.
    fn permissions(&self) -> Result<Permissions, Cause> {
        Ok(Permissions::default())
    }

    /// Returns numbers that are the same for two names of one archive, and that change when the
    /// archive is replaced. A store need not have any.
    fn identity(&self) -> Option<(u64, u64)> {
        None
    }

    /// Does `work` as if no other writer were there. After `Ok`, the change survives a crash.
    fn change(&self, work: Work) -> Result<(), Cause>;

    /// Gives `fill` an empty archive, which gets its name only when it is whole.
    fn create(
        &self,
        permissions: Permissions,
        replace: bool,
        fill: Work,
    ) -> Result<Replaced, Cause>;

    /// Replaces the archive while other writers wait. Its readers can go on for at least `grace`.
    fn rewrite(&self, grace: Duration, work: Rewriting) -> Result<Replaced, Cause>;
}

/// Returns the store for a path or an address.
pub(super) fn at(path: &Path) -> Result<Arc<dyn Store>, Cause> {
    match Location::of(path) {
        Location::File => Ok(Arc::new(file::FileStore(path.into()))),
        #[cfg(feature = "remote")]
        Location::Bucket(address) => Ok(Arc::new(bucket::BucketStore::at(address).doing("open")?)),
        #[cfg(feature = "remote")]
        Location::Web(url) => Ok(Arc::new(web::WebStore::at(url).doing("open")?)),
        #[cfg(not(feature = "remote"))]
        _ => Err(Cause::refusal("open", "this build lacks the cargo feature `remote`")),
    }
}

/// Returns random bytes from the system, for use as an id.
pub(super) fn random<const N: usize>() -> Result<[u8; N], Cause> {
    let mut bytes = [0; N];
    let drawn = getrandom::fill(&mut bytes).map_err(|it| std::io::Error::other(it.to_string()));
    drawn.map(|()| bytes).doing("draw an id")
}
