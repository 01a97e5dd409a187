//! One request to a daemon.

use std::io::{self, Read};
use std::path::Path;

use axum::body::Body;
use bytes::{Buf, Bytes};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::{Method, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use tokio::runtime::Runtime;

use super::serve::ErrorBody;

use crate::archive::Revision;
use crate::calendar::Calendar;
use crate::diagram::Kind;

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error(
        "cannot reach the daemon: {0}; is `bddarc watch --socket` running, and may you use its socket?"
    )]
    Connect(io::Error),
    #[error("the daemon's answer broke off: {0}; try again")]
    Broken(#[from] io::Error),
    #[error("{}", .0.error)]
    Refused(ErrorBody),
}

impl ClientError {
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Refused(body) if body.damaged)
    }
}

/// The body of a successful answer, as a stream.
pub struct Response {
    pub etag: Option<String>,
    /// The entry's permission bits.
    pub mode: Option<u32>,
    /// The kind that was stated for the entry.
    pub kind: Option<Kind>,
    runtime: Runtime,
    body: Incoming,
    piece: Bytes,
}

pub fn entry_route(name: &[u8]) -> String {
    format!("/v1/entries/{}", percent_encode(name, NON_ALPHANUMERIC))
}

/// Returns the parameters that ask for this version, each with a `&` in front.
pub fn revision_query(revision: &Revision) -> String {
    let parameter = |key: &str, value: String| {
        format!("&{key}={}", percent_encode(value.as_bytes(), NON_ALPHANUMERIC))
    };
    match revision {
        Revision::Latest => String::new(),
        Revision::Number(version) => format!("&version={version}"),
        Revision::Back(steps) => format!("&version=-{steps}"),
        Revision::AsOf(time) => parameter("as-of", Calendar::local().format_exactly(*time)),
        Revision::Tagged(tags) => {
            tags.iter().map(|(key, value)| parameter("tag", format!("{key}={value}"))).collect()
        }
    }
}

pub fn get(socket: &Path, route: &str) -> Result<Response, ClientError> {
    request(socket, Method::GET, route)
}

pub fn post(socket: &Path, route: &str) -> Result<Response, ClientError> {
    request(socket, Method::POST, route)
}

fn request(socket: &Path, method: Method, route: &str) -> Result<Response, ClientError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let stream =
        runtime.block_on(tokio::net::UnixStream::connect(socket)).map_err(ClientError::Connect)?;
    let request = hyper::Request::builder()
        .method(method)
        .uri(route)
        .header(header::HOST, "bddarc")
        .body(Body::empty())
        .map_err(io::Error::other)?;
    let answer = runtime.block_on(async {
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        sender.send_request(request).await
    });
    let (head, body) = answer.map_err(io::Error::other)?.into_parts();
    let etag = head
        .headers
        .get(header::ETAG)
        .and_then(|etag| Some(etag.to_str().ok()?.trim_matches('"').into()));
    let mode = head
        .headers
        .get("bddarc-mode")
        .and_then(|mode| u32::from_str_radix(mode.to_str().ok()?, 8).ok());
    let kind = head.headers.get("bddarc-kind").and_then(|it| Kind::stated(it.to_str().ok()?).ok());
    let response = Response { etag, mode, kind, runtime, body, piece: Bytes::new() };
    if head.status.is_success() {
        return Ok(response);
    }
    Err(ClientError::Refused(
        serde_json::from_reader(response)
            .unwrap_or(ErrorBody { error: head.status.to_string(), damaged: false }),
    ))
}

impl Response {
    pub fn json<T: serde::de::DeserializeOwned>(self) -> Result<T, ClientError> {
        Ok(serde_json::from_reader(self).map_err(io::Error::from)?)
    }
}

impl Read for Response {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.is_empty() {
            let Some(frame) = self.runtime.block_on(self.body.frame()) else { return Ok(0) };
            self.piece = frame.map_err(io::Error::other)?.into_data().unwrap_or_default();
        }
        (&mut self.piece).reader().read(buffer)
    }
}
