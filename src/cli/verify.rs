//! `bddarc verify`.

use std::path::PathBuf;

use super::common::{Bar, Context, Failure, Failures, count, print_json, shown, size, warn};
use crate::archive::{self, Problem, Verification};

/// Check every byte of an archive or a .bddz file, and decode every entry
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc verify results.bdda")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    ok: bool,
    #[serde(flatten)]
    verification: &'a Verification,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (bar, path) = (Bar::new(context, "verifying"), shown(&args.archive));
    let verification = match archive::verify(&args.archive, &context.limits(), &|done, total| {
        bar.set(done, total)
    }) {
        Err(error) if error.is_damage() && args.json => {
            Verification { problems: vec![Problem::from(*error.cause)], ..Verification::empty() }
        }
        outcome => outcome?,
    };
    drop(bar);
    verification.warning.inspect(|warning| warn(&path, warning));
    let Verification { entries, uncommitted, ref problems, .. } = verification;
    let printed = if args.json {
        print_json(&Report { ok: problems.is_empty(), verification: &verification })
    } else {
        Ok(())
    };
    if !problems.is_empty() {
        let failures = Failures::default();
        problems.iter().for_each(|problem| failures.report(Failure::of(&path, problem)));
        let advice = match verification.repairable {
            _ if !verification.is_archive => "damaged; restore it from another copy".into(),
            true if !archive::internal::traits_of(&args.archive).is_writable => {
                format!("damaged; `bddarc recover {path} -o NEW` makes a whole copy")
            }
            true => format!("damaged; `bddarc repair {path}` will mend all of it"),
            false => format!(
                "damaged beyond what `bddarc repair` mends without another copy; \
                `bddarc recover {path} -o NEW` saves the {} still whole",
                count(entries, "entry")
            ),
        };
        return Err(Failure::of(&path, advice).into_status(Failure::DAMAGE));
    }
    if verification.unprotected > 0 {
        let unprotected = size(verification.unprotected);
        warn(&path, format!("{unprotected} of it have no parity; `bddarc repair` writes it"));
    }
    if uncommitted > 0 {
        context.note(format!(
            "{path}: {} after the last commit are unfinished work, and do no harm",
            size(uncommitted)
        ));
    }
    let checked = count(entries, if verification.is_archive { "entry" } else { "frame" });
    context.note(format!("{path}: ok, {checked} of {}", size(verification.size)));
    printed
}
