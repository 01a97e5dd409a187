//! Reading either body one node at a time.

use super::binary::{self, Reader, Values};
use super::header::Header;
use super::lines::{Entry, LineReader};
use super::{Dddmp, FIRST_ID, check_end, labels_by_level};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};
use crate::format::stream::text::check_whole;
use crate::format::stream::{Body, Chunk, HeadInfo, Item, ItemError, NodeRecord};
use crate::format::text::{Reference, Scanner, Template};
use crate::format::window::Window;
use crate::spill::Table;

pub(super) struct DddmpBody<'a> {
    mode: Dddmp,
    header: Header<'a>,
    next_id: u64,
    lines: LineReader,
    /// For a binary body: one more than each node's rank, or 0 for a terminal.
    ranks: Table<u32>,
}

impl<'a> DddmpBody<'a> {
    pub fn new(mode: Dddmp, header: Header<'a>, memory: u64) -> Self {
        Self {
            mode,
            lines: LineReader::new(&header),
            header,
            next_id: FIRST_ID,
            ranks: Table::new(memory),
        }
    }

    fn read_line(&mut self, scanner: &mut Scanner, chunk: &mut Chunk) -> Result<(), ItemError> {
        let (id, bytes) = (self.next_id, chunk.bytes);
        let entry = self.lines.next(&self.header, bytes, scanner, id)?;
        check_whole(chunk, scanner.offset)?;
        let item = match &entry {
            Entry::Terminal(template) => Item::Terminal(id, Some(template)),
            Entry::Inner(record) => Item::Node(NodeRecord {
                label: &bytes[record.label.clone()],
                template: scanner.last_template(),
                ..NodeRecord::binary(id, record.variable as u32, record.children)
            }),
        };
        chunk.emit(item, scanner.offset)
    }

    fn read_binary(
        &mut self,
        dialect: u8,
        expected: &mut Vec<u8>,
        chunk: &mut Chunk,
    ) -> Result<(), ItemError> {
        let (id, support) = (self.next_id, self.header.support);
        let mut reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
        let mut rank_of = |id| Ok::<_, ItemError>(self.ranks.get(id)?.checked_sub(1));
        let values = reader.record(id, support, &mut rank_of)?;
        let record = &chunk.bytes[chunk.offset..reader.offset];
        let Some(values) = values else {
            return chunk.emit(Item::Terminal(id, Some(&Template::literal(record))), reader.offset);
        };
        let children = [values.low, Reference::to(values.high)];
        let below = [rank_of(values.low.id)?, rank_of(values.high)?];
        values.encode(dialect, support, expected);
        // A window cannot tell further terminals from inner nodes.
        let has_odd_terminal =
            (0..2).any(|side| below[side].is_none() && children[side].id != FIRST_ID);
        let node = NodeRecord {
            below: Some(below.map(|rank| rank.unwrap_or(support).into())),
            template: (record == expected && !has_odd_terminal).then_some(&[]),
            ..NodeRecord::binary(id, values.rank as u32, children)
        };
        chunk.emit(Item::Node(node), reader.offset)?;
        Ok(self.ranks.set(id, node.variable + 1)?)
    }
}

impl Body for DddmpBody<'_> {
    fn head_info(&self) -> HeadInfo {
        let Header { end, nodes, support, .. } = self.header;
        let parameter = 2 * u64::from(support) + u64::from(binary::dialect(&self.header));
        HeadInfo { head_length: end, expected_nodes: nodes, parameter, ..HeadInfo::default() }
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        let (mut scanner, mut expected) = (Scanner::new(chunk.bytes, chunk.offset), Vec::new());
        let dialect = binary::dialect(&self.header);
        while chunk.can_start_record() {
            if self.next_id > self.header.nodes {
                check_end(chunk.bytes, chunk.offset, self.header.nodes)?;
                for span in &self.header.roots {
                    let root = Reference::parse(&self.header.bytes[span.clone()]);
                    let root =
                        root.ok_or_else(|| Fault::malformed(chunk.offset, "a root is no number"))?;
                    chunk.emit(Item::Root(root), chunk.offset)?;
                }
                return Ok(true);
            }
            match self.mode {
                Dddmp::Text => self.read_line(&mut scanner, chunk)?,
                Dddmp::Binary => self.read_binary(dialect, &mut expected, chunk)?,
            }
            self.next_id += 1;
        }
        Ok(false)
    }

    fn describe(&self, _: &[u64], layout: &mut Layout) {
        Layout { dialect: layout.dialect, labels: layout.labels, .. } = self.lines.layout();
        labels_by_level(layout);
    }
}

pub(super) fn render_binary(window: &Window, output: &mut Output) -> Result<(), RenderError> {
    let (dialect, support, mut record) =
        (window.parameter as u8 & 1, (window.parameter / 2) as u32, Vec::new());
    window.write(output, |index, _, output| {
        Values::of(&window.document, &window.ids, index)?.encode(dialect, support, &mut record);
        output.bytes(&record)
    })
}
