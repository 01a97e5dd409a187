//! The objects below one prefix, for blocking callers. Every request is retried here.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::list::PaginatedListResult;
use object_store::path::Path;
use object_store::{Error, GetOptions, ObjectStore, PutMode, PutResult, UpdateVersion};

use super::s3;
use crate::archive::store::network::{HttpError, MAX_PARALLEL_REQUESTS, Network, block_on, causes};

const MAX_PARALLEL_UPLOADS: usize = 3;
/// S3 deletes up to this many objects in one request.
const MAX_DELETED_AT_ONCE: usize = 1000;

/// A store that also lists one page at a time, so that a failure repeats only that page.
#[async_trait::async_trait]
pub(super) trait Client: ObjectStore {
    async fn list_page(
        &self,
        folder: &Path,
        page_token: Option<String>,
    ) -> object_store::Result<PaginatedListResult>;
}

/// The clients for one bucket. Each of their calls is tried once, and is signed when it is made.
pub(super) struct Connection {
    pub network: Arc<Network>,
    pub client: Arc<dyn Client>,
    /// This client sends a checksum with each write.
    pub checksum_client: Arc<dyn Client>,
}

pub(super) enum Lookup {
    Missing,
    /// The object still has the ETag that the caller knows.
    Unchanged,
    NameState {
        bytes: Bytes,
        etag: String,
    },
}

/// A range of the object with this name.
pub(super) struct ObjectRange {
    pub name: String,
    pub range: Range<u64>,
}

pub(super) struct NewObject {
    pub name: String,
    pub bytes: Vec<u8>,
}

pub(super) struct Listed {
    pub name: String,
    pub size: u64,
    /// The time of the last write by the store's clock, in seconds since 1970.
    pub modified: i64,
}

pub(super) struct Objects {
    connection: Connection,
    prefix: Path,
    /// Some releases of Ceph match an ETag only without its quotes.
    pub wants_bare_etags: AtomicBool,
    /// A bucket with Object Lock refuses a write without a checksum, and some other stores refuse
    /// one with it. So checksums are only sent once a write has been refused.
    wants_checksums: AtomicBool,
}

/// Recovers the error that our transport has given to object_store, if that was the cause.
fn http_error(error: Error) -> HttpError {
    match causes(&error).find_map(|cause| cause.downcast_ref::<HttpError>()) {
        Some(cause) => cause.clone(),
        None => HttpError::permanent(ErrorKind::Other, error.to_string()),
    }
}

fn require_etag(etag: Option<String>) -> Result<String, HttpError> {
    etag.ok_or_else(|| HttpError::invalid("the store gives no ETag, which conditional writes need"))
}

impl Objects {
    pub fn new(connection: Connection, prefix: &str) -> io::Result<Self> {
        let prefix = Path::parse(prefix)
            .map_err(|_| io::Error::other("a prefix has no empty part, `.` or `..`"))?;
        Ok(Self {
            connection,
            prefix,
            wants_bare_etags: false.into(),
            wants_checksums: false.into(),
        })
    }

    fn path(&self, name: &str) -> Path {
        name.split('/').fold(self.prefix.clone(), |path, part| path.join(part))
    }

    /// Reads a whole object, unless it has the ETag `known_etag`.
    pub fn get(&self, name: &str, known_etag: Option<&str>) -> io::Result<Lookup> {
        block_on(self.connection.network.retry(|| self.try_get(name, known_etag)))
    }

    async fn try_get(&self, name: &str, known_etag: Option<&str>) -> Result<Lookup, HttpError> {
        let options =
            GetOptions { if_none_match: known_etag.map(Into::into), ..Default::default() };
        match self.connection.client.get_opts(&self.path(name), options).await {
            Ok(found) => Ok(Lookup::NameState {
                etag: require_etag(found.meta.e_tag.clone())?,
                bytes: found.bytes().await.map_err(http_error)?,
            }),
            Err(Error::NotFound { .. }) => Ok(Lookup::Missing),
            Err(Error::NotModified { .. }) => Ok(Lookup::Unchanged),
            Err(error) => Err(http_error(error)),
        }
    }

    /// Reads ranges in parallel. A missing object gives no bytes, and a short one gives too few.
    pub fn get_ranges(&self, wanted: &[ObjectRange]) -> io::Result<Vec<Bytes>> {
        let get = |wanted| self.connection.network.retry(move || self.try_get_range(wanted));
        block_on(stream::iter(wanted).map(get).buffered(MAX_PARALLEL_REQUESTS).try_collect())
    }

    async fn try_get_range(&self, wanted: &ObjectRange) -> Result<Bytes, HttpError> {
        let options = GetOptions { range: Some(wanted.range.clone().into()), ..Default::default() };
        let found = match self.connection.client.get_opts(&self.path(&wanted.name), options).await {
            Err(Error::NotFound { .. }) => return Ok(Bytes::new()),
            found => found.map_err(http_error)?,
        };
        // The headers tell how much the object has. A body of another length is the network's fault.
        let length = found.range.end - found.range.start;
        let bytes = found.bytes().await.map_err(http_error)?;
        if bytes.len() as u64 != length {
            return Err(HttpError::transient("its answer has another length than it announced"));
        }
        Ok(bytes)
    }

    pub fn put(&self, name: &str, bytes: Vec<u8>) -> io::Result<()> {
        block_on(self.overwrite(NewObject { name: name.into(), bytes }))
    }

    /// Writes several objects at a time, and takes the next ones only when those are done.
    pub fn put_all(
        &self,
        mut objects: impl Iterator<Item = io::Result<NewObject>>,
    ) -> io::Result<()> {
        loop {
            // Making an object may need requests too, so it must happen outside of `block_on`.
            let batch: Vec<NewObject> =
                objects.by_ref().take(MAX_PARALLEL_UPLOADS).collect::<io::Result<_>>()?;
            if batch.is_empty() {
                return Ok(());
            }
            block_on(try_join_all(batch.into_iter().map(|object| self.overwrite(object))))?;
        }
    }

    async fn overwrite(&self, object: NewObject) -> Result<(), HttpError> {
        match self.write(&object.name, object.bytes.into(), PutMode::Overwrite).await? {
            Some(_) => Ok(()),
            None => Err(HttpError::invalid("the store refuses to replace an object")),
        }
    }

    /// Writes an object if it has this ETag, or for `None` if it does not exist.
    ///
    /// Returns the new ETag, or `None` if the condition is false. That may also be the answer to a
    /// retry, after the first try has taken effect and its answer was lost.
    pub fn put_if(
        &self,
        name: &str,
        bytes: Vec<u8>,
        etag: Option<&str>,
    ) -> io::Result<Option<String>> {
        let mode = match etag {
            None => PutMode::Create,
            Some(mut etag) => {
                if self.wants_bare_etags.load(Ordering::Relaxed) {
                    etag = etag.trim_matches('"');
                }
                PutMode::Update(UpdateVersion { e_tag: Some(etag.into()), version: None })
            }
        };
        match block_on(self.write(name, bytes.into(), mode))? {
            Some(written) => Ok(Some(require_etag(written.e_tag)?)),
            None => Ok(None),
        }
    }

    /// Returns `None` if the condition of `mode` is false.
    async fn write(
        &self,
        name: &str,
        bytes: Bytes,
        mode: PutMode,
    ) -> Result<Option<PutResult>, HttpError> {
        let Connection { network, client, checksum_client } = &self.connection;
        let path = self.path(name);
        let try_with = async |client: &dyn Client| match client
            .put_opts(&path, bytes.clone().into(), mode.clone().into())
            .await
        {
            Ok(written) => Ok(Some(written)),
            Err(Error::Precondition { .. } | Error::AlreadyExists { .. }) => Ok(None),
            Err(error) => Err(http_error(error)),
        };
        if !self.wants_checksums.load(Ordering::Relaxed) {
            match network.retry(|| try_with(&**client)).await {
                Err(error) if s3::may_lack_checksum(&error) => {}
                outcome => return outcome,
            }
        }
        let outcome = network.retry(|| try_with(&**checksum_client)).await?;
        self.wants_checksums.store(true, Ordering::Relaxed);
        Ok(outcome)
    }

    /// Lists a folder by name. What lies deeper is left out, since it may be another archive.
    pub fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        let path = self.path(folder);
        let mut listed = Vec::new();
        let mut page_token = None;
        loop {
            let page = block_on(self.connection.network.retry(|| async {
                self.connection
                    .client
                    .list_page(&path, page_token.clone())
                    .await
                    .map_err(http_error)
            }))?;
            for object in page.result.objects {
                listed.push(Listed {
                    name: format!("{folder}/{}", object.location.filename().unwrap_or_default()),
                    size: object.size,
                    modified: object.last_modified.timestamp(),
                });
            }
            page_token = page.page_token.filter(|token| !token.is_empty());
            if page_token.is_none() {
                listed.sort_by(|a, b| a.name.cmp(&b.name));
                return Ok(listed);
            }
        }
    }

    /// Deletes those of these objects that exist.
    pub fn delete(&self, names: &[String]) -> io::Result<()> {
        for names in names.chunks(MAX_DELETED_AT_ONCE) {
            block_on(self.connection.network.retry(|| self.try_delete(names)))?;
        }
        Ok(())
    }

    async fn try_delete(&self, names: &[String]) -> Result<(), HttpError> {
        let paths = Vec::from_iter(names.iter().map(|name| Ok(self.path(name))));
        let mut outcomes = self.connection.client.delete_stream(stream::iter(paths).boxed());
        while let Some(outcome) = outcomes.next().await {
            match outcome {
                Ok(_) | Err(Error::NotFound { .. }) => {}
                Err(error) => return Err(http_error(error)),
            }
        }
        Ok(())
    }
}
