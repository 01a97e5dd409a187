//! `GET /v1/entries` and `GET /v1/log`.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::http::request::Parts;
use axum::response::Response;
use serde::Serializer;
use sha2::{Digest, Sha256};

use super::error::HttpError;
use super::respond::respond;
use super::routes::{Service, as_of, off_thread, parameters, switch, unknown_parameter};
use crate::archive::fs::Hashing;
use crate::archive::internal::Listing;
use crate::archive::internal::split_tag;
use crate::archive::{ArchiveError, At, Cause, Doing, LogEntry, Selection};
use crate::daemon::Shared;
use crate::serving::{Cost, Decoded};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Route {
    Entries,
    Log,
}

pub(super) async fn list(
    State(service): State<Arc<Service>>,
    request: Parts,
) -> Result<Response, HttpError> {
    answer(service, request, Route::Entries).await
}

pub(super) async fn log(
    State(service): State<Arc<Service>>,
    request: Parts,
) -> Result<Response, HttpError> {
    answer(service, request, Route::Log).await
}

async fn answer(
    service: Arc<Service>,
    request: Parts,
    route: Route,
) -> Result<Response, HttpError> {
    let selection = selection(&request.uri, route)?;
    let listing = off_thread(move || make(&service.shared, &selection, route)).await?;
    Ok(respond(&request, "application/json", listing.body.len(), listing))
}

fn selection(uri: &Uri, route: Route) -> Result<Selection, HttpError> {
    let mut selection = Selection { allow_unmatched: true, ..Selection::default() };
    for (key, value) in parameters(uri)? {
        match &key[..] {
            "glob" => selection.patterns.push(value.into()),
            "tag" => selection.tags.push(split_tag(&value).map_err(HttpError::bad_request)?),
            "as-of" => selection.as_of = Some(as_of(&value)?),
            _ if route == Route::Log => {
                return Err(unknown_parameter(&key, "there are glob, tag and as-of"));
            }
            "all-versions" => selection.all_versions = switch(&key, &value)?,
            "all-types" => selection.all_types = switch(&key, &value)?,
            _ => {
                return Err(unknown_parameter(
                    &key,
                    "there are glob, tag, as-of, all-versions and all-types",
                ));
            }
        }
    }
    Ok(selection)
}

/// Builds the answer in the cache, so that clients share one copy of it, and so that slow clients
/// count against the cache's capacity.
fn make(shared: &Shared, selection: &Selection, route: Route) -> Result<Decoded, HttpError> {
    let archive = shared.recent_archive(std::time::Duration::ZERO)?;
    let key = (
        Sha256::digest(format!("{:?} {selection:?}", archive.token())).into(),
        format!("{route:?}"),
    );
    let cost = Cost { memory: archive.memory_to_select(), length: 0 };
    shared.cache.get_or_make(&key, archive.path(), cost, |output| {
        let refusal = |error: ArchiveError| {
            let is_bad_glob = matches!(*error.cause, Cause::NotFound(..));
            if is_bad_glob { HttpError::bad_request(error.cause) } else { error.into() }
        };
        let mut hashing = Hashing(Sha256::new(), output);
        let mut output = BufWriter::with_capacity(64 << 10, &mut hashing);
        let written = match route {
            Route::Entries => serde_json::to_writer(
                &mut output,
                &Listing(&archive.select(selection).map_err(refusal)?),
            ),
            Route::Log => {
                let log = archive.log(selection).map_err(refusal)?;
                serde_json::Serializer::new(&mut output)
                    .collect_seq(log.iter().map(LogEntry::to_json))
            }
        };
        written
            .map_err(Into::into)
            .and_then(|()| output.flush())
            .doing("write a listing")
            .at(archive.path())?;
        drop(output);
        Ok((hashing.0.finalize().into(), Vec::new()))
    })
}
