//! What a DDDMP file's terminals and variables stand for.

use rustc_hash::{FxHashMap, FxHashSet};

use super::END;
use super::header::Header;
use super::labels::{NAMES, TERNARY, THIRD_CHILD};
use super::lines::NO_LABELS;
use crate::diagram::{Kind, LeafType, Terminal, Variable};
use crate::format::Format;
use crate::format::document::Document;
use crate::format::kind::KindAmbiguity;
use crate::format::syntax::Meaning;
use crate::format::text::Words;
use crate::format::variables::{complete_order, name_as_text, stand_in_number};

pub(super) fn of(document: &Document, header: &Header) -> Result<Meaning, String> {
    let mut warnings = Vec::from_iter(document.tail_warning(END));
    if document.layout.dialect & TERNARY != 0 {
        return Err("its nodes have three children, so it is no binary diagram".into());
    } else if document.layout.dialect & THIRD_CHILD != 0 {
        warnings.push(
            "the last column of the nodes, which is always the same, is not read as a child".into(),
        );
    }
    let (kind, terminals) = terminals(document, header)?;
    let variable_count = header.number(".nvars").ok_or("the header has no `.nvars`")?;
    let mut support = support(header, variable_count, &mut warnings)?;
    let all_names =
        header.words(".orderedvarnames").filter(|names| names.len() == variable_count as usize);
    name_support(&mut support, document, header, all_names.as_deref(), &mut warnings);

    let position = |&rank: &u32| support.get(rank as usize).map(|variable| variable.position);
    let positions: Vec<u32> = document
        .layout
        .positions
        .iter()
        .map(position)
        .collect::<Option<_>>()
        .ok_or("a variable is outside the support")?;
    let (mut variables, levels) = match all_names {
        Some(names) => (all_variables(support, &names, header), positions),
        None => (support, document.layout.positions.clone()),
    };
    for variable in &mut variables {
        variable.name.take_if(|name| stand_in_number(name) == Some(variable.number));
    }
    let root_names = header.words(".rootnames").unwrap_or_default();
    if header.number(".nroots").is_some_and(|count| count as usize != header.roots.len()) {
        return Err("`.rootids` does not list as many roots as `.nroots` says".into());
    }
    let root_names = match (root_names.len(), header.roots.len()) {
        (0, _) => Vec::new(),
        (_, 1) => vec![root_names.join(&b' ')],
        (names, roots) if names == roots => root_names.into_iter().map(<[u8]>::to_vec).collect(),
        _ => {
            warnings.push(
                "the roots' names are not used: some have blanks in them, and cannot be told apart"
                    .into(),
            );
            Vec::new()
        }
    };
    let ambiguity = KindAmbiguity::None;
    let is_add = kind == Kind::MultiTerminal || (kind == Kind::Bdd && header.has(".add"));
    let leaf_type = if is_add { LeafType::Double } else { LeafType::Unknown };
    Ok(Meaning {
        kind,
        ambiguity,
        terminals,
        leaf_type,
        variables,
        levels,
        variable_count,
        root_names,
        warnings,
    })
}

/// Returns the word that gives a terminal's value. `words` are those after its id.
fn value_word<'a>(words: &[&'a [u8]], header: &Header) -> Option<&'a [u8]> {
    // `T 0 0 0` is CUDD's zero, except in OxiDD's files, where it is true with a third child.
    let by_oxidd = header.number(".varinfo") == Some(NO_LABELS) && !header.has(".add");
    match *words {
        [value, b"0", b"0", b"0"] if by_oxidd => Some(value),
        [.., value, _, _] => Some(value),
        _ => None,
    }
}

/// Returns the terminals, and the kind of diagram that their spelling shows.
fn terminals(document: &Document, header: &Header) -> Result<(Kind, Vec<Terminal>), String> {
    if document.format == Format::DddmpBinary {
        return Ok((Kind::Bdd, vec![Terminal::True; document.layout.terminals.len()]));
    }
    let mut values = Vec::new();
    for record in &document.layout.terminals {
        let after_id = record.template.0.splitn(2, |&code| code == 1).last().unwrap_or_default();
        let mut cursor = Words::new(after_id, 0);
        let words: Vec<&[u8]> =
            std::iter::from_fn(|| cursor.word()).map(|word| &after_id[word]).collect();
        values.push(name_as_text(value_word(&words, header).ok_or("a terminal has no value")?));
    }
    let read_as = |falses: &[&str], trues: &[&str]| -> Option<Vec<Terminal>> {
        let read = |value: &str| {
            if falses.contains(&value) {
                Some(Terminal::False)
            } else {
                trues.contains(&value).then_some(Terminal::True)
            }
        };
        values.iter().map(|value| read(value)).collect()
    };
    let truth_values = read_as(
        &["0", "F", "false", "False", "FALSE", "⊥"],
        &["1", "T", "true", "True", "TRUE", "⊤"],
    );
    Ok(match (truth_values, read_as(&["E"], &["B"])) {
        (Some(terminals), _) if !header.has(".zdd") => (Kind::Bdd, terminals),
        (Some(terminals), _) | (_, Some(terminals)) => (Kind::Zdd, terminals),
        (None, None) => (Kind::MultiTerminal, values.into_iter().map(Terminal::Value).collect()),
    })
}

/// Returns the variables of the support in order of rank, without their names.
fn support(
    header: &Header,
    variable_count: u32,
    warnings: &mut Vec<String>,
) -> Result<Vec<Variable>, String> {
    let listed = header.support_numbers(".ids").zip(header.support_numbers(".permids"));
    let (numbers, positions) = match listed {
        Some(lists) => lists,
        None => {
            let lists = lists_from_names(header, variable_count);
            warnings.push(
                "`.ids` and `.permids` do not fit `.nsuppvars`, \
                 so the order is taken from the names"
                    .into(),
            );
            lists.ok_or("`.ids` and `.permids` do not each list the `.nsuppvars` variables")?
        }
    };
    for (key, list) in [(".ids", &numbers), (".permids", &positions)] {
        let mut seen = FxHashSet::default();
        if let Some(wrong) =
            list.iter().find(|&&value| value >= variable_count || !seen.insert(value))
        {
            return Err(format!("`{key}` has {wrong}, which is repeated or not below `.nvars`"));
        }
    }
    let mut support: Vec<Variable> = numbers
        .into_iter()
        .zip(positions)
        .map(|(number, position)| Variable::unnamed(number, position))
        .collect();
    support.sort_by_key(|variable| variable.position);
    Ok(support)
}

/// Works out `.ids` and `.permids` from the two lists of names. That is possible if every variable
/// is in the support.
fn lists_from_names(header: &Header, variable_count: u32) -> Option<(Vec<u32>, Vec<u32>)> {
    let names = header.support_names().filter(|names| {
        names.len() == variable_count as usize && header.support == variable_count
    })?;
    let position_of: FxHashMap<&[u8], u32> =
        header.words(".orderedvarnames")?.into_iter().zip(0..).collect();
    Some((
        (0..variable_count).collect(),
        names.iter().map(|name| position_of.get(name).copied()).collect::<Option<_>>()?,
    ))
}

/// Names the variables of the support from the first source that has one name for each.
fn name_support(
    support: &mut [Variable],
    document: &Document,
    header: &Header,
    all_names: Option<&[&[u8]]>,
    warnings: &mut Vec<String>,
) {
    let listed = header.support_names();
    if let Some((names, entries)) =
        listed.as_ref().filter(|names| names.len() == support.len()).zip(header.entries_by_rank())
    {
        support
            .iter_mut()
            .zip(entries)
            .for_each(|(variable, entry)| variable.name = Some(names[entry].to_vec()));
    } else if let Some(names) = all_names {
        support
            .iter_mut()
            .for_each(|variable| variable.name = Some(names[variable.position as usize].to_vec()));
    } else if listed.is_some()
        && header.number(".varinfo") == Some(NAMES.into())
        && document.layout.labels.len() == support.len()
    {
        // Blanks in names spoil the header's lists, but not the nodes' own column.
        support
            .iter_mut()
            .zip(&document.layout.labels)
            .for_each(|(variable, label)| variable.name = Some(label.clone()));
    } else if listed.is_some() {
        warnings.push(
            "the variables' names are not used: some have blanks in them, and cannot be told apart"
                .into(),
        );
    }
}

/// Returns every variable, given the names of all by position. Only version 3.0 tells the numbers
/// of the variables outside the support. In other versions they get the unused numbers, which is
/// harmless because no function depends on them.
fn all_variables(support: Vec<Variable>, names: &[&[u8]], header: &Header) -> Vec<Variable> {
    let mut variables = complete_order(&support, names.len() as u32);
    let number_of: FxHashMap<&[u8], u32> =
        header.words(".varnames").unwrap_or_default().into_iter().zip(0..).collect();
    let told = names
        .iter()
        .map(|name| number_of.get(name).copied().or_else(|| stand_in_number(name)))
        .collect::<Option<Vec<u32>>>();
    let told = told.filter(|numbers| {
        crate::format::variables::invert(numbers).is_some()
            && support.iter().all(|v| numbers[v.position as usize] == v.number)
    });
    for (index, variable) in variables.iter_mut().enumerate() {
        variable.name.get_or_insert_with(|| names[index].to_vec());
        variable.number = told.as_ref().map_or(variable.number, |numbers| numbers[index]);
    }
    variables
}
