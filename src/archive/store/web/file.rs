//! One version of a file on a web server, as an archive's storage.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::answer::{self, Answer, BodyKind, Comparison, Version};
use super::client::{Purpose, RangeClient};
use super::download::{Download, download, local_error};
use super::{FIRST_LENGTH, sniff};
use crate::archive::bytes::ReadAt;
use crate::archive::container::front;
use crate::archive::store::cache::{Cache, Fetched, Source};
use crate::archive::store::network::{HttpError, MAX_PARALLEL_REQUESTS, block_on};
use crate::lock::LockExt;

const NO_RANGES: &str = "the server does not send usable ranges, so all of it was downloaded";

pub(super) struct WebFile {
    client: RangeClient,
    version: Version,
    length: u64,
    /// The archive's first bytes. They hold its id, and they change with every commit.
    front: Bytes,
    cache: Cache,
    /// Once the server has sent the whole file, all reads use this copy.
    download: OnceCell<Download>,
    /// The last ETag that differed from the first, though the file turned out to be the same.
    accepted_etag: Mutex<Option<String>>,
    /// The server still had this version at this time.
    confirmed: Mutex<Instant>,
}

/// What the first answer of a server has shown.
struct Opened {
    version: Version,
    length: u64,
    start: Bytes,
    download: Option<Download>,
}

impl Opened {
    async fn try_once(client: &RangeClient) -> Result<Self, HttpError> {
        let mut answer = client.get(&(0..FIRST_LENGTH), Purpose::Open).await?;
        match (answer.body, answer.version.length) {
            (BodyKind::RangeFrom(0), Some(length)) => {
                let max_length = FIRST_LENGTH.min(length);
                let start = client.network.body(&mut answer.response, max_length).await?;
                sniff::check_start(&start, length, &answer.version)?;
                return Ok(Self { version: answer.version, length, start, download: None });
            }
            // Reading by ranges needs the file's length. A "whole file" of exactly the requested
            // length does not give it either, since that may be a range which is not marked as one.
            (BodyKind::RangeFrom(0) | BodyKind::BeyondEnd, None)
            | (BodyKind::WholeFile, Some(FIRST_LENGTH)) => {
                answer = client.get_rest(0).await?;
            }
            (BodyKind::WholeFile, _) => {}
            _ => return Err(answer::wrong_range()),
        }
        let version = answer.version.clone();
        let download = download(client, answer).await?;
        let start = download.start.clone();
        Ok(Self { version, length: download.length, start, download: Some(download) })
    }
}

impl WebFile {
    pub async fn open(client: RangeClient) -> Result<Self, HttpError> {
        let confirmed = Instant::now();
        let Opened { mut version, length, start, download } =
            client.network.retry(|| Opened::try_once(&client)).await?;
        version.length = Some(length);
        Ok(Self {
            client,
            version,
            length,
            front: start.slice(..start.len().min(front::LENGTH as usize)),
            cache: Cache::holding(0, start),
            download: OnceCell::new_with(download),
            accepted_etag: Mutex::new(None),
            confirmed: confirmed.into(),
        })
    }

    async fn get(&self, range: &Range<u64>) -> Result<Fetched, HttpError> {
        let mut bytes = Vec::new();
        let mut rest = range.clone();
        while !rest.is_empty() {
            let part = self.client.network.retry(|| self.try_get(&rest)).await?;
            rest.start += part.len() as u64;
            bytes.extend_from_slice(&part);
        }
        Ok(Fetched::complete(bytes.into()))
    }

    /// Tries once to get `range`. The server may send only its first part, but at least one byte.
    async fn try_get(&self, range: &Range<u64>) -> Result<Bytes, HttpError> {
        let length = range.end - range.start;
        if let Some(download) = self.download.get() {
            return read_download(download, range);
        }
        let mut answer = self.client.get(range, Purpose::Continue).await?;
        if answer.body == BodyKind::WholeFile {
            // A cache may ignore one range while it fetches the file, and asking once more costs
            // much less than a download.
            answer = self.client.get(range, Purpose::Continue).await?;
        }
        if answer.version.is_compressed && !self.version.is_compressed {
            return Err(sniff::compressed());
        }
        if !self.is_same_version(&answer).await? {
            return Err(answer::file_changed());
        }
        if answer.body == BodyKind::WholeFile {
            let download = self.download.get_or_try_init(|| self.download_again(answer)).await?;
            return read_download(download, range);
        }
        if answer.body != BodyKind::RangeFrom(range.start) {
            return Err(answer::wrong_range());
        }
        let bytes = self.client.network.body(&mut answer.response, length).await?;
        if bytes.is_empty() { Err(answer::empty_range()) } else { Ok(bytes) }
    }

    /// Downloads the file from a server that has stopped sending ranges.
    async fn download_again(&self, answer: Answer) -> Result<Download, HttpError> {
        let download = download(&self.client, answer).await?;
        if download.length != self.length || !download.start.starts_with(&self.front) {
            return Err(answer::file_changed());
        }
        Ok(download)
    }

    /// Whether `answer` comes from the content that the file had when it was opened.
    async fn is_same_version(&self, answer: &Answer) -> Result<bool, HttpError> {
        if answer.body == BodyKind::BeyondEnd {
            return Ok(false);
        }
        match self.version.compare(&answer.version) {
            Comparison::Same => Ok(true),
            Comparison::Different => Ok(false),
            Comparison::Unsure
                if *self.accepted_etag.lock_ignoring_poison() == answer.version.etag =>
            {
                Ok(true)
            }
            Comparison::Unsure => {
                let is_same = self.has_same_front().await?;
                if is_same {
                    self.accepted_etag.lock_ignoring_poison().clone_from(&answer.version.etag);
                }
                Ok(is_same)
            }
        }
    }

    /// Fetches the archive's front again, which settles what the headers leave open.
    async fn has_same_front(&self) -> Result<bool, HttpError> {
        let mut answer = self.client.get(&(0..front::LENGTH), Purpose::Continue).await?;
        if !matches!(answer.body, BodyKind::RangeFrom(0) | BodyKind::WholeFile) {
            return Ok(false);
        }
        let mut start = Vec::new();
        while start.len() < self.front.len()
            && let Some(chunk) = self.client.network.next_chunk(&mut answer.response).await?
        {
            start.extend_from_slice(&chunk);
        }
        Ok(start.starts_with(&self.front))
    }
}

fn read_download(download: &Download, range: &Range<u64>) -> Result<Bytes, HttpError> {
    let bytes = download.file.read_at(range.start, (range.end - range.start) as usize);
    Ok(bytes.map_err(local_error)?.into_owned().into())
}

impl Source for WebFile {
    fn immutable_range(&self) -> Range<u64> {
        0..self.length
    }

    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Fetched>> {
        let requests = stream::iter(ranges).map(|range| self.get(range));
        block_on(requests.buffered(MAX_PARALLEL_REQUESTS).try_collect())
    }
}

impl ReadAt for WebFile {
    fn length(&self) -> io::Result<u64> {
        Ok(self.length)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        if let Some(download) = self.download.get() {
            return download.file.read_at(offset, length);
        }
        let end = offset.saturating_add(length as u64);
        if end > self.length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(self.cache.read(self, offset..end)?.into())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> usize {
        if self.download.initialized() {
            return ranges.len();
        }
        self.cache.prefetch(self, ranges.iter())
    }

    fn is_current(&self, age: Duration) -> bool {
        let mut confirmed = self.confirmed.lock_ignoring_poison();
        if confirmed.elapsed() < age {
            return true;
        }
        let now = Instant::now();
        let ask = || async {
            let answer = self.client.get(&(0..1), Purpose::Open).await?;
            self.is_same_version(&answer).await
        };
        let is_latest = block_on(self.client.network.retry(ask)).unwrap_or(false);
        if is_latest {
            *confirmed = now;
        }
        is_latest
    }

    fn warning(&self) -> Option<&'static str> {
        (self.download.initialized() && self.length > FIRST_LENGTH).then_some(NO_RANGES)
    }
}
