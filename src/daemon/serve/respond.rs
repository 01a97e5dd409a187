//! Turning what the cache has into an answer.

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

/// A client that stalls holds no more than this of a temporary file in memory.
const PIECE_LENGTH: u64 = 32 << 10;

pub fn refuse(status: StatusCode) -> Response {
    match status {
        StatusCode::NOT_MODIFIED => status.into_response(),
        _ => HttpError::new(status, "a condition of the request is false; ask again without it")
            .into_response(),
    }
}

/// For an answer that sends no bytes, the body may be shorter than `length`.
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
        let left = range.start..range.end.min(body.len());
        (headers, axum::body::Body::new(Pieces { body, left }))
    };
    let mut response = match (
        conditions::refusal(request, Some(&etag)),
        conditions::range(request, &etag, length),
    ) {
        (Some(status), _) => refuse(status),
        (_, None) => part(0..length).into_response(),
        (_, Some(Ok(range))) => {
            let place = format!("bytes {}-{}/{length}", range.start, range.end - 1);
            (StatusCode::PARTIAL_CONTENT, [(header::CONTENT_RANGE, place)], part(range))
                .into_response()
        }
        (_, Some(Err(()))) => {
            let error = HttpError::new(
                StatusCode::RANGE_NOT_SATISFIABLE,
                format!("there are {length} bytes"),
            );
            ([(header::CONTENT_RANGE, format!("bytes */{length}"))], error).into_response()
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

struct Pieces {
    body: Body,
    left: Range<u64>,
}

impl hyper::body::Body for Pieces {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Range { start, end } = self.left;
        let most = if matches!(self.body, Body::Memory(_)) { u64::MAX } else { PIECE_LENGTH };
        let length = most.min(end - start);
        self.left.start += length;
        Poll::Ready((length > 0).then(|| self.body.piece(start, length).map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        self.left.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left.end - self.left.start)
    }
}
