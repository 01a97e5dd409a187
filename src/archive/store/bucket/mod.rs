//! An archive in an S3 bucket, as `spec/bucket.md` gives it.
//!
//! Its bytes lie in **segments**, which never change. One small object, the **head**, lists them, and
//! a commit replaces that on the condition that nobody else has.

mod commit;
mod connect;
mod draft;
mod head;
mod objects;
mod probe;
mod queue;
mod stream;
mod sweep;
#[cfg(test)]
mod tests;
mod upload;

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::cache::Cache;
use super::{Audience, RECENT, Replaced, Rewriting, Store, Work};
use crate::archive::storage::Storage;
use crate::archive::{Cause, Doing};
use crate::held::Held;
use head::{Extent, Head, SegmentId};
use objects::{Fetched, Objects};
use stream::Stream;

const HEAD: &str = "head";

#[derive(Clone)]
struct State {
    head: Arc<Head>,
    /// Its ETag.
    tag: String,
}

/// What a process knows of one archive. Its readers and writers share that.
struct Bucket {
    objects: Objects,
    /// With a time at which it was the latest.
    known: Mutex<Option<(State, Instant)>>,
    /// With the lineage that it is of.
    cache: Mutex<([u8; 8], Arc<Cache>)>,
    lists: Mutex<FxHashMap<SegmentId, Arc<[u8]>>>,
    is_probed: AtomicBool,
    /// Keeps the writers of one process from racing each other.
    writing: Mutex<()>,
}

// A panic leaves nothing half done that is used again.
impl std::panic::RefUnwindSafe for Bucket {}

impl Bucket {
    fn new(objects: Objects) -> Arc<Self> {
        let (known, cache, lists, is_probed, writing) = Default::default();
        Self { objects, known, cache, lists, is_probed, writing }.into()
    }

    /// The head as it was at most `age` ago, if there was one.
    fn latest(&self, age: Duration) -> Result<Option<State>, Cause> {
        let (asked, mut known) = (Instant::now(), self.known.held());
        if known.as_ref().is_none_or(|(_, confirmed)| *confirmed + age < asked) {
            let (old, start) = (known.as_ref().map(|(state, _)| state), Instant::now());
            let state = match self.objects.get(HEAD, old.map(|old| &old.tag[..])).doing("open")? {
                Fetched::Missing => None,
                Fetched::Unchanged => old.cloned(),
                Fetched::Found(bytes, tag) => {
                    Some(State { head: Head::decode(&bytes)?.into(), tag })
                }
            };
            *known = state.map(|state| (state, start));
        }
        Ok(known.as_ref().map(|(state, _)| state.clone()))
    }

    fn existing(&self, age: Duration) -> Result<State, Cause> {
        let missing =
            || io::Error::new(io::ErrorKind::NotFound, "there is no archive under this prefix");
        self.latest(age)?.ok_or_else(missing).doing("open")
    }

    /// Takes note of a head that this process began to write at `start`.
    fn learn(&self, state: State, start: Instant) {
        let mut known = self.known.held();
        if known.as_ref().is_none_or(|(known, _)| known.head.serial < state.head.serial) {
            *known = Some((state, start));
        }
    }

    fn cache_for(&self, head: &Head) -> Arc<Cache> {
        let mut cache = self.cache.held();
        if cache.0 != head.lineage {
            *cache = (head.lineage, Arc::default());
        }
        cache.1.clone()
    }

    /// The extents that a deep one stands for.
    fn list(&self, extent: &Extent) -> io::Result<Vec<Extent>> {
        let (name, known) =
            (head::part_name(&extent.segment, 0), self.lists.held().get(&extent.segment).cloned());
        let bytes = match known {
            Some(bytes) => bytes,
            None => match self.objects.get(&name, None)? {
                Fetched::Found(bytes, _) => bytes[..].into(),
                Fetched::Missing | Fetched::Unchanged => Arc::default(),
            },
        };
        let list = head::decode_list(&bytes, extent);
        let list = list.ok_or_else(|| {
            io::Error::other(format!("its object `{name}` is missing or has changed"))
        })?;
        self.lists.held().insert(extent.segment, bytes);
        Ok(list)
    }
}

pub(super) struct BucketStore(Arc<Bucket>);

impl BucketStore {
    /// `address` is `BUCKET/PREFIX`.
    pub fn at(address: &str) -> io::Result<Self> {
        type Key = (u32, String, Vec<(String, String)>);
        static OPEN: Mutex<Vec<(Key, Weak<Bucket>)>> = Mutex::new(Vec::new());
        let address = address.trim_end_matches('/');
        let (key, mut open) =
            ((std::process::id(), address.into(), connect::settings()), OPEN.held());
        open.retain(|(_, bucket)| bucket.strong_count() > 0);
        if let Some(bucket) =
            open.iter().find(|(known, _)| *known == key).and_then(|(_, it)| it.upgrade())
        {
            return Ok(Self(bucket));
        }
        let (name, prefix) = address.split_once('/').unwrap_or((address, ""));
        let bucket = Bucket::new(Objects::new(Arc::new(connect::connect(name, &key.2)?), prefix)?);
        open.push((key, Arc::downgrade(&bucket)));
        Ok(Self(bucket))
    }
}

impl Store for BucketStore {
    fn open(&self, age: Duration) -> Result<Arc<dyn Storage>, Cause> {
        Ok(Arc::new(Stream::new(self.0.clone(), self.0.existing(age)?.head)))
    }

    fn open_to_check(&self) -> Result<Arc<dyn Storage>, Cause> {
        *self.0.cache.held() = Default::default();
        self.0.lists.held().clear();
        self.open(Duration::ZERO)
    }

    fn open_to_write(&self) -> Result<Arc<dyn Storage>, Cause> {
        self.open(RECENT).and_then(|storage| self.0.probe().map(|()| storage))
    }

    fn exists(&self) -> Result<bool, Cause> {
        Ok(self.0.latest(RECENT)?.is_some())
    }

    fn is_redundant(&self) -> bool {
        true
    }

    fn change(&self, work: Work) -> Result<(), Cause> {
        self.0.change(work)
    }

    fn create(&self, _: Audience, replace: bool, fill: Work) -> Result<Replaced, Cause> {
        match replace && self.exists()? {
            true => self.rewrite(super::DEFAULT_GRACE, &mut |_, new| fill(new)),
            false => self.0.create(fill).map(|()| Replaced::default()),
        }
    }

    fn rewrite(&self, grace: Duration, work: Rewriting) -> Result<Replaced, Cause> {
        self.0.rewrite(grace, work)
    }
}
