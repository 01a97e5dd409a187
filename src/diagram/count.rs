//! The exact number of solutions.

use num_bigint::BigUint;

use super::{Diagram, Edge, Kind};

/// The most bits that the counts in use at one time may have together. A small file can claim
/// billions of variables, and a count is as long as that.
pub(super) const MOST_BITS: u64 = 1 << 33;
/// The most variables, since printing a count takes more than linear time in its length.
pub(super) const MOST_VARIABLES: u32 = 1 << 21;

impl Diagram {
    /// The exact number of solutions of each root in decimal, over all
    /// [declared variables](Self::variable_count); for a ZDD, the number of sets.
    ///
    /// `None` for other kinds, above 2^21 variables, or if the numbers would fill more than 1 GiB.
    pub fn solutions(&self) -> Option<Vec<String>> {
        let free_variables_count = match self.kind {
            Kind::Bdd => true,
            Kind::Zdd => false,
            Kind::MultiTerminal | Kind::Unstated => return None,
        };
        let graph = &self.graph;
        if self.variable_count > MOST_VARIABLES
            || graph.roots.len() as u64 * u64::from(self.variable_count) > MOST_BITS / 4
        {
            return None;
        }
        let mut uses = vec![0u32; graph.nodes.len()];
        for edge in graph.inner().iter().flat_map(|node| &node.children).chain(&graph.roots) {
            uses[edge.index()] += 1;
        }
        // Each count is over the levels from its node's own downwards.
        let mut counts: Vec<BigUint> = (0..graph.terminals)
            .map(|t| u32::from(self.truth(Edge::to(t)) == Some(true)).into())
            .collect();
        let through = |counts: &[BigUint], edge: Edge, skipped: u32| {
            let count = &counts[edge.index()];
            let count = if edge.is_complemented() {
                (BigUint::from(1u32) << (graph.levels - graph.level(edge))) - count
            } else {
                count.clone()
            };
            if free_variables_count { count << skipped } else { count }
        };
        let mut bits_in_use = u64::from(graph.terminals);
        for node in graph.inner() {
            let [low, high] = node
                .children
                .map(|edge| through(&counts, edge, graph.level(edge) - node.level - 1));
            let count = low + high;
            bits_in_use += count.bits();
            counts.push(count);
            for edge in node.children {
                uses[edge.index()] -= 1;
                if uses[edge.index()] == 0 {
                    bits_in_use -= std::mem::take(&mut counts[edge.index()]).bits();
                }
            }
            if bits_in_use > MOST_BITS {
                return None;
            }
        }
        let unlisted = self.variable_count - graph.levels;
        Some(
            graph
                .roots
                .iter()
                .map(|&root| through(&counts, root, graph.level(root) + unlisted).to_string())
                .collect(),
        )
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
