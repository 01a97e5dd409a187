//! `bddarc verify`.

use std::path::PathBuf;

use super::common::{Bar, Context, Failure, Failures, count, print_json, shown, size, warn};
use crate::archive::{self, Lack, Problem, Verification};

/// Check every byte of an archive or a .bddz file, and decode every entry
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 3 if the archive is damaged, 1 if it lacks something of \
    --against, and 0 otherwise.\n\n\
    Example:\n  bddarc verify /backup/results.bdda --against results.bdda"
)]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Also check that it has every version and tag of this other archive, or every file below this
    /// directory
    #[arg(long, value_name = "OTHER_ARCHIVE|DIRECTORY", value_parser = super::common::archive_path())]
    against: Option<PathBuf>,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    ok: bool,
    #[serde(flatten)]
    verification: &'a Verification,
    #[serde(skip_serializing_if = "Option::is_none")]
    lacking: Option<&'a [Lack]>,
}

/// People are shown this many of the things that an archive lacks.
const MAX_SHOWN: usize = 100;

fn compare(args: &Args, context: &Context) -> Result<Option<Vec<Lack>>, Failure> {
    let Some(other) = &args.against else { return Ok(None) };
    let bar = Bar::new(context, "comparing");
    let progress = |done, total| bar.set(done, total);
    Ok(Some(archive::compare(&args.archive, other, &context.limits(), &progress)?))
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let bar = Bar::new(context, "verifying");
    let path = shown(&args.archive);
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
    let compared = match compare(&args, context) {
        // The damage is the more important news, and it may be why the comparison has failed.
        Err(_) if !problems.is_empty() => None,
        outcome => outcome?,
    };
    let lacking = compared.as_deref().unwrap_or_default();
    let printed = if args.json {
        let ok = problems.is_empty() && lacking.is_empty();
        print_json(&Report { ok, verification: &verification, lacking: compared.as_deref() })
    } else {
        Ok(())
    };
    for lack in lacking.iter().take(if args.json { 0 } else { MAX_SHOWN }) {
        Failure::of(&path, lack).print();
    }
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
                "damaged, and `bddarc repair` needs another copy; if you have one, run \
                `bddarc repair {path} --from COPY`; if not, `bddarc recover {path} -o NEW` saves \
                {} without damage",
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
    let mut verdict = format!("{path}: ok, {checked} of {}", size(verification.size));
    if let Some(other) = &args.against {
        if !lacking.is_empty() {
            let remedy = if other.is_dir() { "add" } else { "copy" };
            let only_tags = lacking.iter().all(|lack| lack.lacks == archive::Lacking::Tags);
            let part = if only_tags { "tags of " } else { "" };
            let lacking = format!("{part}{}", count(lacking.len(), "entry"));
            let advice = format!(
                "it has no damage, but lacks {lacking} of {}; `bddarc {remedy}` can add what is missing",
                shown(other)
            );
            return Err(Failure::of(&path, advice));
        }
        verdict += &format!(", and it holds everything in {}", shown(other));
    }
    context.note(verdict);
    printed
}
