//! The flags of a layout. Most say that it departs from its format's conventions in one way.

use crate::format::document::{Document, Ids};
use crate::format::text::{Encoding, Templates};

pub const LISTED_IDS: u64 = 1;
pub const HEAD: u64 = 1 << 1;
pub const TAIL: u64 = 1 << 2;
pub const TEMPLATES: u64 = 1 << 3;
pub const TERMINALS: u64 = 1 << 4;
pub const POSITIONS: u64 = 1 << 5;
pub const DIALECT: u64 = 1 << 6;
pub const OTHER_CHILD_FIRST: u64 = 1 << 7;
pub const ENTRY_IDS: u64 = 1 << 8;
pub const ORDER: u64 = 1 << 9;
pub const ORPHANS: u64 = 1 << 10;
pub const LABELS: u64 = 1 << 11;
pub const UTF16: u64 = 1 << 12;
/// From here on, the flags record choices of the encoder. This one says that listed ids have the
/// model of layers.
pub const LAYERED_IDS: u64 = 1 << 13;
/// Under `fast`, which has no such model, the same bit says that stubs have their ids apart.
pub const STUBS_APART: u64 = LAYERED_IDS;
/// The ids of the nodes that the base has too are coded as moves from its ids.
pub const MOVED_IDS: u64 = 1 << 14;
/// The head is coded in one piece, and the base's text is the primer.
pub const PRIMED_TEXT: u64 = 1 << 15;

pub fn of(Document { format, graph, layout }: &Document) -> u64 {
    let (syntax, conventions) = (format.syntax(), format.syntax().conventions());
    let departures = [
        (LISTED_IDS, matches!(layout.ids, Ids::Listed(_))),
        (HEAD, layout.head != syntax.usual_head(graph.inner().len() as u32, graph.levels)),
        (TAIL, !layout.tail.is_empty()),
        (
            TEMPLATES,
            layout.templates != Templates::uniform(conventions.template, graph.inner().len()),
        ),
        (TERMINALS, !layout.terminals.is_empty()),
        (POSITIONS, !layout.positions.iter().copied().eq(0..graph.levels)),
        (DIALECT, layout.dialect != 0),
        (OTHER_CHILD_FIRST, layout.high_first != conventions.high_first),
        (ENTRY_IDS, layout.ids == Ids::Entry),
        (ORDER, layout.order.is_some()),
        (ORPHANS, layout.orphans > 0),
        (LABELS, !layout.labels.is_empty()),
        (UTF16, layout.encoding != Encoding::Bytes),
    ];
    departures.into_iter().filter(|(_, departs)| *departs).map(|(flag, _)| flag).sum()
}
