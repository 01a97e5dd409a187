//! The probability with which a uniformly drawn solution takes each edge.
//!
//! Counts go far beyond the range of a double, so they are kept here as a double with an exponent
//! of its own. Only addition, multiplication and division are used. IEEE 754 defines those to the
//! bit, so the results are the same on every platform.

use super::model::{Restricted, TRUE};

/// The number `mantissa * 2^exponent`. The mantissa is 0, or at least 1 and below 2.
#[derive(Clone, Copy)]
struct Weight {
    mantissa: f64,
    exponent: i32,
}

impl Weight {
    /// Its exponent is below that of every other weight, and far from overflowing.
    const ZERO: Self = Self { mantissa: 0.0, exponent: i32::MIN / 2 };
    const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    fn plus(self, other: Self) -> Self {
        let (large, small) =
            if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let mantissa =
            large.mantissa + small.mantissa * half_to_the(large.exponent - small.exponent);
        if mantissa >= 2.0 {
            Self { mantissa: mantissa / 2.0, exponent: large.exponent + 1 }
        } else {
            Self { mantissa, exponent: large.exponent }
        }
    }

    /// Returns its share of `total`, which is not smaller than it.
    fn share_of(self, total: Self) -> f64 {
        if self.mantissa == 0.0 {
            return 0.0;
        }
        self.mantissa / total.mantissa * half_to_the(total.exponent - self.exponent)
    }
}

/// Returns exactly 2^-power for a power from 0 up, or 0 where that is below the normal doubles.
fn half_to_the(power: i32) -> f64 {
    const EXPONENT_BIAS: i32 = f64::MAX_EXP - 1;
    f64::from_bits(((EXPONENT_BIAS - power).max(0) as u64) << (f64::MANTISSA_DIGITS - 1))
}

impl Restricted<'_> {
    /// Returns, for each node, the shares of its solutions that take its low and its high edge. An
    /// edge without solutions gets exactly 0. The result is `None` if the root has no solution.
    pub fn edge_probabilities(&self) -> Option<Vec<[f64; 2]>> {
        let nodes = self.model.nodes();
        // A ZDD node's weight is its number of sets. A BDD node's is the share of all assignments
        // that satisfy it, which needs no correction for the levels that an edge skips.
        let mut weights = vec![Weight::ZERO; nodes.len()];
        weights[TRUE] = Weight::ONE;
        let mut probabilities = vec![[0.0; 2]; nodes.len()];
        for (index, node) in nodes.iter().enumerate().skip(2) {
            let [low, high] = self.children(node);
            let [low, high] = [weights[low], weights[high]];
            let mut total = low.plus(high);
            probabilities[index] = [low.share_of(total), high.share_of(total)];
            if self.skipped_value(node.level()).is_none() {
                total.exponent -= 1;
            }
            weights[index] = total;
        }
        (weights[self.root()].mantissa > 0.0).then_some(probabilities)
    }
}
