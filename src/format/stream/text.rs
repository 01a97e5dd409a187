//! The parser that the text formats share whose records have an id, a variable and two children.

use super::{Body, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::text::{self, Notation, Record, RecordSpans, Reference, Scanner};

/// The points in which these formats differ.
pub(in crate::format) trait TextFormat {
    const NOTATION: Notation = Notation::Signed;

    fn head_info(&self) -> HeadInfo;

    /// Returns the number of records, if the head gives it.
    fn count(&self) -> Option<u64> {
        None
    }

    /// Finds the words of the record at `offset`, however it is spaced. It returns `None` if
    /// something other than a record stands there.
    fn find(&self, bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
        text::find_node(bytes, offset)
    }

    /// Checks a record that has `ordinal` others before it, and returns the position of its level.
    /// It may complete the record's id and children. A variable that passes must fit in 32 bits.
    fn check(&mut self, record: &mut Record, ordinal: u64) -> Result<u64, Fault>;

    /// Reads what follows the last record, and hands on the roots.
    fn end<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
        last: LastNode,
    ) -> Result<(), ItemError>;

    /// Does what [`Body::describe`] does.
    fn describe(&self, _layout: &mut Layout) {}
}

/// What is known about the node that was read last.
#[derive(Clone, Copy, Default)]
pub(in crate::format) struct LastNode {
    /// This is `None` before the first node.
    pub id: Option<u64>,
    /// Whether the node before it is not its child. If the file ends here, that node has no parent.
    pub leaves_orphan: bool,
}

impl LastNode {
    #[inline]
    pub fn update(&mut self, id: u64, [low, high]: [Reference; 2]) {
        self.leaves_orphan = self.id.is_some_and(|last| (low.id != last) & (high.id != last));
        self.id = Some(id);
    }

    /// Returns the last node as the root, or the terminal `constant` if there is no node.
    pub fn root_or(self, constant: u64) -> Reference {
        Reference::to(self.id.unwrap_or(constant))
    }
}

/// The [`Body`] of a [`TextFormat`].
pub(in crate::format) struct TextBody<F> {
    pub format: F,
    records_read: u64,
    last: LastNode,
}

impl<F> TextBody<F> {
    pub fn new(format: F) -> Self {
        Self { format, records_read: 0, last: LastNode::default() }
    }
}

impl<F: TextFormat> Body for TextBody<F> {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { expected_nodes: self.format.count().unwrap_or(0), ..self.format.head_info() }
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        let bytes = chunk.bytes;
        let count = self.format.count();
        let terminals = self.format.head_info().terminals;
        let first_terminal = terminals.first().copied().unwrap_or(0);
        let mut scanner = Scanner::new(bytes, chunk.offset);
        while chunk.can_start_record() {
            if Some(self.records_read) == count {
                return self.format.end(chunk, self.last).map(|()| true);
            }
            let found = scanner.next(F::NOTATION, |offset| self.format.find(bytes, offset))?;
            let Some(mut record) = found else {
                if let Some(count) = count {
                    let fault = text::missing_node(bytes, chunk.offset, self.records_read, count);
                    return Err(fault.into());
                }
                return self.format.end(chunk, self.last).map(|()| true);
            };
            chunk.check_complete(record.end)?;
            let position = self.format.check(&mut record, self.records_read)?;
            if record.id.wrapping_sub(first_terminal) < terminals.len() as u64 {
                return Err(terminal_id(record.offset, record.id).into());
            }
            self.last.update(record.id, record.children);
            // If the file is cut inside its last number, the shorter number may be an id too. The
            // only sign of that is that the child which was meant has no parent.
            if record.end == bytes.len()
                && !chunk.is_whole_file
                && self.last.leaves_orphan
                && bytes[bytes.len() - 1].is_ascii_digit()
            {
                return Err(Fault::truncated(bytes.len(), "the last number is cut short").into());
            }
            let node = NodeRecord {
                position,
                template: scanner.last_template(),
                repeats_template: scanner.repeats_template(),
                ..NodeRecord::plain(record.id, record.variable as u32, record.children)
            };
            chunk.emit_at(Item::Node(node), record.end, record.offset)?;
            self.records_read += 1;
        }
        Ok(false)
    }

    fn describe(&self, _: &[u64], layout: &mut Layout) {
        self.format.describe(layout);
    }
}

#[cold]
fn terminal_id(offset: usize, id: u64) -> Fault {
    Fault::malformed(offset, format!("an inner node has id {id}, which is a terminal's"))
}
