//! What the error codes of S3 mean: whether to retry, and what the user can do.

use std::io::ErrorKind;

use http::{HeaderMap, HeaderName, StatusCode};

use super::settings::is_plain_name;
use crate::archive::store::network::{HttpError, header_text};

const MAX_CODE_LENGTH: usize = 64;
const BUCKET_REGION: HeaderName = HeaderName::from_static("x-amz-bucket-region");

/// Finds the code in the XML of an error, such as `NoSuchKey` or `KMS.DisabledException`.
pub(super) fn error_code(body: &[u8]) -> Option<&str> {
    let (_, rest) = str::from_utf8(body).ok()?.split_once("<Code>")?;
    let (code, _) = rest.split_once('<')?;
    (code.len() <= MAX_CODE_LENGTH && is_plain_name(code)).then_some(code)
}

/// Whether a store may have refused a write for lack of a checksum, as under Object Lock.
pub(in crate::archive::store::bucket) fn may_lack_checksum(error: &HttpError) -> bool {
    matches!(error.code.as_deref(), Some("InvalidRequest" | "MissingContentMD5"))
}

/// Turns the answer to a request that has failed into an error with advice.
pub(super) fn explain(status: StatusCode, headers: &HeaderMap, code: Option<&str>) -> HttpError {
    match code.unwrap_or_default() {
        "NoSuchBucket" => {
            let text = "there is no such bucket (NoSuchBucket); create it first";
            return HttpError::permanent(ErrorKind::Other, text);
        }
        "SlowDown"
        | "SlowDownRead"
        | "SlowDownWrite"
        | "Throttling"
        | "ThrottlingException"
        | "KMS.ThrottlingException"
        | "RequestLimitExceeded"
        | "TooManyRequests" => {
            return HttpError::throttled(status, headers, code);
        }
        // The request was cut or changed on its way.
        "RequestTimeout" | "IncompleteBody" | "BadDigest" | "XAmzContentSHA256Mismatch" => {
            return HttpError::unavailable(status, headers, code);
        }
        _ => {}
    }
    if status == StatusCode::NOT_FOUND {
        return HttpError::unavailable(status, headers, code).with_advice(
            "a store would say NoSuchKey, so check AWS_ENDPOINT_URL and any proxy on the way",
        );
    }
    let mut error = HttpError::of_answer(status, headers, code);
    if error.is_transient() {
        return error;
    }
    if let Some(region) = header_text(headers, BUCKET_REGION)
        && is_plain_name(region)
        && matches!(status.as_u16(), 301 | 307 | 400)
    {
        error = error.with_detail(&format!("the bucket is in the region {region}"));
    }
    error
        .with_advice(advice_for_code(code.unwrap_or_default()).unwrap_or(advice_for_status(status)))
}

fn advice_for_code(code: &str) -> Option<&'static str> {
    Some(match code {
        "ExpiredToken" | "TokenRefreshRequired" => "the session has expired, so get new keys",
        "InvalidToken" | "InvalidSecurity" => "check that the session token belongs to the keys",
        "InvalidAccessKeyId" => "check the keys, and that they are meant for this endpoint",
        "SignatureDoesNotMatch" => "check the secret key, and that no proxy changes the request",
        "RequestTimeTooSkewed" => "set this machine's clock right",
        "InvalidObjectState" => {
            "the object is in cold storage such as Glacier; restore it, and exempt the prefix from \
            the lifecycle rule"
        }
        "PermanentRedirect"
        | "TemporaryRedirect"
        | "AuthorizationHeaderMalformed"
        | "IllegalLocationConstraintException"
        | "InvalidRegion"
        | "InvalidRegionName" => "check AWS_REGION and AWS_ENDPOINT_URL",
        "InvalidBucketName" | "KeyTooLongError" => "check the address",
        "QuotaExceeded" | "XMinioStorageFull" | "XMinioAdminBucketQuotaExceeded" => FULL,
        "AllAccessDisabled" | "AccountProblem" => "ask the store's provider about the account",
        _ if code.starts_with("KMS.") => "check the bucket's KMS key, and the right to use it",
        _ => return None,
    })
}

const FULL: &str = "the store is full, so free some space or raise the quota";

fn advice_for_status(status: StatusCode) -> &'static str {
    match status.as_u16() {
        300..=399 => "check AWS_REGION and AWS_ENDPOINT_URL",
        401 | 403 => {
            "check the keys, and what they may do; without the right to list, a missing object is \
            refused in the same way"
        }
        405 => "check that AWS_ENDPOINT_URL names the store's S3 interface",
        407 => "check the proxy's password",
        413 => "a proxy on the way must accept requests of 8 MiB and more",
        501 => "an archive needs a store with conditional writes",
        507 => FULL,
        _ => "the store's documentation or its log may tell why",
    }
}
