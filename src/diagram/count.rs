//! The exact number of solutions.
//!
//! A ZDD's node has as many sets as its two children together. For a BDD, the pass computes the
//! share of all assignments that satisfy each node, which is the mean of its children's shares.
//! A share does not change along an edge that skips levels, and halving it changes only its
//! exponent, so most nodes of a real model need no arithmetic on long numbers at all.

use std::io;
use std::rc::Rc;

use num_bigint::BigUint;

use super::pass::{NodeList, Results, WideEdge};
use super::{Diagram, Edge, Graph, Kind, Restriction, View};

/// The most variables that are counted over. A small file can claim billions, a count has as many
/// bits, and printing it takes more than linear time in its length.
pub(crate) const MAX_VARIABLES: u32 = 1 << 21;
/// The most bytes that the numbers of [`Diagram::solutions`] may take at one time.
const DEFAULT_MEMORY: u64 = 1 << 30;
const NODES_BETWEEN_CANCEL_CHECKS: u64 = 1 << 12;

/// Why there is no count.
pub(crate) enum CountError {
    /// The diagram is neither a BDD nor a ZDD.
    NotBoolean,
    TooManyVariables,
    /// The numbers would not fit in the memory that they were given.
    OverBudget,
    /// A temporary file failed, or the work was cancelled.
    Io(io::Error),
}

impl From<io::Error> for CountError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// The result for one node.
#[derive(Clone)]
pub(super) struct Count {
    /// In a ZDD, this is the number of sets. In a BDD, the share is `number / 2^exponent`.
    /// Nodes whose shares differ only in the exponent hold the same allocation.
    pub number: Rc<BigUint>,
    pub exponent: u32,
    /// In a ZDD, this says whether the family holds the empty set, without regard to the
    /// restriction. In a BDD, it says that the share is that of the *other* assignments. The
    /// smaller of the two shares is kept, since the larger may be thousands of bits longer.
    ///
    /// In both kinds, a complement mark flips it.
    pub flag: bool,
}

impl Count {
    fn new(number: BigUint, exponent: u32, flag: bool) -> Self {
        Self { number: Rc::new(number), exponent, flag }
    }

    fn is_zero(&self) -> bool {
        *self.number == BigUint::ZERO
    }

    /// Returns the numerator of the share over `2^exponent`, which is at least its own denominator.
    fn numerator(self, exponent: u32) -> BigUint {
        let shift = exponent - self.exponent;
        match Rc::try_unwrap(self.number) {
            Ok(number) => number << shift,
            Err(shared) => &*shared << shift,
        }
    }

    /// Returns the mean of two shares of a BDD.
    fn mean(self, other: Self) -> Self {
        let (finer, coarser) =
            if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let exponent = finer.exponent;
        if finer.flag == coarser.flag {
            if coarser.is_zero() {
                return Self { exponent: exponent + 1, ..finer };
            } else if finer.is_zero() {
                return Self { exponent: coarser.exponent + 1, ..coarser };
            }
            let sum = coarser.numerator(exponent) + &*finer.number;
            return Self::new(sum, exponent + 1, finer.flag);
        }
        // The shares are p and 1 - q, so the mean is (1 + p - q) / 2. That exceeds a half if p > q,
        // and then its complement (1 + q - p) / 2 is kept.
        let (plain, flagged) = if finer.flag { (coarser, finer) } else { (finer, coarser) };
        let p = plain.numerator(exponent);
        let q = flagged.numerator(exponent);
        let exceeds_half = p > q;
        let distance = if exceeds_half { p - q } else { q - p };
        Self::new((BigUint::from(1u32) << exponent) - distance, exponent + 1, exceeds_half)
    }
}

/// Where a pass keeps the counts of the nodes.
pub(super) trait Counts: Results<Count> {
    fn is_over_budget(&self) -> bool;
}

/// Counts in memory. Each is freed when its node's last parent has read it.
struct CountsInMemory {
    counts: Vec<Option<Count>>,
    /// For each node, the number of edges and roots that have yet to read its count.
    readers: Vec<u32>,
    bits: u64,
    max_bits: u64,
}

impl CountsInMemory {
    fn new(graph: &Graph, memory: u64) -> Result<Self, CountError> {
        let mut readers: Vec<u32> =
            bytemuck::try_zeroed_vec(graph.nodes.len()).map_err(|()| CountError::OverBudget)?;
        for edge in graph.inner().iter().flat_map(|node| &node.children).chain(&graph.roots) {
            readers[edge.index()] += 1;
        }
        let mut counts = Vec::new();
        counts.try_reserve_exact(graph.nodes.len()).map_err(|_| CountError::OverBudget)?;
        Ok(Self { counts, readers, bits: 0, max_bits: memory.saturating_mul(8) })
    }
}

impl Results<Count> for CountsInMemory {
    #[inline]
    fn push(&mut self, count: Count) -> io::Result<()> {
        self.bits += count.number.bits();
        self.counts.push(Some(count));
        Ok(())
    }

    #[inline]
    fn read(&mut self, index: u64) -> io::Result<Count> {
        let index = index as usize;
        self.readers[index] -= 1;
        let is_last = self.readers[index] == 0;
        let count = if is_last { self.counts[index].take() } else { self.counts[index].clone() };
        let count = count.expect("a count is kept until its last reader has come");
        if is_last {
            self.bits -= count.number.bits();
        }
        Ok(count)
    }
}

impl Counts for CountsInMemory {
    fn is_over_budget(&self) -> bool {
        self.bits > self.max_bits
    }
}

/// One pass over the nodes.
struct Counter<'a, N, C> {
    outline: &'a Diagram,
    restriction: &'a Restriction,
    nodes: &'a N,
    counts: C,
}

impl<N: NodeList, C: Counts> Counter<'_, N, C> {
    fn run(mut self) -> Result<Vec<BigUint>, CountError> {
        let is_zdd = self.outline.kind == Kind::Zdd;
        for terminal in 0..self.nodes.inner_indices().start as u32 {
            let is_true = self.outline.truth(Edge::to(terminal)) == Some(true);
            // In a BDD, true is the complement of a share of 0.
            self.counts.push(Count::new(u32::from(is_zdd && is_true).into(), 0, is_true))?;
        }
        for index in self.nodes.inner_indices() {
            if index % NODES_BETWEEN_CANCEL_CHECKS == 0 {
                crate::cancel::check()?;
            }
            let node = self.nodes.node(index)?;
            let low = self.follow(node.low, node.level + 1)?;
            let high = self.follow(node.high, node.level + 1)?;
            let count = match self.restriction.value(node.level) {
                Some(false) => low,
                Some(true) if is_zdd => Count { flag: low.flag, ..high },
                Some(true) => high,
                None if is_zdd => Count::new(&*low.number + &*high.number, 0, low.flag),
                None => low.mean(high),
            };
            self.counts.push(count)?;
            if self.counts.is_over_budget() {
                return Err(CountError::OverBudget);
            }
        }

        let free = self.outline.variable_count - self.restriction.fixed_count();
        let mut solutions = Vec::new();
        for root in self.nodes.roots() {
            let count = self.follow(root, 0)?;
            solutions.push(if is_zdd {
                Rc::unwrap_or_clone(count.number)
            } else if count.flag {
                (BigUint::from(1u32) << free) - count.numerator(free)
            } else {
                count.numerator(free)
            });
        }
        Ok(solutions)
    }

    /// Returns the count of an edge that covers the levels from `first_level` down.
    #[inline]
    fn follow(&mut self, edge: WideEdge, first_level: u32) -> io::Result<Count> {
        let mut count = self.counts.read(edge.index)?;
        count.flag ^= edge.is_complemented;
        if self.outline.kind != Kind::Zdd {
            return Ok(count);
        }
        if let Some(required) = self.restriction.next_required(first_level) {
            // The empty set lacks the required variable, so a mark changes no count here.
            let is_terminal = edge.index < self.nodes.inner_indices().start;
            if is_terminal || self.nodes.node(edge.index)?.level > required {
                count.number = Rc::default();
            }
        } else if edge.is_complemented {
            // The mark has added the empty set to the family, or taken it away.
            let number = &*count.number;
            count.number = Rc::new(if count.flag { number + 1u32 } else { number - 1u32 });
        }
        Ok(count)
    }
}

impl View<'_> {
    /// Counts, for each root, the solutions that agree with `restriction`. For a diagram in memory,
    /// the numbers may take `memory` bytes. A large one keeps to the budget that it was read with.
    pub(crate) fn count(
        self,
        restriction: &Restriction,
        memory: u64,
    ) -> Result<Vec<BigUint>, CountError> {
        let outline = self.outline;
        if !matches!(outline.kind, Kind::Bdd | Kind::Zdd) {
            return Err(CountError::NotBoolean);
        } else if outline.variable_count > MAX_VARIABLES {
            return Err(CountError::TooManyVariables);
        }
        // The results take about half a byte for each bit, once they are also held in decimal.
        if outline.roots().len() as u64 * u64::from(outline.variable_count) / 2 > memory {
            return Err(CountError::OverBudget);
        }
        match self.nodes {
            Some(nodes) => {
                let counts = nodes.new_counts(DEFAULT_MEMORY);
                Counter { outline, restriction, nodes, counts }.run()
            }
            None => {
                let counts = CountsInMemory::new(&outline.graph, memory)?;
                Counter { outline, restriction, nodes: &outline.graph, counts }.run()
            }
        }
    }

    /// Does what [`Diagram::solutions`] does, for a diagram of any size.
    pub fn solutions(self) -> io::Result<Option<Vec<String>>> {
        let all_free = vec![None; self.outline.variables.len()];
        match self.count(&Restriction::new(self.outline.kind, all_free), DEFAULT_MEMORY) {
            Ok(counts) => Ok(Some(counts.iter().map(BigUint::to_string).collect())),
            Err(CountError::Io(error)) => Err(error),
            Err(_) => Ok(None),
        }
    }
}

impl Diagram {
    /// The exact number of solutions of each root in decimal, over all
    /// [declared variables](Self::variable_count); for a ZDD, the number of sets.
    ///
    /// It is `None` for other kinds, above 2^21 variables, or if the numbers would fill more than
    /// 1 GiB. [`query::count`](crate::query::count) also takes assumptions and a budget.
    pub fn solutions(&self) -> Option<Vec<String>> {
        self.view().solutions().ok()?
    }
}

#[cfg(test)]
mod tests {
    use crate::diagram::{Builder, Edge, Kind, Terminal, random};

    #[test]
    fn counts_agree_with_truth_tables() {
        for seed in 0..200 {
            let diagram = random::bdd(seed, 7, 30);
            let expected: Vec<String> = random::truth_tables(&diagram, 7)
                .iter()
                .map(|table| table.iter().filter(|&&value| value).count().to_string())
                .collect();
            assert_eq!(diagram.solutions().unwrap(), expected, "seed {seed}");
        }
    }

    #[test]
    fn a_zdd_counts_its_sets() {
        let mut builder =
            Builder::new(Kind::Zdd, vec![Terminal::False, Terminal::True], 0..9).unwrap();
        let lower = builder.node(6, Edge::TRUE, Edge::TRUE).unwrap();
        let root = builder.node(2, lower, lower).unwrap();
        assert_eq!(builder.finish([root]).unwrap().solutions().unwrap(), ["4"]);
    }
}
