//! `bddarc extract`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Bar, Context, ConversionArgs, Failure, Failures, count, print, shown, warn};
use crate::archive::extract::{Destination, Plan, Prospect, Site, is_worth_naming};
use crate::archive::{Archive, Cause, Entry, FileType, Name, Selection, pool, split_tag};

/// Restore files, directories and links from an archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc extract results.bdda 'runs/*' -C restored")]
pub struct Args {
    /// The archive
    archive: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Write below this directory, creating it if needed
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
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
    let (mut archive, limits) = (context.open(&args.archive)?, context.limits());
    let site = Site::new(&args.directory, &archive, args.force);
    let mut plan = choose(&archive, &args)?;
    plan.warnings.iter().for_each(|(name, warning)| warn(name, warning));
    let refused = plan.refuse_meetings(&site, !args.dry_run);
    if args.dry_run {
        return print(foresee(&site, &plan.entries, &refused));
    }
    let mut failures = Failures::default();
    refused.into_iter().for_each(|(name, cause)| failures.report(cause.at(&site.path_of(&name))));
    let destination = Destination::open(&site, &plan.above, &plan.entries)?;
    let of_type = |is_it: fn(&FileType) -> bool| {
        Vec::from_iter(plan.entries.iter().filter(|entry| is_it(&entry.file_type)))
    };
    // Links come last, so that nothing is written while one of them stands.
    let mut stages = [
        of_type(|it| *it == FileType::Directory),
        of_type(|it| *it == FileType::File),
        of_type(|it| matches!(it, FileType::Symlink(_))),
    ];
    archive.schedule(&mut stages[1]);
    let bar = Bar::new(context, "extracting");
    let (total, mut done, mut written) = (Entry::total_size(&plan.entries), 0u64, 0);
    bar.set(done, total);
    for entries in &stages {
        pool::for_each(
            entries,
            &limits,
            |entry| entry.content.memory_to_decode(&limits),
            |entry| restore(&archive, entry, &destination, &args),
            |entry, outcome| {
                done = done.saturating_add(entry.content.size);
                bar.set(done, total);
                written += usize::from(outcome.is_ok() && entry.is_file());
                outcome.unwrap_or_else(|failure| failures.report(failure));
                Ok::<_, Failure>(())
            },
        )?;
    }
    match destination.finish() {
        Ok(warnings) => warnings.iter().for_each(|it| warn(args.directory.display(), it)),
        Err(error) => failures.report(error),
    }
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

fn restore(
    archive: &Archive,
    entry: &Entry,
    destination: &Destination,
    args: &Args,
) -> Result<(), Failure> {
    let path = args.directory.join(entry.name().as_path());
    // Logs and traces beside the diagrams come out as they are.
    let mut target = args
        .conversion
        .to
        .filter(|_| entry.is_file() && (!entry.content.is_opaque() || entry.content.is_fallback()));
    if target.take_if(|_| entry.content.may_be_unfinished()).is_some() {
        let reason = entry.content.reason.as_deref().unwrap_or_default();
        warn(entry.name(), format!("{reason}; it is restored as it is"));
    }
    destination.restore(entry, |mut file| match target {
        None => {
            archive.write_to(entry, file).map_err(|error| Failure::restoring(path.display(), error))
        }
        Some(target) => {
            let bytes = args.conversion.apply(
                entry.name(),
                archive.diagram(entry)?,
                target,
                archive.limits(),
            )?;
            file.write_all(&bytes).map_err(|error| Failure::writing(path.display(), &error))
        }
    })
}
