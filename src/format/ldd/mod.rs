//! List decision diagrams, in LTSmin's models and in Sylvan's dumps from a little-endian machine.
//!
//! An LDD is read as a ZDD that has a variable for each value at each height. `right` is the low
//! edge, and `down` is the high one. The head has the file's integers as text, and then the table
//! of levels.

mod cell;
mod parser;

use bstr::ByteSlice;

use super::document::Document;
use super::error::Fault;
use super::integers::{self, BLOCK, Reader};
use super::output::{Output, RenderError};
use super::stream::BoxedBody;
use super::stream::model::ModelBody;
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::Words;
use super::window::Window;
use crate::diagram::{Edge, Kind, Terminal, Variable};
use crate::spill::Table;
use cell::Cell;
use parser::Sets;

pub(super) struct Ldd;

/// The word in the head that stands for a last block that has no root.
const ROOTLESS: &str = "N";
/// The line of the head after which the table of levels starts.
const TABLE: &str = "=";

/// A state has fewer parts than this, and a model fewer labels.
const MAX_ITEMS: u32 = 1 << 20;
const VALUE_SHIFT: u32 = 48;
const COPY_BIT: u128 = 1 << 80;
const DOWN_SHIFT: u32 = 81;

const PRIMER: &[u8] = b"4294967295\nB\n1\n2\n0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19\n\
    B\nB\nB\nB\n0\n=\n1 1\n1 2\n0 3\n";

/// Returns the part of the head that stands for bytes of the file, and the cell of each level.
fn split_head(document: &Document) -> Option<(&[u8], Vec<Cell>)> {
    let (words, table) = document.layout.head.split_once_str(TABLE)?;
    Some((words, cell::read_table(table, document.graph.levels as usize)?))
}

/// Returns the ids of a record's `right` and `down` children.
fn children(record: u128) -> [u64; 2] {
    [record as u64 >> 1 & ((1 << (VALUE_SHIFT - 1)) - 1), (record >> DOWN_SHIFT) as u64]
}

fn record(value: Option<u32>, right: u64, down: u64) -> [u8; 16] {
    let test = value.map_or(COPY_BIT, |value| u128::from(value) << VALUE_SHIFT);
    (u128::from(right) << 1 | test | u128::from(down) << DOWN_SHIFT).to_le_bytes()
}

/// Names the roots of a model: its initial states, the relation of each group, and perhaps its
/// reachable states. The roots of a dump have no names.
fn root_names(words: &[u8], roots: usize) -> Vec<Vec<u8>> {
    let name = |root: usize| match root {
        0 => "initial".into(),
        _ if root + 1 == roots && words.trim_ascii_end().ends_with_str(BLOCK) => "reachable".into(),
        _ => format!("group{}", root - 1).into_bytes(),
    };
    if words.starts_with_str(BLOCK) { Vec::new() } else { (0..roots).map(name).collect() }
}

impl Syntax for Ldd {
    fn recognises(&self, start: &[u8]) -> bool {
        Sets::is_model(start) || Sets::starts_block(Reader { bytes: start, offset: 0 })
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let sets = Sets::new(Table::in_memory());
        if Sets::is_model(bytes) {
            parser::parse(ModelBody::new(sets), bytes, max_nodes)
        } else {
            parser::parse(sets, bytes, max_nodes)
        }
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let (head, cells) = split_head(document).ok_or(RenderError::Inconsistent)?;
        let graph = &document.graph;
        let ids = document.ids();
        let id = |edge: Edge| ids[edge.index()];
        let mut words = Words::new(head, 0);
        let mut roots = document.roots().iter();
        let mut written = 0;
        let all = graph.inner().len() as u64;
        while let Some(word) = words.word().map(|word| &head[word]) {
            let root = match word.to_str() {
                Ok(BLOCK) => Some(id(*roots.next().ok_or(RenderError::Inconsistent)?)),
                Ok(ROOTLESS) => None,
                _ => {
                    integers::write_word(word, output)?;
                    continue;
                }
            };
            // A block's root is its last node, so the root tells where the block ends.
            let end = root.map_or(all, |root| root.saturating_sub(1)).clamp(written, all);
            output.bytes(&(end - written).to_le_bytes())?;
            for index in (written..end).map(|place| document.inner_record(place as u32)) {
                let [right, down] = document.children(index).map(id);
                output.bytes(&record(cells[graph.nodes[index].level()].value, right, down))?;
            }
            written = end;
            root.into_iter().try_for_each(|root| output.bytes(&root.to_le_bytes()))?;
        }
        Ok(())
    }

    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        window.write(output, |index, _, output| {
            let (symbol, [right, down]) = window.values(index);
            output.bytes(&record(symbol.checked_sub(1), right, down))
        })
    }

    fn body<'a>(&self, start: &'a [u8], memory: u64) -> Option<BoxedBody<'a>> {
        let sets = Sets::new(Table::new(memory));
        Some(if Sets::is_model(start) { Box::new(ModelBody::new(sets)) } else { Box::new(sets) })
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let (words, cells) = split_head(document).ok_or("the table of levels is broken")?;
        if words.contains_str(ROOTLESS) {
            return Err("it has no root: `lddmc_serialize_tofile` leaves that \
                to the program that calls it"
                .into());
        }
        let variables = cells.into_iter().zip(0..).map(|(cell, level)| Variable {
            name: Some(cell.name().into_bytes()),
            ..Variable::unnamed(level, level)
        });
        Ok(Meaning {
            kind: Kind::Zdd,
            root_names: root_names(words, document.roots().len()),
            ..Meaning::bdd(document, &[Terminal::False, Terminal::True], variables.collect())
        })
    }

    fn conventions(&self) -> Conventions {
        Conventions { primer: PRIMER, has_rules: true, ..Conventions::default() }
    }
}
