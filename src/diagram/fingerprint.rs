//! A function's multilinear polynomial at a fixed point of a [field](super::field). The polynomial
//! depends on neither the variable order nor the shape of the graph.

use super::field::{self, add, multiply, subtract};
use super::{Diagram, Edge, Kind, Terminal, Value, Variable};

pub(super) fn point_by_number(number: u32) -> u128 {
    field::hash("bddarc variable ", &number.to_be_bytes())
}

/// False and true are 0 and 1, however they are spelt.
pub(super) fn of_terminal(terminal: &Terminal) -> u128 {
    let value = Value::of(terminal);
    value
        .truth()
        .map_or_else(|| field::hash("bddarc leaf ", value.to_string().as_bytes()), u128::from)
}

impl Diagram {
    /// 32 hexadecimal digits that are the same for the same functions of the same variable numbers,
    /// in any format and variable order. `None` unless the diagram is a BDD.
    ///
    /// Accidental collisions are negligible, but they can be crafted.
    pub fn fingerprint(&self) -> Option<String> {
        (self.kind == Kind::Bdd).then_some(())?;
        let value = match self.evaluate(|it| point_by_number(it.number), of_terminal)[..] {
            [only] => only,
            ref many => field::hash(
                "bddarc roots ",
                &many.iter().flat_map(|v| v.to_be_bytes()).collect::<Vec<_>>(),
            ),
        };
        Some(format!("{value:032x}"))
    }

    /// The polynomial of each root. That of a ZDD has a product of variables for each set.
    pub(super) fn evaluate(
        &self,
        point: impl Fn(&Variable) -> u128,
        leaf: impl Fn(&Terminal) -> u128,
    ) -> Vec<u128> {
        let levels = self.variables.iter().zip(self.level_widths());
        let points: Vec<u128> =
            levels.map(|(variable, width)| if width > 0 { point(variable) } else { 0 }).collect();
        let mut values = Vec::with_capacity(self.node_count());
        values.extend(self.terminals.iter().map(leaf));
        let through = |values: &[u128], edge: Edge| {
            let value = values[edge.index()];
            if edge.is_complemented() { subtract(1, value) } else { value }
        };
        for node in self.inner_nodes() {
            let [low, high] = node.children.map(|edge| through(&values, edge));
            let slope = if self.kind == Kind::Zdd { high } else { subtract(high, low) };
            values.push(add(low, multiply(points[node.level()], slope)));
        }
        self.roots().iter().map(|&root| through(&values, root)).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::diagram::random;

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
}
