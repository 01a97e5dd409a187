//! `bddarc extract`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Bar, Context, ConversionArgs, Failure, Failures, count, print, shown, warn};
use crate::archive::extract::{Plan, Prospect, Site, is_worth_naming};
use crate::archive::internal::split_tag;
use crate::archive::{Archive, Cause, Entry, Name, Selection};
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
    /// Overwrite files that exist, and set the mode and time of directories that do
    #[arg(short, long)]
    force: bool,
    /// Take this version, and not the latest
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    /// Take only entries with this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Take each name's newest version that has the tags, even if it is not the latest
    #[arg(long, requires = "tag", conflicts_with = "version")]
    any_version: bool,
    /// Show which files would be written or overwritten, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    #[command(flatten)]
    conversion: ConversionArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (archive, failures) = (context.open(&args.archive)?, Failures::default());
    let mut plan = choose(&archive, &args)?;
    if args.dry_run {
        let site = Site::new(&args.directory, &archive, args.force);
        plan.warnings.iter().for_each(|(name, warning)| warn(name, warning));
        let refused = plan.refuse_meetings(&site, false);
        return print(foresee(&site, &plan.entries, &refused));
    }
    let extraction = Extraction {
        directory: &args.directory,
        replace: args.force,
        conversion: args.conversion.asked(archive.limits()),
        report: &failures,
    };
    let bar = Bar::new(context, "extracting");
    let written = extraction.run(archive, plan, &|done, total| bar.set(done, total))?;
    drop(bar);
    context.note(format!("extracted {}", count(written, "file")));
    failures.finish()
}

fn foresee(site: &Site, entries: &[Entry], refused: &[(Name, Cause)]) -> String {
    let refusal = |name: &Name, cause: &Cause| match cause {
        Cause::Exists => format!("would refuse to overwrite {name}\n"),
        cause => format!("would refuse {name}: {cause}\n"),
    };
    let is_named = is_worth_naming(entries.iter().map(Entry::name));
    let line = |entry: &Entry| match (site.foresee(entry), entry.name()) {
        (Ok(Prospect::Replace(_)), name) => format!("would overwrite {name}\n"),
        (Ok(Prospect::Create), name) if is_named(name) => format!("would write {name}\n"),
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
            patterns: args.patterns.iter().cloned().map(OsString::into_vec).collect(),
            tags: args.tag.clone(),
            version: args.version,
            all_versions: args.any_version,
            ..Selection::default()
        },
    )?;
    if plan.entries.is_empty() && !args.tag.is_empty() {
        let advice = if args.any_version {
            "`bddarc list --all-versions --json` shows them"
        } else {
            "--any-version looks at older versions too"
        };
        return Err(Failure::of(
            shown(&args.archive),
            format!("no entry has those tags; {advice}"),
        ));
    }
    Ok(plan)
}
