//! What the headers of an answer say about its body and about the file.

use std::io::ErrorKind;

use http::{StatusCode, header};
use reqwest::Response;

use crate::archive::store::network::{HttpError, header_text, is_compressed};

/// A server's answer to a request for a range.
pub(super) struct Answer {
    pub response: Response,
    pub body: BodyKind,
    pub version: Version,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BodyKind {
    /// The body is a part of the file, which starts at this offset.
    RangeFrom(u64),
    /// The server has ignored the range, as it may.
    WholeFile,
    /// The range lies beyond the end of the file.
    BeyondEnd,
}

/// The headers that tell one content of the file from another.
#[derive(Clone)]
pub(super) struct Version {
    /// The length of the whole file.
    pub length: Option<u64>,
    /// The ETag without `W/` and quotes, which proxies add and drop.
    pub etag: Option<String>,
    last_modified: Option<String>,
    pub is_compressed: bool,
}

/// Whether two answers come from the same content.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comparison {
    Same,
    /// Only the ETags differ. The nodes of a CDN may each have their own for one file.
    Unsure,
    Different,
}

struct ContentRange {
    start: u64,
    /// A server that does not know the file's length writes `*` for it.
    file_length: Option<u64>,
}

impl ContentRange {
    /// Parses `bytes FIRST-LAST/LENGTH`.
    fn parse(text: &str) -> Option<Self> {
        let (unit, rest) = text.split_once([' ', '='])?;
        let (range, file_length) = rest.trim().split_once('/')?;
        let (first, last) = range.split_once('-')?;
        let start = first.parse().ok()?;
        if !unit.eq_ignore_ascii_case("bytes") || last.parse::<u64>().ok()? < start {
            return None;
        }
        Some(Self { start, file_length: file_length.parse().ok() })
    }
}

impl Answer {
    /// Interprets a response with the status 200, 206 or 416.
    pub fn of(response: Response) -> Result<Self, HttpError> {
        let headers = response.headers();
        let body_length = response.content_length();
        let range = header_text(headers, header::CONTENT_RANGE).and_then(ContentRange::parse);
        let (body, length) = match (response.status(), range) {
            (StatusCode::RANGE_NOT_SATISFIABLE, _) => (BodyKind::BeyondEnd, None),
            (StatusCode::OK, None) => (BodyKind::WholeFile, body_length),
            // Some servers send a range with the status 200, and others repeat the range that was
            // requested though they send everything. The length of the body tells them apart.
            (StatusCode::OK, Some(range))
                if body_length.is_some() && body_length == range.file_length =>
            {
                (BodyKind::WholeFile, body_length)
            }
            (_, Some(range)) => (BodyKind::RangeFrom(range.start), range.file_length),
            (_, None) => return Err(wrong_range()),
        };
        let etag = header_text(headers, header::ETAG);
        let version = Version {
            length,
            etag: etag.map(|etag| etag.trim_start_matches("W/").trim_matches('"').into()),
            last_modified: header_text(headers, header::LAST_MODIFIED).map(Into::into),
            is_compressed: is_compressed(headers),
        };
        Ok(Self { response, body, version })
    }
}

impl Version {
    /// Compares the headers that both answers have.
    pub fn compare(&self, other: &Self) -> Comparison {
        fn are_equal<T: PartialEq>(one: &Option<T>, other: &Option<T>) -> Option<bool> {
            Some(one.as_ref()? == other.as_ref()?)
        }
        if are_equal(&self.length, &other.length) == Some(false) {
            return Comparison::Different;
        }
        let same_etag = are_equal(&self.etag, &other.etag);
        let same_time = are_equal(&self.last_modified, &other.last_modified);
        match (same_etag, same_time) {
            (Some(true), _) | (None, Some(true) | None) => Comparison::Same,
            (Some(false), Some(true)) => Comparison::Unsure,
            (Some(false), _) | (None, Some(false)) => Comparison::Different,
        }
    }
}

pub(super) fn wrong_range() -> HttpError {
    HttpError::invalid("the server sends another range than was asked for")
}

pub(super) fn empty_range() -> HttpError {
    HttpError::transient("it sends nothing")
}

pub(super) fn file_changed() -> HttpError {
    let text = "it has changed on the server while it was being read; try again";
    HttpError::permanent(ErrorKind::StaleNetworkFileHandle, text)
}
