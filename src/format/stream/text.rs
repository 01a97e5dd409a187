//! The body of a text format whose records have an id, a variable and two children.

use super::{Body, Chunk, HeadInfo, Item, ItemError, NodeRecord};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::text::{self, Notation, Record, RecordSpans, Reference, Scanner};

/// What the formats do differently.
pub(in crate::format) trait TextFormat {
    fn head_info(&self) -> HeadInfo;

    fn notation(&self) -> Notation {
        Notation::Signed
    }

    /// The number of records, if the head gives it.
    fn count(&self) -> Option<u64> {
        None
    }

    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        text::find_node(bytes, offset)
    }

    /// Checks a record, completes its id and children, and returns its position.
    fn position(&mut self, record: &mut Record, ordinal: u64) -> Option<u64>;

    /// Reads what follows the last record, and names the roots.
    fn end(&mut self, chunk: &mut Chunk, last: LastNode) -> Result<(), ItemError>;

    fn describe(&self, _layout: &mut Layout) {}
}

/// The last node so far.
#[derive(Clone, Copy, Default)]
pub(in crate::format) struct LastNode {
    pub id: Option<u64>,
    /// Whether the node before is no child of it, and so has no parent.
    pub leaves_orphan: bool,
}

impl LastNode {
    pub fn follow(&mut self, id: u64, children: [Reference; 2]) {
        let leaves_orphan =
            self.id.is_some_and(|last| children.iter().all(|child| child.id != last));
        *self = Self { id: Some(id), leaves_orphan };
    }

    /// Names it as the root, or else the terminal with the id `constant`.
    pub fn as_root(self, chunk: &mut Chunk, constant: u64) -> Result<(), ItemError> {
        chunk.emit(Item::Root(Reference::to(self.id.unwrap_or(constant))), chunk.offset)
    }
}

pub(in crate::format) fn body<'a>(lines: impl TextFormat + 'a) -> Option<Box<dyn Body + 'a>> {
    Some(Box::new(TextBody { lines, read: 0, last: LastNode::default() }))
}

struct TextBody<L> {
    lines: L,
    read: u64,
    last: LastNode,
}

/// Fails if a record that ends with the chunk may go on.
pub(in crate::format) fn check_whole(chunk: &Chunk, end: usize) -> Result<(), Fault> {
    match end == chunk.bytes.len() && !chunk.is_last {
        true => Err(Fault::truncated(end, "a record is too long")),
        false => Ok(()),
    }
}

impl<L: TextFormat> Body for TextBody<L> {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { expected_nodes: self.lines.count().unwrap_or(0), ..self.lines.head_info() }
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        let (bytes, count) = (chunk.bytes, self.lines.count());
        let mut scanner = Scanner::new(bytes, chunk.offset).with_notation(self.lines.notation());
        while chunk.can_start_record() {
            let found = match Some(self.read) == count {
                true => None,
                false => scanner.next(|offset| self.lines.find(bytes, offset))?,
            };
            let Some(mut record) = found else {
                if let Some(count) = count.filter(|&count| count > self.read) {
                    return Err(text::missing_node(bytes, chunk.offset, self.read, count).into());
                }
                return self.lines.end(chunk, self.last).map(|()| true);
            };
            check_whole(chunk, scanner.offset)?;
            let position = self.lines.position(&mut record, self.read);
            let (Some(position), Ok(variable)) = (position, record.variable.try_into()) else {
                return Err(Fault::malformed(
                    record.offset,
                    "an id, a variable or a child is out of range",
                )
                .into());
            };
            let (id, children, template) = (record.id, record.children, scanner.last_template());
            self.last.follow(id, children);
            // The shorter number may be an id too, and then the node that was meant has no parent.
            if self.last.leaves_orphan
                && scanner.offset == bytes.len()
                && bytes[bytes.len() - 1].is_ascii_digit()
            {
                return Err(Fault::truncated(bytes.len(), "the last number is cut short").into());
            }
            let node =
                NodeRecord { id, position, variable, label: &[], children, below: None, template };
            chunk.emit(Item::Node(node), scanner.offset)?;
            self.read += 1;
        }
        Ok(false)
    }

    fn describe(&self, _: &[u64], layout: &mut Layout) {
        self.lines.describe(layout);
    }
}
