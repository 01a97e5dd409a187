//! A function's multilinear polynomial at a fixed point of the field of 2^127 - 1 elements. The
//! polynomial depends on neither the variable order nor the shape of the graph.

use rustc_hash::FxHashSet;
use sha2::{Digest, Sha256};

use super::{Diagram, Edge, Kind, Variable};

const PRIME: u128 = (1 << 127) - 1;

fn fold(value: u128) -> u128 {
    let value = (value & PRIME) + (value >> 127);
    if value >= PRIME { value - PRIME } else { value }
}

fn subtract(a: u128, b: u128) -> u128 {
    fold(a + (PRIME - b))
}

fn multiply(a: u128, b: u128) -> u128 {
    let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
    let ((a1, a0), (b1, b0)) = (halves(a), halves(b));
    let (middle_high, middle_low) = halves(a1 * b0 + a0 * b1);
    // 2^128 is 2 in this field.
    let high = fold((a1 * b1 + middle_high) << 1);
    fold(fold(high + fold(a0 * b0)) + fold(middle_low << 64))
}

fn hash_to_field(domain: &str, data: &[u8]) -> u128 {
    let digest = Sha256::new_with_prefix(domain).chain_update(data).finalize();
    fold(u128::from_be_bytes(std::array::from_fn(|i| digest[i])))
}

fn point_by_number(variable: &Variable) -> u128 {
    hash_to_field("bddarc variable ", &variable.number.to_be_bytes())
}

fn point_by_name(variable: &Variable) -> u128 {
    hash_to_field("bddarc name ", variable.name.as_deref().unwrap_or_default())
}

/// The outcome of [`Diagram::compare`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether variables were matched by name; otherwise they were matched by number.
    pub by_name: bool,
    /// The positions at which the roots differ, or at which only one diagram has a root.
    pub differing_roots: Vec<usize>,
}

impl Diagram {
    /// 32 hexadecimal digits that are the same for the same functions of the same variable numbers,
    /// in any format and variable order. `None` unless the diagram is a BDD.
    ///
    /// Accidental collisions are negligible, but they can be crafted.
    pub fn fingerprint(&self) -> Option<String> {
        let value = match self.evaluate(point_by_number)?[..] {
            [only] => only,
            ref many => hash_to_field(
                "bddarc roots ",
                &many.iter().flat_map(|v| v.to_be_bytes()).collect::<Vec<_>>(),
            ),
        };
        Some(format!("{value:032x}"))
    }

    /// Compares the functions of two BDDs root by root, whatever their variable orders. Variables
    /// are matched by name if both have names, and else by number. `None` unless both are BDDs.
    pub fn compare(&self, other: &Self) -> Option<Comparison> {
        let by_name = self.has_names()
            && other.has_names()
            && self.support().chain(other.support()).next().is_some();
        let point = if by_name { point_by_name } else { point_by_number };
        let (ours, theirs) = (self.evaluate(point)?, other.evaluate(point)?);
        let differing_roots =
            (0..ours.len().max(theirs.len())).filter(|&i| ours.get(i) != theirs.get(i)).collect();
        Some(Comparison { by_name, differing_roots })
    }

    /// Whether every variable that is tested has a name of its own.
    pub(super) fn has_names(&self) -> bool {
        let mut names = FxHashSet::default();
        self.support().all(|variable| variable.name.as_ref().is_some_and(|name| names.insert(name)))
    }

    fn evaluate(&self, point: fn(&Variable) -> u128) -> Option<Vec<u128>> {
        if self.kind != Kind::Bdd {
            return None;
        }
        let levels = self.variables.iter().zip(self.level_widths());
        let points: Vec<u128> =
            levels.map(|(variable, width)| if width > 0 { point(variable) } else { 0 }).collect();
        let mut values = Vec::with_capacity(self.node_count());
        values.extend(
            (0..self.graph.terminals).map(|t| u128::from(self.truth(Edge::to(t)) == Some(true))),
        );
        let through = |values: &[u128], edge: Edge| {
            let value = values[edge.index()];
            if edge.is_complemented() { subtract(1, value) } else { value }
        };
        for node in self.inner_nodes() {
            let [low, high] = node.children.map(|edge| through(&values, edge));
            values.push(fold(low + multiply(points[node.level()], subtract(high, low))));
        }
        Some(self.roots().iter().map(|&root| through(&values, root)).collect())
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigUint;

    use super::*;
    use crate::diagram::{Builder, random};

    #[test]
    fn multiplication_agrees_with_big_integers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut values = vec![0, 1, 1 << 64, (1 << 64) - 1, PRIME - 1];
        values.extend((0..60).map(|_| rng.u128(..PRIME)));
        for &a in &values {
            for &b in &values {
                assert_eq!(BigUint::from(multiply(a, b)), BigUint::from(a) * b % PRIME);
            }
        }
    }

    #[test]
    fn fingerprints_are_equal_exactly_when_the_functions_are() {
        let diagrams: Vec<_> = (0..150).map(|seed| random::bdd(seed, 2, 4)).collect();
        let mut equal_pairs = 0;
        for (i, a) in diagrams.iter().enumerate() {
            for b in &diagrams[..i] {
                let same = random::truth_tables(a, 2) == random::truth_tables(b, 2);
                assert_eq!(a.fingerprint() == b.fingerprint(), same);
                assert!(same || !a.is_same_graph(b));
                assert_eq!(a.compare(b).unwrap().differing_roots.is_empty(), same);
                equal_pairs += usize::from(same && a != b);
            }
        }
        assert!(equal_pairs > 20);
    }

    #[test]
    fn names_win_over_numbers_when_both_sides_have_them() {
        let literal = |number: u32, name: Option<&str>| {
            let mut builder = Builder::bdd([number]).unwrap();
            name.into_iter().for_each(|name| builder.name(number, name).unwrap());
            let root = builder.node(number, Edge::FALSE, Edge::TRUE).unwrap();
            builder.finish([root]).unwrap()
        };
        let same = |a: Diagram, b| a.compare(&b).unwrap().differing_roots.is_empty();
        assert!(same(literal(0, Some("a")), literal(7, Some("a"))));
        assert!(!same(literal(0, Some("a")), literal(0, Some("b"))));
        assert!(same(literal(0, Some("a")), literal(0, None)));
    }
}
