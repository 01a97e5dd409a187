//! A function's multilinear polynomial at a fixed point of a [field](super::field). The polynomial
//! depends on neither the variable order nor the shape of the graph.

use std::io;

use super::{Diagram, Kind, Terminal, Value, View, field};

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
        self.view().fingerprint().ok()?
    }
}

impl View<'_> {
    pub fn fingerprint(self) -> io::Result<Option<String>> {
        if self.outline.kind != Kind::Bdd {
            return Ok(None);
        }
        let value = match self.evaluate(|it| point_by_number(it.number), of_terminal)?[..] {
            [only] => only,
            ref many => field::hash(
                "bddarc roots ",
                &many.iter().flat_map(|v| v.to_be_bytes()).collect::<Vec<_>>(),
            ),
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
