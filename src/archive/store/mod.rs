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

/// What another machine said this long ago is taken for true, where a later step would notice.
pub(crate) const RECENT: Duration = Duration::from_secs(2);
pub(super) const DEFAULT_GRACE: Duration = Duration::from_secs(3600);

/// It may be called again, on a later state of the archive, and then its earlier writes are void.
pub(super) type Work<'a> = &'a mut dyn FnMut(Arc<dyn Disk>) -> Result<(), Cause>;
/// As [`Work`], from an archive to the empty one that is to replace it.
pub(super) type Rewriting<'a> =
    &'a mut dyn FnMut(Arc<dyn Storage>, Arc<dyn Disk>) -> Result<(), Cause>;

/// Who may use a new archive, where a store has such a thing.
#[derive(Clone, Copy)]
pub(super) enum Audience<'a> {
    /// Less the umask.
    Mode(u32),
    /// Those who may use this file, and its owner may write.
    Like(&'a File),
}

impl<'a> Audience<'a> {
    pub fn of(model: &'a dyn Storage) -> Self {
        model.as_file().map_or(Self::Mode(0o666), Self::Like)
    }
}

#[derive(Default)]
pub(super) struct Replaced {
    /// What the new archive could not take over from the old.
    pub warnings: Vec<String>,
    /// The bytes of the old one that stay for its readers.
    pub lingering: u64,
}

pub(super) trait Store: Send + Sync + RefUnwindSafe {
    /// The archive with every commit that was acknowledged more than `age` ago.
    fn open(&self, age: Duration) -> Result<Arc<dyn Storage>, Cause>;

    /// As it is now, with nothing taken from what was read before.
    fn open_to_check(&self) -> Result<Arc<dyn Storage>, Cause> {
        self.open(Duration::ZERO)
    }

    /// Fails if changing it is sure to.
    fn open_to_write(&self) -> Result<Arc<dyn Storage>, Cause>;

    /// Whether anything has the archive's name.
    fn exists(&self) -> Result<bool, Cause>;

    /// Whether it guards its bytes against rot by itself.
    fn is_redundant(&self) -> bool {
        false
    }

    /// Does `work` as if no other writer were there. Once this returns `Ok` it outlasts a crash.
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
