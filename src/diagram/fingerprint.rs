//! The fingerprint: the value of a BDD's [polynomial](super::polynomial) at a fixed point.

use std::io;

use super::polynomial::{point_by_number, terminal_value};
use super::{Diagram, Kind, View, field};

impl Diagram {
    /// 32 hexadecimal digits that are the same for the same functions of the same variable numbers,
    /// in any format and variable order. It is `None` unless the diagram is a BDD.
    ///
    /// Accidental collisions are negligible, but they can be crafted.
    pub fn fingerprint(&self) -> Option<String> {
        self.view().fingerprint().ok()?
    }
}

impl View<'_> {
    /// Does what [`Diagram::fingerprint`] does, for a diagram of any size.
    pub fn fingerprint(self) -> io::Result<Option<String>> {
        if self.outline.kind != Kind::Bdd {
            return Ok(None);
        }
        let values = self.evaluate(|variable| point_by_number(variable.number), terminal_value)?;
        let value = if let [only] = values[..] {
            only
        } else {
            let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_be_bytes()));
            field::hash("bddarc roots ", &bytes)
        };
        Ok(Some(format!("{value:032x}")))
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
