//! Errors as JSON with a fitting status.

use std::fmt::Display;
use std::io::ErrorKind;

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::archive::{ArchiveError, Cause};
use crate::frame::FrameError;
use crate::serving::log;

#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct ErrorBody {
    pub error: String,
    /// Whether the stored data is at fault.
    pub damaged: bool,
}

pub(super) struct HttpError(StatusCode, ErrorBody);

impl HttpError {
    pub fn new(status: StatusCode, error: impl Display) -> Self {
        Self(status, ErrorBody { error: error.to_string(), damaged: false })
    }

    pub fn bad_request(error: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }
}

/// Whether it is a lack of room, which a later request may not meet.
fn may_pass(cause: &Cause) -> bool {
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
                Self(
                    if may_pass(&error.cause) {
                        StatusCode::SERVICE_UNAVAILABLE
                    } else {
                        StatusCode::INTERNAL_SERVER_ERROR
                    },
                    ErrorBody { error: error.to_string(), damaged: error.is_damage() },
                )
            }
        }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let retry =
            (self.0 == StatusCode::SERVICE_UNAVAILABLE).then_some([(header::RETRY_AFTER, "5")]);
        (self.0, retry, Json(self.1)).into_response()
    }
}
