//! The routes, but for that of one entry.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::extract::{Query, State};
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use tokio::sync::{Semaphore, oneshot};

use super::entry;
use super::error::HttpError;
use crate::archive::{Cause, Listing, Selection, split_tag};
use crate::daemon::watch::Message;
use crate::daemon::{Shared, Status};
use crate::serving::Cache;

pub(super) struct Service {
    pub shared: Arc<Shared>,
    pub cache: Cache,
    pub requests: AtomicU64,
    /// Reading all the manifests takes memory in proportion to the archive, so few do it at once.
    listings: Arc<Semaphore>,
}

pub(super) fn router(shared: Arc<Shared>) -> Router {
    let cache = Cache::new(shared.settings.cache, shared.settings.reading.limits);
    Router::new()
        .route("/v1/entries", get(list))
        .route("/v1/entries/{*name}", get(entry::fetch))
        .route("/v1/flush", post(flush))
        .route(
            "/v1/status",
            get(async |State(service): State<Arc<Service>>| Json(service.status())),
        )
        .route("/metrics", get(metrics))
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
        .with_state(Arc::new(Service {
            shared,
            cache,
            requests: AtomicU64::new(0),
            listings: Semaphore::new(2).into(),
        }))
}

impl Service {
    fn status(&self) -> Status {
        Status {
            requests: self.requests.load(Ordering::Relaxed),
            decodes: self.cache.decodes(),
            ..self.shared.status.lock().clone()
        }
    }

    /// As [`off_thread`], for work that reads every manifest.
    pub async fn listing<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, HttpError> + Send + 'static,
    ) -> Result<T, HttpError> {
        let turn = self.listings.clone().acquire_owned().await;
        off_thread(move || work().inspect(|_| drop(turn))).await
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

/// A parameter that needs no value.
pub(super) fn switch(key: &str, value: &str) -> Result<bool, HttpError> {
    match value {
        "" | "1" | "true" => Ok(true),
        "0" | "false" => Ok(false),
        _ => Err(HttpError::bad_request(format!("`{key}` takes no value, or true or false"))),
    }
}

async fn list(State(service): State<Arc<Service>>, uri: Uri) -> Result<Response, HttpError> {
    let mut selection = Selection { allow_unmatched: true, ..Selection::default() };
    for (key, value) in parameters(&uri)? {
        match &key[..] {
            "glob" => selection.patterns.push(value.into()),
            "tag" => selection.tags.push(split_tag(&value).map_err(HttpError::bad_request)?),
            "all-versions" => selection.all_versions = switch(&key, &value)?,
            _ => {
                return Err(HttpError::bad_request(format!(
                    "unknown parameter `{key}`; there are glob, tag and all-versions"
                )));
            }
        }
    }
    let shared = service.shared.clone();
    service
        .listing(move || {
            let entries = shared.live.current()?.select(&selection).map_err(|error| {
                let is_bad_glob = matches!(*error.cause, Cause::NotFound(..));
                if is_bad_glob { HttpError::bad_request(error.cause) } else { error.into() }
            })?;
            Ok(Json(Listing(&entries)).into_response())
        })
        .await
}

async fn flush(State(service): State<Arc<Service>>) -> Result<Json<Status>, HttpError> {
    let stopping = || {
        HttpError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the daemon is stopping; flush again when it is back",
        )
    };
    let (reply, outcome) = oneshot::channel();
    service.shared.to_watch.send(Message::Flush(reply)).map_err(|_| stopping())?;
    match outcome.await.map_err(|_| stopping())? {
        Ok(()) => Ok(Json(service.status())),
        Err(error) => Err(HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, error)),
    }
}

async fn metrics(State(service): State<Arc<Service>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], service.status().metrics())
}
