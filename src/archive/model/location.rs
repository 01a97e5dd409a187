//! Telling a path from the address of a bucket or of a web server.

use std::path::{Path, PathBuf};

/// The kind of place that a path given by the user stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Location<'a> {
    File,
    /// This holds the `BUCKET/PREFIX` of an `s3://` address.
    Bucket(&'a str),
    /// This holds the whole URL.
    Web(&'a str),
}

impl<'a> Location<'a> {
    pub fn of(path: &'a Path) -> Self {
        let text = path.to_str().unwrap_or_default();
        let Some((scheme, rest)) = text.split_once("://") else { return Self::File };
        match &scheme.to_ascii_lowercase()[..] {
            "s3" => Self::Bucket(rest),
            "http" | "https" => Self::Web(text),
            _ => Self::File,
        }
    }
}

/// Returns whether `path` is the address of a bucket or of a web server.
pub(crate) fn is_address(path: &Path) -> bool {
    Location::of(path) != Location::File
}

/// Returns an address as messages show it: without its password, and without its query, which may
/// hold a key.
pub(crate) fn shown(path: &Path) -> PathBuf {
    let address = path.to_str().filter(|_| is_address(path)).and_then(|it| it.split_once("://"));
    let Some((scheme, mut rest)) = address else { return path.into() };
    let host = rest.split(['/', '?']).next().unwrap_or_default();
    let is_port = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    // A secret key may contain a slash, and its `@` then lies beyond what looks like the host. A
    // colon that is not followed by a port gives that case away.
    let has_password =
        !host.starts_with('[') && host.split_once(':').is_some_and(|it| !is_port(it.1));
    if let Some(at) = host.rfind('@').or(rest.find('@').filter(|_| has_password)) {
        rest = &rest[at + 1..];
    }
    format!("{scheme}://{}", rest.split('?').next().unwrap_or_default()).into()
}

/// Returns a name that means the same archive from any working directory.
///
/// # Errors
///
/// Fails if the path is empty, or if the working directory is needed and cannot be found.
pub fn absolute(path: &Path) -> std::io::Result<PathBuf> {
    if is_address(path) { Ok(path.into()) } else { std::path::absolute(path) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_show_no_password_and_no_query() {
        for (given, expected) in [
            ("https://me:secret@host:8/a@1.bdda?token=secret", "https://host:8/a@1.bdda"),
            ("https://host?user=a@secret", "https://host"),
            ("s3://key:sec/ret@bucket/lab", "s3://bucket/lab"),
            ("http://[::1]:80/a.bdda:x@2", "http://[::1]:80/a.bdda:x@2"),
            ("runs/me:you@a?.bdda", "runs/me:you@a?.bdda"),
        ] {
            assert_eq!(shown(given.as_ref()).as_os_str(), expected);
        }
    }
}
