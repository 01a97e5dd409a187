//! What the text formats share: words, record templates, scanning, rendering and encodings.

mod encoding;
mod render;
mod scanner;
mod template;
mod words;

pub(crate) use encoding::Encoding;
pub(super) use render::{Spelling, blank_roots, render_head, render_records};
pub(super) use scanner::{Found, Record, Reference, Scanner};
pub(crate) use template::{Field, Template, Templates};
pub(super) use words::{Words, is_line_end, line_end, number};
