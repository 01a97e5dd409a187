//! From the `AWS_*` variables to a client for one bucket.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use http::StatusCode;
use http_body_util::BodyExt;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientOptions, RetryConfig};
use reqwest::{Request, Url};

use crate::archive::store::network::{Network, Trouble};

const LONGEST_ANSWER: u64 = 64 << 20;
const NO_KEYS: &str = "there are no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
    AWS_SKIP_SIGNATURE=true for a public bucket, or BDDARC_AWS_METADATA=true to ask the cloud's \
    metadata service";

/// The variables that are set, with their values.
pub(super) fn settings() -> Vec<(String, String)> {
    let all = std::env::vars_os()
        .filter_map(|(key, value)| Some((key.into_string().ok()?, value.into_string().ok()?)));
    all.filter(|(key, value)| {
        (key.starts_with("AWS_") || key == "BDDARC_AWS_METADATA") && !value.is_empty()
    })
    .collect()
}

fn is_yes(value: &str) -> bool {
    ["1", "true", "on", "yes", "y"].contains(&&value.to_ascii_lowercase()[..])
}

pub(super) fn connect(bucket: &str, settings: &[(String, String)]) -> io::Result<AmazonS3> {
    let is_plain = |text: &str| {
        text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    if bucket.is_empty() || !is_plain(bucket) {
        return Err(io::Error::other(
            "an address is s3://BUCKET/PREFIX, and keys go in the AWS_* variables",
        ));
    }
    let (mut builder, mut may_ask) = (AmazonS3Builder::new(), false);
    for (name, value) in settings {
        may_ask |= name == "BDDARC_AWS_METADATA" && is_yes(value);
        let Ok(key) = name.to_ascii_lowercase().parse() else { continue };
        let fault = match key {
            Key::Endpoint | Key::S3Endpoint if !is_endpoint(value) => {
                "is no plain http:// or https:// address"
            }
            Key::Region | Key::DefaultRegion if !is_plain(value) => "is no region",
            Key::AccessKeyId | Key::Token if !value.bytes().all(|it| it.is_ascii_graphic()) => {
                "has a blank or an odd character"
            }
            _ => {
                builder = builder.with_config(key, value);
                continue;
            }
        };
        return Err(io::Error::other(format!("{name} {fault}")));
    }
    let has = |keys: [Key; 2]| keys.iter().all(|key| builder.get_config_value(key).is_some());
    let has_keys = has([Key::AccessKeyId, Key::SecretAccessKey])
        || has([Key::WebIdentityTokenFile, Key::RoleArn]);
    if !has_keys
        && !may_ask
        && !builder.get_config_value(&Key::SkipSignature).is_some_and(|it| is_yes(&it))
    {
        return Err(io::Error::new(ErrorKind::PermissionDenied, NO_KEYS));
    }
    let builder =
        builder.with_bucket_name(bucket).with_http_connector(Carrier(Network::new()?.into()));
    builder
        .with_retry(RetryConfig { max_retries: 0, ..Default::default() })
        .build()
        .map_err(io::Error::other)
}

fn is_endpoint(text: &str) -> bool {
    let is_plain = |url: Url| {
        url.scheme().starts_with("http") && !url.authority().contains('@') && url.query().is_none()
    };
    text.parse::<http::Uri>().is_ok() && text.parse().is_ok_and(is_plain)
}

/// Carries the client's requests. It tries again as for a web server, even after half an answer,
/// and keeps the text of a refusal back, since that repeats the key.
#[derive(Clone, Debug)]
struct Carrier(Arc<Network>);

impl HttpConnector for Carrier {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Carrier {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (head, body) = request.into_parts();
        let request = http::Request::from_parts(head, body.collect().await?.to_bytes());
        let answer = self.0.retrying(|| self.attempt(request.clone())).await;
        answer.map_err(|trouble| HttpError::new(HttpErrorKind::Unknown, trouble))
    }
}

impl Carrier {
    async fn attempt(&self, request: http::Request<bytes::Bytes>) -> Result<HttpResponse, Trouble> {
        let request = Request::try_from(request)
            .map_err(|_| Trouble::lasting(ErrorKind::InvalidInput, "it is no address"))?;
        let mut response = self.0.send(request).await?;
        let (body, status) = (self.0.body(&mut response, LONGEST_ANSWER).await?, response.status());
        let code = if status.is_success() { "" } else { code_in(&body).unwrap_or_default() };
        let refusal = |advice: &str| {
            Trouble::of_status(status, &format!("{}; {advice}", format!(" {code}").trim_end()))
        };
        let status = match (status.as_u16(), code) {
            (_, "NoSuchBucket") => {
                return Err(Trouble::lasting(
                    ErrorKind::Other,
                    "there is no such bucket; create it first",
                ));
            }
            (_, "RequestTimeout") => return Err(Trouble::passing("it timed out")),
            (200..300 | 304 | 404 | 412, _) => status,
            // An object that is too short is as lost as one that is missing.
            (416, _) => StatusCode::NOT_FOUND,
            (401 | 403, _) => return Err(refusal("check the keys, and what they may do")),
            (501, _) => return Err(refusal("an archive needs a store with conditional writes")),
            _ => return Err(refusal("check AWS_REGION and AWS_ENDPOINT_URL")),
        };
        let mut answer =
            HttpResponse::new(if status.is_success() { body } else { Default::default() }.into());
        (*answer.status_mut(), *answer.headers_mut()) = (status, response.headers().clone());
        Ok(answer)
    }
}

fn code_in(body: &[u8]) -> Option<&str> {
    let (code, _) = str::from_utf8(body).ok()?.split_once("<Code>")?.1.split_once('<')?;
    (code.len() < 64 && code.bytes().all(|byte| byte.is_ascii_alphabetic())).then_some(code)
}
