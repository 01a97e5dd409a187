//! Turning a decoded file from the cache into an HTTP response.

use std::io;
use std::ops::Range;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use hyper::body::{Frame, SizeHint};

use super::conditions;
use super::error::HttpError;
use crate::serving::{Body, Decoded};

/// A temporary file is sent in pieces of this length, so that a stalled client holds little memory.
const PIECE_LENGTH: u64 = 32 << 10;

/// Returns the response to a request whose condition is false.
pub fn refuse(status: StatusCode) -> Response {
    match status {
        StatusCode::NOT_MODIFIED => status.into_response(),
        _ => HttpError::new(status, "a condition of the request is false; ask again without it")
            .into_response(),
    }
}

/// Returns the response that sends `decoded`, or the part of it that the request asks for.
///
/// `length` is the length of the whole content. If no bytes will be sent, as for `HEAD`, the body
/// in `decoded` may be shorter.
pub fn respond(
    request: &Parts,
    content_type: &'static str,
    length: u64,
    decoded: Decoded,
) -> Response {
    let Decoded { body, sha256, warnings } = decoded;
    let etag = conditions::etag(&sha256);
    let part = |range: Range<u64>| {
        let headers = [
            (header::CONTENT_LENGTH, HeaderValue::from(range.end - range.start)),
            (header::CONTENT_TYPE, HeaderValue::from_static(content_type)),
        ];
        let remaining = range.start..range.end.min(body.len());
        (headers, axum::body::Body::new(StreamedBody { body, remaining }))
    };
    let mut response = if let Some(status) = conditions::refusal(request, Some(&etag)) {
        refuse(status)
    } else {
        match conditions::range(request, &etag, length) {
            None => part(0..length).into_response(),
            Some(Ok(range)) => {
                let content_range = format!("bytes {}-{}/{length}", range.start, range.end - 1);
                let headers = [(header::CONTENT_RANGE, content_range)];
                (StatusCode::PARTIAL_CONTENT, headers, part(range)).into_response()
            }
            Some(Err(())) => {
                let message = format!("there are {length} bytes");
                let error = HttpError::new(StatusCode::RANGE_NOT_SATISFIABLE, message);
                ([(header::CONTENT_RANGE, format!("bytes */{length}"))], error).into_response()
            }
        }
    };
    let headers = response.headers_mut();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    headers.extend(HeaderValue::try_from(etag).map(|etag| (header::ETAG, etag)));
    for warning in warnings.into_iter().filter_map(|warning| HeaderValue::try_from(warning).ok()) {
        headers.append("bddarc-warning", warning);
    }
    response
}

/// The body of a response, which sends the range `remaining` of `body` piece by piece.
struct StreamedBody {
    body: Body,
    remaining: Range<u64>,
}

impl hyper::body::Body for StreamedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Range { start, end } = self.remaining;
        let max_length = if matches!(self.body, Body::Memory(_)) { u64::MAX } else { PIECE_LENGTH };
        let length = max_length.min(end - start);
        self.remaining.start += length;
        Poll::Ready((length > 0).then(|| self.body.piece(start, length).map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        self.remaining.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.remaining.end - self.remaining.start)
    }
}
