//! Giving the nodes of a stream consecutive ids. The order of the nodes does not change.

use std::io::Write;

use rustc_hash::FxHashSet;

use super::{HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use crate::Format;
use crate::format::error::Fault;
use crate::format::text::{Field, Notation, Reference};
use crate::spill::Directory;

/// A sink that rewrites each record with its new ids, and hands it on to another sink.
pub(crate) struct Canonical<'a> {
    sink: &'a mut dyn ItemSink,
    format: Format,
    /// For each old id, this has one more than the new id.
    new_ids: Directory,
    /// The ids that must not change: those of the terminals, and of the roots that the head has
    /// named already.
    kept: FxHashSet<u64>,
    next: u64,
    record: Vec<u8>,
}

impl<'a> Canonical<'a> {
    /// Returns `None` for a format whose ids are consecutive anyway.
    pub fn new(
        format: Format,
        head_info: &HeadInfo,
        memory: u64,
        sink: &'a mut dyn ItemSink,
    ) -> Option<Self> {
        format.has_free_ids().then(|| Self {
            sink,
            format,
            new_ids: Directory::new(head_info.expected_nodes, memory),
            kept: head_info.terminals.iter().chain(&head_info.roots).copied().collect(),
            next: 2,
            record: Vec::new(),
        })
    }

    fn renamed(&mut self, reference: Reference) -> Result<Reference, ItemError> {
        if self.kept.contains(&reference.id) {
            return Ok(reference);
        }
        let undefined = || Fault::undefined(0, reference.id);
        Ok(Reference {
            id: self.new_ids.get(reference.id)?.ok_or_else(undefined)? - 1,
            ..reference
        })
    }

    fn new_id(&mut self, old: u64) -> Result<u64, ItemError> {
        if self.kept.contains(&old) {
            return Ok(old);
        }
        while self.kept.contains(&self.next) {
            self.next += 1;
        }
        // In the formats with letters, the lowest bit of an id has a meaning, so it stays.
        let has_letters = matches!(self.format.syntax().notation(), Notation::Lettered(_));
        let id = if has_letters { 2 * self.next + old % 2 } else { self.next };
        self.next += 1;
        self.new_ids.insert(old, id + 1)?;
        Ok(id)
    }

    /// Writes a node's record by filling in its template.
    fn spell(&mut self, node: &NodeRecord, template: &[u8]) {
        let notation = self.format.syntax().notation();
        let mut codes = template.iter();
        while let Some(&code) = codes.next() {
            match code {
                Field::ID => drop(write!(self.record, "{}", node.id)),
                Field::VARIABLE => drop(write!(self.record, "{}", node.variable)),
                Field::LOW | Field::HIGH => {
                    notation.spell(node.children[usize::from(code - Field::LOW)], &mut self.record)
                }
                Field::ESCAPE => self.record.extend(codes.next().map(|code| code.wrapping_sub(64))),
                _ => self.record.push(code),
            }
        }
    }
}

impl ItemSink for Canonical<'_> {
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
        self.record.clear();
        let item = match item {
            Item::Node(node) => {
                let children = [self.renamed(node.children[0])?, self.renamed(node.children[1])?];
                let template = node.template.unwrap_or(self.format.syntax().conventions().template);
                let node = NodeRecord {
                    id: self.new_id(node.id)?,
                    children,
                    template: Some(template),
                    ..node
                };
                self.spell(&node, template);
                Item::Node(node)
            }
            Item::Root(root) if !bytes.is_empty() => {
                let root = self.renamed(root)?;
                self.format.syntax().notation().spell(root, &mut self.record);
                Item::Root(root)
            }
            _ => return self.sink.take(item, bytes),
        };
        self.sink.take(item, &self.record)
    }
}
