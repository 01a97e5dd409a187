//! The text that `diff --explain` prints for people.

use rustc_hash::FxHashMap;

use super::verdict::how_matched;
use crate::cli::common::facts;
use crate::cli::query::value_name;
use crate::query::{Difference, Label, Limit, Names, ProductOption, Relation, RootDifference};

pub fn text(difference: &Difference, names: &[Names; 2]) -> String {
    let verdict = if difference.is_same() { "same function" } else { "different functions" };
    let mut lines = Vec::new();
    for (title, labels) in [
        ("variables added", &difference.variables_added),
        ("variables removed", &difference.variables_removed),
    ] {
        let list = Vec::from_iter(labels.iter().map(Label::to_string)).join(", ");
        lines.push((title, if labels.is_empty() { "none".into() } else { list }));
    }

    let examples = ExampleWriter::new(difference, names);
    let mut blocks = Vec::new();
    if let [only] = &difference.roots[..] {
        lines.extend(root_lines(only, &examples));
    } else {
        let same = difference.roots.iter().filter(|root| root.is_same()).count();
        lines.push(("roots", format!("{same} of {} are the same", difference.roots.len())));
        for (position, root) in difference.roots.iter().enumerate() {
            if !root.is_same() {
                let mut block = vec![("root", root.name.clone().unwrap_or(position.to_string()))];
                block.extend(root_lines(root, &examples));
                blocks.push(format!("\n{}", facts(block)));
            }
        }
    }
    format!("{verdict} {}\n{}{}", how_matched(difference.by_name), facts(lines), blocks.concat())
}

fn root_lines(root: &RootDifference, examples: &ExampleWriter) -> Vec<(&'static str, String)> {
    let relation = match root.relation() {
        Some(Relation::Same) => "same",
        Some(Relation::Narrower) => "B is narrower",
        Some(Relation::Wider) => "B is wider",
        Some(Relation::Incomparable) => "incomparable",
        None if root.gained_example.is_some() => "B is wider, or they are incomparable",
        None => "B is narrower, or they are incomparable",
    };
    let mut lines = vec![("relation", relation.to_string())];
    lines.extend(root.only_in().map(|side| ("only in", side.to_uppercase())));
    for (title, count) in [
        ("solutions of A", &root.solutions[0]),
        ("solutions of B", &root.solutions[1]),
        ("gained", &root.gained),
        ("lost", &root.lost),
    ] {
        lines.extend(count.as_ref().map(|count| (title, count.to_string())));
    }
    if let Some(limit) = root.limit {
        let flag = if limit == Limit::Memory { "--memory" } else { "--effort" };
        lines.push(("gained and lost", format!("unknown, because {limit}; raise {flag} to try")));
    }
    for (title, example) in
        [("gained example", &root.gained_example), ("lost example", &root.lost_example)]
    {
        lines.extend(example.as_ref().map(|values| (title, examples.describe(values))));
    }
    lines
}

/// Writes an example as the values of the options, and the other variables that are true.
struct ExampleWriter<'a> {
    labels: Vec<String>,
    /// Each option, with the places of its bits among the variables of the difference.
    options: Vec<(&'a ProductOption, Vec<usize>)>,
    is_in_option: Vec<bool>,
}

impl<'a> ExampleWriter<'a> {
    fn new(difference: &Difference, names: &'a [Names; 2]) -> Self {
        let labels = Label::distinct_texts(&difference.variables);
        let place_of = FxHashMap::from_iter(labels.iter().map(String::as_str).zip(0..));
        let mut options = Vec::new();
        let mut is_in_option = vec![false; labels.len()];
        // B's options come first, since a later version tends to have more values.
        for names in names.iter().rev() {
            for option in names.options() {
                let place = |&index: &usize| place_of.get(names.name(index)?).copied();
                let places: Option<Vec<usize>> = option.indices().iter().map(place).collect();
                if let Some(places) = places
                    && places.iter().all(|&place| !is_in_option[place])
                {
                    for &place in &places {
                        is_in_option[place] = true;
                    }
                    options.push((option, places));
                }
            }
        }
        Self { labels, options, is_in_option }
    }

    fn describe(&self, values: &[bool]) -> String {
        let mut parts = Vec::new();
        for (option, places) in &self.options {
            let code = places.iter().rev().fold(0, |code, &it| code << 1 | u32::from(values[it]));
            parts.push(format!("{}={}", option.name(), value_name(option, code)));
        }
        let mut has_false = false;
        for (place, label) in self.labels.iter().enumerate() {
            if self.is_in_option[place] {
                continue;
            } else if values[place] {
                parts.push(format!("{label}=1"));
            } else {
                has_false = true;
            }
        }
        if parts.is_empty() {
            "every variable is 0".into()
        } else if has_false {
            parts.join(",") + " (the others are 0)"
        } else {
            parts.join(",")
        }
    }
}
