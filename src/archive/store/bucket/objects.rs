//! The objects below one prefix, for blocking callers.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{Error, GetOptions, ObjectStore, ObjectStoreExt, PutMode, UpdateVersion};

use crate::archive::store::network::{SIDE_BY_SIDE, Trouble, causes, wait};

const UPLOADS_AT_ONCE: usize = 3;

pub(super) enum Fetched {
    Missing,
    Unchanged,
    /// With its ETag.
    Found(Bytes, String),
}

pub(super) struct Listed {
    pub name: String,
    pub size: u64,
    /// By the store's clock, in seconds.
    pub modified: i64,
}

pub(super) struct Objects {
    store: Arc<dyn ObjectStore>,
    prefix: Path,
    /// Some releases of Ceph match an ETag only without its quotes.
    pub wants_bare_tags: AtomicBool,
}

fn explained(error: Error) -> io::Error {
    let trouble = causes(&error).find_map(|cause| cause.downcast_ref::<Trouble>()).cloned();
    trouble.map_or_else(|| io::Error::other(error), Into::into)
}

fn required(tag: Option<String>) -> io::Result<String> {
    tag.ok_or_else(|| io::Error::other("the store gives no ETag, which conditional writes need"))
}

impl Objects {
    pub fn new(store: Arc<dyn ObjectStore>, prefix: &str) -> io::Result<Self> {
        let prefix = Path::parse(prefix)
            .map_err(|_| io::Error::other("a prefix has no empty part, `.` or `..`"))?;
        Ok(Self { store, prefix, wants_bare_tags: false.into() })
    }

    fn path(&self, name: &str) -> Path {
        name.split('/').fold(self.prefix.clone(), |path, part| path.join(part))
    }

    pub fn get(&self, name: &str, unless: Option<&str>) -> io::Result<Fetched> {
        let options = GetOptions { if_none_match: unless.map(Into::into), ..Default::default() };
        wait(async {
            let found = match self.store.get_opts(&self.path(name), options).await {
                Err(Error::NotFound { .. }) => return Ok(Fetched::Missing),
                Err(Error::NotModified { .. }) => return Ok(Fetched::Unchanged),
                found => found.map_err(explained)?,
            };
            let tag = required(found.meta.e_tag.clone())?;
            Ok(Fetched::Found(found.bytes().await.map_err(explained)?, tag))
        })
    }

    /// A missing object gives no bytes, and a short one too few.
    pub fn get_ranges(&self, wanted: &[(String, Range<u64>)]) -> io::Result<Vec<Bytes>> {
        let get = async |(name, range): &(String, Range<u64>)| match self
            .store
            .get_range(&self.path(name), range.clone())
            .await
        {
            Err(Error::NotFound { .. }) => Ok(Bytes::new()),
            outcome => outcome.map_err(explained),
        };
        wait(stream::iter(wanted).map(get).buffered(SIDE_BY_SIDE).try_collect())
    }

    pub fn put(&self, name: &str, bytes: Vec<u8>) -> io::Result<()> {
        self.put_all([Ok((name.into(), bytes))].into_iter())
    }

    pub fn put_all(
        &self,
        mut objects: impl Iterator<Item = io::Result<(String, Vec<u8>)>>,
    ) -> io::Result<()> {
        let put = async |(name, bytes): (String, Vec<u8>)| {
            self.store.put(&self.path(&name), bytes.into()).await.map_err(explained)
        };
        // Making an object may take requests too, and one wait cannot lie within another.
        while let some = objects.by_ref().take(UPLOADS_AT_ONCE).collect::<io::Result<Vec<_>>>()?
            && !some.is_empty()
        {
            wait(futures_util::future::try_join_all(some.into_iter().map(put)))?;
        }
        Ok(())
    }

    /// Writes if the object has this ETag, or for `None` does not exist, and returns the new one. A
    /// refusal may be that of a second try, after the first took effect.
    pub fn put_if(
        &self,
        name: &str,
        bytes: Vec<u8>,
        tag: Option<&str>,
    ) -> io::Result<Option<String>> {
        let is_bare = self.wants_bare_tags.load(Ordering::Relaxed);
        let mode = tag.map_or(PutMode::Create, |tag| {
            let e_tag = Some(if is_bare { tag.trim_matches('"') } else { tag }.into());
            PutMode::Update(UpdateVersion { e_tag, version: None })
        });
        wait(async {
            match self.store.put_opts(&self.path(name), bytes.into(), mode.into()).await {
                Err(Error::Precondition { .. } | Error::AlreadyExists { .. }) => Ok(None),
                outcome => required(outcome.map_err(explained)?.e_tag).map(Some),
            }
        })
    }

    /// Sorted by name, and without what lies deeper, which may be another archive.
    pub fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        let found = wait(async {
            self.store.list_with_delimiter(Some(&self.path(folder))).await.map_err(explained)
        })?;
        let mut listed = Vec::from_iter(found.objects.into_iter().map(|object| Listed {
            name: format!("{folder}/{}", object.location.filename().unwrap_or_default()),
            size: object.size,
            modified: object.last_modified.timestamp(),
        }));
        listed.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(listed)
    }

    pub fn delete(&self, names: &[String]) -> io::Result<()> {
        let paths = Vec::from_iter(names.iter().map(|name| Ok(self.path(name))));
        wait(
            self.store
                .delete_stream(stream::iter(paths).boxed())
                .map(|outcome| match outcome {
                    Ok(_) | Err(Error::NotFound { .. }) => Ok(()),
                    Err(error) => Err(explained(error)),
                })
                .try_collect(),
        )
    }
}
