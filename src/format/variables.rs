//! Helpers for the formats that list the order or the names of their variables.

use rustc_hash::FxHashSet;

use crate::Diagram;
use crate::diagram::Variable;

/// The most variables that we list in a file that we write. It is BuDDy's own limit.
pub(crate) const MAX_LISTED_VARIABLES: u64 = (1 << 21) - 1;

/// Returns the inverse of a permutation, or `None` if the list is not one.
pub(super) fn invert(permutation: &[u32]) -> Option<Vec<u32>> {
    let mut inverse = vec![u32::MAX; permutation.len()];
    for (&value, index) in permutation.iter().zip(0..) {
        let slot = inverse.get_mut(value as usize).filter(|slot| **slot == u32::MAX)?;
        *slot = index;
    }
    Some(inverse)
}

/// Returns the length of the shortest order that has every number and position of the diagram.
pub(crate) fn order_length(diagram: &Diagram) -> u64 {
    let highest = diagram.variables.iter().map(|v| u64::from(v.number.max(v.position)) + 1).max();
    highest.unwrap_or(0).max(diagram.variable_count.into())
}

/// Returns the variable at each of `length` positions. The numbers that `known` leaves out fill the
/// positions that it leaves out, in rising order.
pub(crate) fn complete_order(known: &[Variable], length: u32) -> Vec<Variable> {
    let taken: FxHashSet<u32> = known.iter().map(|variable| variable.number).collect();
    let mut free = (0..).filter(|number| !taken.contains(number));
    let mut known = known.iter().peekable();
    let at = |position| match known.next_if(|variable| variable.position == position) {
        Some(variable) => variable.clone(),
        None => Variable::unnamed(free.next().unwrap_or_default(), position),
    };
    (0..length).map(at).collect()
}

/// Returns a variable's name for a file that must name it. A nameless variable 7 is called `_x7`,
/// as OxiDD calls it.
pub(super) fn name_or_stand_in(variable: &Variable) -> Vec<u8> {
    variable.name.clone().unwrap_or_else(|| format!("_x{}", variable.number).into_bytes())
}

/// Returns the number in a name that [`name_or_stand_in`] made up.
pub(crate) fn stand_in_number(name: &[u8]) -> Option<u32> {
    let digits = str::from_utf8(name.strip_prefix(b"_x")?).ok()?;
    digits.parse().ok().filter(|number: &u32| number.to_string() == digits)
}

/// Returns a name as text that JSON can hold. A name that is not UTF-8 is read as Latin-1.
pub(crate) fn name_as_text(name: &[u8]) -> String {
    str::from_utf8(name)
        .map_or_else(|_| name.iter().copied().map(char::from).collect(), String::from)
}
