//! Whether two diagrams mean the same, decided by their [polynomials](super::polynomial).

use std::io;

use rustc_hash::{FxHashMap, FxHashSet};

use super::field::{self, multiply, subtract};
use super::polynomial::{odds, point_by_number, terminal_value};
use super::{Diagram, Kind, Terminal, Variable, View};

/// The most variables over which a ZDD is read as a function, since each one costs a hash.
const MAX_VARIABLES: u32 = 1 << 24;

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

/// Two roots that are compared with each other.
pub(crate) struct RootPair<'a> {
    /// The root's position in each of the two diagrams, if that diagram has it.
    pub positions: [Option<usize>; 2],
    /// Their name, if roots are matched by name.
    pub name: Option<&'a [u8]>,
}

fn point(variable: &Variable, by_name: bool) -> u128 {
    match &variable.name {
        Some(name) if by_name => field::hash("bddarc name ", name),
        _ => point_by_number(variable.number),
    }
}

/// Returns the value of the function "every variable is false", over the variables that either
/// diagram declares. It returns `None` if they are too many.
fn all_false(diagrams: [&Diagram; 2], by_name: bool) -> Option<u128> {
    let mut points = FxHashSet::default();
    // The variables that are not known by a name are taken to have the numbers below this.
    let mut numbered = 0;
    for diagram in diagrams {
        let mut named = 0;
        for variable in &diagram.variables {
            if !by_name || variable.name.is_some() {
                points.insert(point(variable, by_name));
                named += u32::from(by_name);
            }
        }
        numbered = numbered.max(diagram.variable_count - named);
    }
    if numbered > MAX_VARIABLES {
        return None;
    }
    let mut product = 1;
    for point in (0..numbered).map(point_by_number) {
        points.remove(&point);
        product = multiply(product, subtract(1, point));
    }
    for point in points {
        product = multiply(product, subtract(1, point));
    }
    Some(product)
}

impl Diagram {
    /// Compares two diagrams root by root, whatever their kinds and variable orders. Leaves count
    /// by value. Beside another kind, a ZDD is the function that is true of its sets, over the
    /// variables that either diagram declares.
    ///
    /// Variables are matched by name if both have names, and else by number. Roots are matched by
    /// name if both have names and one has several roots, and else by position.
    ///
    /// The result is `None` if a kind is unstated, or if a ZDD would be a function of more than
    /// 2^24 variables.
    pub fn compare(&self, other: &Self) -> Option<Comparison> {
        self.view().compare(other.view()).ok()?
    }

    /// Matches the roots of two diagrams. This one's come first, and then those that only the other
    /// has.
    pub(crate) fn pair_roots<'a>(&'a self, other: &'a Self) -> Vec<RootPair<'a>> {
        let counts = [self.roots().len(), other.roots().len()];
        let longest = counts[0].max(counts[1]);
        let mut pairs = Vec::new();
        if let (Some(ours), Some(theirs)) = (self.roots_by_name(), other.roots_by_name())
            && longest > 1
        {
            let only_theirs = other.root_names.iter().filter(|name| !ours.contains_key(&name[..]));
            for name in self.root_names.iter().chain(only_theirs) {
                let positions = [&ours, &theirs].map(|side| side.get(&name[..]).copied());
                pairs.push(RootPair { positions, name: Some(name) });
            }
        } else {
            for position in 0..longest {
                let positions = counts.map(|count| (position < count).then_some(position));
                pairs.push(RootPair { positions, name: None });
            }
        }
        pairs
    }

    /// Returns the position of each root by its name, if every root has a name of its own.
    fn roots_by_name(&self) -> Option<FxHashMap<&[u8], usize>> {
        let positions = FxHashMap::from_iter(self.root_names.iter().map(Vec::as_slice).zip(0..));
        (!positions.is_empty() && positions.len() == self.roots().len()).then_some(positions)
    }
}

impl View<'_> {
    /// Does what [`Diagram::compare`] does, for diagrams of any size.
    pub fn compare(self, other: Self) -> io::Result<Option<Comparison>> {
        let both = [self.outline, other.outline];
        if both.iter().any(|diagram| diagram.kind == Kind::Unstated) {
            return Ok(None);
        }
        let is_mixed = (both[0].kind == Kind::Zdd) != (both[1].kind == Kind::Zdd);
        // A constant has a name for each variable that it tests, even if it has no names at all.
        // But a BDD is compared with a ZDD over all declared variables, so those need names too.
        let names_any = |it: &&Diagram| it.variables.iter().any(|it| it.name.is_some());
        let by_name = self.has_names()
            && other.has_names()
            && self.support().chain(other.support()).next().is_some()
            && (!is_mixed || both.iter().all(names_any));
        let all_false = if is_mixed { all_false(both, by_name) } else { None };
        if is_mixed && all_false.is_none() {
            return Ok(None);
        }
        let ours = self.root_values(|variable| point(variable, by_name), all_false)?;
        let theirs = other.root_values(|variable| point(variable, by_name), all_false)?;

        let pairs = self.outline.pair_roots(other.outline);
        let mut differing_roots = Vec::new();
        let mut names = Vec::new();
        for (place, RootPair { positions: [a, b], name }) in pairs.iter().enumerate() {
            if a.map(|root| ours[root]) != b.map(|root| theirs[root]) {
                differing_roots.push(place);
                names.extend(name.map(<[u8]>::to_vec));
            }
        }
        let differing_names = pairs.iter().any(|pair| pair.name.is_some()).then_some(names);
        Ok(Some(Comparison { by_name, differing_roots, differing_names }))
    }

    /// Returns the value of each root. If `all_false` is given, a ZDD is read as a function.
    pub fn root_values(
        self,
        point: impl Fn(&Variable) -> u128 + Copy,
        all_false: Option<u128>,
    ) -> io::Result<Vec<u128>> {
        if let Some(all_false) = all_false
            && self.outline.kind == Kind::Zdd
        {
            let values = self.evaluate(|variable| odds(point(variable)), terminal_value)?;
            return Ok(values.into_iter().map(|value| multiply(value, all_false)).collect());
        }
        let mut values = self.evaluate(point, terminal_value)?;
        let is_partial = self.partial_roots()?;
        if is_partial.contains(&true) {
            // In a partial function, false means "undefined", which must differ from the value 0.
            let partial_values = self.evaluate(point, |terminal| match terminal {
                Terminal::False => field::hash("bddarc undefined", &[]),
                _ => terminal_value(terminal),
            })?;
            for root in 0..values.len() {
                if is_partial[root] {
                    values[root] = partial_values[root];
                }
            }
        }
        Ok(values)
    }

    /// Returns whether every variable that is tested has a name of its own.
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
