//! The parts of the library that only the command, the daemon and the Python package need.
//!
//! They are not part of the library's API, and any release may change them. The same holds for
//! every method that is hidden from the documentation.

pub use super::container::{CommitToken, MAGIC};
pub use super::extract::{Destination, Plan, Prospect, Site, is_worth_naming};
pub use super::fs::{Patterns, Stamp, undo};
pub use super::model::entry::split_tag;
pub use super::model::listing::Listing;
pub use super::model::location::absolute;
pub use super::store::{StoreTraits, traits_of};
pub use super::write::backlog::Backlog;
pub use super::write::sources::{
    Caution, Removed, Remover, Source, before_set_aside, metadata_of, restore_set_aside,
    stage_special,
};
pub use crate::escape::{SafeLine, safe_json};
pub use crate::progress::Meter;
