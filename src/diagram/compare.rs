//! Whether two diagrams mean the same, by their [polynomials](super::fingerprint).

use std::io;

use rustc_hash::{FxHashMap, FxHashSet};

use super::field::{self, invert, multiply, subtract};
use super::fingerprint::{of_terminal, point_by_number};
use super::{Diagram, Kind, Terminal, Variable, View};

/// The most variables over which a ZDD is read as a function, since each takes time.
const MOST_VARIABLES: u32 = 1 << 24;

/// The outcome of [`Diagram::compare`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether variables were matched by name; otherwise they were matched by number.
    pub by_name: bool,
    /// The positions at which the roots differ, or at which only one diagram has a root. They are
    /// the first diagram's, and the roots that only the second has follow those.
    pub differing_roots: Vec<usize>,
    /// The names of those roots, if roots were matched by name.
    pub differing_names: Option<Vec<Vec<u8>>>,
}

fn point(variable: &Variable, by_name: bool) -> u128 {
    match &variable.name {
        Some(name) if by_name => field::hash("bddarc name ", name),
        _ => point_by_number(variable.number),
    }
}

/// The polynomial of "all are false", for the variables that either diagram declares.
fn all_false(diagrams: [&Diagram; 2], by_name: bool) -> Option<u128> {
    let is_listed = |variable: &&Variable| !by_name || variable.name.is_some();
    let listed = |diagram: &'_ Diagram| {
        Vec::from_iter(diagram.variables.iter().filter(is_listed).map(|it| point(it, by_name)))
    };
    let listed = diagrams.map(listed);
    let counted = |side: usize| {
        diagrams[side].variable_count - if by_name { listed[side].len() as u32 } else { 0 }
    };
    let count = Some(counted(0).max(counted(1))).filter(|&count| count <= MOST_VARIABLES)?;
    let mut listed = FxHashSet::from_iter(listed.into_iter().flatten());
    let times_false = |product, point| multiply(product, subtract(1, point));
    let counted = (0..count).map(point_by_number).inspect(|point| _ = listed.remove(point));
    let product = counted.fold(1, times_false);
    Some(listed.into_iter().fold(product, times_false))
}

impl Diagram {
    /// Compares two diagrams root by root, whatever their kinds and variable orders. Leaves count
    /// by value. Beside another kind, a ZDD is the function that is true of its sets, over the
    /// variables that either diagram declares.
    ///
    /// Variables are matched by name if both have names, and else by number. Roots are matched by
    /// name if both have names and one has several roots, and else by position.
    ///
    /// `None` if a kind is unstated, or a ZDD would be a function of more than 2^24 variables.
    pub fn compare(&self, other: &Self) -> Option<Comparison> {
        self.view().compare(other.view()).ok()?
    }

    /// The names of its roots and then those of the other's, if they are to be matched by name.
    fn root_names_with<'a>(&'a self, other: &'a Self) -> Option<Vec<&'a Vec<u8>>> {
        let distinct = |diagram: &'a Self| {
            let names = FxHashSet::from_iter(&diagram.root_names);
            (!names.is_empty() && names.len() == diagram.roots().len()).then_some(names)
        };
        let (ours, theirs) = (distinct(self)?, distinct(other)?);
        let only_theirs = other.root_names.iter().filter(|name| !ours.contains(name));
        (ours.len().max(theirs.len()) > 1)
            .then(|| self.root_names.iter().chain(only_theirs).collect())
    }
}

impl View<'_> {
    pub fn compare(self, other: Self) -> io::Result<Option<Comparison>> {
        let both = [self.outline, other.outline];
        let by_name = self.has_names()
            && other.has_names()
            && self.support().chain(other.support()).next().is_some();
        let is_mixed = (both[0].kind == Kind::Zdd) != (both[1].kind == Kind::Zdd);
        let all_false = is_mixed.then(|| all_false(both, by_name)).flatten();
        if both.iter().any(|diagram| diagram.kind == Kind::Unstated)
            || all_false.is_some() != is_mixed
        {
            return Ok(None);
        }
        let values = |view: Self| {
            io::Result::Ok(Vec::from_iter(view.values(by_name, all_false)?.into_iter().map(Some)))
        };
        let (ours, mut theirs) = (values(self)?, values(other)?);
        let names = self.outline.root_names_with(other.outline);
        if let Some(names) = &names {
            let mut by_name = FxHashMap::from_iter(other.outline.root_names.iter().zip(theirs));
            theirs = names.iter().map(|name| by_name.remove(name).flatten()).collect();
        }
        let differing_roots: Vec<usize> =
            (0..ours.len().max(theirs.len())).filter(|&i| ours.get(i) != theirs.get(i)).collect();
        let differing_names =
            names.map(|names| differing_roots.iter().map(|&i| names[i].clone()).collect());
        Ok(Some(Comparison { by_name, differing_roots, differing_names }))
    }

    /// The value of each root. With `all_false`, a ZDD gets that of its function.
    fn values(self, by_name: bool, all_false: Option<u128>) -> io::Result<Vec<u128>> {
        let point = |variable: &Variable| point(variable, by_name);
        if let Some(all_false) = all_false.filter(|_| self.outline.kind == Kind::Zdd) {
            let odds = |point| multiply(point, invert(subtract(1, point)));
            let values = self.evaluate(|variable| odds(point(variable)), of_terminal)?;
            return Ok(values.into_iter().map(|value| multiply(value, all_false)).collect());
        }
        let (mut values, is_partial) = (self.evaluate(point, of_terminal)?, self.partial_roots()?);
        if is_partial.contains(&true) {
            let with_gaps = self.evaluate(point, |terminal| match terminal {
                Terminal::False => field::hash("bddarc undefined", &[]),
                _ => of_terminal(terminal),
            })?;
            (0..values.len()).filter(|&i| is_partial[i]).for_each(|i| values[i] = with_gaps[i]);
        }
        Ok(values)
    }

    /// Whether every variable that is tested has a name of its own.
    pub(super) fn has_names(self) -> bool {
        let mut names = FxHashSet::default();
        self.support().all(|variable| variable.name.as_ref().is_some_and(|name| names.insert(name)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagram::{Builder, Edge};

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

    #[test]
    fn roots_are_matched_by_name() {
        let named = |roots: &[(&str, Edge)]| {
            Builder::bdd([]).unwrap().finish_named(roots.iter().copied()).unwrap()
        };
        let ours = named(&[("f", Edge::TRUE), ("g", Edge::FALSE)]);
        let differing =
            |roots| ours.compare(&named(roots)).unwrap().differing_names.unwrap().concat();
        assert_eq!(differing(&[("g", Edge::FALSE), ("f", Edge::TRUE)]), b"");
        assert_eq!(differing(&[("g", Edge::TRUE), ("f", Edge::FALSE)]), b"fg");
        assert_eq!(differing(&[("h", Edge::FALSE), ("f", Edge::TRUE)]), b"gh");
    }

    /// The full tree whose leaf number x0 + 2 x1 is given, with this variable on top.
    fn over_two(kind: Kind, leaves: [Terminal; 4], top: u32) -> Diagram {
        let mut builder = Builder::new(kind, leaves.into(), [top, 1 - top]).unwrap();
        let lower = [0, 1].map(|bit| {
            let leaf = |other: u32| Edge::to(bit << top | other << (1 - top));
            builder.node(1 - top, leaf(0), leaf(1)).unwrap()
        });
        let root = builder.node(top, lower[0], lower[1]).unwrap();
        builder.finish([root]).unwrap()
    }

    #[test]
    fn every_kind_is_decided_in_any_order() {
        let is_same = |a: &Diagram, b: Diagram| a.compare(&b).unwrap().differing_roots.is_empty();
        let sum = |leaves: [&str; 4], top| {
            over_two(Kind::MultiTerminal, leaves.map(|it| Terminal::Value(it.into())), top)
        };
        let first = sum(["0", "1", "2", "3"], 0);
        assert!(is_same(&first, sum(["0.0", "1", "4/2", "3e0"], 1)));
        assert!(!is_same(&first, sum(["0", "2", "1", "3"], 1)));
        let of_table = |kind, table: u32, top| {
            let leaf =
                |bit: u32| if table >> bit & 1 == 1 { Terminal::True } else { Terminal::False };
            over_two(kind, [0, 1, 2, 3].map(leaf), top).reduced(crate::diagram::Marks::None)
        };
        for (a, b) in (0..256).map(|pair| (pair / 16, pair % 16)) {
            for kind in [Kind::Zdd, Kind::Bdd] {
                assert_eq!(is_same(&of_table(Kind::Zdd, a, 0), of_table(kind, b, 1)), a == b);
            }
        }
    }
}
