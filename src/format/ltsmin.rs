//! LTSmin's models of BDDs, which are lists of integers around many Sylvan dumps of one root each.
//!
//! The dumps repeat each other's nodes, so they share one graph here. Each is written again by a
//! walk from its root. The head has the integers as text, with a line for each list.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Format;
use super::assembler::{self, Assembler};
use super::document::Document;
use super::error::Fault;
use super::integers::{self, BLOCK, Lists, Reader};
use super::output::{Output, RenderError};
use super::stream::model::{Blocks, ModelBody};
use super::stream::{Body, BoxedBody, Chunk, Item, ItemError, ItemSink};
use super::sylvan::{self, Batch, Sylvan};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{Reference, Words};
use super::window::Window;
use crate::diagram::{Edge, Terminal, Variable};

pub(super) struct Ltsmin;

/// LTSmin numbers the variables of an action from here on.
const FIRST_ACTION_VARIABLE: u32 = 1_000_000;
/// No part of a state, and no action, is wider than this.
const MAX_BITS: u32 = 64;

/// Collects the nodes of a whole model, and merges those that several blocks have.
struct MergingAssembler {
    assembler: Assembler,
    unique: FxHashMap<(u32, [Edge; 2]), Edge>,
    /// The merged node for each id of the current block. Ids start again in each block.
    block: Vec<Edge>,
}

impl ItemSink for MergingAssembler {
    #[inline]
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
        // The parser has checked that each reference is to an earlier node of the block.
        let resolve = |child: Reference| self.block[child.id as usize].negated_if(child.negated);
        match item {
            Item::Node(node) => {
                let children = node.children.map(resolve);
                self.unique.try_reserve(1).and(self.block.try_reserve(1)).map_err(Fault::from)?;
                self.block.push(match self.unique.entry((node.variable, children)) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => {
                        *new.insert(self.assembler.add_node(&node, children, bytes)?)
                    }
                });
            }
            Item::Root(root) => {
                self.assembler.roots.push(resolve(root));
                self.block.truncate(1);
            }
            Item::Terminal(_, Some(_)) => {
                return Err(
                    Fault::malformed(0, "a set has a leaf other than false and true").into()
                );
            }
            Item::Terminal(_, None) | Item::Other => self.assembler.take(item, bytes)?,
        }
        Ok(())
    }
}

/// Reads the table of roots that ends a block, which must have exactly one.
fn root(reader: &mut Reader, known: usize) -> Result<Reference, Fault> {
    if reader.u32()? != 1 {
        return Err(Fault::malformed(reader.offset - 4, "a set has other than one root"));
    }
    reader.reference(known)
}

impl Blocks for Batch {
    fn terminals(&self) -> Vec<u64> {
        vec![0]
    }

    /// The widths of the state's parts and of the action come first.
    fn preamble(lists: &mut Lists) -> Result<u32, Fault> {
        let parts = lists.list(1, (FIRST_ACTION_VARIABLE / 2).into())?;
        lists.list(parts, u64::from(MAX_BITS) + 1)?;
        lists.list(1, u64::from(MAX_BITS) + 1)?;
        lists.projection(parts).map(|()| parts)
    }

    fn read_block<S: ItemSink + ?Sized>(
        &mut self,
        chunk: &mut Chunk<S>,
    ) -> Result<bool, ItemError> {
        if !self.read(chunk)? {
            return Ok(false);
        }
        let mut reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
        let root = root(&mut reader, self.last_id as usize + 1)?;
        *self = Self::default();
        chunk.emit(Item::Root(root), reader.offset).map(|()| true)
    }

    fn has_reachable_states(lists: &mut Lists) -> Result<bool, Fault> {
        Ok(lists.reader.clone().u32().is_ok_and(|flag| flag == 1) && lists.integer()? == 1)
    }
}

impl Syntax for Ltsmin {
    fn recognises(&self, start: &[u8]) -> bool {
        let mut lists = Lists::new(start);
        Batch::preamble(&mut lists).is_ok_and(|parts| parts > 0) && lists.reader.starts_batch(1)
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = ModelBody::new(Batch::default());
        let mut sink = MergingAssembler {
            assembler: Assembler::new(Format::Ltsmin, 0, max_nodes)?,
            unique: FxHashMap::default(),
            block: vec![Edge::to(0)],
        };
        let end = body.read_whole(bytes, &mut sink)?;
        let MergingAssembler { mut assembler, unique, .. } = sink;
        drop(unique);
        body.describe(&[], &mut assembler.layout);
        assembler.layout.tail = assembler::copy(&bytes[end..])?;
        let document = assembler.finish()?;
        // The document does not keep the order within a block, so that must be the one of a walk.
        let cause = "a set's nodes are not just those of its root, in the order of Sylvan's walk";
        document.renders_to(bytes).then_some(document).ok_or_else(|| Fault::malformed(0, cause))
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let graph = &document.graph;
        let head = &document.layout.head;
        let mut words = Words::new(head, 0);
        let mut roots = document.roots().iter();
        let mut ids = vec![0; graph.nodes.len()];
        let mut seen = vec![false; graph.nodes.len()];
        let mut block = Vec::new();
        while let Some(word) = words.word().map(|word| &head[word]) {
            if word != BLOCK.as_bytes() {
                integers::write_word(word, output)?;
                continue;
            }
            let root = *roots.next().ok_or(RenderError::Inconsistent)?;
            graph.walk_from(
                root,
                |index| !std::mem::replace(&mut seen[index], true),
                |index| {
                    block.push(index as usize);
                    ids[index as usize] = block.len() as u64;
                },
            );
            output.bytes(&(block.len() as u64).to_le_bytes())?;
            for index in block.drain(..) {
                seen[index] = false;
                sylvan::write_node(document, index, |edge| ids[edge.index()], output)?;
            }
            output.bytes(&1u32.to_le_bytes())?;
            output.bytes(&sylvan::reference_bytes(ids[root.index()], root))?;
        }
        Ok(())
    }

    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        Sylvan.render_window(window, output)
    }

    fn body<'a>(&self, _: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(ModelBody::new(Batch::default())))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let mut words = Words::new(&document.layout.head, 0);
        let mut next =
            || words.number::<u32>().map(u64::from).ok_or("the widths of the state are missing");
        let state_bits: u64 = (0..next()?).map(|_| next()).sum::<Result<_, _>>()?;
        let state_variables = 2 * state_bits;
        let action_bits = next()?;
        // Each bit of the state has a variable, and so has its next value.
        let position = |number: u32| match number.checked_sub(FIRST_ACTION_VARIABLE) {
            None => Some(u64::from(number)).filter(|&position| position < state_variables),
            Some(bit) => (u64::from(bit) < action_bits).then_some(state_variables + u64::from(bit)),
        };
        let count =
            u32::try_from(state_variables + action_bits).map_err(|_| "the state is too wide")?;
        let mut meaning = Meaning::numbered_by_level(document, &[Terminal::False], count);
        for Variable { number, position: place, .. } in &mut meaning.variables {
            *place = position(*number)
                .ok_or_else(|| format!("variable {number} is part of neither state nor action"))?
                as u32;
        }
        Ok(meaning)
    }

    fn conventions(&self) -> Conventions {
        Conventions::default()
    }
}
