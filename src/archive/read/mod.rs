//! Listing and decoding the entries of an archive. This needs only a [`ReadAt`](super::ReadAt).

pub mod archive;
pub mod chains;
mod decoding;
pub mod entry_list;
pub mod history;
pub mod mending;
pub mod options;
mod patterns;
pub mod schedule;
pub mod select;
mod suggest;
