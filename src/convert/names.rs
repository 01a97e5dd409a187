//! Fitting the names of variables and roots to a target.

use rustc_hash::FxHashSet;

use super::Target;
use crate::Diagram;
use crate::format::{name_as_text, stand_in_number};

/// CUDD reads a word into a buffer of 500 bytes, and does not check.
const MAX_WORD_LENGTH: usize = 499;
const MAX_SUFFIX_LENGTH: usize = 21;

/// The names that a format can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Names {
    None,
    /// The names must be short and have no blanks.
    Words,
    Any,
}

/// Changes the names that the target cannot hold, and warns of each kind of change or loss.
pub(super) fn fit(
    diagram: &mut Diagram,
    target: Target,
    ability: Names,
    warnings: &mut Vec<String>,
) {
    // If two variables have the same name, the one that is tested should keep it, so those go
    // first.
    let widths = diagram.level_widths();
    let mut variables = Vec::from_iter(diagram.variables.iter_mut().zip(widths));
    variables.sort_by_key(|(_, width)| *width == 0);
    let variables = variables.into_iter().filter_map(|(it, _)| it.name.as_mut()).collect();
    let roots = diagram.root_names.iter_mut().collect();
    for (owners, names) in [("variables", variables), ("roots", roots)] {
        let names: Vec<&mut Vec<u8>> = names;
        if ability == Names::None && !names.is_empty() {
            warnings.push(format!("{target} has no names for {owners}, so they are lost"));
        } else if let [(old, new), rest @ ..] = &make_fit(names, ability)[..] {
            let [old, new] = [old, new].map(|name| name_as_text(&name[..name.len().min(60)]));
            let others = if rest.is_empty() {
                String::new()
            } else {
                format!(", and {} more change too", rest.len())
            };
            warnings.push(format!(
                "{target} cannot hold the {owners}' names as they are: \
                 {old:?} becomes {new:?}{others}"
            ));
        }
    }
}

/// Changes names until each can be written and is unique. It returns the old and the new name for
/// each change.
fn make_fit(mut names: Vec<&mut Vec<u8>>, ability: Names) -> Vec<(Vec<u8>, Vec<u8>)> {
    let is_blank = |byte: u8| ability == Names::Words && byte <= b' ';
    let longest = if ability == Names::Words { MAX_WORD_LENGTH } else { usize::MAX };
    // A name such as `_x7` is reserved for the nameless variable 7.
    let is_writable = |name: &[u8]| {
        (1..=longest).contains(&name.len())
            && !name.iter().any(|&byte| is_blank(byte))
            && stand_in_number(name).is_none()
    };
    let mut taken = FxHashSet::default();
    let mut serials = 0..;
    names.retain(|name| !(is_writable(name) && taken.insert(name.to_vec())));
    let mut change = |name: &mut Vec<u8>| {
        let stem: Vec<u8> = name
            .iter()
            .take(longest - MAX_SUFFIX_LENGTH)
            .map(|&byte| if is_blank(byte) { b'_' } else { byte })
            .collect();
        let mut new = stem.clone();
        while !(is_writable(&new) && taken.insert(new.clone())) {
            new = [&stem, format!("_{}", serials.next().unwrap_or(0u64)).as_bytes()].concat();
        }
        (std::mem::replace(name, new.clone()), new)
    };
    names.into_iter().map(&mut change).collect()
}
