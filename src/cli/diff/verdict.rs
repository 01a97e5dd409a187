//! The one line that `diff` prints without `--explain`.

use crate::cli::common::{Failure, count, warn};
use crate::cli::query::Loaded;
use crate::diagram::{Comparison, Kind};
use crate::format::name_as_text;
use crate::query::{Label, changed_variables};
use crate::{Diagram, Format, Limits};

const MAX_ROOTS_SHOWN: usize = 20;
const MAX_VARIABLES_SHOWN: usize = 5;

pub struct Verdict {
    pub is_same: bool,
    pub text: String,
}

pub fn of([a, b]: &[Loaded; 2]) -> Result<Verdict, Failure> {
    let views = [a.reading.view(), b.reading.view()];
    let comparison = views[0].compare(views[1]).map_err(|error| Failure::of(&a.name, error))?;
    if let Some(comparison) = comparison {
        let is_same = comparison.differing_roots.is_empty();
        if !is_same && !comparison.by_name {
            warn_of_guessed_numbers([a, b]);
        }
        return Ok(Verdict { is_same, text: describe(&comparison, a.diagram(), b.diagram()) });
    }

    // Their functions cannot be compared, but two equal graphs are the same whatever they mean.
    let are_in_memory = views.iter().all(|view| view.nodes.is_none());
    if are_in_memory && a.diagram().is_same_graph(b.diagram()) {
        return Ok(Verdict { is_same: true, text: "same diagram".into() });
    }
    Err(match [b, a].into_iter().find(|it| it.diagram().kind() == Kind::Unstated) {
        Some(unstated) => Failure::of(
            &unstated.name,
            "does not say what kind of diagram it holds; state that with --kind",
        ),
        None => {
            Failure::of(&a.name, "a ZDD and a BDD of more than 2^24 variables cannot be compared")
        }
    })
}

/// The JSON of `dd` has no numbers, so a difference by number may come from the order alone.
pub fn warn_of_guessed_numbers(diagrams: [&Loaded; 2]) {
    for loaded in diagrams {
        let has_names = loaded.diagram().variables().iter().any(|it| it.name.is_some());
        if loaded.reading.parsed.format == Format::DdJson && has_names {
            warn(&loaded.name, "has names but no numbers, so its levels stand for the numbers");
        }
    }
}

pub fn how_matched(by_name: bool) -> String {
    format!("(variables matched by {})", if by_name { "name" } else { "number" })
}

fn describe(comparison: &Comparison, a: &Diagram, b: &Diagram) -> String {
    let matched = how_matched(comparison.by_name);
    let all = a.roots().len().max(comparison.differing_roots.last().map_or(0, |last| last + 1));
    match (&comparison.differing_roots[..], &comparison.differing_names) {
        ([], _) if a.kind() == b.kind() && a.kind() != Kind::Bdd => "same diagram".into(),
        ([], _) => format!("same function {matched}"),
        (_, None) if a.roots().len() != b.roots().len() => {
            format!("different: {} against {}", count(a.roots().len(), "root"), b.roots().len())
        }
        _ if all == 1 => format!("different functions {matched}"),
        (roots, names) => {
            let shown = |place: usize| match names {
                Some(names) => name_as_text(&names[place]).escape_debug().to_string(),
                None => roots[place].to_string(),
            };
            let first = Vec::from_iter((0..roots.len().min(MAX_ROOTS_SHOWN)).map(shown)).join(" ");
            format!("different in {} of {all} roots {matched}, first in: {first}", roots.len())
        }
    }
}

/// Returns a note if the two do not declare the same variables. The verdict can hide that: a new
/// optional feature leaves the function the same, and yet doubles the solutions.
pub fn note_on_variables([a, b]: &[Loaded; 2], limits: &Limits) -> Option<String> {
    let start = "note: the two declare different variables";
    let Ok([added, removed]) = changed_variables([a.reading.view(), b.reading.view()], limits)
    else {
        // The variables are too many to list, but their numbers can still be compared.
        let [in_a, in_b] = [a, b].map(|loaded| loaded.diagram().variable_count());
        return (in_a != in_b).then(|| format!("{start}: {in_a} against {in_b}"));
    };
    let mut parts = Vec::new();
    for (loaded, only_there) in [(a, removed), (b, added)] {
        if !only_there.is_empty() {
            parts.push(format!("only {} has {}", loaded.name, first_few(&only_there)));
        }
    }
    (!parts.is_empty()).then(|| format!("{start}: {}", parts.join("; ")))
}

fn first_few(labels: &[Label]) -> String {
    let shown = Vec::from_iter(labels.iter().take(MAX_VARIABLES_SHOWN).map(Label::to_string));
    let noun = if labels.len() == 1 { "the variable" } else { "the variables" };
    match labels.len() - shown.len() {
        0 => format!("{noun} {}", shown.join(", ")),
        more => format!("{noun} {} and {more} more", shown.join(", ")),
    }
}
