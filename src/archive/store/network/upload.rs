//! Sending a request for as long as its body makes progress.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use reqwest::{RequestBuilder, Response};

use super::HttpError;
use crate::lock::LockExt;

/// The connection takes a body in chunks of this length, and each chunk counts as progress.
const CHUNK_LENGTH: usize = 16 << 10;
/// Linux lets the send buffer of a socket grow to this length.
const MAX_BUFFERED: usize = 4 << 20;
/// The buffers are given one idle timeout to pass on this many bytes.
const DRAINED_PER_TIMEOUT: usize = 512 << 10;

/// How much of a body the connection has taken, and when.
pub(super) struct Progress {
    pub start: Instant,
    pub last_chunk: Instant,
    pub taken: usize,
}

impl Progress {
    /// The time at which the request fails, unless the connection takes more or the answer comes.
    ///
    /// Bytes that the connection has taken may still lie in buffers, and we cannot see them leave.
    /// So the idle timeout is extended by some time for the buffers to drain. It is also extended by
    /// the time that the upload has needed so far, because a slower link drains them more slowly.
    pub fn deadline(&self, idle_timeout: Duration) -> Instant {
        let buffered = self.taken.min(MAX_BUFFERED);
        let draining = idle_timeout.mul_f64(buffered as f64 / DRAINED_PER_TIMEOUT as f64);
        self.last_chunk + idle_timeout + draining + (self.last_chunk - self.start)
    }
}

/// A body that records how much of it has been taken.
pub(super) struct TrackedBody {
    pub rest: Bytes,
    pub progress: Arc<Mutex<Progress>>,
}

impl Body for TrackedBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        if self.rest.is_empty() {
            return Poll::Ready(None);
        }
        let length = self.rest.len().min(CHUNK_LENGTH);
        let chunk = self.rest.split_to(length);
        let mut progress = self.progress.lock_ignoring_poison();
        progress.last_chunk = Instant::now();
        progress.taken += length;
        Poll::Ready(Some(Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.rest.len() as u64)
    }
}

/// Sends `request` with `body`, which may be empty, and waits for the headers of the answer.
pub(super) async fn send(
    mut request: RequestBuilder,
    body: Bytes,
    idle_timeout: Duration,
) -> Result<Response, HttpError> {
    let start = Instant::now();
    let progress = Arc::new(Mutex::new(Progress { start, last_chunk: start, taken: 0 }));
    if !body.is_empty() {
        let body = TrackedBody { rest: body, progress: progress.clone() };
        request = request.body(reqwest::Body::wrap(body));
    }
    let mut answer = pin!(request.send());
    loop {
        let deadline = progress.lock_ignoring_poison().deadline(idle_timeout);
        if let Ok(answer) = tokio::time::timeout_at(deadline.into(), &mut answer).await {
            return answer.map_err(HttpError::of_transport);
        }
        if progress.lock_ignoring_poison().deadline(idle_timeout) == deadline {
            return Err(HttpError::timed_out());
        }
    }
}
