//! `bddarc add`.

mod adder;
mod gather;
mod totals;

use std::fs::File;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};

use super::common::{
    Bar, CodingArgs, Context, Failure, Failures, IntakeArgs, KeepingArgs, distinct_tags, print,
    warn, warner,
};
use crate::archive::extract::is_worth_naming;
use crate::archive::files::{self, Caution, Remover, Source, Writers};
use crate::archive::{
    Archive, ArchiveError, At, Doing, Escaped, Intake, Metadata, Name, Staged, Tags, Writer, pool,
    split_tag,
};
use crate::frame;
use adder::Adder;
use gather::{Sort, Wanted};

/// Add files and directories to an archive, creating it if needed
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bddarc add results.bdda runs/ --tag commit=4f2a --remove-source"
)]
pub struct Args {
    /// The archive
    archive: PathBuf,
    /// Files, directories to walk, or - for standard input
    #[arg(required_unless_present = "files_from", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Take the paths, and name the entries, from this directory
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Read more paths from this file, one to a line or parted by zero bytes
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,
    /// Leave out these files and directories; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// The name for standard input, or for the one file that is given
    #[arg(long, value_parser = PathBufValueParser::new().try_map(|path| Name::for_path(&path)))]
    name: Option<Name>,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    intake: IntakeArgs,
    #[command(flatten)]
    keeping: KeepingArgs,
    /// Attach a tag to each entry; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Delete each regular file once it is safely stored
    #[arg(long)]
    remove_source: bool,
    /// Show what would be added and deleted, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

impl Args {
    fn base(&self) -> &Path {
        self.directory.as_deref().unwrap_or(Path::new(""))
    }
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (tags, mut failures) = (distinct_tags(&args.tag)?, Failures::default());
    let wanted = gather::gather(&args, &mut failures)?;
    if args.dry_run {
        print(foresee(&args, &wanted))?;
    }
    if args.dry_run || (wanted.is_empty() && !failures.is_empty()) {
        return failures.finish();
    }
    let stream_mode = mode_of_new_files();
    let writer = Writer::open_or_create_as(
        &args.archive,
        mode_for_archive(&wanted),
        args.keeping.guarding.parity,
    )?
    .on_warning(warner(&args.archive));
    let writer = args.keeping.series().into_iter().fold(writer, Writer::with_series);
    let archive = context.open(&args.archive)?;
    let bar = Bar::new(context, "adding");
    let options = args.coding.options(context);
    let limits = options.limits;
    let jobs = wanted.iter().filter(|file| file.sort != Sort::Special).count();
    let intake = Intake {
        options,
        kind: args.intake.stated.kind,
        unwrap: args.intake.unwrap,
        is_related_soon: true,
    };
    let (total, mut done) = (wanted.iter().map(Wanted::size).sum(), 0);
    bar.set(done, total);
    let remover =
        args.remove_source.then(|| Remover::new(args.base(), &args.archive, Caution::AssumeClosed));
    let mut adder = Adder::new(writer.clone(), &limits, remover, &mut failures);
    let stager =
        Stager { writer: &writer, archive: &archive, tags: &tags, intake, jobs, stream_mode };
    pool::in_order(
        &wanted,
        &limits,
        |file| stager.memory(file),
        |file| stager.stage(file),
        |file, staged| {
            done += file.size();
            bar.set(done, total);
            adder.take(file, staged)
        },
    )?;
    let totals = adder.finish()?;
    drop(bar);
    context.note(totals);
    failures.finish()
}

fn foresee(args: &Args, wanted: &[Wanted]) -> String {
    let is_named = is_worth_naming(wanted.iter().map(|file| &file.name));
    let line = |file @ Wanted { path, name, .. }: &Wanted| {
        let is_link = |path: &Path| args.base().join(path).is_symlink();
        let mut way = file
            .relative
            .ancestors()
            .map(|it| it.components().as_path())
            .filter(|it| it.file_name().is_some());
        let deletes = args.remove_source && file.is_regular() && !way.any(is_link);
        let action = if deletes { "add and delete" } else { "add" };
        let renamed = if name.as_path() == path { String::new() } else { format!(" as {name}") };
        format!("would {action} {}{renamed}\n", Escaped(path.as_os_str().as_encoded_bytes()))
    };
    wanted.iter().filter(|file| is_named(&file.name)).map(line).collect()
}

/// A new archive is closed to the group, or to the others, if one of its first files is.
fn mode_for_archive(wanted: &[Wanted]) -> u32 {
    let sources = wanted.iter().map(|file| &file.found).filter(|it| it.is_file() || it.is_dir());
    let readers = sources.fold(0o044, |readers, found| readers & found.mode());
    0o600 | readers | readers >> 1
}

/// Call it before other threads make files.
fn mode_of_new_files() -> u32 {
    let mask = rustix::process::umask(rustix::fs::Mode::all());
    rustix::process::umask(mask);
    0o666 & !mask.bits() as u32
}

struct Stager<'a> {
    writer: &'a Writer,
    archive: &'a Archive,
    tags: &'a Tags,
    intake: Intake,
    jobs: usize,
    /// For pipes without a name, whose own mode says nothing about what flows through them.
    stream_mode: u32,
}

impl Stager<'_> {
    fn memory(&self, file: &Wanted) -> u64 {
        let size = match file.sort {
            Sort::Stream | Sort::StandardInput => u64::MAX,
            _ => self.intake.likely_size(&file.path, file.size()),
        };
        frame::memory_to_compress(size, self.intake.options.limits.memory)
    }

    fn intake(&self, file: &Wanted) -> Intake {
        let options = self.intake.options;
        let limits = options.limits.for_one_of(self.jobs, self.memory(file));
        Intake { options: options.with_limits(limits), ..self.intake }
    }

    fn stage(&self, file @ Wanted { path, found, .. }: &Wanted) -> Result<Staged, ArchiveError> {
        let name = file.name.clone();
        let source = match file.sort {
            Sort::File => Source::open(path)?,
            Sort::NamedFile => Source::open_through_links(path)?,
            Sort::Special => {
                return files::stage_special(path, found, name, self.tags, self.archive);
            }
            Sort::Stream => return self.stage_stream(file, File::open(path)),
            Sort::StandardInput => return self.stage_stream(file, gather::standard_input()),
        };
        if matches!(files::writers(&source.file), Writers::Some) {
            warn(path.display(), "is open for writing, so what is stored may not be all of it");
        }
        source.stage(name, self.tags, self.archive, &self.intake(file))
    }

    fn stage_stream(
        &self,
        file: &Wanted,
        stream: std::io::Result<File>,
    ) -> Result<Staged, ArchiveError> {
        let Wanted { path, found, name, .. } = file;
        let stream = stream.doing("open").at(path)?;
        let mut metadata = files::metadata_of(found, name.clone(), self.tags);
        if !found.is_file() {
            let is_named_pipe = path
                .canonicalize()
                .and_then(|it| it.metadata())
                .is_ok_and(|it| it.file_type().is_fifo());
            let mode = if is_named_pipe { found.mode() } else { self.stream_mode };
            metadata = Metadata { mode, tags: metadata.tags, ..Metadata::now(metadata.name) };
        }
        self.writer
            .stage_with(metadata, stream, &self.intake(file))
            .map_err(|error| error.cause.at(path))
    }
}
