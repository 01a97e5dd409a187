//! HTTP for blocking callers: the clients, their timeouts, and retries.

mod error;
mod retry;
mod runtime;
#[cfg(test)]
mod tests;
mod upload;

use std::error::Error;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use bytes::Bytes;
use http::header::{self, HeaderMap, HeaderName};
use reqwest::{Certificate, Client, Method, Response, Url};

pub(super) use error::{HttpError, causes};
use retry::Retrier;
pub(super) use retry::jittered;
pub(super) use runtime::block_on;

/// This many small requests may be under way at once.
pub(super) const MAX_PARALLEL_REQUESTS: usize = 16;
const DEFAULT_PATIENCE: Duration = Duration::from_secs(20);
const MIN_IDLE_TIMEOUT: Duration = Duration::from_secs(1);

/// The connections to one server, and what is known of its health.
#[derive(Debug)]
pub(super) struct Network {
    http_client: OnceLock<Result<Client, HttpError>>,
    /// This client is built apart, because certificates take long to load and may be missing.
    https_client: OnceLock<Result<Client, HttpError>>,
    /// The id of the process that owns the clients' connections.
    process: u32,
    /// A request fails when it has made no progress for this long.
    idle_timeout: Duration,
    retrier: Retrier,
}

impl Network {
    pub fn new() -> io::Result<Self> {
        let patience = patience()?;
        Ok(Self {
            http_client: OnceLock::new(),
            https_client: OnceLock::new(),
            process: std::process::id(),
            idle_timeout: (patience / 2).max(MIN_IDLE_TIMEOUT),
            retrier: Retrier::new(patience),
        })
    }

    fn client(&self, is_https: bool) -> Result<Client, HttpError> {
        // A forked child must not use its parent's connections.
        if self.process != std::process::id() {
            return build_client(is_https);
        }
        let client = if is_https { &self.https_client } else { &self.http_client };
        client.get_or_init(|| build_client(is_https)).clone()
    }

    /// Repeats `attempt` while it fails with a transient error and the patience lasts.
    pub async fn retry<T, F>(&self, attempt: impl FnMut() -> F) -> Result<T, HttpError>
    where
        F: Future<Output = Result<T, HttpError>>,
    {
        self.retrier.run(attempt).await
    }

    /// Sends a request once, and returns the answer whatever its status is.
    pub async fn send(
        &self,
        method: Method,
        url: Url,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response, HttpError> {
        let client = self.client(url.scheme() == "https")?;
        // The builder moves a password from the URL into a header.
        let request = client.request(method, url).headers(headers);
        upload::send(request, body, self.idle_timeout).await
    }

    /// Returns the next piece of an answer's body, or `None` at its end.
    pub async fn next_chunk(&self, response: &mut Response) -> Result<Option<Bytes>, HttpError> {
        match tokio::time::timeout(self.idle_timeout, response.chunk()).await {
            Ok(chunk) => chunk.map_err(HttpError::of_transport),
            Err(_) => Err(HttpError::timed_out()),
        }
    }

    /// Reads an answer's body, and fails if it is longer than `max_length`.
    pub async fn body(&self, response: &mut Response, max_length: u64) -> Result<Bytes, HttpError> {
        let expected = response.content_length().unwrap_or(0).min(max_length);
        let mut bytes = Vec::with_capacity(expected as usize);
        while let Some(chunk) = self.next_chunk(response).await? {
            if (bytes.len() + chunk.len()) as u64 > max_length {
                return Err(HttpError::invalid("the server's answer is too long"));
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes.into())
    }
}

pub(super) fn header_text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// Whether the headers say that the body is compressed. Stores also repeat values that uploaders
/// have set by mistake, such as `aws-chunked` or `UTF-8`, and those do not change the body.
pub(super) fn is_compressed(headers: &HeaderMap) -> bool {
    const COMPRESSIONS: [&str; 6] = ["gzip", "x-gzip", "deflate", "compress", "br", "zstd"];
    let codings = header_text(headers, header::CONTENT_ENCODING).unwrap_or_default();
    codings.to_ascii_lowercase().split(',').any(|coding| COMPRESSIONS.contains(&coding.trim()))
}

fn patience() -> io::Result<Duration> {
    let Ok(text) = std::env::var("BDDARC_PATIENCE") else { return Ok(DEFAULT_PATIENCE) };
    match text.parse() {
        Ok(seconds) if (0.1..=1e6).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(io::Error::other("BDDARC_PATIENCE is a number of seconds, such as 60")),
    }
}

fn build_client(is_https: bool) -> Result<Client, HttpError> {
    let mut builder = Client::builder()
        .user_agent(concat!("bddarc/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .http1_only();
    if !is_https {
        builder = builder.tls_certs_only([]);
    } else if let Some(path) = std::env::var_os("AWS_CA_BUNDLE").filter(|path| !path.is_empty()) {
        let path = Path::new(&path);
        let certificates = read_certificates(path).map_err(|error| {
            let cause = error::root_cause(&*error);
            let text = format!("AWS_CA_BUNDLE names {}: {cause}", path.display());
            HttpError::permanent(ErrorKind::Other, text)
        })?;
        builder = builder.tls_certs_merge(certificates);
    }
    builder.build().map_err(|error| {
        let text = format!("no certificates to trust: {}", error::root_cause(&error));
        HttpError::permanent(ErrorKind::Other, text)
    })
}

fn read_certificates(path: &Path) -> Result<Vec<Certificate>, Box<dyn Error>> {
    Ok(Certificate::from_pem_bundle(&std::fs::read(path)?)?)
}
