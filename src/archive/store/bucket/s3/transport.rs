//! Sending object_store's requests over our own [`Network`].
//!
//! Each request is tried once. A failure reaches the caller as an [`HttpError`] among the causes of
//! object_store's error. The body of a refusal is never passed on, because it may repeat the key.

use std::io::ErrorKind;
use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode, header};
use http_body_util::BodyExt;
use object_store::client::{
    self, HttpClient, HttpConnector, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};

use super::refusal;
use crate::archive::store::network::{HttpError, Network, header_text, is_compressed};

const MAX_ANSWER_LENGTH: u64 = 64 << 20;

/// A response whose body has been read.
struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
}

async fn exchange(network: &Network, request: HttpRequest) -> Result<Answer, HttpError> {
    let invalid = |text: &str| HttpError::permanent(ErrorKind::InvalidInput, text);
    let (head, body) = request.into_parts();
    let url = head.uri.to_string().parse().map_err(|_| invalid("it is no address"))?;
    let body = body.collect().await.map_err(|_| invalid("the request has no body"))?.to_bytes();
    let mut response = network.send(head.method, url, head.headers, body).await?;
    let body = network.body(&mut response, MAX_ANSWER_LENGTH).await?;
    Ok(Answer { status: response.status(), headers: response.headers().clone(), body })
}

fn to_object_store(outcome: Result<Answer, HttpError>) -> Result<HttpResponse, client::HttpError> {
    let answer = outcome.map_err(|error| client::HttpError::new(HttpErrorKind::Unknown, error))?;
    let body = if answer.status.is_success() { answer.body } else { Bytes::new() };
    let mut response = HttpResponse::new(body.into());
    *response.status_mut() = answer.status;
    *response.headers_mut() = answer.headers;
    Ok(response)
}

/// Sends the requests to the store.
#[derive(Clone, Debug)]
pub(super) struct StoreTransport(pub Arc<Network>);

impl HttpConnector for StoreTransport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for StoreTransport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, client::HttpError> {
        to_object_store(self.send(request).await)
    }
}

impl StoreTransport {
    async fn send(&self, request: HttpRequest) -> Result<Answer, HttpError> {
        let wants_range = request.headers().contains_key(header::RANGE);
        let mut answer = exchange(&self.0, request).await?;
        if answer.status.is_success() {
            check_comes_from_store(&answer)?;
            if wants_range && answer.status == StatusCode::OK {
                if !answer.headers.contains_key(header::CONTENT_RANGE) {
                    return Err(HttpError::invalid(
                        "the server ignores the range of a request; check any proxy on the way",
                    ));
                }
                answer.status = StatusCode::PARTIAL_CONTENT;
            }
            return Ok(answer);
        }
        let code = refusal::error_code(&answer.body);
        match (answer.status.as_u16(), code) {
            // Only this code says that an object is missing. A proxy answers 404 without it while
            // the store behind it restarts.
            (404, Some("NoSuchKey")) | (304 | 412, _) => Ok(answer),
            // An object that is too short for the range is as lost as one that is missing.
            (416, _) => Ok(Answer { status: StatusCode::NOT_FOUND, ..answer }),
            _ => Err(refusal::explain(answer.status, &answer.headers, code)),
        }
    }
}

/// Fails if a proxy has replaced or recoded an answer, whose bytes would then look like damage.
fn check_comes_from_store(answer: &Answer) -> Result<(), HttpError> {
    if is_compressed(&answer.headers) {
        return Err(HttpError::invalid(
            "the server compresses its answers though it was not asked to; check any proxy on the \
            way, and the Content-Encoding of the objects",
        ));
    }
    let content_type = header_text(&answer.headers, header::CONTENT_TYPE).unwrap_or_default();
    // A store may label anything as HTML, but then its own XML or a range of a segment follows.
    let start = answer.body.trim_ascii_start().get(..5).unwrap_or_default().to_ascii_lowercase();
    let is_page = content_type.to_ascii_lowercase().starts_with("text/html")
        && !answer.headers.contains_key(header::CONTENT_RANGE)
        && (start == b"<!doc" || start == b"<html");
    if is_page {
        return Err(HttpError::invalid(
            "the server sends a web page, not an object; check AWS_ENDPOINT_URL, and whether a \
            proxy asks for a login",
        ));
    }
    Ok(())
}

/// Sends the requests to the services that hand out keys: STS and the metadata services.
#[derive(Clone, Debug)]
pub(super) struct KeyTransport {
    network: Arc<Network>,
    allows_http: bool,
}

impl KeyTransport {
    /// With `allows_http`, a web identity token may be sent unencrypted.
    pub fn new(network: Arc<Network>, allows_http: bool) -> Self {
        Self { network, allows_http }
    }

    async fn send(&self, request: HttpRequest) -> Result<Answer, HttpError> {
        if !self.allows_http && request.uri().scheme_str() != Some("https") {
            let text = "a web identity token is only sent over https; change AWS_ENDPOINT_URL_STS, \
                or set AWS_ALLOW_HTTP=true";
            return Err(HttpError::permanent(ErrorKind::PermissionDenied, text));
        }
        // The only PUT asks a metadata service for a session. object_store has to see a 403 to it
        // in order to fall back to IMDSv1.
        let asks_for_session = request.method() == Method::PUT;
        let fetching_keys = |error: HttpError| error.with_detail("in a request for keys");
        let answer = exchange(&self.network, request).await.map_err(fetching_keys)?;
        if answer.status.is_success()
            || (asks_for_session && answer.status == StatusCode::FORBIDDEN)
        {
            return Ok(answer);
        }
        let code = refusal::error_code(&answer.body);
        Err(fetching_keys(HttpError::of_answer(answer.status, &answer.headers, code)))
    }
}

impl HttpConnector for KeyTransport {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // object_store allows HTTP for the metadata services, which have nothing else.
        let is_allowed = options.get_config_value(&ClientConfigKey::AllowHttp);
        let allows_http = self.allows_http || is_allowed.as_deref() == Some("true");
        Ok(HttpClient::new(Self { allows_http, ..self.clone() }))
    }
}

#[async_trait::async_trait]
impl HttpService for KeyTransport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, client::HttpError> {
        to_object_store(self.send(request).await)
    }
}
