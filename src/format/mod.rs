//! The files that BDD tools write, detected by content.
//!
//! ```
//! let file = bddarc::format::read(b"1 2\n0 1 \n4 1 0 1\n")?;
//! assert_eq!(file.format, bddarc::Format::Buddy);
//! assert_eq!(file.diagram.solutions().unwrap(), ["2"]);
//! # Ok::<(), bddarc::format::ParseError>(())
//! ```

mod arrange;
mod assembler;
mod buddy;
mod dd_json;
mod dddmp;
mod ddueruem;
pub(crate) mod document;
mod error;
mod graphillion;
mod id_table;
mod integers;
mod kind;
mod ldd;
mod lib_bdd;
mod ltsmin;
mod name;
mod native;
pub(crate) mod output;
#[doc(hidden)]
pub mod reading;
mod sapporo;
pub(crate) mod stream;
mod sylvan;
pub(crate) mod syntax;
pub(crate) mod text;
mod variables;
pub(crate) mod window;
pub(crate) mod wrapper;

pub use error::ParseError;
pub use kind::KindSource;
pub use name::Format;
pub(crate) use sylvan::leaf_record;
pub(crate) use variables::{
    MAX_LISTED_VARIABLES, complete_order, name_as_text, order_length, stand_in_number,
};
pub use wrapper::Wrapper;

use crate::diagram::check_available;
use crate::{Diagram, Limits};
use document::Document;
use error::FaultKind;
use text::Encoding;

/// This many of a file's first bytes are enough to tell its format, even behind a long preamble.
pub(crate) const SNIFF_LENGTH: usize = 256 << 10;

/// The most memory that a node takes while its file is parsed, coded and checked.
pub(crate) const DOCUMENT_BYTES_PER_NODE: u64 = 72;

/// A file read as a diagram.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The file's format.
    pub format: Format,
    /// What the file holds.
    pub diagram: Diagram,
    /// Each warning names something in the file that was ignored, such as names that cannot be told
    /// apart.
    pub warnings: Vec<String>,
    /// How the diagram's kind is known.
    pub kind_source: KindSource,
    /// The diagram as it was read. It is kept only if [`with_kind`](Self::with_kind) has made it a
    /// ZDD and removed its marks, so that a later call can undo that.
    with_marks: Option<Box<Diagram>>,
}

/// Reads the bytes of a file in any known format, within the default [`Limits`].
///
/// # Errors
///
/// It fails as [`read_within`] does.
pub fn read(bytes: &[u8]) -> Result<Parsed, ParseError> {
    read_within(bytes, &Limits::default())
}

/// Reads the bytes of a file in any known format. The format is detected from the content, and a
/// file in a [`Wrapper`] such as gzip is decompressed first.
///
/// The whole diagram is built in memory. It and `bytes` together must fit in `limits.memory`.
///
/// # Errors
///
/// The [`ParseError`] says whether the content is in no known format, is cut short, breaks its
/// format's rules, does not settle which function it holds, or is too large for the budget. It also
/// reports a wrapper that cannot be decompressed.
pub fn read_within(bytes: &[u8], limits: &Limits) -> Result<Parsed, ParseError> {
    let Some(wrapper) = Wrapper::of(bytes) else { return parse(bytes, limits)?.into_parsed() };
    let rest = limits.with_memory(limits.memory.saturating_sub(bytes.len() as u64));
    let reading = reading::read_from(&mut &bytes[..], reading::Need::Nodes, &rest);
    Ok(reading.map_err(|error| wrapper.explain(&error, limits))??.parsed)
}

/// Returns the format that a file with these first bytes appears to be in.
pub(crate) fn sniff(start: &[u8]) -> Option<Format> {
    let start = &start[..start.len().min(SNIFF_LENGTH)];
    let (decoded, _) = Encoding::detect(start).decode(start);
    candidates(&decoded).next()
}

/// Returns the formats that recognise these bytes, with the surest first.
fn candidates(bytes: &[u8]) -> impl Iterator<Item = Format> {
    Format::ALL.into_iter().filter(|format| format.syntax().recognises(bytes))
}

/// Takes a file apart into its graph and its layout.
pub(crate) fn parse(bytes: &[u8], limits: &Limits) -> Result<Document, ParseError> {
    parse_at_most(bytes, u64::MAX, limits)
}

/// Does what [`parse`] does, but also treats more than `max_nodes` nodes as over the budget.
pub(crate) fn parse_at_most(
    bytes: &[u8],
    max_nodes: u64,
    limits: &Limits,
) -> Result<Document, ParseError> {
    let over_budget = ParseError::OverBudget(limits.memory);
    let encoding = Encoding::detect(bytes);
    // Two bytes of UTF-16 become at most three of UTF-8.
    if encoding != Encoding::Bytes && check_available(bytes.len() as u64 / 2 * 3).is_err() {
        return Err(over_budget);
    }
    let (decoded, undecodable) = encoding.decode(bytes);
    let text_length = bytes.len() + if encoding == Encoding::Bytes { 0 } else { decoded.len() };
    let nodes_in_budget =
        limits.memory.saturating_sub(text_length as u64) / DOCUMENT_BYTES_PER_NODE;
    let max_nodes = usize::try_from(max_nodes.min(nodes_in_budget)).unwrap_or(usize::MAX);
    // Several formats may recognise a file. If none can read it, the surest one names the fault.
    let mut first_error = None;
    for format in candidates(&decoded) {
        match format.syntax().parse(&decoded, max_nodes) {
            Ok(mut document) => {
                document.layout.encoding = encoding;
                document.layout.undecodable = assembler::copy(undecodable).or(Err(over_budget))?;
                return Ok(document);
            }
            Err(fault) if fault.kind == FaultKind::TooLarge => return Err(over_budget),
            Err(fault) => drop(first_error.get_or_insert_with(|| fault.locate(format, &decoded))),
        }
    }
    Err(first_error.unwrap_or(ParseError::Unrecognised))
}

/// Writes a diagram that `format` can hold as it stands; see [`crate::convert`] for any other.
pub(crate) fn write(diagram: &Diagram, format: Format) -> Vec<u8> {
    let document = format
        .syntax()
        .compose(diagram)
        .expect("conversion offers only formats that can be written");
    document.to_bytes().expect("a composed document is consistent")
}

#[cfg(test)]
mod tests;
