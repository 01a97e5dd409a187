//! The names of entries.

use std::fmt;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::escape::Escaped;

const MAX_LENGTH: usize = 4096;

/// A relative path, as bytes. No part of it is empty, `.` or `..`, so it cannot leave a directory.
///
/// It displays with escapes for backslashes, control characters and bytes that are not UTF-8, so
/// that no two names look the same.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "JsonName", try_from = "JsonName")]
pub struct Name(Vec<u8>);

/// Bytes that cannot be an entry's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0:?} cannot name an entry: a name is a relative path of at most {MAX_LENGTH} bytes, without `.` or `..`"
)]
pub struct NameError(String);

impl Name {
    /// Makes a name of these bytes, whose parts are separated by `/`.
    ///
    /// # Errors
    ///
    /// Fails if there are more than 4096 bytes, if one of them is zero, or if a part is empty, `.`
    /// or `..`. So a leading or trailing `/` is refused too.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Result<Self, NameError> {
        let bytes = bytes.into();
        let is_bad = |part: &[u8]| matches!(part, b"" | b"." | b"..") || part.contains(&0);
        if bytes.len() > MAX_LENGTH || bytes.split(|&byte| byte == b'/').any(is_bad) {
            return Err(NameError(String::from_utf8_lossy(&bytes).chars().take(200).collect()));
        }
        Ok(Self(bytes))
    }

    /// Returns the name that tar would give to `path`. It drops a leading `/`, every `.`, and
    /// everything up to the last `..`.
    ///
    /// # Errors
    ///
    /// Fails if nothing is left, as for `.` or `/`, or if [`new`](Self::new) refuses the result.
    pub fn for_path(path: &Path) -> Result<Self, NameError> {
        let mut parts = Vec::new();
        for component in path.components() {
            match component {
                Component::Normal(part) => parts.push(part.as_encoded_bytes()),
                Component::CurDir => {}
                _ => parts.clear(),
            }
        }
        Self::new(parts.join(&b'/'))
    }

    /// Returns the name's bytes, which need not be UTF-8.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Returns the name as a relative path.
    #[cfg(unix)]
    pub fn as_path(&self) -> &Path {
        use std::os::unix::ffi::OsStrExt;

        Path::new(std::ffi::OsStr::from_bytes(&self.0))
    }

    /// Returns whether this names something inside the directory `other`, at any depth.
    pub(crate) fn is_below(&self, other: &Self) -> bool {
        self.0.strip_prefix(&other.0[..]).is_some_and(|rest| rest.starts_with(b"/"))
    }

    /// Returns the names of the directories that hold this one, with the outermost first.
    pub(crate) fn ancestors(&self) -> impl DoubleEndedIterator<Item = Self> {
        memchr::memchr_iter(b'/', &self.0).map(|slash| Self(self.0[..slash].to_vec()))
    }
}

impl AsRef<[u8]> for Name {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Escaped(&self.0).fmt(f)
    }
}

/// Returns a name or a pattern without the `./` that a shell's completion puts before it.
pub(crate) fn without_dot_slash(typed: &[u8]) -> &[u8] {
    typed.strip_prefix(b"./").unwrap_or(typed)
}

/// A name as JSON holds it. JSON strings are Unicode, so `name` alone may lose bytes.
#[derive(Serialize, Deserialize)]
struct JsonName {
    name: String,
    /// The exact bytes in hexadecimal, if they are not UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name_hex: Option<String>,
}

impl From<Name> for JsonName {
    fn from(Name(bytes): Name) -> Self {
        let name_hex = str::from_utf8(&bytes).is_err().then(|| hex::encode(&bytes));
        Self { name: String::from_utf8_lossy(&bytes).into(), name_hex }
    }
}

impl TryFrom<JsonName> for Name {
    type Error = NameError;

    fn try_from(JsonName { name, name_hex }: JsonName) -> Result<Self, NameError> {
        match name_hex {
            Some(digits) => Self::new(hex::decode(&digits).map_err(|_| NameError(digits))?),
            None => Self::new(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out_of_a_directory() {
        for bad in ["", "/etc/passwd", "a/../../b", "..", "a//b", "a/", "./a", "a\0b"] {
            assert!(Name::new(bad).is_err(), "{bad:?}");
            assert!(
                serde_json::from_value::<Name>(
                    serde_json::json!({"name": "a", "name_hex": hex::encode(bad)})
                )
                .is_err()
            );
        }
        assert_eq!(Name::for_path(Path::new("/a/../b/./c")).unwrap().as_bytes(), b"b/c");
    }

    #[test]
    fn any_bytes_survive_json_and_display_safely() {
        let name = Name::new(b"caf\xe9\x1b[2J\n").unwrap();
        assert_eq!(
            serde_json::from_str::<Name>(&serde_json::to_string(&name).unwrap()).unwrap(),
            name
        );
        assert_eq!(name.to_string(), r"caf\xe9\u{1b}[2J\n");
    }
}
