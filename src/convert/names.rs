//! Fitting the names of variables and roots to a target.

use rustc_hash::FxHashSet;

use super::Target;
use crate::Diagram;
use crate::format::stand_in_number;

/// The names that a format can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Names {
    None,
    /// Those without blanks.
    Words,
    Any,
}

pub(super) fn fit(
    diagram: &mut Diagram,
    target: Target,
    ability: Names,
    warnings: &mut Vec<String>,
) {
    let variables =
        diagram.variables.iter_mut().filter_map(|variable| variable.name.as_mut()).collect();
    let roots = diagram.root_names.iter_mut().collect();
    for (owners, names) in [("variables", variables), ("roots", roots)] {
        let names: Vec<&mut Vec<u8>> = names;
        if ability == Names::None && !names.is_empty() {
            warnings.push(format!("{target} has no names for {owners}, so they are lost"));
        } else if let changed @ 1.. = make_distinct(names, ability) {
            warnings.push(format!("{target} cannot hold the names of {changed} {owners} as they are, so those have `_` put in"));
        }
    }
}

/// Changes names until each can be written and stands for one thing. Returns how many it changed.
fn make_distinct(names: Vec<&mut Vec<u8>>, ability: Names) -> usize {
    let is_blank = |byte: u8| ability == Names::Words && byte <= b' ';
    let mut taken = FxHashSet::default();
    let mut unfit = names;
    // A name such as `_x7` is kept for the nameless variable 7.
    unfit.retain(|name| {
        name.is_empty()
            || name.iter().any(|&byte| is_blank(byte))
            || stand_in_number(name).is_some()
            || !taken.insert(name.to_vec())
    });
    for (serial, name) in unfit.iter_mut().enumerate() {
        name.iter_mut().filter(|byte| is_blank(**byte)).for_each(|byte| *byte = b'_');
        while name.is_empty() || stand_in_number(name).is_some() || !taken.insert(name.to_vec()) {
            name.extend(format!("_{serial}").bytes());
        }
    }
    unfit.len()
}
