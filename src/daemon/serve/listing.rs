//! `GET /v1/entries`.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::http::request::Parts;
use axum::response::Response;
use sha2::{Digest, Sha256};

use super::error::HttpError;
use super::respond::respond;
use super::routes::{Service, off_thread, parameters, switch};
use crate::archive::fs::Hashing;
use crate::archive::internal::Listing;
use crate::archive::internal::split_tag;
use crate::archive::{At, Cause, Doing, Selection};
use crate::daemon::Shared;
use crate::serving::{Cost, Decoded};

pub(super) async fn list(
    State(service): State<Arc<Service>>,
    request: Parts,
) -> Result<Response, HttpError> {
    let selection = selection(&request.uri)?;
    let listing = off_thread(move || make(&service.shared, &selection)).await?;
    Ok(respond(&request, "application/json", listing.body.len(), listing))
}

fn selection(uri: &Uri) -> Result<Selection, HttpError> {
    let mut selection = Selection { allow_unmatched: true, ..Selection::default() };
    for (key, value) in parameters(uri)? {
        match &key[..] {
            "glob" => selection.patterns.push(value.into()),
            "tag" => selection.tags.push(split_tag(&value).map_err(HttpError::bad_request)?),
            "all-versions" => selection.all_versions = switch(&key, &value)?,
            "all-types" => selection.all_types = switch(&key, &value)?,
            _ => {
                return Err(HttpError::bad_request(format!(
                    "unknown parameter `{key}`; there are glob, tag, all-versions and all-types"
                )));
            }
        }
    }
    Ok(selection)
}

/// Through the cache, so that clients share one copy, and slow ones count against its room.
fn make(shared: &Shared, selection: &Selection) -> Result<Decoded, HttpError> {
    let archive = shared.archive_as_of(std::time::Duration::ZERO)?;
    let key =
        (Sha256::digest(format!("{:?} {selection:?}", archive.token())).into(), "listing".into());
    let cost = Cost { memory: archive.memory_to_select(), length: 0 };
    shared.cache.get_or_make(&key, archive.path(), cost, |output| {
        let entries = archive.select(selection).map_err(|error| {
            let is_bad_glob = matches!(*error.cause, Cause::NotFound(..));
            if is_bad_glob { HttpError::bad_request(error.cause) } else { error.into() }
        })?;
        let mut hashing = Hashing(Sha256::new(), output);
        let mut output = BufWriter::with_capacity(64 << 10, &mut hashing);
        let written = serde_json::to_writer(&mut output, &Listing(&entries)).map_err(Into::into);
        written.and_then(|()| output.flush()).doing("write a listing").at(archive.path())?;
        drop(output);
        Ok((hashing.0.finalize().into(), Vec::new()))
    })
}
