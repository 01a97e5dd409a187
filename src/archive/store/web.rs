//! An archive's file on a web server, read by ranges.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderValue, Method, StatusCode, header};
use reqwest::{Request, Response, Url};

use super::cache::{Cache, Source};
use super::network::{self, Network, SIDE_BY_SIDE, Trouble, text_of};
use super::{Audience, Replaced, Rewriting, Store, Work};
use crate::archive::storage::{Distant, Storage};
use crate::archive::{Cause, Doing};
use crate::held::Held;

const FIRST_LENGTH: u64 = 16 << 10;
const MOST_REDIRECTS: usize = 10;
const NO_RANGES: &str = "the server does not send ranges, so all of it was downloaded";

pub(super) struct WebStore(Url);

impl WebStore {
    pub fn at(url: &str) -> io::Result<Self> {
        url.parse().map(Self).map_err(|error| io::Error::other(format!("it is no URL: {error}")))
    }
}

fn read_only<T>() -> Result<T, Cause> {
    Err(Cause::refusal(
        "write",
        "an archive on a web server is only read; `bddarc copy` fetches it",
    ))
}

impl Store for WebStore {
    fn open(&self, _: Duration) -> Result<Arc<dyn Storage>, Cause> {
        let link = Link {
            network: Network::new().doing("open")?,
            url: self.0.clone(),
            resolved: None.into(),
        };
        Ok(Arc::new(network::wait(Page::open(link)).doing("open")?))
    }

    fn open_to_write(&self) -> Result<Arc<dyn Storage>, Cause> {
        read_only()
    }

    fn exists(&self) -> Result<bool, Cause> {
        read_only()
    }

    fn change(&self, _: Work) -> Result<(), Cause> {
        read_only()
    }

    fn create(&self, _: Audience, _: bool, _: Work) -> Result<Replaced, Cause> {
        read_only()
    }

    fn rewrite(&self, _: Duration, _: Rewriting) -> Result<Replaced, Cause> {
        read_only()
    }
}

struct Link {
    network: Network,
    url: Url,
    /// Where its redirects led. That may be signed, and expire.
    resolved: Mutex<Option<Url>>,
}

impl Link {
    /// One try. The answer is the range, the whole file, or that the range lies beyond it.
    async fn ask(&self, range: &Range<u64>, is_anew: bool) -> Result<Response, Trouble> {
        let resolved = || self.resolved.held();
        let mut shortcut = resolved().clone().filter(|url| !is_anew && *url != self.url);
        let mut url = shortcut.clone().unwrap_or(self.url.clone());
        for _ in 0..=MOST_REDIRECTS {
            let response = self.network.send(request(&url, range)).await?;
            let status = response.status();
            let next = text_of(&response, header::LOCATION).and_then(|next| url.join(next).ok());
            url = match next.filter(|_| status.is_redirection()) {
                Some(next) if next.scheme() == "https" || next.scheme() == url.scheme() => next,
                Some(_) => {
                    return Err(Trouble::of_status(status, ", and leads to a less safe address"));
                }
                None if matches!(status.as_u16(), 200 | 206 | 416) => {
                    *resolved() = Some(url);
                    return Ok(response);
                }
                None if shortcut.take().is_some() => self.url.clone(),
                None => return Err(Trouble::of_status(status, "")),
            };
        }
        Err(Trouble::lasting(ErrorKind::Other, "its redirects do not end"))
    }
}

fn request(url: &Url, range: &Range<u64>) -> Request {
    let mut request = Request::new(Method::GET, url.clone());
    let range = HeaderValue::try_from(format!("bytes={}-{}", range.start, range.end - 1));
    request.headers_mut().extend(range.ok().map(|range| (header::RANGE, range)));
    request.headers_mut().insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
    request
}

/// What tells one content of the file from another.
#[derive(PartialEq, Eq)]
struct Version {
    length: Option<u64>,
    validator: Option<String>,
}

impl Version {
    fn of(response: &Response) -> Self {
        let length = match text_of(response, header::CONTENT_RANGE) {
            Some(range) => range.rsplit('/').next(),
            None => text_of(response, header::CONTENT_LENGTH),
        };
        let validator =
            text_of(response, header::ETAG).or(text_of(response, header::LAST_MODIFIED));
        Self { length: length.and_then(|it| it.parse().ok()), validator: validator.map(Into::into) }
    }
}

fn starts_at(response: &Response, offset: u64) -> bool {
    let range = text_of(response, header::CONTENT_RANGE).unwrap_or_default();
    response.status() == StatusCode::PARTIAL_CONTENT
        && range.starts_with(&format!("bytes {offset}-"))
}

enum Body {
    Ranges(Cache),
    Downloaded(File),
}

struct Page {
    link: Link,
    version: Version,
    length: u64,
    body: Body,
    confirmed: Mutex<Instant>,
}

impl Page {
    async fn open(link: Link) -> io::Result<Self> {
        let confirmed = Instant::now().into();
        let (version, length, body) = link.network.retrying(|| Self::start(&link)).await?;
        Ok(Self { link, version, length, body, confirmed })
    }

    async fn start(link: &Link) -> Result<(Version, u64, Body), Trouble> {
        let mut response = link.ask(&(0..FIRST_LENGTH), true).await?;
        let version = Version::of(&response);
        match (response.status(), version.length) {
            (StatusCode::RANGE_NOT_SATISFIABLE, _) => {
                Ok((version, 0, Body::Ranges(Cache::default())))
            }
            (StatusCode::OK, _) => {
                let (length, file) = download(&link.network, response).await?;
                Ok((version, length, Body::Downloaded(file)))
            }
            (_, Some(length)) if starts_at(&response, 0) => {
                let start = link.network.body(&mut response, FIRST_LENGTH.min(length)).await?;
                Ok((version, length, Body::Ranges(Cache::holding(0, start))))
            }
            _ => Err(Trouble::lasting(
                ErrorKind::InvalidData,
                "the server sends another range than was asked for",
            )),
        }
    }

    /// A server may send less than was asked for.
    async fn start_of(&self, range: Range<u64>) -> Result<Bytes, Trouble> {
        let mut response = self.link.ask(&range, false).await?;
        if Version::of(&response) != self.version {
            let text = "it has changed on the server while it was being read; try again";
            return Err(Trouble::lasting(ErrorKind::StaleNetworkFileHandle, text));
        } else if !starts_at(&response, range.start) {
            return Err(Trouble::passing("it has stopped sending ranges"));
        }
        let bytes = self.link.network.body(&mut response, range.end - range.start).await?;
        Some(bytes).filter(|bytes| !bytes.is_empty()).ok_or(Trouble::passing("it sends nothing"))
    }

    async fn get(&self, range: &Range<u64>) -> io::Result<Bytes> {
        let mut bytes = Vec::new();
        while let rest = (range.start + bytes.len() as u64..range.end)
            && !rest.is_empty()
        {
            bytes.extend_from_slice(
                &self.link.network.retrying(|| self.start_of(rest.clone())).await?,
            );
        }
        Ok(bytes.into())
    }
}

async fn download(network: &Network, mut response: Response) -> Result<(u64, File), Trouble> {
    let no_room = |error: io::Error| Trouble::lasting(error.kind(), crate::spill::explained(error));
    let (mut file, mut length) =
        (tempfile::tempfile_in(crate::spill::place()).map_err(no_room)?, 0);
    while let Some(piece) = network.next_piece(&mut response).await? {
        file.write_all(&piece).map_err(no_room)?;
        length += piece.len() as u64;
    }
    Ok((length, file))
}

impl Source for Page {
    fn lasting(&self) -> Range<u64> {
        0..self.length
    }

    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        network::wait(
            stream::iter(ranges).map(|range| self.get(range)).buffered(SIDE_BY_SIDE).try_collect(),
        )
    }
}

impl Storage for Page {
    fn length(&self) -> io::Result<u64> {
        Ok(self.length)
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let end = offset.checked_add(length as u64).filter(|&end| end <= self.length);
        match &self.body {
            Body::Ranges(cache) => {
                Ok(cache.read(self, offset..end.ok_or(ErrorKind::UnexpectedEof)?)?.into())
            }
            Body::Downloaded(file) => file.read(offset, length),
        }
    }

    fn as_distant(&self) -> Option<&dyn Distant> {
        Some(self)
    }
}

impl Distant for Page {
    fn appetite(&self) -> u64 {
        0
    }

    fn expect(&self, ranges: &[Range<u64>]) -> usize {
        match &self.body {
            Body::Ranges(cache) => cache.expect(self, ranges.iter()),
            Body::Downloaded(_) => ranges.len(),
        }
    }

    fn is_latest(&self, age: Duration) -> bool {
        let mut confirmed = self.confirmed.held();
        if confirmed.elapsed() < age {
            return true;
        }
        let (now, link) = (Instant::now(), &self.link);
        let answer =
            network::wait(async { Ok(link.network.retrying(|| link.ask(&(0..1), true)).await?) });
        let is_latest = answer.is_ok_and(|answer| Version::of(&answer) == self.version);
        if is_latest {
            *confirmed = now;
        }
        is_latest
    }

    fn remark(&self) -> Option<&'static str> {
        (matches!(self.body, Body::Downloaded(_)) && self.length > FIRST_LENGTH)
            .then_some(NO_RANGES)
    }
}
