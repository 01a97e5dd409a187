//! Codes a layout as its difference from the conventions of its format.
//!
//! The text section has a string of flags and counts, a string of text, and the head's lists of
//! numbers. The ids section has the order of the records and their ids.

mod base;
mod decoder;
mod encoder;
mod flags;
mod head;
mod order;
mod rule;
mod streams;
mod stubs;

pub(super) use base::BaseLayout;
pub(super) use decoder::PartialLayout;
pub(super) use encoder::{encode, encode_based};
use streams::{Reader, Writer};
