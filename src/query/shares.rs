//! The share of the solutions in which each variable is true.

use std::ops::Range;

use super::model::Restricted;
use super::{Assumption, Model, QueryError};

impl Model {
    /// Returns, for each variable, the share of the solutions in which it is true, among those that
    /// satisfy the assumptions.
    ///
    /// A forced variable has exactly 0 or 1. The converse does not hold, because a share within
    /// 10^-16 of 1 rounds to 1, and one below 10^-308 to 0. Ask [`forced`](Self::forced) for that.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about an unknown variable, or if no solution is left.
    pub fn shares(&self, assumptions: &[Assumption]) -> Result<Vec<f64>, QueryError> {
        let by_level =
            self.with_solutions(assumptions, |restricted| shares_by_level(&restricted))?;
        Ok(self.level_of_index.iter().map(|&level| by_level[level as usize]).collect())
    }
}

/// Follows a random solution down from the root, and adds up the probability of each edge.
fn shares_by_level(restricted: &Restricted) -> Option<Vec<f64>> {
    let model = restricted.model;
    let nodes = model.nodes();
    let probabilities = restricted.edge_probabilities()?;
    let mut reaching = vec![0.0; nodes.len()];
    reaching[model.root()] = 1.0;
    let mut skipping = RangeSums::new(model.level_count());
    skipping.add(0..nodes[model.root()].level(), 1.0);

    let mut shares = Vec::with_capacity(model.level_count());
    for level in 0..model.level_count() {
        let skipped = skipping.sum_at(level);
        let mut by_value = match restricted.skipped_value(level) {
            Some(false) => [skipped, 0.0],
            Some(true) => [0.0, skipped],
            None => [skipped / 2.0; 2],
        };
        for index in model.nodes_on(level) {
            for (side, child) in nodes[index].children.iter().enumerate() {
                let probability = reaching[index] * probabilities[index][side];
                if probability > 0.0 {
                    by_value[side] += probability;
                    reaching[child.index()] += probability;
                    skipping.add(level + 1..nodes[child.index()].level(), probability);
                }
            }
        }
        // The sum is 1 but for rounding. Dividing by it gives a forced variable exactly 1.
        shares.push(by_value[1] / (by_value[0] + by_value[1]));
    }
    Some(shares)
}

/// Adds numbers to ranges of levels, in a segment tree.
///
/// A running sum would have to subtract at the end of each range. Its rounding errors of 10^-16
/// would then hide the far smaller shares that real feature models have.
struct RangeSums(Vec<f64>);

impl RangeSums {
    fn new(length: usize) -> Self {
        Self(vec![0.0; 2 * length])
    }

    /// The second half of the list holds the leaves, and item `i` is the parent of `2i` and `2i + 1`.
    fn leaf(&self, level: usize) -> usize {
        self.0.len() / 2 + level
    }

    fn add(&mut self, levels: Range<usize>, amount: f64) {
        let mut start = self.leaf(levels.start);
        let mut end = self.leaf(levels.end);
        while start < end {
            if start % 2 == 1 {
                self.0[start] += amount;
                start += 1;
            }
            if end % 2 == 1 {
                self.0[end - 1] += amount;
            }
            start /= 2;
            end /= 2;
        }
    }

    fn sum_at(&self, level: usize) -> f64 {
        let mut item = self.leaf(level);
        let mut sum = 0.0;
        while item > 0 {
            sum += self.0[item];
            item /= 2;
        }
        sum
    }
}
