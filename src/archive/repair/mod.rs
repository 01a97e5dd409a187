//! Checking an archive, and saving what is whole of a damaged one.

mod contents;
mod forgiving;
mod recover;
mod survey;
mod verify;

pub use recover::{Recovery, recover};
pub use verify::{Verification, verify};
#[cfg(test)]
pub(super) use {recover::salvage, verify::verify_storage};

use super::Name;

/// Something in an archive that is not as it was written.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The entry whose content is lost, or `None` if only the archive's own structure is hurt.
    #[serde(flatten)]
    pub name: Option<Name>,
    /// That entry's version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
    /// What is wrong.
    pub cause: String,
}

impl Problem {
    fn structural(cause: impl Into<String>) -> Self {
        Self { name: None, version: None, cause: cause.into() }
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some((name, version)) = self.name.as_ref().zip(self.version) {
            write!(f, "{name} (version {version}): ")?;
        }
        f.write_str(&self.cause)
    }
}
