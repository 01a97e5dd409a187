//! The parts that the text formats share: words, templates of records, scanning, rendering and
//! encodings.

mod compiled;
mod encoding;
mod notation;
mod pattern;
mod render;
mod scanner;
mod template;
mod words;

pub(crate) use encoding::Encoding;
pub(crate) use notation::{Notation, Reference};
pub(super) use render::{RecordWriter, Spelling, blank_roots, blank_words, render_records};
pub(super) use scanner::{Record, RecordSpans, Scanner, expected_node, find_node, missing_node};
pub(crate) use template::{Field, Template, TemplateCollector, Templates};
pub(super) use words::{Words, is_line_end, line_end, number};
