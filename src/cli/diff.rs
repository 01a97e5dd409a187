//! `bddarc diff`.

use std::path::{Path, PathBuf};

use super::common::{Context, Failure, KindArgs, Subject, count, print, warn};
use crate::diagram::Kind;
use crate::format::name_as_text;
use crate::format::reading::Need;
use crate::{Diagram, Format};

const DIFFERENT: u8 = 1;
const TROUBLE: u8 = 2;
const MOST_SHOWN: usize = 20;

/// Tell whether two diagrams are the same function, whatever their formats and variable orders
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if they are the same, 1 if they differ, and 2 on trouble.\n\n\
    Example:\n  bddarc diff results.bdda:reach.bdd@1 tonight.dddmp"
)]
pub struct Args {
    /// FILE or ARCHIVE:NAME[@VERSION]
    a: PathBuf,
    /// FILE or ARCHIVE:NAME[@VERSION]
    b: PathBuf,
    #[command(flatten)]
    stated: KindArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (is_same, verdict) =
        compare(&args, context).map_err(|failure| failure.into_status(TROUBLE))?;
    let printed = if context.quiet { Ok(()) } else { print(verdict + "\n") };
    if is_same {
        printed.map_err(|failure| failure.into_status(TROUBLE))
    } else {
        Err(Failure::silent(DIFFERENT))
    }
}

fn compare(args: &Args, context: &Context) -> Result<(bool, String), Failure> {
    let load = |path: &Path| {
        let (name, subject) = Subject::open(Some(path), Need::Facts, context)?;
        let reading = subject.into_diagram(&name)?.with_kind(args.stated.kind);
        reading.parsed.warnings.iter().for_each(|warning| warn(&name, warning));
        Ok::<_, Failure>(reading)
    };
    let (first, second) = (load(&args.a)?, load(&args.b)?);
    let [(a, format_of_a), (b, format_of_b)] =
        [&first, &second].map(|it| (&it.parsed.diagram, it.parsed.format));
    let comparison = first.view().compare(second.view());
    let Some(comparison) = comparison.map_err(|error| Failure::of(args.a.display(), error))? else {
        let path = if b.kind() == Kind::Unstated { &args.b } else { &args.a };
        let refusal = match [a.kind(), b.kind()].contains(&Kind::Unstated) {
            true => "does not say what kind of diagram it holds; state that with --kind",
            false => "a ZDD and a BDD of more than 2^24 variables cannot be compared",
        };
        let is_whole = first.view().nodes.is_none() && second.view().nodes.is_none();
        let verdict = (is_whole && a.is_same_graph(b)).then(|| (true, "same diagram".into()));
        return verdict.ok_or_else(|| Failure::of(path.display(), refusal));
    };
    let matched =
        format!("(variables matched by {})", if comparison.by_name { "name" } else { "number" });
    let is_named =
        |diagram: &Diagram| diagram.variables().iter().any(|variable| variable.name.is_some());
    for (path, format, diagram) in [(&args.a, format_of_a, a), (&args.b, format_of_b, b)] {
        let is_guessed = format == Format::DdJson && is_named(diagram) && !comparison.by_name;
        if is_guessed && !comparison.differing_roots.is_empty() {
            warn(path.display(), "has names but no numbers, so its levels stand for the numbers");
        }
    }
    let all = a.roots().len().max(comparison.differing_roots.last().map_or(0, |last| last + 1));
    let verdict = match (&comparison.differing_roots[..], &comparison.differing_names) {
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
            let first = Vec::from_iter((0..roots.len().min(MOST_SHOWN)).map(shown)).join(" ");
            format!("different in {} of {all} roots {matched}, first in: {first}", roots.len())
        }
    };
    Ok((comparison.differing_roots.is_empty(), verdict))
}
