//! Requests for ranges of one URL, through its redirects.

use std::io;
use std::ops::Range;
use std::sync::Mutex;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use reqwest::Url;

use super::answer::Answer;
use crate::archive::store::network::{HttpError, Network, header_text};
use crate::lock::LockExt;

const MAX_REDIRECTS: usize = 10;
const GONE: &str = "the file was there a moment ago, so check whether it has been moved";

/// Why a range is requested.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The request is to show which file the URL leads to now, so it follows the redirects anew.
    Open,
    /// The request is for more of the file that an earlier one has found.
    Continue,
}

pub(super) struct RangeClient {
    pub network: Network,
    url: Url,
    /// The redirects have last led here. Later requests save them by starting at this URL.
    target: Mutex<Option<Url>>,
}

impl RangeClient {
    pub fn new(url: Url) -> io::Result<Self> {
        Ok(Self { network: Network::new()?, url, target: Mutex::new(None) })
    }

    /// Tries once to get a range, which must not be empty.
    pub async fn get(&self, range: &Range<u64>, purpose: Purpose) -> Result<Answer, HttpError> {
        self.request(&format!("bytes={}-{}", range.start, range.end - 1), purpose).await
    }

    /// Tries once to get all that follows `offset`.
    pub async fn get_rest(&self, offset: u64) -> Result<Answer, HttpError> {
        self.request(&format!("bytes={offset}-"), Purpose::Continue).await
    }

    async fn request(&self, range: &str, purpose: Purpose) -> Result<Answer, HttpError> {
        let target = self.target.lock_ignoring_poison().clone();
        if let Some(target) = target
            && purpose == Purpose::Continue
            && target != self.url
        {
            // The target may be a signed URL that has expired, or a mirror that is down. The
            // original URL may then lead to a better one.
            match self.follow(target, range, purpose).await {
                Ok(answer) => return Ok(answer),
                Err(error) => {
                    *self.target.lock_ignoring_poison() = None;
                    // The retry comes after the pause that the server may have asked for.
                    if error.is_transient() {
                        return Err(error);
                    }
                }
            }
        }
        self.follow(self.url.clone(), range, purpose).await
    }

    async fn follow(
        &self,
        mut url: Url,
        range: &str,
        purpose: Purpose,
    ) -> Result<Answer, HttpError> {
        let mut headers = HeaderMap::new();
        headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
        if let Ok(range) = HeaderValue::try_from(range) {
            headers.insert(header::RANGE, range);
        }
        for _ in 0..=MAX_REDIRECTS {
            let response =
                self.network.send(Method::GET, url.clone(), headers.clone(), Bytes::new()).await?;
            let status = response.status();
            if matches!(status.as_u16(), 200 | 206 | 416) {
                *self.target.lock_ignoring_poison() = Some(url);
                return Answer::of(response);
            }
            // A proxy answers 404 while the server behind it restarts.
            if status == StatusCode::NOT_FOUND && purpose == Purpose::Continue {
                let error = HttpError::unavailable(status, response.headers(), None);
                return Err(error.with_advice(GONE));
            }
            let location = header_text(response.headers(), header::LOCATION);
            let next = match location.map(|location| url.join(location)) {
                Some(Ok(next)) if status.is_redirection() => next,
                _ => return Err(HttpError::of_answer(status, response.headers(), None)),
            };
            if next.scheme() != "https" && next.scheme() != url.scheme() {
                return Err(
                    HttpError::refusal(status, None).with_detail("it leads to a less safe address")
                );
            }
            url = with_password_of(&self.url, next);
        }
        Err(HttpError::invalid("its redirects do not end"))
    }
}

/// Gives `next` the user and password of `original`, if both URLs name the same server.
fn with_password_of(original: &Url, mut next: Url) -> Url {
    let is_upgrade_to_https = next.scheme() == "https"
        && next.host() == original.host()
        && next.port().is_none()
        && original.port().is_none();
    let is_same_server = next.origin() == original.origin() || is_upgrade_to_https;
    if is_same_server && next.username().is_empty() && next.password().is_none() {
        // These fail only for a URL without a host.
        let _ = next.set_username(original.username());
        let _ = next.set_password(original.password());
    }
    next
}
