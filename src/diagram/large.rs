//! The nodes of a diagram that does not fit in memory, and the tables that passes over them fill.

use std::cell::RefCell;
use std::io;
use std::ops::Range;

use num_bigint::BigUint;

use super::Diagram;
use super::count::{Count, Counts};
use super::pass::{NodeList, Results, WideEdge, WideNode};
use crate::budget::diagram::{LARGE_COUNT_HEADS, LARGE_COUNT_WORDS, LARGE_NODES, LARGE_VALUES};
use crate::spill::Table;

/// The counts may take this many words for each node, beyond what a diagram in memory may use.
const WORDS_PER_NODE: u64 = 16;

/// An edge of a large diagram, as it is stored: an index, a bit that is set for a terminal, and the
/// complement mark in the lowest bit. Terminals and inner nodes are numbered separately, because a
/// file may list a terminal after some of its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Link(pub u64);

impl Link {
    pub const BITS: u32 = 40;
    pub const MAX_NODES: u64 = (1 << (Self::BITS - 2)) - 1;
    const TERMINAL: u64 = 2;
    const COMPLEMENTED: u64 = 1;

    pub fn to_terminal(index: u64) -> Self {
        Self(index << 2 | Self::TERMINAL)
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u64::from(negate))
    }
}

/// The inner nodes of a large diagram, children first. They keep their complement marks, even if
/// the diagram is read as a ZDD.
///
/// The order of the levels is known only at the end of the file. Until then each level has an *id*,
/// and ids are given out as the levels first appear.
pub(crate) struct Nodes {
    /// Each node is its two links. The id of its level is in the bits above the first link.
    table: RefCell<Table<[u64; 2]>>,
    count: u64,
    /// The number of nodes for each level id.
    widths: Vec<u64>,
    /// The level in the outline for each level id.
    pub levels: Vec<u32>,
    pub roots: Vec<Link>,
    /// The number of terminals.
    pub terminals: u64,
    /// The whole budget in bytes, of which each table takes its share.
    memory: u64,
}

impl Nodes {
    pub const MAX_LEVELS: usize = 1 << (64 - Link::BITS);

    pub fn new(memory: u64) -> Self {
        Self {
            table: Table::new(LARGE_NODES.of(memory)).into(),
            count: 0,
            widths: Vec::new(),
            levels: Vec::new(),
            roots: Vec::new(),
            terminals: 0,
            memory,
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Appends a node, and returns the link to it.
    #[inline]
    pub fn push(&mut self, level_id: usize, [low, high]: [Link; 2]) -> io::Result<Link> {
        self.table.get_mut().set(self.count, [(level_id as u64) << Link::BITS | low.0, high.0])?;
        self.widths.resize(self.widths.len().max(level_id + 1), 0);
        self.widths[level_id] += 1;
        self.count += 1;
        Ok(Link((self.count - 1) << 2))
    }

    /// Returns the number of nodes on each level of the outline.
    pub(super) fn widths(&self, outline: &Diagram) -> Vec<u64> {
        let mut widths = vec![0; outline.variables.len()];
        for (&level, &width) in self.levels.iter().zip(&self.widths) {
            widths[level as usize] = width;
        }
        widths
    }

    /// Returns an empty table for a field element of each node.
    pub(super) fn new_values(&self) -> impl Results<u128> + use<> {
        SpilledValues { table: Table::new(LARGE_VALUES.of(self.memory)), length: 0 }
    }

    /// Returns an empty table for the count of each node. Its temporary file may take `extra_bytes`
    /// beyond a fixed amount for each node.
    pub(super) fn new_counts(&self, extra_bytes: u64) -> impl Counts + use<> {
        SpilledCounts {
            heads: Table::new(LARGE_COUNT_HEADS.of(self.memory)),
            words: Table::new(LARGE_COUNT_WORDS.of(self.memory)),
            length: 0,
            word_count: 0,
            max_words: extra_bytes / 8 + WORDS_PER_NODE * self.count,
        }
    }

    fn edge(&self, link: Link) -> WideEdge {
        let first = if link.0 & Link::TERMINAL != 0 { 0 } else { self.terminals };
        WideEdge { index: first + (link.0 >> 2), is_complemented: link.0 & Link::COMPLEMENTED != 0 }
    }
}

impl NodeList for Nodes {
    fn inner_indices(&self) -> Range<u64> {
        self.terminals..self.terminals + self.count
    }

    #[inline]
    fn node(&self, index: u64) -> io::Result<WideNode> {
        let [first, high] = self.table.borrow_mut().get(index - self.terminals)?;
        Ok(WideNode {
            level: self.levels[(first >> Link::BITS) as usize],
            low: self.edge(Link(first & ((1 << Link::BITS) - 1))),
            high: self.edge(Link(high)),
        })
    }

    fn roots(&self) -> impl Iterator<Item = WideEdge> {
        self.roots.iter().map(|&root| self.edge(root))
    }
}

struct SpilledValues {
    table: Table<u128>,
    length: u64,
}

impl Results<u128> for SpilledValues {
    #[inline]
    fn push(&mut self, value: u128) -> io::Result<()> {
        self.length += 1;
        self.table.set(self.length - 1, value)
    }

    #[inline]
    fn read(&mut self, index: u64) -> io::Result<u128> {
        self.table.get(index)
    }
}

struct SpilledCounts {
    /// The first word of a head holds the number's length in words, the exponent and the flag. The
    /// second is the number itself if that is one word long, and else its start in `words`.
    heads: Table<[u64; 2]>,
    words: Table<u64>,
    length: u64,
    word_count: u64,
    max_words: u64,
}

impl Results<Count> for SpilledCounts {
    fn push(&mut self, count: Count) -> io::Result<()> {
        let index = self.length;
        self.length += 1;
        let mut words = count.number.iter_u64_digits();
        let head =
            (words.len() as u64) << 33 | u64::from(count.exponent) << 1 | u64::from(count.flag);
        if words.len() <= 1 {
            return self.heads.set(index, [head, words.next().unwrap_or(0)]);
        }
        self.heads.set(index, [head, self.word_count])?;
        for word in words {
            self.words.set(self.word_count, word)?;
            self.word_count += 1;
        }
        Ok(())
    }

    fn read(&mut self, index: u64) -> io::Result<Count> {
        let [head, word] = self.heads.get(index)?;
        let length = head >> 33;
        let number = if length <= 1 {
            BigUint::from(word)
        } else {
            let mut bytes = Vec::with_capacity(length as usize * 8);
            for place in word..word + length {
                bytes.extend(self.words.get(place)?.to_le_bytes());
            }
            BigUint::from_bytes_le(&bytes)
        };
        Ok(Count { number: number.into(), exponent: (head >> 1) as u32, flag: head & 1 == 1 })
    }
}

impl Counts for SpilledCounts {
    fn is_over_budget(&self) -> bool {
        self.word_count > self.max_words
    }
}
