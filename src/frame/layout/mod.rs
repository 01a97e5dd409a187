//! Coding a layout as its difference from the habits of its format.
//!
//! The text section has a string of flags and counts, a string of text, and the head's lists of
//! numbers. The ids section has the order of the records and their ids.

mod decoder;
mod encoder;
mod flags;
mod head;
mod order;
mod rule;
mod streams;

pub(super) use decoder::Outline;
pub(super) use encoder::encode;
use streams::{Reader, Writer};
