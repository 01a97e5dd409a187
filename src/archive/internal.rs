//! The parts of the library that only the command, the daemon and the Python package need.
//!
//! They are not part of the library's API, and any release may change them. The same holds for
//! every method that is hidden from the documentation.

pub use super::container::{CommitToken, MAGIC};
pub use super::extract::{Destination, ExtractAction, ExtractTarget, Plan, is_worth_naming};
pub use super::fs::{Patterns, Stamp, undo};
pub use super::maintain::compact::compact_within_budget;
pub use super::maintain::copy::{Difference, Differences, copy_within_budget};
pub use super::model::listing::Listing;
pub use super::model::location::absolute;
pub use super::model::metadata::{RunMark, split_tag};
pub use super::read::chains::Chains;
pub use super::read::entry_list::Totals;
pub use super::read::select::SelectionNotes;
pub use super::store::{StoreTraits, traits_of};
pub use super::write::backlog::Backlog;
pub use super::write::sources::{
    IfWritersUnknown, Removed, Remover, Source, before_set_aside, metadata_of, restore_set_aside,
    stage_special,
};
pub use crate::escape::{SafeLine, safe_json};
pub use crate::progress::Meter;
