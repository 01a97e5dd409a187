//! The parser of the nodes, in either mode, and of what follows them.

use super::binary::{self, Reader};
use super::header::Header;
use super::lines::{LineReader, LineRecord};
use super::{Dddmp, END, FIRST_ID};
use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::stream::{Body, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use crate::format::text::{Reference, Scanner, Template, Words};
use crate::spill::Table;

pub(super) struct DddmpBody<'a> {
    mode: Dddmp,
    pub header: Header<'a>,
    next_id: u64,
    lines: LineReader,
    /// A binary record gives its rank relative to those of its children. This table has one more
    /// than the rank for each inner node's id, and 0 for a terminal's.
    ranks: Table<u32>,
}

impl<'a> DddmpBody<'a> {
    pub fn new(mode: Dddmp, header: Header<'a>, ranks: Table<u32>) -> Self {
        Self { mode, lines: LineReader::new(&header), header, next_id: FIRST_ID, ranks }
    }

    fn read_lines<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<(), ItemError> {
        let bytes = chunk.bytes;
        let mut scanner = Scanner::new(bytes, chunk.offset);
        while self.next_id <= self.header.nodes && chunk.can_start_record() {
            let id = self.next_id;
            let line = self.lines.next(&self.header, bytes, &mut scanner, id)?;
            chunk.check_complete(scanner.offset)?;
            match line {
                LineRecord::Terminal(template) => {
                    chunk.emit(Item::Terminal(id, Some(&template)), scanner.offset)?;
                }
                LineRecord::Inner(record) => {
                    let node = NodeRecord {
                        label: &bytes[record.label],
                        template: scanner.last_template(),
                        repeats_template: scanner.repeats_template(),
                        ..NodeRecord::plain(id, record.variable as u32, record.children)
                    };
                    chunk.emit_at(Item::Node(node), record.end, record.offset)?;
                }
            }
            self.next_id += 1;
        }
        Ok(())
    }

    fn read_binary<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<(), ItemError> {
        let dialect = binary::dialect(&self.header);
        let support = self.header.support;
        let mut reader = Reader::new(chunk.bytes, chunk.offset);
        while self.next_id <= self.header.nodes && chunk.can_start_record() {
            let id = self.next_id;
            let rank_of = |id| Ok(self.ranks.get(id)?.checked_sub(1).unwrap_or(support));
            match reader.record(id, dialect, support, rank_of)? {
                None => {
                    let template = Template::literal(&chunk.bytes[chunk.offset..reader.offset]);
                    chunk.emit(Item::Terminal(id, Some(&template)), reader.offset)?;
                }
                Some(node) => {
                    chunk.emit(Item::Node(node), reader.offset)?;
                    self.ranks.set(id, node.variable + 1)?;
                }
            }
            self.next_id += 1;
        }
        Ok(())
    }
}

impl Body for DddmpBody<'_> {
    fn head_info(&self) -> HeadInfo {
        let Header { end, nodes, support, .. } = self.header;
        let parameter = 2 * u64::from(support) + u64::from(binary::dialect(&self.header));
        HeadInfo { head_length: end, expected_nodes: nodes, parameter, ..HeadInfo::default() }
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        match self.mode {
            Dddmp::Text => self.read_lines(chunk)?,
            Dddmp::Binary => self.read_binary(chunk)?,
        }
        if !chunk.can_start_record() {
            return Ok(false);
        }
        check_end(chunk.bytes, chunk.offset, self.header.nodes)?;
        for span in &self.header.roots {
            let root = Reference::parse(&self.header.bytes[span.clone()]).ok_or_else(|| {
                Fault::malformed(chunk.place_in_head(span.start), "a root is no number")
            })?;
            chunk.emit_head_root(root, span.start)?;
        }
        Ok(true)
    }

    fn describe(&self, _: &[u64], layout: &mut Layout) {
        match self.mode {
            Dddmp::Text => self.lines.describe(layout),
            Dddmp::Binary => layout.dialect = binary::dialect(&self.header),
        }
    }
}

/// Checks that `.end` follows the last node.
fn check_end(bytes: &[u8], offset: usize, nodes: u64) -> Result<(), Fault> {
    let mut words = Words::new(bytes, offset);
    words.peek();
    if words.rest().starts_with(END) {
        Ok(())
    } else if END.starts_with(words.rest()) {
        Err(Fault::truncated(bytes.len(), "the file ends before `.end`"))
    } else {
        Err(Fault::malformed(words.offset, format!("expected `.end` after {nodes} nodes")))
    }
}
