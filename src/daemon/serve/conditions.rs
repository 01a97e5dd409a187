//! Conditional and partial requests, as RFC 9110 has them. No answer has a `Last-Modified`, since
//! two versions can have one time, so the conditions on dates do not apply.

use std::ops::Range;

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};

pub fn etag(sha256: &[u8; 32]) -> String {
    let mut quoted = [b'"'; 66];
    let _ = hex::encode_to_slice(sha256, &mut quoted[1..65]);
    String::from_utf8_lossy(&quoted).into()
}

/// Whether a header's lists name `etag`; `None` if the request has no such header.
fn names(
    headers: &HeaderMap,
    name: HeaderName,
    etag: Option<&str>,
    takes_weak: bool,
) -> Option<bool> {
    let mut lists = headers.get_all(name).into_iter().peekable();
    lists.peek()?;
    // Our own tags have no comma, so it does no harm to cut another's in two.
    let mut tags =
        lists.flat_map(|list| list.as_bytes().split(|&byte| byte == b',')).map(<[u8]>::trim_ascii);
    Some(tags.any(|tag| {
        let bare = tag.strip_prefix(b"W/").filter(|_| takes_weak).unwrap_or(tag);
        tag == b"*" || Some(bare) == etag.map(str::as_bytes)
    }))
}

/// The status that answers the request in place of what it asks for, if a condition is false.
pub fn refusal(request: &Parts, etag: Option<&str>) -> Option<StatusCode> {
    let only_reads = matches!(request.method, Method::GET | Method::HEAD);
    if names(&request.headers, header::IF_MATCH, etag, false) == Some(false) {
        Some(StatusCode::PRECONDITION_FAILED)
    } else if names(&request.headers, header::IF_NONE_MATCH, etag, true) == Some(true) {
        Some(if only_reads { StatusCode::NOT_MODIFIED } else { StatusCode::PRECONDITION_FAILED })
    } else {
        None
    }
}

/// The one range that is asked for, `Err` if it lies outside, or `None` for the whole.
pub fn range(request: &Parts, etag: &str, length: u64) -> Option<Result<Range<u64>, ()>> {
    use http_range_header::{EndPosition, StartPosition};
    let asked = request
        .headers
        .get(header::RANGE)
        .filter(|_| request.method == Method::GET)
        .filter(|_| request.headers.get(header::IF_RANGE).is_none_or(|known| known == etag))?;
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
