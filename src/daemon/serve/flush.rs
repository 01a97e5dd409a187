//! `POST /v1/flush`.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use tokio::sync::oneshot;

use super::error::HttpError;
use super::routes::{Service, add_tag, off_thread, parameters, unknown_parameter};
use crate::archive::{Cause, Tags};
use crate::daemon::watch::Message;
use crate::daemon::{Flushed, Shared};
use crate::lock::LockExt;
use crate::serving::log;

pub(super) async fn flush(
    State(service): State<Arc<Service>>,
    uri: Uri,
) -> Result<Json<Flushed>, HttpError> {
    let mut tags = Tags::new();
    for (key, value) in parameters(&uri)? {
        match &key[..] {
            "tag" => add_tag(&mut tags, &value)?,
            _ => return Err(unknown_parameter(&key, "there is only tag")),
        }
    }
    let stopping = || {
        let advice = "the daemon is stopping; flush again when it is back";
        HttpError::new(StatusCode::SERVICE_UNAVAILABLE, advice)
    };
    let (reply, outcome) = oneshot::channel();
    service.shared.to_watch.send(Message::Flush(reply)).map_err(|_| stopping())?;
    let stored = outcome.await.map_err(|_| stopping())?;
    // The run ends even if a file has failed. Otherwise one unreadable file would make all later
    // nights one run. Another flush with the same tags adds what has been stored by then.
    let shared = service.shared.clone();
    let tagged = off_thread(move || end_run(&shared, &tags)).await;
    stored.map_err(|error| HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, error))?;
    Ok(Json(Flushed { tagged: tagged?, status: service.status() }))
}

/// Returns the number of files that were tagged, if there are tags.
fn end_run(shared: &Shared, tags: &Tags) -> Result<Option<usize>, HttpError> {
    let ended = shared.run.lock_ignoring_poison().end(tags, &shared.settings.tags);
    if let Ok(archive) = shared.recent_archive(Duration::ZERO) {
        shared.status.lock().archive_size = archive.size();
    }
    match ended {
        Ok(files) => Ok((!tags.is_empty()).then_some(files)),
        // The files are stored, which is all that a flush without tags promises.
        Err(error) if tags.is_empty() => {
            log::warning(format!("the next flush with tags will tag this run too: {error}"));
            Ok(None)
        }
        Err(error) if matches!(*error.cause, Cause::TagsTooLong(_)) => {
            Err(HttpError::bad_request(error.cause))
        }
        Err(error) => Err(error.into()),
    }
}
