//! `bddarc diff`.

use std::path::{Path, PathBuf};

use super::common::{Context, Failure, Subject, count, print, warn};
use crate::diagram::Kind;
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
        let (name, subject) = Subject::open(Some(path), context)?;
        let parsed = subject.into_diagram(&name)?;
        parsed.warnings.iter().for_each(|warning| warn(&name, warning));
        Ok::<_, Failure>((parsed.diagram, parsed.format))
    };
    let ((a, format_of_a), (b, format_of_b)) = (load(&args.a)?, load(&args.b)?);
    let Some(comparison) = a.compare(&b) else {
        let (path, other): (_, &Diagram) =
            if a.kind() == Kind::Bdd { (&args.b, &b) } else { (&args.a, &a) };
        let refusal = format!(
            "is a {}, and the two graphs differ; only Boolean BDDs can be compared as functions",
            other.kind()
        );
        let verdict = a.is_same_graph(&b).then(|| (true, "same diagram".into()));
        return verdict.ok_or_else(|| Failure::of(path.display(), refusal));
    };
    let matched =
        format!("(variables matched by {})", if comparison.by_name { "name" } else { "number" });
    let is_named =
        |diagram: &Diagram| diagram.variables().iter().any(|variable| variable.name.is_some());
    for (path, format, diagram) in [(&args.a, format_of_a, &a), (&args.b, format_of_b, &b)] {
        let is_guessed = format == Format::DdJson && is_named(diagram) && !comparison.by_name;
        if is_guessed && !comparison.differing_roots.is_empty() {
            warn(path.display(), "has names but no numbers, so its levels stand for the numbers");
        }
    }
    let verdict = match (&comparison.differing_roots[..], a.roots().len(), b.roots().len()) {
        ([], ..) => format!("same function {matched}"),
        (_, ours, theirs) if ours != theirs => {
            format!("different: {} against {theirs}", count(ours, "root"))
        }
        (_, 1, _) => format!("different functions {matched}"),
        (roots, all, _) => {
            let first: Vec<String> =
                roots.iter().take(MOST_SHOWN).map(ToString::to_string).collect();
            format!(
                "different in {} of {all} roots {matched}, first in: {}",
                roots.len(),
                first.join(" ")
            )
        }
    };
    Ok((comparison.differing_roots.is_empty(), verdict))
}
