//! `bddarc extract`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Bar, Context, ConversionArgs, Failure, Failures, count, print, warn};
use crate::archive::files::Destination;
use crate::archive::{Archive, Entry, Selection, pool, split_tag};

/// Restore files from an archive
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
    /// Overwrite files that exist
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
    let entries = choose(&archive, &args)?;
    if args.dry_run {
        let line = |entry: &Entry| {
            let exists = args.directory.join(entry.name().as_path()).symlink_metadata().is_ok();
            let action = match (exists, args.force) {
                (false, _) => "write",
                (true, true) => "overwrite",
                (true, false) => "refuse to overwrite",
            };
            format!("would {action} {}\n", entry.name())
        };
        return print(entries.iter().map(line).collect::<String>());
    }
    archive.set_limits(limits.for_each_of(entries.len()));
    let destination = Destination::open(&args.directory, &archive, args.force)?;
    let bar = Bar::new(context, "extracting");
    let total = Entry::total_size(&entries);
    let mut done = 0u64;
    let (mut failures, mut written) = (Failures::default(), 0);
    let memory = |entry: &Entry| entry.content.memory_to_decode(&limits);
    pool::for_each(
        &entries,
        &limits,
        memory,
        |entry| restore(&archive, entry, &destination, &args),
        |entry, outcome| {
            done = done.saturating_add(entry.content.size);
            bar.set(done, total);
            outcome.map_or_else(|failure| failures.report(failure), |()| written += 1);
            Ok::<_, Failure>(())
        },
    )?;
    drop(bar);
    context.note(format!("extracted {}", count(written, "file")));
    failures.finish()
}

fn choose(archive: &Archive, args: &Args) -> Result<Vec<Entry>, Failure> {
    let entries = archive.select(&Selection {
        patterns: args.patterns.iter().cloned().map(OsString::into_vec).collect(),
        tags: args.tag.clone(),
        version: args.version,
        all_versions: args.any_version,
        ..Selection::default()
    })?;
    if entries.is_empty() && !args.tag.is_empty() {
        let advice = if args.any_version {
            "`bddarc list --all-versions --json` shows them"
        } else {
            "--any-version looks at older versions too"
        };
        return Err(Failure::of(
            args.archive.display(),
            format!("no entry has those tags; {advice}"),
        ));
    }
    let names = entries.chunk_by(|a, b| a.name() == b.name());
    Ok(names.filter_map(|versions| versions.last().cloned()).collect())
}

fn restore(
    archive: &Archive,
    entry: &Entry,
    destination: &Destination,
    args: &Args,
) -> Result<(), Failure> {
    let path = args.directory.join(entry.name().as_path());
    // Logs and traces beside the diagrams come out as they are.
    let mut target =
        args.conversion.to.filter(|_| !entry.content.is_opaque() || entry.content.is_fallback());
    if target.take_if(|_| entry.content.may_be_unfinished()).is_some() {
        let reason = entry.content.reason.as_deref().unwrap_or_default();
        warn(entry.name(), format!("{reason}; it is restored as it is"));
    }
    let written = destination.write(&entry.metadata, |mut file| match target {
        None => {
            archive.write_to(entry, file).map_err(|error| Failure::restoring(path.display(), error))
        }
        Some(target) => {
            let bytes = args.conversion.apply(entry.name(), &archive.diagram(entry)?, target)?;
            file.write_all(&bytes).map_err(|error| Failure::writing(path.display(), &error))
        }
    });
    written.map(drop)
}
