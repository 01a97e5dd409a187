//! `bddarc diff`.

mod explanation;
mod verdict;

use std::path::PathBuf;

use super::common::{Context, Failure, KindArgs, print, print_json};
use super::query::{Loaded, Loader, query_failure, read_names};
use crate::format::reading::Need;
use crate::query::{self, DiffOptions, Missing};

const DIFFERENT: u8 = 1;
const TROUBLE: u8 = 2;

/// Tell whether two diagrams are the same function, in any formats and variable orders
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if they are the same, 1 if they differ, and 2 on trouble.\n\n\
    Example:\n  bddarc diff results.bdda:reach.bdd@1 tonight.dddmp --explain"
)]
pub struct Args {
    /// FILE or ARCHIVE:NAME[@VERSION]
    a: PathBuf,
    /// FILE or ARCHIVE:NAME[@VERSION]
    b: PathBuf,
    #[command(flatten)]
    stated: KindArgs,
    /// Tell which variables were added and removed, and how many solutions were gained and lost,
    /// with an example of each
    #[arg(long)]
    explain: bool,
    /// Take a variable to be free or false in a BDD that does not declare it
    #[arg(long, value_name = "free|false", default_value = "free", requires = "explain")]
    missing: Missing,
    /// Take names from this file. If it is given twice, the first is for A and the second for B
    /// [default: NAME.names beside each diagram]
    #[arg(long, value_name = "FILE", requires = "explain")]
    names: Vec<PathBuf>,
    /// Work up to N times as long before giving up the counts; 0 looks only for an example
    #[arg(long, value_name = "N", default_value_t = 1, requires = "explain")]
    effort: u32,
    /// Print the explanation as a JSON object
    #[arg(long, requires = "explain")]
    json: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    match compare(&args, context) {
        Ok(true) => Ok(()),
        Ok(false) => Err(Failure::silent(DIFFERENT)),
        Err(failure) => Err(failure.into_status(TROUBLE)),
    }
}

/// Prints the result, and returns whether the diagrams are the same.
fn compare(args: &Args, context: &Context) -> Result<bool, Failure> {
    if args.names.len() > 2 {
        return Err(Failure::of("--names", "give it once for both diagrams, or once for each"));
    }
    let looks_for_names = args.explain && args.names.is_empty();
    let loader = Loader { need: Need::Facts, kind: args.stated.kind, looks_for_names, context };
    let diagrams = [loader.open(&args.a)?, loader.open(&args.b)?];
    if args.explain {
        return explain(&diagrams, args, context);
    }
    let verdict = verdict::of(&diagrams)?;
    let printed = if context.quiet { Ok(()) } else { print(verdict.text + "\n") };
    if let Some(note) = verdict::note_on_variables(&diagrams, &context.limits()) {
        context.note(note);
    }
    outcome(verdict.is_same, printed)
}

fn explain([a, b]: &[Loaded; 2], args: &Args, context: &Context) -> Result<bool, Failure> {
    let limits = context.limits();
    let mut files = Vec::new();
    for argument in &args.names {
        files.push(read_names(argument, context)?);
    }
    for loaded in [a, b] {
        query::require_boolean(loaded.diagram()).map_err(|error| loaded.failure(error))?;
    }
    let names = [a.names(files.first(), &limits)?, b.names(files.last(), &limits)?];
    let options = DiffOptions::default()
        .with_missing(args.missing)
        .with_names(&names[0], &names[1])
        .with_effort(args.effort)
        .with_limits(limits);
    let difference = query::diff_views([a.reading.view(), b.reading.view()], &options)
        .map_err(|error| query_failure(&format!("{} and {}", a.name, b.name), &error))?;
    if !difference.by_name && !difference.is_same() {
        verdict::warn_of_guessed_numbers([a, b]);
    }
    let printed = if args.json {
        print_json(&difference)
    } else if context.quiet {
        Ok(())
    } else {
        print(explanation::text(&difference, &names))
    };
    outcome(difference.is_same(), printed)
}

/// The status must tell of a difference even if the output could not be written.
fn outcome(is_same: bool, printed: Result<(), Failure>) -> Result<bool, Failure> {
    if is_same { printed.map(|()| true) } else { Ok(false) }
}
