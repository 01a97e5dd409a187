//! `bddarc extract`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::common::{
    AsOfArgs, Bar, Context, ConversionArgs, Failure, Failures, count, explain_selection, patterns,
    print, print_name, shown, warn,
};
use crate::archive::extract::{ExtractAction, ExtractTarget, Plan, is_worth_naming};
use crate::archive::fs::Patterns;
use crate::archive::internal::split_tag;
use crate::archive::{Archive, ArchiveError, Cause, Entry, Escaped, Name, Selection};
use crate::tasks::Extraction;

/// Restore files, directories and links from an archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc extract results.bdda 'runs/*' -C restored")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Write below this directory, creating it if needed
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".", value_parser = super::common::local_path())]
    directory: PathBuf,
    /// Leave out the files and directories that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Overwrite files that exist, and set the mode and time of directories that do
    #[arg(short, long)]
    force: bool,
    /// Take this version, and not the latest
    #[arg(long, value_name = "N", conflicts_with = "as_of")]
    version: Option<u64>,
    #[command(flatten)]
    date: AsOfArgs,
    /// Take only entries with this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Take each name's newest version that has the tags, even if it is not the latest
    #[arg(long, requires = "tag", conflicts_with = "version")]
    any_version: bool,
    /// Show which files would be written or overwritten, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Print the name of each file and link once it is restored
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    conversion: ConversionArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (archive, failures) = (context.open(&args.archive)?, Failures::default());
    let mut plan = choose(&archive, &args)?;
    if !args.exclude.is_empty() {
        let excluded = Patterns::for_names(&args.exclude);
        plan.exclude(&excluded.map_err(|error| Failure::with_status(Failure::USAGE, error))?);
    }
    explain_selection(context, &args.archive, plan.notes, "--any-version");
    if args.dry_run {
        let target_directory = ExtractTarget::new(&args.directory, &archive, args.force);
        plan.warnings.iter().for_each(|(name, warning)| warn(name, warning));
        let refused = plan.remove_collisions(&target_directory, false);
        return print(dry_run_lines(&target_directory, &plan.entries, &refused));
    }
    let extraction = Extraction {
        directory: &args.directory,
        replace: args.force,
        conversion: args.conversion.asked(archive.limits()),
        report: &failures,
        on_restored: &|entry| {
            if args.verbose {
                print_name(entry.name());
            }
        },
    };
    let bar = Bar::new(context, "extracting");
    let written = extraction.run(archive, plan, &|done, total| bar.set(done, total))?;
    drop(bar);
    context.note(format!("extracted {}", count(written, "file")));
    failures.finish()
}

fn dry_run_lines(
    target_directory: &ExtractTarget,
    entries: &[Entry],
    refused: &[(Name, Cause)],
) -> String {
    let refusal = |name: &Name, cause: &Cause| match cause {
        Cause::Exists => format!("would refuse to overwrite {name}\n"),
        cause => format!("would refuse {name}: {cause}\n"),
    };
    let is_named = is_worth_naming(entries.iter().map(Entry::name));
    let line = |entry: &Entry| match (target_directory.dry_run(entry), entry.name()) {
        (Ok(ExtractAction::Replace(_)), name) => format!("would overwrite {name}\n"),
        (Ok(ExtractAction::Create), name) if is_named(name) => format!("would write {name}\n"),
        (Ok(_), _) => String::new(),
        (Err(cause), name) => refusal(name, &cause),
    };
    entries
        .iter()
        .map(line)
        .chain(refused.iter().map(|(name, cause)| refusal(name, cause)))
        .collect()
}

fn choose(archive: &Archive, args: &Args) -> Result<Plan, Failure> {
    let plan = Plan::new(
        archive,
        &Selection {
            patterns: patterns(&args.patterns),
            tags: args.tag.clone(),
            version: args.version,
            as_of: args.date.as_of,
            all_versions: args.any_version,
            ..Selection::default()
        },
    );
    let plan = plan.map_err(|error| with_tip_about_directory(error, args))?;
    let has_no_file = !plan.entries.iter().any(Entry::is_file);
    let mistake = if has_no_file && plan.notes.superseded > 0 {
        "no entry has those tags in its latest version; --any-version looks at older versions too"
    } else if plan.entries.is_empty() && !args.tag.is_empty() {
        "no entry has those tags; `bddarc log` shows the tags of every version"
    } else if plan.entries.is_empty() && args.date.as_of.is_some() {
        "no entry had been added by that time; `bddarc log` shows the dates"
    } else {
        return Ok(plan);
    };
    Err(Failure::of(shown(&args.archive), mistake))
}

/// Adds a tip if the last argument names no entry, since it may have been meant as the target.
fn with_tip_about_directory(error: ArchiveError, args: &Args) -> Failure {
    let last = args.patterns.last().map(|last| Escaped(last.as_encoded_bytes()).to_string());
    let last = last.filter(|it| args.directory == Path::new(".") && !it.contains(['*', '?', '[']));
    match (&*error.cause, last) {
        (Cause::NotFound(wanted, _), Some(last)) if *wanted == format!("`{last}`") => {
            let message = format!("{error} (to extract into a directory, write `-C {last}`)");
            Failure::with_status(Failure::FAILED, message)
        }
        _ => error.into(),
    }
}
