//! The routes, and those about the daemon itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::extract::{Query, Request, State};
use axum::http::{StatusCode, Uri, header};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};

use super::error::HttpError;
use super::{conditions, entry, flush, listing, respond};
use crate::archive::Tags;
use crate::archive::internal::split_tag;
use crate::calendar::Calendar;
use crate::daemon::{Shared, Status};

pub(super) struct Service {
    pub shared: Arc<Shared>,
    pub requests: AtomicU64,
}

pub(super) fn router(shared: Arc<Shared>) -> Router {
    Router::new()
        .route("/v1/entries", get(listing::list))
        .route("/v1/entries/{*name}", get(entry::fetch))
        .route("/v1/log", get(listing::log))
        .route("/v1/flush", post(flush::flush).route_layer(from_fn(without_etag)))
        .route("/v1/status", get(status).route_layer(from_fn(without_etag)))
        .route("/metrics", get(metrics).route_layer(from_fn(without_etag)))
        .fallback(async |uri: Uri| {
            HttpError::new(
                StatusCode::NOT_FOUND,
                format!("no route {}; try /v1/entries", uri.path()),
            )
        })
        .method_not_allowed_fallback(async || {
            HttpError::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "/v1/flush takes POST, and the other routes GET",
            )
        })
        .with_state(Arc::new(Service { shared, requests: AtomicU64::new(0) }))
}

/// Holds a request to its conditions, on a route whose answers have no ETag.
async fn without_etag(request: Request, route: Next) -> Response {
    let (request, body) = request.into_parts();
    match conditions::refusal(&request, None) {
        Some(status) => respond::refuse(status),
        None => route.run(Request::from_parts(request, body)).await,
    }
}

impl Service {
    pub fn status(&self) -> Status {
        Status {
            requests: self.requests.load(Ordering::Relaxed),
            decodes: self.shared.cache.decodes(),
            ..self.shared.status.lock().clone()
        }
    }
}

/// Runs slow work where it holds up no other request.
pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, HttpError> + Send + 'static,
) -> Result<T, HttpError> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|error| HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, error))?
}

pub(super) fn parameters(uri: &Uri) -> Result<Vec<(String, String)>, HttpError> {
    Query::try_from_uri(uri).map(|Query(pairs)| pairs).map_err(HttpError::bad_request)
}

/// Reads a parameter that needs no value.
pub(super) fn switch(key: &str, value: &str) -> Result<bool, HttpError> {
    match value {
        "" | "1" | "true" => Ok(true),
        "0" | "false" => Ok(false),
        _ => Err(HttpError::bad_request(format!("`{key}` takes no value, or true or false"))),
    }
}

/// Reads the parameter `as-of`.
pub(super) fn as_of(value: &str) -> Result<i64, HttpError> {
    Calendar::local().parse_end(value).map_err(|error| {
        HttpError::bad_request(format!("`as-of`: {error}; in an address, write + as %2B"))
    })
}

/// Reads the parameter `tag`. A key has one value, so a second would be lost.
pub(super) fn add_tag(tags: &mut Tags, value: &str) -> Result<(), HttpError> {
    let (key, value) = split_tag(value).map_err(HttpError::bad_request)?;
    if tags.get(&key).is_some_and(|other| *other != value) {
        return Err(HttpError::bad_request(format!("the tag `{key}` has two values")));
    }
    tags.insert(key, value);
    Ok(())
}

pub(super) fn unknown_parameter(key: &str, advice: &str) -> HttpError {
    HttpError::bad_request(format!("unknown parameter `{key}`; {advice}"))
}

fn refuse_parameters(uri: &Uri) -> Result<(), HttpError> {
    match parameters(uri)?.first() {
        Some((key, _)) => Err(unknown_parameter(key, "this route takes none")),
        None => Ok(()),
    }
}

async fn status(State(service): State<Arc<Service>>, uri: Uri) -> Result<Json<Status>, HttpError> {
    refuse_parameters(&uri).map(|()| Json(service.status()))
}

async fn metrics(State(service): State<Arc<Service>>, uri: Uri) -> Result<Response, HttpError> {
    refuse_parameters(&uri)?;
    let content_type = [(header::CONTENT_TYPE, "text/plain; version=0.0.4")];
    Ok((content_type, service.status().metrics()).into_response())
}
