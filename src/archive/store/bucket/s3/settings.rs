//! The keys, the region and the endpoint, from the `AWS_*` variables and from a profile.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use reqwest::Url;

use super::profile::Profile;

const NO_KEYS: &str = "there are no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
    AWS_PROFILE for a profile in ~/.aws, or AWS_SKIP_SIGNATURE=true for a public bucket, or \
    BDDARC_AWS_METADATA=true to ask the cloud's metadata service";

/// The environment variables that concern a bucket and are not empty, by their names.
pub(super) type Variables = BTreeMap<String, String>;

/// One value for object_store's builder.
#[derive(PartialEq, Eq)]
struct Setting {
    key: Key,
    value: String,
    /// A message names the setting by this, because its value may be secret.
    origin: String,
}

/// All that decides where requests go and how they are signed.
#[derive(PartialEq, Eq)]
pub(in crate::archive::store::bucket) struct Settings {
    all: Vec<Setting>,
    allows_http: bool,
}

impl Settings {
    pub fn from_environment() -> io::Result<Self> {
        let mut variables = Variables::new();
        for (name, value) in std::env::vars_os() {
            if let (Some(name), Some(value)) = (name.to_str(), value.to_str())
                && (name.starts_with("AWS_") || matches!(name, "BDDARC_AWS_METADATA" | "HOME"))
                && !value.is_empty()
            {
                variables.insert(name.into(), value.into());
            }
        }
        Self::from_variables(&variables)
    }

    pub(super) fn from_variables(variables: &Variables) -> io::Result<Self> {
        let is_on = |name: &str| variables.get(name).is_some_and(|value| is_yes(value));
        let mut settings = Self { all: Vec::new(), allows_http: is_on("AWS_ALLOW_HTTP") };
        for (name, value) in variables {
            if name.starts_with("AWS_")
                && let Ok(key) = name.to_ascii_lowercase().parse()
            {
                settings.set(key, value, name)?;
            }
        }
        let needs_keys =
            !settings.has_keys() && !is_on("BDDARC_AWS_METADATA") && !is_on("AWS_SKIP_SIGNATURE");
        if needs_keys && (settings.has(Key::AccessKeyId) || settings.has(Key::SecretAccessKey)) {
            let text = "only half of the keys is there; set AWS_ACCESS_KEY_ID and \
                AWS_SECRET_ACCESS_KEY, or neither";
            return Err(io::Error::new(ErrorKind::PermissionDenied, text));
        }
        settings.complete_from(&Profile::load(variables, needs_keys)?, needs_keys)?;
        if needs_keys && !settings.has_keys() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, NO_KEYS));
        }
        Ok(settings)
    }

    /// Takes from `profile` what the variables have left open.
    fn complete_from(&mut self, profile: &Profile, needs_keys: bool) -> io::Result<()> {
        let mut wanted = Vec::new();
        if needs_keys {
            profile.check_keys()?;
            // A session token is only valid with the keys that it came with.
            self.all.retain(|setting| setting.key != Key::Token);
            wanted.push((Key::AccessKeyId, "aws_access_key_id"));
            wanted.push((Key::SecretAccessKey, "aws_secret_access_key"));
            wanted.push((Key::Token, "aws_session_token"));
        }
        if !self.has(Key::Region) && !self.has(Key::DefaultRegion) {
            wanted.push((Key::Region, "region"));
        }
        if self.endpoint().is_none() {
            wanted.push((Key::Endpoint, "endpoint_url"));
        }
        for (key, name) in wanted {
            if let Some(property) = profile.get(name) {
                self.set(key, &property.value, &format!("{}: {name}", property.file.display()))?;
            }
        }
        Ok(())
    }

    fn set(&mut self, key: Key, value: &str, origin: &str) -> io::Result<()> {
        let fault = match key {
            Key::Endpoint | Key::S3Endpoint | Key::StsEndpoint | Key::MetadataEndpoint
                if !is_endpoint(value) =>
            {
                "is no plain http:// or https:// address"
            }
            Key::Region | Key::DefaultRegion if !is_plain_name(value) => "is no region",
            Key::AccessKeyId | Key::Token if !value.bytes().all(|it| it.is_ascii_graphic()) => {
                "has a blank or an odd character"
            }
            _ => {
                self.all.push(Setting { key, value: value.into(), origin: origin.into() });
                return Ok(());
            }
        };
        Err(io::Error::other(format!("{origin} {fault}")))
    }

    fn find(&self, key: Key) -> Option<&Setting> {
        self.all.iter().rfind(|setting| setting.key == key)
    }

    fn has(&self, key: Key) -> bool {
        self.find(key).is_some()
    }

    fn has_keys(&self) -> bool {
        (self.has(Key::AccessKeyId) && self.has(Key::SecretAccessKey))
            || (self.has(Key::WebIdentityTokenFile) && self.has(Key::RoleArn))
    }

    fn endpoint(&self) -> Option<&Setting> {
        self.find(Key::S3Endpoint).or(self.find(Key::Endpoint))
    }

    /// Whether the user lets a web identity token travel unencrypted.
    pub(super) fn allows_http(&self) -> bool {
        self.allows_http
    }

    pub(super) fn builder_for(&self, bucket: &str) -> io::Result<AmazonS3Builder> {
        if !is_plain_name(bucket) {
            return Err(io::Error::other(
                "an address is s3://BUCKET/PREFIX, and keys go in the AWS_* variables",
            ));
        }
        let mut builder = AmazonS3Builder::new();
        // A store such as MinIO has its own STS at its endpoint, and Amazon must not be sent the
        // token that is meant for it. AWS_ENDPOINT_URL_STS overrides this below.
        if let Some(endpoint) = self.find(Key::Endpoint)
            && !is_at_amazon(&endpoint.value)
        {
            builder = builder.with_config(Key::StsEndpoint, &endpoint.value);
        }
        for setting in &self.all {
            builder = builder.with_config(setting.key, &setting.value);
        }
        if let Some(endpoint) = self.endpoint()
            && self.find(Key::VirtualHostedStyleRequest).is_some_and(|it| is_yes(&it.value))
        {
            builder = builder.with_config(Key::S3Endpoint, virtual_host(endpoint, bucket)?);
        }
        Ok(builder.with_bucket_name(bucket))
    }
}

/// Puts the bucket's name before the endpoint's host, unless it is there. object_store assumes that
/// it is, and would send the requests for all buckets to the same place.
fn virtual_host(endpoint: &Setting, bucket: &str) -> io::Result<String> {
    let no_domain = || {
        io::Error::other(format!(
            "{} has no domain name to put the bucket's name before; unset \
            AWS_VIRTUAL_HOSTED_STYLE_REQUEST",
            endpoint.origin
        ))
    };
    let mut url: Url = endpoint.value.parse().map_err(|_| no_domain())?;
    let host = url.domain().ok_or_else(no_domain)?.to_owned();
    if host != bucket && !host.starts_with(&format!("{bucket}.")) {
        url.set_host(Some(&format!("{bucket}.{host}"))).map_err(|_| no_domain())?;
    }
    Ok(url.as_str().trim_end_matches('/').into())
}

fn is_at_amazon(endpoint: &str) -> bool {
    let Ok(url) = Url::parse(endpoint) else { return false };
    let host = url.domain().unwrap_or_default();
    host.ends_with(".amazonaws.com") || host.ends_with(".amazonaws.com.cn")
}

fn is_yes(value: &str) -> bool {
    matches!(&value.to_ascii_lowercase()[..], "1" | "true" | "on" | "yes" | "y")
}

/// Whether `text` can be the name of a bucket, a region or an error.
pub(super) fn is_plain_name(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
}

fn is_endpoint(text: &str) -> bool {
    // object_store parses the address in both ways, and panics if either fails.
    let (Ok(url), Ok(_)) = (Url::parse(text), text.parse::<http::Uri>()) else { return false };
    matches!(url.scheme(), "http" | "https")
        && !url.authority().contains('@')
        && url.query().is_none()
}
