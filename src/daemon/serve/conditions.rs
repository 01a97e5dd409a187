//! Conditional and partial requests, as RFC 9110 has them. No answer has a `Last-Modified`, since
//! two versions can have one time, so the conditions on dates do not apply.

use std::ops::Range;

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};

/// Returns the entity tag for content with this hash, which is the hash in hexadecimal and in
/// quotes.
pub fn etag(sha256: &[u8; 32]) -> String {
    let mut quoted = [b'"'; 66];
    let _ = hex::encode_to_slice(sha256, &mut quoted[1..65]);
    String::from_utf8_lossy(&quoted).into()
}

/// Returns whether the header `name` lists `etag` or `*`, or `None` if the request has no such
/// header. A weak tag counts only if `takes_weak` is set.
fn lists_etag(
    headers: &HeaderMap,
    name: HeaderName,
    etag: Option<&str>,
    takes_weak: bool,
) -> Option<bool> {
    let mut lists = headers.get_all(name).into_iter().peekable();
    lists.peek()?;
    // Our own tags have no comma, so it does no harm if a foreign tag is split at one.
    let mut tags =
        lists.flat_map(|list| list.as_bytes().split(|&byte| byte == b',')).map(<[u8]>::trim_ascii);
    Some(tags.any(|tag| {
        let bare = tag.strip_prefix(b"W/").filter(|_| takes_weak).unwrap_or(tag);
        tag == b"*" || Some(bare) == etag.map(str::as_bytes)
    }))
}

/// Returns the status to answer with instead of the content, if a condition of the request is
/// false.
pub fn refusal(request: &Parts, etag: Option<&str>) -> Option<StatusCode> {
    let only_reads = matches!(request.method, Method::GET | Method::HEAD);
    if lists_etag(&request.headers, header::IF_MATCH, etag, false) == Some(false) {
        Some(StatusCode::PRECONDITION_FAILED)
    } else if lists_etag(&request.headers, header::IF_NONE_MATCH, etag, true) == Some(true) {
        Some(if only_reads { StatusCode::NOT_MODIFIED } else { StatusCode::PRECONDITION_FAILED })
    } else {
        None
    }
}

/// Returns the range that the request asks for, or `Some(Err(()))` if it lies outside the content.
///
/// `None` means that the whole content is sent. That is also the answer to several ranges, to a
/// malformed header, and to an `If-Range` that names other content.
pub fn range(request: &Parts, etag: &str, length: u64) -> Option<Result<Range<u64>, ()>> {
    use http_range_header::{EndPosition, StartPosition};
    let asked = request.headers.get(header::RANGE)?;
    let is_outdated = request.headers.get(header::IF_RANGE).is_some_and(|known| known != etag);
    if request.method != Method::GET || is_outdated {
        return None;
    }
    let [only] = http_range_header::parse_range_header(asked.to_str().ok()?).ok()?.ranges[..]
    else {
        return None;
    };
    let start = match only.start {
        StartPosition::Index(start) => start,
        StartPosition::FromLast(count) => length.saturating_sub(count),
    };
    let end = if let EndPosition::Index(last) = only.end {
        last.saturating_add(1).min(length)
    } else {
        length
    };
    Some(if start < end { Ok(start..end) } else { Err(()) })
}
