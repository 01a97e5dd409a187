//! The places that keep archives: a file, a bucket and a web server.

#[cfg(feature = "remote")]
mod bucket;
#[cfg(feature = "remote")]
mod cache;
mod file;
pub(crate) mod location;
#[cfg(feature = "remote")]
mod network;
#[cfg(feature = "remote")]
mod web;

use std::fs::File;
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::storage::{Disk, Storage};
use super::{Cause, Doing};
use location::Location;

/// A store's answer is reused for this long, where a later step would notice that it is out of date.
pub(crate) const RECENT: Duration = Duration::from_secs(2);
pub(super) const DEFAULT_GRACE: Duration = Duration::from_secs(3600);

/// A change to an archive. A store may call it again on a later state of the archive, and then
/// discards what the earlier call has written.
pub(super) type Work<'a> = &'a mut dyn FnMut(Arc<dyn Disk>) -> Result<(), Cause>;
/// Like [`Work`], but it reads an archive and fills the empty one that is to replace it.
pub(super) type Rewriting<'a> =
    &'a mut dyn FnMut(Arc<dyn Storage>, Arc<dyn Disk>) -> Result<(), Cause>;

/// Who may use a new archive, where a store has such a thing.
#[derive(Clone, Copy)]
pub(super) enum Audience<'a> {
    /// These permission bits, before the umask is applied.
    Mode(u32),
    /// Whoever may use this file may use the archive, and the owner may also write it.
    Like(&'a File),
}

impl<'a> Audience<'a> {
    pub fn of(model: &'a dyn Storage) -> Self {
        model.as_file().map_or(Self::Mode(0o666), Self::Like)
    }
}

#[derive(Default)]
pub(super) struct Replaced {
    /// These tell what the new archive could not take over from the old one.
    pub warnings: Vec<String>,
    /// This many bytes of the old archive stay in the store for its readers.
    pub lingering: u64,
}

pub(super) trait Store: Send + Sync + RefUnwindSafe {
    /// Opens the archive with every commit that was acknowledged more than `age` ago.
    fn open(&self, age: Duration) -> Result<Arc<dyn Storage>, Cause>;

    /// Opens the archive as it is now, and takes nothing from a cache.
    fn open_to_check(&self) -> Result<Arc<dyn Storage>, Cause> {
        self.open(Duration::ZERO)
    }

    /// Opens the archive, and fails if it is already clear that it cannot be changed.
    fn open_to_write(&self) -> Result<Arc<dyn Storage>, Cause>;

    /// Whether anything has the archive's name.
    fn exists(&self) -> Result<bool, Cause>;

    /// Whether the store protects its bytes from damage by itself.
    fn is_redundant(&self) -> bool {
        false
    }

    /// Does `work` as if no other writer were there. After `Ok`, the change survives a crash.
    fn change(&self, work: Work) -> Result<(), Cause>;

    /// Gives `fill` an empty archive, which gets its name only when it is whole.
    fn create(&self, audience: Audience, replace: bool, fill: Work) -> Result<Replaced, Cause>;

    /// Replaces the archive while other writers wait. Its readers can go on for at least `grace`.
    fn rewrite(&self, grace: Duration, work: Rewriting) -> Result<Replaced, Cause>;
}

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

pub(super) fn random<const N: usize>() -> Result<[u8; N], Cause> {
    let mut bytes = [0; N];
    let drawn = getrandom::fill(&mut bytes).map_err(|it| std::io::Error::other(it.to_string()));
    drawn.map(|()| bytes).doing("draw an id")
}
