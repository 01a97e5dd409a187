//! Errors as JSON with a fitting status.

use std::fmt::Display;

use axum::Json;
use axum::http::StatusCode;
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

impl From<ArchiveError> for HttpError {
    fn from(error: ArchiveError) -> Self {
        match *error.cause {
            Cause::NotFound(..) => Self::new(StatusCode::NOT_FOUND, error.cause),
            Cause::Entry(_, FrameError::NoDiagram(_)) => Self::bad_request(error.cause),
            _ => {
                log::error(&error);
                Self(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    ErrorBody { error: error.to_string(), damaged: error.is_damage() },
                )
            }
        }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.0, Json(self.1)).into_response()
    }
}
