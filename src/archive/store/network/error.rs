//! Why a request has failed, and whether a retry may help.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::{Duration, SystemTime};

use http::{HeaderMap, StatusCode, header};
use rustls::AlertDescription as Alert;

use super::header_text;

const CHECK_THE_NETWORK: &str = "check the address and the network, or raise BDDARC_PATIENCE";
const ASK_LESS: &str =
    "it limits the rate of requests, so raise BDDARC_PATIENCE or try again later";

/// The failure of a request. Its text holds no key or password, and so no URL either.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct HttpError {
    kind: ErrorKind,
    pub(super) text: String,
    /// This is set if the failure is transient.
    pub(super) retry: Option<Retry>,
    /// The error code that an S3 store has given, such as `AccessDenied`.
    pub code: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Retry {
    /// The server has asked that no request come for this long.
    pub after: Duration,
    /// The user is given this advice if the retries fail too.
    pub advice: &'static str,
}

impl HttpError {
    /// A failure that a retry would only repeat.
    pub fn permanent(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into(), retry: None, code: None }
    }

    /// An answer that cannot be used, which a retry would only repeat.
    pub fn invalid(text: impl Into<String>) -> Self {
        Self::permanent(ErrorKind::InvalidData, text)
    }

    /// A failure that a retry may get past.
    pub fn transient(text: impl Into<String>) -> Self {
        let retry = Retry { after: Duration::ZERO, advice: CHECK_THE_NETWORK };
        Self { retry: Some(retry), ..Self::permanent(ErrorKind::TimedOut, text) }
    }

    pub(super) fn timed_out() -> Self {
        Self::transient("it timed out")
    }

    /// The error for an answer whose status alone says whether to retry.
    pub fn of_answer(status: StatusCode, headers: &HeaderMap, code: Option<&str>) -> Self {
        match status.as_u16() {
            // These say that the server lacks a feature or is full, and waiting mends neither.
            501 | 507 => Self::refusal(status, code),
            429 => Self::throttled(status, headers, code),
            // S3 answers 409 to two conditional writes at once.
            408 | 409 | 500..=599 => Self::unavailable(status, headers, code),
            _ => Self::refusal(status, code),
        }
    }

    /// The permanent error for an answer.
    pub fn refusal(status: StatusCode, code: Option<&str>) -> Self {
        let kind = match status.as_u16() {
            401 | 403 => ErrorKind::PermissionDenied,
            404 | 410 => ErrorKind::NotFound,
            _ => ErrorKind::Other,
        };
        let text = format!("the server answered {}", describe(status, code));
        Self { code: code.map(Into::into), ..Self::permanent(kind, text) }
    }

    /// The transient error for an answer.
    pub fn unavailable(status: StatusCode, headers: &HeaderMap, code: Option<&str>) -> Self {
        let after = retry_after(headers).unwrap_or_default();
        Self {
            kind: ErrorKind::TimedOut,
            text: format!("it answered {}", describe(status, code)),
            retry: Some(Retry { after, advice: CHECK_THE_NETWORK }),
            code: code.map(Into::into),
        }
    }

    /// The transient error for an answer that says that requests come too often.
    pub fn throttled(status: StatusCode, headers: &HeaderMap, code: Option<&str>) -> Self {
        Self::unavailable(status, headers, code).with_advice(ASK_LESS)
    }

    /// The error for a request that got no answer, or only a part of one.
    pub(super) fn of_transport(error: reqwest::Error) -> Self {
        let error = error.without_url();
        if error.is_builder() {
            Self::permanent(ErrorKind::Other, root_cause(&error))
        } else if is_certificate_error(&error) {
            Self::permanent(ErrorKind::Other, root_cause(&error)).with_advice(
                "check the address, or name the certificates to trust in AWS_CA_BUNDLE",
            )
        } else {
            Self::transient(root_cause(&error))
        }
    }

    pub fn is_transient(&self) -> bool {
        self.retry.is_some()
    }

    /// Tells the user what to do. A transient error shows its advice once the retries have failed.
    #[must_use]
    pub fn with_advice(mut self, advice: &'static str) -> Self {
        match &mut self.retry {
            Some(retry) => retry.advice = advice,
            None => self.text = format!("{}; {advice}", self.text),
        }
        self
    }

    /// Adds a fact to the text.
    #[must_use]
    pub fn with_detail(mut self, detail: &str) -> Self {
        self.text = format!("{} ({detail})", self.text);
        self
    }
}

impl From<HttpError> for io::Error {
    fn from(error: HttpError) -> Self {
        Self::new(error.kind, error)
    }
}

fn describe(status: StatusCode, code: Option<&str>) -> String {
    match code {
        Some(code) => format!("{status} {code}"),
        None => status.to_string(),
    }
}

/// Reads `Retry-After`, which holds a number of seconds or a date.
pub(super) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = header_text(headers, header::RETRY_AFTER)?.trim();
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    // The date is by the server's clock, which may differ from this machine's.
    let now = match header_text(headers, header::DATE).map(httpdate::parse_http_date) {
        Some(Ok(now)) => now,
        _ => SystemTime::now(),
    };
    httpdate::parse_http_date(text).ok()?.duration_since(now).ok()
}

/// Yields `error` and all that have caused it.
pub fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| {
        // The `source` of an I/O error skips the error that it wraps.
        match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Some(wrapped),
            None => error.source(),
        }
    })
}

pub(super) fn root_cause(error: &(dyn Error + 'static)) -> String {
    causes(error).last().unwrap_or(error).to_string()
}

/// Whether either side has refused the other's certificate.
pub(super) fn is_certificate_error(error: &(dyn Error + 'static)) -> bool {
    matches!(
        causes(error).find_map(|cause| cause.downcast_ref()),
        Some(
            rustls::Error::InvalidCertificate(_)
                | rustls::Error::NoCertificatesPresented
                | rustls::Error::AlertReceived(Alert::BadCertificate | Alert::CertificateRequired)
        )
    )
}
