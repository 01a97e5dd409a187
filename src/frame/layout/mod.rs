//! Coding a layout as its difference from the habits of its format.
//!
//! The text section has a string of flags and counts, a string of text, and the head's lists of
//! numbers. The ids section has the order of the records and their ids.

mod decoder;
mod encoder;
mod flags;
mod head;
mod kin;
mod order;
mod rule;
mod streams;

pub(super) use decoder::Outline;
pub(super) use encoder::{encode, encode_based};
pub(super) use kin::Kin;
use streams::{Reader, Writer};
