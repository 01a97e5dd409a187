//! LTSmin's models: lists of integers around many Sylvan dumps of one root each.
//!
//! The dumps repeat each other's nodes, so they share one graph here, and each is written again by
//! a walk from its root. The head has the integers as text, a line for each list.

use rustc_hash::FxHashMap;

use super::Format;
use super::assembler::Assembler;
use super::document::{Document, Layout};
use super::error::Fault;
use super::integers::{self, BLOCK, Lists, Reader};
use super::output::{Output, RenderError};
use super::stream::model::{self, Blocks};
use super::stream::{Body, Chunk, Item, ItemError};
use super::sylvan::{self, Batch, Entry, Sylvan};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{Reference, Templates, Words};
use super::window::Window;
use crate::diagram::{Edge, Terminal, Variable};

pub(super) struct Ltsmin;

const FIRST_ACTION_VARIABLE: u32 = 1_000_000;
const MAX_BITS: u32 = 64;

struct Parser<'a> {
    lists: Lists<'a>,
    assembler: Assembler,
    unique: FxHashMap<(u32, [Edge; 2]), Edge>,
    roots: Vec<Edge>,
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8], max_nodes: usize) -> Self {
        let (unique, roots) = Default::default();
        Self {
            lists: Lists::new(bytes),
            assembler: Assembler::new(Format::Ltsmin, 1, max_nodes),
            unique,
            roots,
        }
    }

    fn block(&mut self) -> Result<(), Fault> {
        let mut nodes = vec![Edge::to(0)];
        for _ in 0..self.lists.reader.u64()? {
            let at = self.lists.reader.offset;
            let Entry::Inner { variable, children } = self.lists.reader.entry(nodes.len())? else {
                return Err(Fault::malformed(at, "a set has a leaf other than false and true"));
            };
            let children = children.map(|child| nodes[child.id as usize].negated_if(child.negated));
            nodes.push(match self.unique.entry((variable, children)) {
                std::collections::hash_map::Entry::Occupied(known) => *known.get(),
                std::collections::hash_map::Entry::Vacant(new) => {
                    *new.insert(self.assembler.node(variable, children, at)?)
                }
            });
        }
        let root = root(&mut self.lists.reader, nodes.len())?;
        self.roots.push(nodes[root.id as usize].negated_if(root.negated));
        self.lists.note(BLOCK);
        Ok(())
    }

    fn model(&mut self) -> Result<(), Fault> {
        let parts = Batch::preamble(&mut self.lists)?;
        self.block()?;
        (0..self.lists.groups(parts)?).try_for_each(|_| self.block())?;
        if Batch::has_reachable_states(&mut self.lists)? {
            self.lists.projection(parts)?;
            self.block()?;
        }
        Ok(())
    }
}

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

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, ItemError> {
        if !Batch::read(self, chunk)? {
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
        let mut parser = Parser::new(bytes, max_nodes);
        parser.model()?;
        let Parser { lists: Lists { reader, head }, assembler, roots, .. } = parser;
        let templates = Templates::uniform(b"", assembler.len() - 1);
        let tail = bytes[reader.offset..].to_vec();
        let layout = Layout { head: head.into_bytes(), templates, tail, ..Layout::default() };
        let document = assembler.finish(roots, layout);
        let cause = "a set's nodes are not just those of its root, in the order of Sylvan's walk";
        document.renders_to(bytes, 1).then_some(document).ok_or_else(|| Fault::malformed(0, cause))
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let (graph, head) = (&document.graph, &document.layout.head);
        let (mut words, mut roots) = (Words::new(head, 0), document.roots().iter());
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

    fn body<'a>(&self, _: &'a [u8], _: u64) -> Option<Box<dyn Body + 'a>> {
        model::body(Batch::default())
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let mut words = Words::new(&document.layout.head, 0);
        let mut next =
            || words.number::<u32>().map(u64::from).ok_or("the widths of the state are missing");
        let state_bits: u64 = (0..next()?).map(|_| next()).sum::<Result<_, _>>()?;
        let (state_variables, action_bits) = (2 * state_bits, next()?);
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
