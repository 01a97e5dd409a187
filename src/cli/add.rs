//! `bddarc add`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::common::{
    Bar, CodingArgs, Context, Failure, Failures, count, distinct_tags, print, size, warn,
};
use crate::archive::files::{self, Caution, Source, Stamp, Writers};
use crate::archive::{
    Archive, ArchiveError, Cause, Escaped, Name, Outcome, Staged, Tags, Writer, pool, split_tag,
    storage,
};
use crate::{Options, frame};

/// A commit is made when any of these is reached, so that little waits in memory or is lost in a
/// crash.
const MOST_FILES: usize = 16_384;
const MOST_BYTES: u64 = 64 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Add files and directories to an archive, creating it if needed
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bddarc add results.bdda runs/ --tag commit=4f2a --remove-source"
)]
pub struct Args {
    /// The archive
    archive: PathBuf,
    /// Files, and directories to walk
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Take the paths, and name the entries, from this directory
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    #[command(flatten)]
    coding: CodingArgs,
    /// Attach a tag to each entry; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Delete each file once it is safely stored
    #[arg(long)]
    remove_source: bool,
    /// Show what would be added and deleted, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

struct Wanted {
    path: PathBuf,
    name: Name,
    size: u64,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (tags, mut failures) = (distinct_tags(&args.tag)?, Failures::default());
    let wanted = gather(&args, &mut failures);
    if args.dry_run {
        let action = if args.remove_source { "add and delete" } else { "add" };
        let line = |Wanted { path, name, .. }: &Wanted| {
            let renamed =
                if name.as_path() == path { String::new() } else { format!(" as {name}") };
            format!("would {action} {}{renamed}\n", Escaped(path.as_os_str().as_encoded_bytes()))
        };
        print(wanted.iter().map(line).collect::<String>())?;
    }
    if args.dry_run || (wanted.is_empty() && !failures.is_empty()) {
        return failures.finish();
    }
    let (writer, archive) = (Writer::open_or_create(&args.archive)?, context.open(&args.archive)?);
    let limits = context.limits();
    let bar = Bar::new(context, "adding");
    let options = args.coding.options(context).with_limits(limits.for_each_of(wanted.len()));
    let (total, mut done) = (wanted.iter().map(|file| file.size).sum(), 0);
    let mut adder = Adder {
        writer,
        remove_source: args.remove_source,
        failures,
        batch: Vec::new(),
        bytes: 0,
        since: Instant::now(),
        totals: Totals::default(),
    };
    let memory = |file: &Wanted| frame::memory_to_compress(file.size, limits.memory);
    pool::for_each(
        &wanted,
        &limits,
        memory,
        |file| stage(file, &tags, &archive, &options),
        |file, staged| {
            done += file.size;
            bar.set(done, total);
            adder.take(file, staged)
        },
    )?;
    adder.commit()?;
    drop(bar);
    context.note(adder.totals);
    adder.failures.finish()
}

fn gather(args: &Args, failures: &mut Failures) -> Vec<Wanted> {
    let base = args.directory.as_deref().unwrap_or(Path::new(""));
    let archive = args.archive.metadata().map(|found| storage::identity(&found)).ok();
    let (mut wanted, mut seen) = (Vec::new(), rustc_hash::FxHashMap::default());
    for given in &args.paths {
        let root = base.join(given);
        for found in walkdir::WalkDir::new(&root).follow_root_links(false).sort_by_file_name() {
            let (metadata, path) =
                match found.and_then(|found| Ok((found.metadata()?, found.into_path()))) {
                    Ok(found) => found,
                    Err(error) => {
                        let path = error.path().unwrap_or(&root).to_owned();
                        failures.report(
                            Cause::Io(
                                "read",
                                error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into()),
                            )
                            .at(&path),
                        );
                        continue;
                    }
                };
            if metadata.is_symlink() {
                warn(path.display(), "skipped: it is a symbolic link");
            } else if Some(storage::identity(&metadata)) == archive
                || files::is_temporary_of("", path.file_name().unwrap_or_default())
            {
                warn(
                    path.display(),
                    "skipped: it is the archive itself, or a temporary file of bddarc's",
                );
            } else if metadata.is_file() {
                let relative = given.join(path.strip_prefix(&root).unwrap_or(&path));
                let identity = storage::identity(&metadata);
                match Name::for_path(&relative).map(|name| (seen.get(&name).copied(), name)) {
                    Ok((None, name)) => {
                        seen.insert(name.clone(), identity);
                        wanted.push(Wanted { path, name, size: metadata.len() });
                    }
                    Ok((Some(first), _)) if first == identity => {}
                    Ok((Some(_), name)) => failures.report(Failure::of(
                        path.display(),
                        format!("another file has the name `{name}`; add both from above, with -C"),
                    )),
                    Err(error) => failures.report(Cause::from(error).at(&path)),
                }
            } else if !metadata.is_dir() {
                warn(path.display(), "skipped: it is not a regular file");
            }
        }
    }
    wanted
}

fn stage(
    file: &Wanted,
    tags: &Tags,
    archive: &Archive,
    options: &Options,
) -> Result<(Staged, Stamp), ArchiveError> {
    let source = Source::open(&file.path)?;
    if matches!(files::writers(&source.file), Writers::Some) {
        warn(file.path.display(), "is open for writing, so what is stored may not be all of it");
    }
    Ok((source.stage(file.name.clone(), tags, archive, options)?, source.stamp))
}

/// Gathers staged files, and commits them in batches.
struct Adder<'a> {
    writer: Writer,
    remove_source: bool,
    failures: Failures,
    batch: Vec<((&'a Wanted, Stamp), Staged)>,
    bytes: u64,
    since: Instant,
    totals: Totals,
}

impl<'a> Adder<'a> {
    fn take(
        &mut self,
        file: &'a Wanted,
        staged: Result<(Staged, Stamp), ArchiveError>,
    ) -> Result<(), Failure> {
        match staged {
            Err(error) if error.is_damage() => return Err(error.into()),
            Err(error) => self.failures.report(error),
            Ok((staged, stamp)) => {
                if let Some(fallback) =
                    staged.fallback().filter(|fallback| fallback.deserves_warning())
                {
                    warn(
                        file.path.display(),
                        format!("{fallback}; it is stored whole, as plain bytes"),
                    );
                }
                self.bytes += staged.content().stored;
                self.batch.push(((file, stamp), staged));
            }
        }
        if self.batch.len() >= MOST_FILES
            || self.bytes >= MOST_BYTES
            || self.since.elapsed() >= LONGEST_WAIT
        {
            self.commit()
        } else {
            Ok(())
        }
    }

    fn commit(&mut self) -> Result<(), Failure> {
        // Back into the order of the walk, whichever thread was quicker.
        self.batch.sort_by_key(|((file, _), _)| std::ptr::from_ref(*file));
        let (sources, staged): (Vec<_>, Vec<_>) = self.batch.drain(..).unzip();
        for ((file, stamp), stored) in sources.into_iter().zip(self.writer.commit(staged)?) {
            self.totals.add(stamp.size, stored.entry.content.stored, stored.outcome);
            if self.remove_source
                && let Err(error) = files::remove_source(&file.path, stamp, Caution::AssumeClosed)
            {
                self.failures.report(Failure::of(
                    file.path.display(),
                    format!("stored, but not deleted: {}", error.cause),
                ));
            }
        }
        (self.bytes, self.since) = (0, Instant::now());
        Ok(())
    }
}

#[derive(Default)]
struct Totals {
    files: usize,
    duplicates: usize,
    unchanged: usize,
    size: u64,
    stored: u64,
}

impl Totals {
    fn add(&mut self, size: u64, stored: u64, outcome: Outcome) {
        if outcome == Outcome::Unchanged {
            self.unchanged += 1;
            return;
        }
        (self.files, self.size) = (self.files + 1, self.size + size);
        if outcome == Outcome::Duplicate { self.duplicates += 1 } else { self.stored += stored }
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "added {}", count(self.files, "file"))?;
        if self.duplicates > 0 {
            write!(f, " ({})", count(self.duplicates, "duplicate"))?;
        }
        if self.files > 0 {
            write!(f, ": {} stored in {}", size(self.size), size(self.stored))?;
        }
        if self.stored < self.size {
            write!(f, ", saved {:.1}%", 100.0 - 100.0 * self.stored as f64 / self.size as f64)?;
        }
        if self.unchanged > 0 { write!(f, "; {} unchanged", self.unchanged) } else { Ok(()) }
    }
}
