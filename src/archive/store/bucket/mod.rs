//! An archive in an S3 bucket, as `spec/bucket.md` gives it.
//!
//! Its bytes lie in **segments**, which never change. One small object, the **head**, lists them, and
//! a commit replaces that on the condition that nobody else has.

mod commit;
mod draft;
mod head;
mod known;
mod objects;
mod probe;
mod queue;
mod s3;
mod stream;
mod sweep;
#[cfg(test)]
mod tests;
mod upload;

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::{RECENT, Replaced, Rewriting, Store, Work};
use crate::archive::Cause;
use crate::archive::bytes::ReadAt;
use crate::archive::model::Permissions;
use crate::lock::LockExt;
use known::Known;
use objects::Objects;
use s3::Settings;
use stream::Stream;

const HEAD: &str = "head";

/// One archive, as all its readers and writers in this process share it.
struct Bucket {
    objects: Objects,
    /// This is `None` until a head has been read, and while there is none.
    known: Mutex<Option<Known>>,
    /// Whether the store has been seen to honour the conditions of a write.
    is_probed: AtomicBool,
    /// This keeps the writers of one process from racing each other.
    writing: Mutex<()>,
}

// A panic leaves nothing half done that is used again.
impl std::panic::RefUnwindSafe for Bucket {}

impl Bucket {
    fn new(objects: Objects) -> Arc<Self> {
        Arc::new(Self {
            objects,
            known: Mutex::new(None),
            is_probed: false.into(),
            writing: Mutex::new(()),
        })
    }
}

/// A bucket that is in use, with all that must be equal for another user to share it.
struct OpenBucket {
    process: u32,
    address: String,
    settings: Settings,
    bucket: Weak<Bucket>,
}

pub(super) struct BucketStore(Arc<Bucket>);

impl BucketStore {
    /// `address` is `BUCKET/PREFIX`.
    pub fn at(address: &str) -> io::Result<Self> {
        static OPEN: Mutex<Vec<OpenBucket>> = Mutex::new(Vec::new());
        let address = address.trim_end_matches('/');
        let process = std::process::id();
        let settings = Settings::from_environment()?;
        let mut open = OPEN.lock_ignoring_poison();
        open.retain(|other| other.bucket.strong_count() > 0);
        for other in open.iter() {
            if other.process == process
                && other.address == address
                && other.settings == settings
                && let Some(bucket) = other.bucket.upgrade()
            {
                return Ok(Self(bucket));
            }
        }
        let (name, prefix) = address.split_once('/').unwrap_or((address, ""));
        let bucket = Bucket::new(Objects::new(s3::connect(name, &settings)?, prefix)?);
        let address = address.into();
        open.push(OpenBucket { process, address, settings, bucket: Arc::downgrade(&bucket) });
        Ok(Self(bucket))
    }
}

impl Store for BucketStore {
    fn open(&self, age: Duration) -> Result<Arc<dyn ReadAt>, Cause> {
        Ok(Arc::new(Stream::new(self.0.clone(), &self.0.existing(age)?)))
    }

    fn open_to_check(&self) -> Result<Arc<dyn ReadAt>, Cause> {
        // Forgetting the head also drops the caches that go with it.
        *self.0.known.lock_ignoring_poison() = None;
        self.open(Duration::ZERO)
    }

    fn open_to_write(&self) -> Result<Arc<dyn ReadAt>, Cause> {
        let storage = self.open(RECENT)?;
        self.0.probe()?;
        Ok(storage)
    }

    fn exists(&self) -> Result<bool, Cause> {
        Ok(self.0.latest(RECENT)?.is_some())
    }

    fn change(&self, work: Work) -> Result<(), Cause> {
        self.0.change(work)
    }

    fn create(&self, _: Permissions, replace: bool, fill: Work) -> Result<Replaced, Cause> {
        if replace && self.exists()? {
            return self.rewrite(super::DEFAULT_GRACE, &mut |_, new| fill(new));
        }
        self.0.create(fill)?;
        Ok(Replaced::default())
    }

    fn rewrite(&self, grace: Duration, work: Rewriting) -> Result<Replaced, Cause> {
        self.0.rewrite(grace, work)
    }
}
