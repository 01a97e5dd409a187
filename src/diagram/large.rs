//! The nodes of a diagram that does not fit in memory, and the passes over them that tell what it means.

use std::cell::RefCell;
use std::io;

use num_bigint::BigUint;

use super::count::{MOST_BITS, MOST_VARIABLES};
use super::field::{add, multiply, subtract};
use super::{Diagram, Edge, Kind};
use crate::spill::Table;

/// The counts may take this many words for each node, beyond what a diagram in memory may use.
const WORDS_PER_NODE: u64 = 16;

/// An edge of a large diagram. Terminals and inner nodes are numbered apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Link(pub u64);

impl Link {
    pub const BITS: u32 = 40;
    pub const MOST_NODES: u64 = (1 << (Self::BITS - 2)) - 1;

    pub fn to_terminal(index: u64) -> Self {
        Self(index << 2 | 2)
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u64::from(negate))
    }

    fn index(self) -> u64 {
        self.0 >> 2
    }

    fn terminal(self) -> Option<usize> {
        (self.0 & 2 != 0).then_some(self.index() as usize)
    }

    fn is_marked(self) -> bool {
        self.0 & 1 != 0
    }
}

/// Inner nodes, children first. They keep their marks, whatever the kind.
pub(crate) struct Nodes {
    /// The two links, with the level's number above the first.
    table: RefCell<Table<[u64; 2]>>,
    count: u64,
    /// For each level's number, its count of nodes.
    widths: Vec<u64>,
    /// For each level's number, that level of the outline.
    pub levels: Vec<u32>,
    pub roots: Vec<Link>,
    pub terminals: u64,
    memory: u64,
}

impl Nodes {
    pub const MOST_LEVELS: usize = 1 << (64 - Link::BITS);

    pub fn new(memory: u64) -> Self {
        let (table, (widths, levels, roots)) = (Table::new(memory / 4).into(), Default::default());
        Self { table, count: 0, widths, levels, roots, terminals: 0, memory }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Levels are numbered as they first come.
    #[inline]
    pub fn push(&mut self, level: usize, [low, high]: [Link; 2]) -> io::Result<Link> {
        self.table.get_mut().set(self.count, [(level as u64) << Link::BITS | low.0, high.0])?;
        self.widths.resize(self.widths.len().max(level + 1), 0);
        self.widths[level] += 1;
        self.count += 1;
        Ok(Link((self.count - 1) << 2))
    }

    /// The level and the children of a node.
    fn get(&self, index: u64) -> io::Result<(u32, [Link; 2])> {
        let [first, high] = self.table.borrow_mut().get(index)?;
        let low = first & ((1 << Link::BITS) - 1);
        Ok((self.levels[(first >> Link::BITS) as usize], [Link(low), Link(high)]))
    }

    pub(super) fn widths(&self, outline: &Diagram) -> Vec<u64> {
        let mut widths = vec![0; outline.variables.len()];
        self.levels
            .iter()
            .zip(&self.widths)
            .for_each(|(&level, &width)| widths[level as usize] = width);
        widths
    }

    /// As for a diagram in memory.
    pub(super) fn evaluate(
        &self,
        kind: Kind,
        points: &[u128],
        leaves: &[u128],
    ) -> io::Result<Vec<u128>> {
        // The top bit, which the field leaves free, tells whether a family holds the empty set.
        const EMPTY_SET: u128 = 1 << 127;
        let mut values = Table::<u128>::new(self.memory / 2);
        let through = |values: &mut Table<u128>, link: Link| {
            let (value, has_empty_set) = match link.terminal() {
                Some(terminal) => (leaves[terminal], leaves[terminal] == 1),
                None => {
                    values.get(link.index()).map(|it| (it & !EMPTY_SET, it & EMPTY_SET != 0))?
                }
            };
            io::Result::Ok(match (link.is_marked(), kind) {
                (false, _) => (value, has_empty_set),
                (true, Kind::Zdd) if has_empty_set => (subtract(value, 1), false),
                (true, Kind::Zdd) => (add(value, 1), true),
                (true, _) => (subtract(1, value), false),
            })
        };
        for index in 0..self.count {
            let (level, [low, high]) = self.get(index)?;
            let ((low, has_empty_set), (high, _)) =
                (through(&mut values, low)?, through(&mut values, high)?);
            let slope = if kind == Kind::Zdd { high } else { subtract(high, low) };
            let value = add(low, multiply(points[level as usize], slope));
            values.set(index, if has_empty_set { value | EMPTY_SET } else { value })?;
        }
        self.roots.iter().map(|&root| Ok(through(&mut values, root)?.0)).collect()
    }

    /// As [`Diagram::solutions`].
    pub(super) fn solutions(&self, outline: &Diagram) -> io::Result<Option<Vec<String>>> {
        let (is_zdd, variables) = (outline.kind == Kind::Zdd, outline.variable_count);
        if !(is_zdd || outline.kind == Kind::Bdd) || variables > MOST_VARIABLES {
            return Ok(None);
        }
        let bottom = outline.variables.len() as u32;
        let mut counts = Counts::new(self.memory / 2);
        // The count over the levels from `from` down, and whether the empty set is in the family.
        let through = |counts: &mut Counts, link: Link, from: u32| {
            let (count, level, has_empty_set) = match link.terminal() {
                Some(terminal) => {
                    let truth = outline.truth(Edge::to(terminal as u32)) == Some(true);
                    (u32::from(truth).into(), bottom, truth)
                }
                None => counts.get(link.index())?,
            };
            io::Result::Ok(match (is_zdd, link.is_marked()) {
                (true, false) => (count, has_empty_set),
                (true, true) if has_empty_set => (count - 1u32, false),
                (true, true) => (count + 1u32, true),
                (false, false) => (count << (level - from), false),
                (false, true) => {
                    (((BigUint::from(1u32) << (bottom - level)) - count) << (level - from), false)
                }
            })
        };
        for index in 0..self.count {
            let (level, [low, high]) = self.get(index)?;
            let (low, has_empty_set) = through(&mut counts, low, level + 1)?;
            let (high, _) = through(&mut counts, high, level + 1)?;
            counts.set(index, &(low + high), level, has_empty_set)?;
            if counts.length > MOST_BITS / 64 + WORDS_PER_NODE * self.count {
                return Ok(None);
            }
        }
        let unlisted = if is_zdd { 0 } else { variables - bottom };
        let of_root = |&root| Ok((through(&mut counts, root, 0)?.0 << unlisted).to_string());
        self.roots.iter().map(of_root).collect::<io::Result<_>>().map(Some)
    }
}

/// For each node a count, its level and a flag.
struct Counts {
    /// The length in words, the level and the flag; and the one word, or where the words start.
    heads: Table<[u64; 2]>,
    words: Table<u64>,
    length: u64,
}

impl Counts {
    fn new(memory: u64) -> Self {
        Self { heads: Table::new(memory / 2), words: Table::new(memory / 2), length: 0 }
    }

    fn set(&mut self, index: u64, count: &BigUint, level: u32, flag: bool) -> io::Result<()> {
        let mut words = count.iter_u64_digits();
        let head = (words.len() as u64) << 33 | u64::from(level) << 1 | u64::from(flag);
        if words.len() <= 1 {
            return self.heads.set(index, [head, words.next().unwrap_or(0)]);
        }
        self.heads.set(index, [head, self.length])?;
        words.try_for_each(|word| {
            self.length += 1;
            self.words.set(self.length - 1, word)
        })
    }

    fn get(&mut self, index: u64) -> io::Result<(BigUint, u32, bool)> {
        let [head, word] = self.heads.get(index)?;
        let count = match head >> 33 {
            0 | 1 => word.into(),
            length => {
                let words =
                    (word..word + length).map(|at| self.words.get(at).map(u64::to_le_bytes));
                BigUint::from_bytes_le(words.collect::<io::Result<Vec<_>>>()?.as_flattened())
            }
        };
        Ok((count, (head >> 1) as u32, head & 1 == 1))
    }
}
