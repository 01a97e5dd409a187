//! Errors as HTTP responses, with a JSON body and a fitting status.

use std::fmt::Display;
use std::io::ErrorKind;

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::archive::{ArchiveError, Cause};
use crate::frame::FrameError;
use crate::serving::log;

/// The JSON body of every error response.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct ErrorBody {
    /// The message for the user.
    pub error: String,
    /// Whether the stored data is at fault.
    pub damaged: bool,
}

/// A request's failure, which becomes its response.
pub(super) struct HttpError {
    status: StatusCode,
    body: ErrorBody,
}

impl HttpError {
    pub fn new(status: StatusCode, error: impl Display) -> Self {
        Self { status, body: ErrorBody { error: error.to_string(), damaged: false } }
    }

    pub fn bad_request(error: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }
}

/// Returns whether the cause is a lack of memory, disk space or time, so that a retry may succeed.
fn is_transient(cause: &Cause) -> bool {
    use ErrorKind::{OutOfMemory, QuotaExceeded, StorageFull, TimedOut};
    matches!(cause, Cause::Entry(_, FrameError::OutOfMemory))
        || cause.io().is_some_and(|it| {
            matches!(it.kind(), OutOfMemory | QuotaExceeded | StorageFull | TimedOut)
        })
}

impl From<ArchiveError> for HttpError {
    fn from(error: ArchiveError) -> Self {
        match *error.cause {
            Cause::NotFound(..) => Self::new(StatusCode::NOT_FOUND, error.cause),
            Cause::Entry(_, FrameError::NoDiagram(_)) => Self::bad_request(error.cause),
            _ => {
                log::error(&error);
                let status = if is_transient(&error.cause) {
                    StatusCode::SERVICE_UNAVAILABLE
                } else {
                    StatusCode::INTERNAL_SERVER_ERROR
                };
                let body = ErrorBody { error: error.to_string(), damaged: error.is_damage() };
                Self { status, body }
            }
        }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let retry = (self.status == StatusCode::SERVICE_UNAVAILABLE)
            .then_some([(header::RETRY_AFTER, "5")]);
        (self.status, retry, Json(self.body)).into_response()
    }
}
