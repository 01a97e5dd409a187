//! Checking an archive, mending it, and saving what is whole of a damaged one.

mod contents;
mod frames;
mod in_place;
mod other_copy;
mod plan;
mod recover;
mod scanned;
mod survey;
mod verify;

pub use in_place::{Mended, Repair, RepairOptions, repair};
pub use recover::{Recovery, recover};
pub use verify::{Verification, verify};
#[cfg(test)]
pub(in crate::archive) use {plan::RepairPlan, recover::salvage, verify::verify_storage};

use crate::archive::Name;

/// Something in an archive that is not as it was written.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The entry whose content is lost, or `None` if only the archive's own structure is damaged.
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

    /// Returns the problem with these sectors, if there are any.
    fn unreadable(sectors: &[std::ops::Range<u64>]) -> Option<Self> {
        let cause = "the disk failed to read some sectors; ddrescue may get more of them";
        (!sectors.is_empty()).then(|| Self::structural(cause))
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.name, self.version) {
            (Some(name), Some(version)) => write!(f, "{name} (version {version}): ")?,
            (Some(name), None) => write!(f, "{name}: ")?,
            (None, _) => {}
        }
        f.write_str(&self.cause)
    }
}
