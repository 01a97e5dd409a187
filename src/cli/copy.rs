//! `bddarc copy`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{
    Bar, Context, Failure, Failures, ProtectionArgs, count, patterns, print_all, shown, size, warn,
};
use crate::archive::internal::{Difference, copy_within_budget, split_tag};
use crate::archive::{CopyOptions, Problem, Selection};

/// Copy to a second archive all versions that it does not have yet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc copy results.bdda s3://lab/results")]
pub struct Args {
    /// The archive to copy from
    #[arg(value_parser = super::common::archive_path())]
    source: PathBuf,
    /// The archive to copy to, which is created if needed
    #[arg(value_parser = super::common::archive_path())]
    target: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Take only versions with this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    #[command(flatten)]
    protection: ProtectionArgs,
    /// Show what the target lacks, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let patterns = patterns(&args.patterns);
    let options = CopyOptions {
        selection: Selection { patterns, tags: args.tag, ..Selection::default() },
        parity: args.protection.parity,
        series: args.protection.series(),
        dry_run: args.dry_run,
        limits: context.limits(),
    };
    let bar = Bar::new(context, "copying");
    let source = shown(&args.source);
    let (outcome, differences) =
        copy_within_budget(&args.source, &args.target, &options, &|done, total| {
            bar.set(done, total)
        })?;
    drop(bar);
    outcome.warning.inspect(|warning| warn(&source, warning));
    if args.dry_run {
        let line = |Difference { name, version, is_missing }| match is_missing {
            true => format!("would copy {name}@{version}\n"),
            false => format!("would change the tags of {name}@{version}\n"),
        };
        return print_all(differences.iter().map(|difference| difference.map(line)));
    }
    outcome.renumberings().for_each(|(name, news)| context.note(format!("{name}: {news}")));
    let updated = match outcome.updated {
        0 => String::new(),
        updated => format!("; {updated} got new tags or times"),
    };
    context.note(format!(
        "copied {} in {}{updated}",
        count(outcome.copied, "entry"),
        size(outcome.bytes)
    ));
    let failures = Failures::default();
    for problem in &outcome.problems {
        let Problem { name: Some(name), version: Some(version), cause } = problem else { continue };
        let message = format!("left out {name}: version {version}: {cause}");
        failures.report(Failure::of(&source, message).into_status(Failure::DAMAGE));
    }
    failures.finish()
}
